"""A shorter way through Numba for functions that are only ever inlined.

Numba optimises each function and makes machine code of it, and does so again in every function that inlines it.
Leaving that to the outermost saves a fifth of the first run.
"""

from typing import Any

import numba
from numba.core import codegen, compiler

# This reaches into Numba, so a later version than has been tried takes the usual way.
_LATEST_TRIED = (0, 68)


class _Fragment(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """The kernel that links it will."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _FragmentCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _Fragment(context.codegen(), function.__name__)
        # Numba files a function under its entry point, which must be a built-in of its own but is never called.
        result = super().compile_extra(function)._replace(entry_point=[].append)
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


PIPELINE = _FragmentCompiler if numba.version_info.short <= _LATEST_TRIED else compiler.Compiler

"""A shorter way through Numba for kernels and their parts.

Numba optimises each function and makes machine code of it, and does so again in every function that inlines it.
Leaving that to the outermost saves a third of the first run.
"""

from typing import Any

import numba
from numba.core import codegen, compiler

# This reaches into Numba, so a later version than has been tried takes the usual way.
_LATEST_TRIED = (0, 68)


class _Whole(codegen.JITCodeLibrary):
    """Numba's own makes a pass for the sake of reference counts, and vectorises loops. A kernel needs neither."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes, builder = self._codegen._function_pass_manager(opt=1)
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
        passes.run(self._final_module, builder)


class _KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


# Earlier versions have other pass managers.
_Library: Any = _Whole if numba.version_info.short == _LATEST_TRIED else codegen.JITCodeLibrary


class _Fragment(_Library):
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


KERNEL_PIPELINE = _KernelCompiler if _Library is _Whole else compiler.Compiler
PIPELINE = _FragmentCompiler if numba.version_info.short <= _LATEST_TRIED else compiler.Compiler

"""All that hjframe takes from Numba beyond its documented interface, behind one check of the version.

No other module imports from ``numba.core``, or touches a private attribute of a compiled function.
"""

import collections
import contextlib
import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numba

from hjframe_geometry.errors import HJError

TESTED = (0, 62), (0, 68)
"""The earliest and the latest version that the tests have run on. ``pyproject.toml`` allows no others."""

_ADVICE = 'Install a tested one with: pip install "numba>={}.{},<{}.{}".'.format(
    *TESTED[0], TESTED[1][0], TESTED[1][1] + 1
)

try:
    from numba.core import analysis, codegen, compiler, event, ir, lowering, sigutils, typed_passes
    from numba.core import cgutils as cgutils
    from numba.core.caching import FunctionCache, NullCache
    from numba.core.ccallback import CFunc
    from numba.core.compiler_machinery import register_pass
    from numba.core.typing import templates
except ImportError as error:
    raise HJError(f"hjframe cannot work with Numba {numba.__version__} ({error}). {_ADVICE}") from error

if not TESTED[0] <= numba.version_info.short <= TESTED[1]:
    warnings.warn(f"hjframe has not been tested with Numba {numba.__version__}. {_ADVICE}", stacklevel=1)

# Kernels never allocate, so they do without Numba's reference counts.
BARE = {"error_model": "numpy", "_nrt": False}


# A shorter way through the compiler. Numba optimises each function and makes machine code of it, and does so again in
# every function that inlines it. Leaving that to the outermost saves a third of the first run.


class _Whole(codegen.JITCodeLibrary):
    """Numba's own makes a pass for the sake of reference counts, and vectorises loops. A kernel needs neither."""

    def add_ir_module(self, module: Any) -> None:
        # Otherwise half of the vectors that spill to the stack straddle two cache lines, and some straddle two pages.
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.alignstack = 64
                function.attributes.add("uwtable")  # llvmlite prints no alignment unless there is another attribute.
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes, builder = self._codegen._function_pass_manager(opt=1)
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
        passes.run(self._final_module, builder)


class _InRegisters(lowering.Lower):
    """Numba keeps a variable in memory if two blocks use it, and LLVM is slow to undo that for a large named tuple."""

    def _find_singly_assigned_variable(self) -> None:
        super()._find_singly_assigned_variable()
        homes = collections.defaultdict(list)
        for label, block in self.blocks.items():
            for assignment in block.find_insts(ir.Assign):
                homes[assignment.target.name].append(label)
        direct = {name for name, labels in homes.items() if len(labels) == 1} - analysis.must_use_alloca(self.blocks)
        dominators = analysis.compute_cfg_from_blocks(self.blocks).dominators()
        for label, names in analysis.compute_use_defs(self.blocks).usemap.items():
            # Blocks are lowered in the order of their labels.
            before = {each for each in dominators.get(label, ()) if each < label}
            direct -= {name for name in names & direct if homes[name][0] not in before}
        self._singly_assigned_vars = direct


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name, lowering_class = "hjframe_lowering", _InRegisters


class _Lean(compiler.Compiler):
    """Without the passes that fuse array expressions and release variables, since a kernel allocates nothing."""

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        needless = typed_passes.NopythonRewrites, typed_passes.IRLegalization
        kept = [(step, name) for step, name in pipeline.passes if step not in needless]
        pipeline.passes = [(_Lowering if step is typed_passes.NativeLowering else step, name) for step, name in kept]
        return [pipeline]


class _KernelCompiler(_Lean):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _Fragment(_Whole):
    def _optimize_final_module(self) -> None:
        """The kernel that links it will."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _FragmentCompiler(_Lean):
    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        self.state.flags.no_compile = True
        self.state.library = _Fragment(context.codegen(), function.__name__)
        # Numba files a function under its entry point, which must be a built-in of its own but is never called.
        result = super().compile_extra(function)._replace(entry_point=[].append)
        context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


KERNEL_PIPELINE, PART_PIPELINE, PLAIN_PIPELINE = _KernelCompiler, _FragmentCompiler, compiler.Compiler


class _AsItIs:
    """A target context that declines to be refreshed."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def refresh(self) -> None:
        """Numba would import its versions of all of NumPy here, which takes most of a second.

        Only a compilation needs them, and that refreshes the true context by itself.
        """


class _Cache(FunctionCache):
    """A cache only saves time. So whatever is wrong with its files, the function is compiled and the run goes on."""

    def __init__(self, function: Callable[..., Any], key: Callable[[], str]) -> None:
        super().__init__(function)
        self._further_key = key

    def _index_key(self, *arguments: Any) -> tuple[Any, ...]:
        return *super()._index_key(*arguments), self._further_key()

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, _AsItIs(context))
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception:
            # The index is written first, and may now name a file that holds other code.
            with contextlib.suppress(OSError):
                self.flush()


def keep_on_disk(compiled: Any, function: Callable[..., Any], key: Callable[[], str]) -> Any:
    """Cache its machine code under a further `key`, if any folder can be written."""
    try:
        compiled._cache = _Cache(function, key)
    except RuntimeError as error:
        if "cannot cache" not in str(error):
            raise
        compiled._cache = NullCache()
    return compiled


def c_function(function: Callable[..., Any], signature: Any, pipeline: Any) -> Any:
    """As ``numba.cfunc``, but not yet compiled."""
    return CFunc(function, sigutils.normalize_signature(signature), {}, BARE, pipeline)


def type_first(function: Any, typer: Callable[..., Any]) -> None:
    """As ``numba.extending.type_callable``, but asked before Numba's rules for arrays, which are slow to decline."""

    class Rule(templates.AbstractTemplate):
        key = function
        metadata: ClassVar = {"target": "cpu"}

        def generic(self, kinds: tuple[Any, ...], named: dict[str, Any]) -> Any:
            result = None if named else typer(*kinds)
            return None if result is None else result(*kinds)

    templates.infer_global(function, numba.types.Function(templates.infer(Rule)))


def for_any_constant(compiled: Any) -> Any:
    """Numba would compile a function anew for each constant that it is called with. LLVM folds them in anyway."""
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(tuple(map(numba.types.unliteral, kinds)), named)
    return compiled


def compile_part(typing: Any, part: Any, kinds: tuple[Any, ...]) -> Callable[[Any, Any, list[Any]], None]:
    """Compile `part` for these types of argument. Given a context, a builder and values, the result calls it."""
    compiled = part.dispatcher.get_compile_result(part.get_call_type(typing, kinds, {}))

    def emit_call(context: Any, builder: Any, values: list[Any]) -> None:
        context.call_internal_no_propagate(builder, compiled.fndesc, compiled.signature, values)
        context.add_linking_libs([compiled.library])

    return emit_call


def on_compilation(begun: Callable[[str], None], ended: Callable[[str], None]) -> None:
    """Have these called with the module of each function that Numba compiles, whoever's it is."""

    def module_of(happening: Any) -> str:
        function = getattr(happening.data.get("dispatcher"), "py_func", None)
        return str(getattr(function, "__module__", None))

    class Listener(event.Listener):
        def on_start(self, happening: Any) -> None:
            begun(module_of(happening))

        def on_end(self, happening: Any) -> None:
            ended(module_of(happening))

    event.register("numba:compile", Listener())

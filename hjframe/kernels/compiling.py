"""The ways in which a function is compiled. All are cached on disk, wherever a folder can be written."""

import gc
import sys
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import event, sigutils
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from hjframe.kernels.caching import cache_for
from hjframe.kernels.fragments import KERNEL_PIPELINE, PIPELINE

# Kernels never allocate, so they do without Numba's reference counts.
_BARE = {"error_model": "numpy", "_nrt": False}
_PART = _BARE | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": PIPELINE}


class _Watcher(event.Listener):
    """Says once why a first run pauses. Numba reports only what its cache does not hold.

    It also holds off the garbage collector, which would spend a sixth of that time on the compiler's objects.
    """

    told, depth, collecting = False, 0, False

    def on_start(self, started: Any) -> None:
        if _is_ours(started.data["dispatcher"].py_func):
            if not self.told:
                print("hjframe: compiling kernels, for about half a minute. Later runs reuse them.", file=sys.stderr)
            if not self.depth:
                self.collecting = gc.isenabled()
                gc.disable()
            self.told, self.depth = True, self.depth + 1

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended.data["dispatcher"].py_func):
            self.depth -= 1
            if self.collecting and not self.depth:
                gc.enable()


def _is_ours(function: Callable[..., Any]) -> bool:
    return str(function.__module__).startswith(("hjframe.", "hjframe_plugins."))


event.register("numba:compile", _Watcher())


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    compiled._cache = cache_for(function)
    return compiled


def _for_any_constant(compiled: Any) -> Any:
    """Numba would compile a function anew for each constant that it is called with. LLVM folds them in anyway."""
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(tuple(map(types.unliteral, kinds)), named)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """A function of numbers and arrays, to call from Python or from another kernel."""
    pipeline = {"pipeline_class": KERNEL_PIPELINE} if _is_ours(function) else {}
    compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True, **pipeline, **_BARE)
    return _for_any_constant(_cached(compiled, function))


def inline(function: Callable[..., Any]) -> Any:
    """A part of a kernel. It may take and return `Lanes`, and cannot be called from Python."""
    return _for_any_constant(numba.njit(function, forceinline=True, **_PART))


def routine(function: Callable[..., Any]) -> Any:
    """A part of a kernel that is too large to inline. Unlike a `kernel`, it is not first compiled by itself."""
    return _for_any_constant(numba.njit(function, **_PART))


def callback(signature: Any, *, parallel: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """A C function, compiled at once. A kernel can `call` it by address without being compiled anew.

    If it is `parallel`, its ``prange`` loop is shared among threads.
    """

    def compiler(function: Callable[..., Any]) -> Any:
        options = _BARE | {"parallel": parallel}
        compiled = _cached(CFunc(function, sigutils.normalize_signature(signature), {}, options), function)
        compiled.compile()
        return compiled

    return compiler


@intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call the void C function at `address` with a tuple of arguments. An array goes as its pointer."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        operands = []
        for position, kind in enumerate(arguments):
            operand = builder.extract_value(values[1], position)
            is_array = isinstance(kind, types.Array)
            operands.append(context.make_array(kind)(context, builder, operand).data if is_array else operand)
        function = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), operands)

    return types.void(types.intp, arguments), emit

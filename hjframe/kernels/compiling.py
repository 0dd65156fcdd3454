"""The ways in which a function is compiled. All are cached on disk, wherever a folder can be written."""

import gc
import sys
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hjframe.kernels import internals
from hjframe.kernels.caching import cached, is_ours, named_apart
from hjframe.kernels.internals import BARE, KERNEL_PIPELINE, PART_PIPELINE, PLAIN_PIPELINE, c_function, for_any_constant
from hjframe.support.cache import GENERATED

_PART = BARE | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": PART_PIPELINE}


class _Watcher:
    """Says once why a first run pauses. Numba reports only what its cache does not hold.

    It also holds off the garbage collector, which would spend a sixth of that time on the compiler's objects.
    """

    told, depth, collecting = False, 0, False

    def begun(self, module: str) -> None:
        if is_ours(module):
            if not self.told:
                print("hjframe: compiling kernels, for up to half a minute. Later runs reuse them.", file=sys.stderr)
            if not self.depth:
                self.collecting = gc.isenabled()
                gc.disable()
            self.told, self.depth = True, self.depth + 1

    def ended(self, module: str) -> None:
        if is_ours(module):
            self.depth -= 1
            if self.collecting and not self.depth:
                gc.enable()


_watcher = _Watcher()
internals.on_compilation(_watcher.begun, _watcher.ended)


def _pipeline_for(function: Callable[..., Any]) -> Any:
    """A plugin may count on Numba to vectorise its loops. Our own code, and the code that we generate, does not."""
    is_own = is_ours(function.__module__) or str(function.__module__).startswith(GENERATED)
    return KERNEL_PIPELINE if is_own else PLAIN_PIPELINE


def kernel(function: Callable[..., Any]) -> Any:
    """A function of numbers and arrays, to call from Python or from another kernel."""
    options = BARE | {"nogil": True, "no_cfunc_wrapper": True, "pipeline_class": _pipeline_for(function)}
    compiled = numba.njit(named_apart(function), **options)
    return for_any_constant(cached(compiled, function))


def inline(function: Callable[..., Any]) -> Any:
    """A part of a kernel. It may take and return `Lanes`, and cannot be called from Python."""
    return for_any_constant(numba.njit(named_apart(function), forceinline=True, **_PART))


def routine(function: Callable[..., Any]) -> Any:
    """A part of a kernel that is too large to inline. Unlike a `kernel`, it is not first compiled by itself."""
    return for_any_constant(numba.njit(named_apart(function), **_PART))


def callback(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """A C function, compiled at once. A kernel can `call` it by address without being compiled anew."""

    def compiler(function: Callable[..., Any]) -> Any:
        compiled = cached(c_function(named_apart(function), signature, _pipeline_for(function)), function)
        compiled.compile()
        return compiled

    return compiler


def by_kind(parts: dict[type, Any]) -> Any:
    """For kernels: a function of a tuple of arguments, which calls the one of `parts` for the first one's class."""

    def chosen(typing: Any, arguments: Any) -> Any:
        part = numba.typeof(parts[arguments[0].instance_class])
        emit_call = internals.compile_part(typing, part, tuple(arguments))

        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
            emit_call(context, builder, internals.cgutils.unpack_tuple(builder, values[0]))

        return types.void(arguments), emit

    return intrinsic(chosen)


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

"""What passes between a kernel and a function that it knows only by its address."""

import ctypes
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hjframe.files import signals_held
from hjframe.kernels.internals import cgutils


class InPython:
    """A Python function that a kernel can `call`, if it is started by `run_kernel`.

    `arguments` has a letter for each: i for an address or an integer, and d for a double.
    """

    def __init__(self, function: Callable[..., None], arguments: str) -> None:
        errors: list[BaseException] = []

        def guarded(*values: Any) -> None:
            try:
                if not errors:
                    with np.errstate(all="ignore"):
                        function(*values)
            except BaseException as error:
                errors.append(error)

        kinds: list[Any] = [{"i": ctypes.c_ssize_t, "d": ctypes.c_double}[letter] for letter in arguments]
        self._errors, self._wrapper = errors, ctypes.CFUNCTYPE(None, *kinds)(guarded)
        self.address = int(ctypes.cast(self._wrapper, ctypes.c_void_p).value or 0)

    def check(self) -> None:
        if self._errors:
            raise self._errors.pop()


class Pinned:
    """A kernel for one caller, whose arguments have the same types in every call.

    Numba works out those types each time, which for nested tuples takes longer than a small stage. This does it once.
    """

    def __init__(self, kernel: Any) -> None:
        code = kernel.py_func.__code__
        self._kernel, self._named, self._starred = kernel, code.co_argcount, bool(code.co_flags & inspect.CO_VARARGS)
        self._entry: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self._starred:
            arguments = *arguments[: self._named], arguments[self._named :]
        if self._entry is None:
            self._entry = self._kernel.compile(tuple(map(numba.typeof, arguments)))
        return self._entry(*arguments)


def run_kernel(callbacks: Sequence[InPython], kernel: Any, *arguments: Any) -> None:
    """Run a kernel that calls these functions, and raise what they raised, which cannot pass through it."""
    if not callbacks:
        kernel(*arguments)
        return
    # Ctrl-C would strike as a callback is entered, where ctypes drops the exception and the call with it.
    with signals_held():
        kernel(*arguments)
    for callback in callbacks:
        callback.check()


def array_at(address: int, *shape: int, dtype: Any = np.float64) -> np.ndarray:
    """A view of a kernel's memory, which lasts for the call."""
    memory: Any = (ctypes.c_byte * (np.dtype(dtype).itemsize * int(np.prod(shape)))).from_address(address)
    return np.frombuffer(memory, dtype).reshape(shape)


def by_address(example: Any) -> tuple[Any, Any]:
    """For kernels: a function that leaves a value like `example` on the stack, and one that reads it back."""
    kind = numba.typeof(example)

    def leave(typing: Any, value: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            return builder.ptrtoint(cgutils.alloca_once_value(builder, values[0]), cgutils.intp_t)

        return types.intp(kind), emit

    def read(typing: Any, address: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            return builder.load(builder.inttoptr(values[0], context.get_value_type(kind).as_pointer()))

        return kind(types.intp), emit

    return intrinsic(leave), intrinsic(read)

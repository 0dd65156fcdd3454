"""What passes between a kernel and a function that it knows only by its address."""

import ctypes
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


class InPython:
    """A Python function that a kernel can `call`. Each letter of `arguments` is i for an address or integer, or d."""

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
        """Raise what the function raised, which could not pass through the kernel."""
        if self._errors:
            raise self._errors.pop()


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

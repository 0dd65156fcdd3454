"""Integers that several threads share, by their addresses. All threads see these operations in one order."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_INTEGER = ir.IntType(64)


@intrinsic
def read(typing: Any, address: Any) -> Any:
    """The integer there."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.load_atomic(builder.inttoptr(values[0], _INTEGER.as_pointer()), "seq_cst", 8)

    return types.int64(types.int64), emit


def _changer(operation: str, doc: str) -> Any:
    def change(typing: Any, address: Any, value: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
            pointer = builder.inttoptr(values[0], _INTEGER.as_pointer())
            return builder.atomic_rmw(operation, pointer, values[1], "seq_cst")

        return types.int64(types.int64, types.int64), emit

    change.__doc__ = doc
    return intrinsic(change)


add = _changer("add", "Add to the integer, and return what it was.")
exchange = _changer("xchg", "Set the integer, and return what it was.")

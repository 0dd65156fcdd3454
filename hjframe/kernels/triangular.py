"""The product of a small triangular matrix and a vector, in each lane.

LLVM does not unroll a triangular nest of loops, and the sums then wait for one another.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hjframe.kernels.access import vector_address
from hjframe.kernels.lanes import FUSE


def triangular_product(size: int, transposed: bool) -> Any:
    """For kernels: ``product(lower, x)`` replaces the first `size` rows of x by L x, or by Lᵀ x if `transposed`.

    `lower` has the rows of L one after another, each up to the diagonal.
    """

    def product(typing: Any, lower: Any, x: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
            def rows(which: int, count: int) -> list[ir.Value]:
                start = context.get_constant(types.intp, 0)
                first = vector_address(context, builder, signature.args[which], arguments[which], start)
                return [builder.gep(first, [start.type(k)]) for k in range(count)]

            entries, places = rows(0, size * (size + 1) // 2), rows(1, size)
            # In this order, no row is overwritten before its last use.
            for i in range(size) if transposed else reversed(range(size)):
                total = None
                for j in range(i, size) if transposed else range(i + 1):
                    entry = entries[max(i, j) * (max(i, j) + 1) // 2 + min(i, j)]
                    term = builder.fmul(builder.load(entry, align=8), builder.load(places[j], align=8), flags=FUSE)
                    total = term if total is None else builder.fadd(total, term, flags=FUSE)
                builder.store(total, places[i], align=8)

        return types.void(lower, x), emit

    return intrinsic(product)

"""Room for a kernel to work in, as a named tuple of rows that each thread has its own copy of."""

from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.internals import cgutils

_Rows = TypeVar("_Rows")


def work_rows(kind: type[_Rows], threads: int, width: int, **counts: int) -> _Rows:
    """Each field of this named tuple is (threads, width), or (threads, count, width) if it is among the `counts`."""
    names = kind._fields  # type: ignore[attr-defined]
    return kind(*(aligned_zeros(threads, *[counts[name]] if name in counts else (), width) for name in names))


@intrinsic
def of_thread(typing: Any, rows: Any, thread: Any) -> Any:
    """In a kernel: the same named tuple, with ``field[thread]`` for each field."""
    own = types.BaseTuple.from_types([field.copy(ndim=field.ndim - 1) for field in rows], rows.instance_class)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        parts = []
        for whole, part, value in zip(rows, own, cgutils.unpack_tuple(builder, values[0]), strict=True):
            source, view = (
                context.make_array(whole)(context, builder, value),
                context.make_array(part)(context, builder),
            )
            shape, strides = (cgutils.unpack_tuple(builder, each) for each in (source.shape, source.strides))
            data = cgutils.pointer_add(builder, source.data, builder.mul(strides[0], values[1]))
            context.populate_array(
                view, data=data, shape=shape[1:], strides=strides[1:], itemsize=source.itemsize, meminfo=None
            )
            parts.append(view._getvalue())  # noqa: SLF001
        return context.make_tuple(builder, own, parts)

    return own(rows, types.intp), emit

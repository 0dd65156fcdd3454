"""Moving `Lanes` to and from memory. Arrays are contiguous and indexed flat, and no bound is checked."""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hjframe.kernels.internals import cgutils
from hjframe.kernels.lanes import DOUBLES, WIDTH, broadcast, lanes_type, llvm_call


def _data(context: Any, builder: ir.IRBuilder, kind: Any, array: ir.Value) -> ir.Value:
    return array if isinstance(kind, types.CPointer) else context.make_array(kind)(context, builder, array).data


def vector_address(context: Any, builder: ir.IRBuilder, kind: Any, array: ir.Value, at: ir.Value) -> ir.Value:
    element = builder.gep(_data(context, builder, kind, array), [at])
    return builder.bitcast(element, ir.VectorType(context.get_data_type(kind.dtype), WIDTH).as_pointer())


def _reader(unit: int, doc: str) -> Any:
    def read(typing: Any, array: Any, at: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
            offset = builder.mul(arguments[1], arguments[1].type(unit))
            return builder.load(vector_address(context, builder, array, arguments[0], offset), align=8)

        return lanes_type(array, types.intp), emit

    read.__doc__ = doc
    return intrinsic(read)


def _writer(unit: int, doc: str) -> Any:
    def write(typing: Any, array: Any, at: Any, value: Any) -> Any:
        def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
            offset = builder.mul(arguments[1], arguments[1].type(unit))
            # Without the fence LLVM turns an update of some lanes into a masked store, which is very slow with AVX2.
            fenced = llvm_call(builder, f"llvm.arithmetic.fence.v{WIDTH}f64", DOUBLES, arguments[2])
            builder.store(fenced, vector_address(context, builder, array, arguments[0], offset), align=8)

        return types.void(array, types.intp, lanes_type), emit

    write.__doc__ = doc
    return intrinsic(write)


load, store = _reader(1, "``array[at : at + WIDTH]``"), _writer(1, "``array[at : at + WIDTH] = value``")
row, put = _reader(WIDTH, "`load`, counting in whole vectors."), _writer(WIDTH, "`store`, counting in whole vectors.")


def _lane_addresses(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> list[ir.Value]:
    """The addresses of ``array[index[at : at + WIDTH] + shift]``."""
    array, index, at, shift = arguments[:4]
    table = builder.gep(_data(context, builder, signature.args[1], index), [at])
    start = builder.gep(_data(context, builder, signature.args[0], array), [shift])
    return [builder.gep(start, [builder.load(builder.gep(table, [at.type(lane)]))]) for lane in range(WIDTH)]


def _lanes_from(builder: ir.IRBuilder, addresses: list[ir.Value]) -> ir.Value:
    result = DOUBLES(ir.Undefined)
    for lane, address in enumerate(addresses):
        result = builder.insert_element(result, builder.load(address), cgutils.int32_t(lane))
    return result


def _gathered(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
    return _lanes_from(builder, _lane_addresses(context, builder, signature, arguments))


@intrinsic
def gather(typing: Any, array: Any, index: Any, at: Any, shift: Any) -> Any:
    """``array[index[at : at + WIDTH] + shift]``

    It is made of single loads: on many processors the microcode makes the gather instruction far slower.
    """
    return lanes_type(array, index, types.intp, types.intp), _gathered


@intrinsic
def gather_or_nan(typing: Any, array: Any, index: Any, at: Any) -> Any:
    """`gather`, with NaN where an index is negative. It has no branch to be mispredicted."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        indices = builder.load(vector_address(context, builder, index, arguments[1], arguments[2]), align=4)
        present, zero = builder.icmp_signed(">=", indices, indices.type(None)), indices.type(None)
        safe, start = builder.select(present, indices, zero), _data(context, builder, array, arguments[0])
        addresses = [builder.gep(start, [builder.extract_element(safe, cgutils.int32_t(k))]) for k in range(WIDTH)]
        return builder.select(present, _lanes_from(builder, addresses), DOUBLES([math.nan] * WIDTH))

    return lanes_type(array, index, types.intp), emit


@intrinsic
def fetch(typing: Any, array: Any, index: Any, at: Any, shift: Any) -> Any:
    """The same as `gather`, and quicker where the indices are often consecutive."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        indices = builder.load(vector_address(context, builder, index, arguments[1], arguments[2]), align=4)
        first, result = builder.extract_element(indices, cgutils.int32_t(0)), cgutils.alloca_once(builder, DOUBLES)
        run = builder.add(broadcast(builder, first), indices.type(list(range(WIDTH))))
        same = builder.icmp_signed("==", indices, run)
        consecutive = llvm_call(builder, f"llvm.vector.reduce.and.v{WIDTH}i1", ir.IntType(1), same)
        with builder.if_else(consecutive) as (together, apart):
            with together:
                start = builder.add(builder.sext(first, cgutils.intp_t), arguments[3])
                builder.store(
                    builder.load(vector_address(context, builder, array, arguments[0], start), align=8), result
                )
            with apart:
                builder.store(_gathered(context, builder, signature, arguments), result)
        return builder.load(result)

    return lanes_type(array, index, types.intp, types.intp), emit


@intrinsic
def as_numbers(typing: Any, index: Any, at: Any) -> Any:
    """``index[at : at + WIDTH]``, as doubles."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        return builder.sitofp(builder.load(vector_address(context, builder, index, *arguments), align=4), DOUBLES)

    return lanes_type(index, types.intp), emit


@intrinsic
def look_up(typing: Any, array: Any, places: Any) -> Any:
    """``array[places]``, for lanes that hold whole numbers."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        start = _data(context, builder, array, arguments[0])
        indices = builder.fptosi(arguments[1], ir.VectorType(cgutils.int32_t, WIDTH))
        lanes = (builder.extract_element(indices, cgutils.int32_t(lane)) for lane in range(WIDTH))
        return _lanes_from(builder, [builder.gep(start, [index]) for index in lanes])

    return lanes_type(array, lanes_type), emit


@intrinsic
def scatter(typing: Any, array: Any, index: Any, at: Any, shift: Any, value: Any) -> Any:
    """The inverse of `gather`. Of two lanes with one index, the later prevails."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        for lane, address in enumerate(_lane_addresses(context, builder, signature, arguments)):
            builder.store(builder.extract_element(arguments[4], cgutils.int32_t(lane)), address)

    return types.void(array, index, types.intp, types.intp, value), emit


@intrinsic
def transpose(
    typing: Any, source: Any, source_rows: Any, source_at: Any, target: Any, target_rows: Any, target_at: Any
) -> Any:
    """Copy a square block, transposed. Its row i starts at ``rows[i] + at`` in either array."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        def starts(first: int) -> list[ir.Value]:
            array, rows, at = arguments[first : first + 3]
            table = _data(context, builder, signature.args[first + 1], rows)
            offsets = [builder.load(builder.gep(table, [at.type(i)])) for i in range(WIDTH)]
            kind = signature.args[first]
            return [vector_address(context, builder, kind, array, builder.add(offset, at)) for offset in offsets]

        def zipped(a: ir.Value, b: ir.Value, start: int) -> ir.Value:
            order = [start + lane // 2 + lane % 2 * WIDTH for lane in range(WIDTH)]
            return builder.shuffle_vector(a, b, ir.VectorType(cgutils.int32_t, WIDTH)(order))

        block, half = [builder.load(start, align=8) for start in starts(0)], WIDTH // 2
        # Each perfect shuffle moves one bit from the row number to the lane number.
        for _ in range(half.bit_length()):
            block = [zipped(block[i], block[i + half], start) for i in range(half) for start in (0, half)]
        for vector, start in zip(block, starts(3), strict=True):
            builder.store(vector, start, align=8)

    return types.void(source, source_rows, types.intp, target, target_rows, types.intp), emit


@intrinsic(prefer_literal=True)
def stack_rows(typing: Any, count: Any) -> Any:
    """A pointer to room for a constant `count` of vectors, which lasts until the kernel returns."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        room = cgutils.alloca_once(builder, ir.DoubleType(), size=count.literal_value * WIDTH)
        room.align = 8 * WIDTH
        return room

    return types.CPointer(types.float64)(count), emit


@intrinsic
def advanced(typing: Any, pointer: Any, count: Any) -> Any:
    """The pointer that is `count` items further on."""
    return pointer(pointer, types.intp), lambda context, builder, signature, given: builder.gep(given[0], given[1:])


@intrinsic
def prefetch(typing: Any, address: Any) -> Any:
    """Start to bring the memory at a byte address, or at a pointer, into the second-level cache. Any is safe."""
    is_pointer = isinstance(address, types.CPointer)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        pointer = (builder.bitcast if is_pointer else builder.inttoptr)(arguments[0], cgutils.voidptr_t)
        llvm_call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, *map(cgutils.int32_t, (0, 2, 1)))

    return types.void(address if is_pointer else types.intp), emit

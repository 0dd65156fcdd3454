"""The buffers that a partial sum works in, and what fills them from the field and from other ranks."""

from typing import NamedTuple

import numpy as np

from hjframe.kernels import call, inline, put, row, splat
from hjframe.scheme.convolution import Cubic, Kernel, end_cubic, extend, put_past_end
from hjframe.scheme.copying import fetch_tile, read_tile, write_tile
from hjframe.scheme.tiles import MARGIN, Tiles

# The buffers of one tile. The last has eight rows for each of the first three: the cubics that continue it.
VALUES, FIRST, SECOND, THIRD, OPPOSITE, LEFT, RIGHT, SMOOTHNESS, _CUBICS = range(9)
BUFFERS = 9


def buffer_rows(cells: int) -> int:
    """Room for the nodes, the ghosts, a carry and the cubics."""
    rows = max(cells + 4 + 2 * MARGIN, 8 * THIRD)
    # Buffers a multiple of 4 KiB apart would make loads wait for unrelated stores.
    return rows + (22 - rows) % 64


class Lines(NamedTuple):
    """What is differentiated."""

    tiles: Tiles
    field: np.ndarray
    taylor: np.ndarray
    buffers: np.ndarray
    """(threads × `batch_size`, BUFFERS, rows, WIDTH)"""
    batch_size: int
    exchange: int
    """The address of ``exchange(tiles, buffer, step)``, which passes carries this way, or with a step of 0 a halo.

    It is 0 if the lines are whole.
    """


class Batch(NamedTuple):
    lines: Lines
    first: int
    """The first tile."""
    work: np.ndarray
    """The buffers of each."""


@inline
def batch_of(lines: Lines, thread: int, piece: int) -> Batch:
    first = piece * lines.batch_size
    count = min(lines.batch_size, len(lines.tiles.rows) - first)
    return Batch(lines, first, lines.buffers[thread * lines.batch_size :][:count])


@inline
def cubics_of(work: np.ndarray, buffer: int) -> tuple[Cubic, Cubic]:
    """Those that continue this buffer past its lower and its upper end."""
    r = work[_CUBICS, 8 * buffer :]
    return (row(r, 0), row(r, 1), row(r, 2), row(r, 3)), (row(r, 4), row(r, 5), row(r, 6), row(r, 7))


@inline
def keep_cubics(work: np.ndarray, buffer: int, lower: Cubic, upper: Cubic) -> None:
    for order in range(4):
        put(work[_CUBICS], 8 * buffer + order, lower[order])
        put(work[_CUBICS], 8 * buffer + 4 + order, upper[order])


@inline
def read(batch: Batch, k: Kernel, out: np.ndarray) -> None:
    """Fill VALUES, with its ghost rows. `out` is where the results will go."""
    tiles, zero = batch.lines.tiles, splat(0.0)
    for i, work in enumerate(batch.work):
        tile = batch.first + i
        fetch_tile(tiles, tile, batch.lines.field, out)
        read_tile(tiles, tile, batch.lines.field, work[VALUES])
        lower = upper = (zero, zero, zero, zero)
        if not k.wrap:
            lower, upper = end_cubic(tiles, tile, 0, batch.lines.taylor), end_cubic(tiles, tile, 1, batch.lines.taylor)
        keep_cubics(work, VALUES, lower, upper)
        extend(tiles, tile, k.wrap > 0, work[VALUES], lower, upper)
    pass_halo(batch, VALUES)


@inline
def write(batch: Batch, buffer: int, out: np.ndarray) -> None:
    for i, work in enumerate(batch.work):
        write_tile(batch.lines.tiles, batch.first + i, out, work[buffer])


@inline
def limit(batch: Batch, k: Kernel, scale: float) -> None:
    """The quadrature's nonlinear corrections, in LEFT and RIGHT, and the SMOOTHNESS ξ of cell c in row MARGIN + c."""
    tiles, table = batch.lines.tiles, k.limiter_table
    graded = len(table) > 1
    for i, work in enumerate(batch.work):
        tile, smoothness = batch.first + i, work[SMOOTHNESS]
        cells, own, stride = tiles.rows[tile, 2], table[tiles.origin[tile] * graded :], table.shape[1] * graded
        call(k.limiter, (work[VALUES], cells, own, stride, scale, work[LEFT], work[RIGHT], smoothness[MARGIN:]))
        for ghost in range(MARGIN):
            if k.wrap:
                put(smoothness, MARGIN - 1 - ghost, row(smoothness, MARGIN + cells - 1 - ghost))
                put(smoothness, MARGIN + cells + ghost, row(smoothness, MARGIN + ghost))
            else:
                put_past_end(tiles, tile, 0, smoothness, -1 - ghost, splat(1.0))
                put_past_end(tiles, tile, 1, smoothness, ghost, splat(1.0))
    if k.filtered:
        pass_halo(batch, SMOOTHNESS)


@inline
def pass_carries(batch: Batch, buffer: int, step: int) -> None:
    """Add to a convolution what comes in from the ranks upwind."""
    if batch.lines.exchange:
        call(batch.lines.exchange, (len(batch.work), buffer, step))


@inline
def pass_halo(batch: Batch, buffer: int) -> None:
    """Fill the ghost rows that lie in other ranks."""
    pass_carries(batch, buffer, np.int64(0))

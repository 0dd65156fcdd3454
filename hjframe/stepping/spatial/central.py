"""Second derivatives in a band, by central differences. The kernel for them would sweep whole lines."""

import numpy as np

from hjframe.boundary.neighbours import Neighbours, beside, neighbour, onward
from hjframe.kernels import WIDTH, Lanes, inline, load, put, row, stack_rows, where
from hjframe.kernels.threads import VECTORS_PER_PIECE, in_parallel


@in_parallel
def central_differences(
    thread: int,
    piece: int,
    table: Neighbours,
    vectors: np.ndarray,
    widths: np.ndarray,
    mirrored: np.ndarray,
    field: np.ndarray,
    out: np.ndarray,
) -> None:
    """The rows of `hjframe.hamiltonian.flux` for second derivatives, on a uniform grid.

    φ is continued evenly past the sides that are `mirrored`, and past the others as a straight line.
    """
    d, halo = len(widths), field[:0]
    for place in range(piece * VECTORS_PER_PIECE, min((piece + 1) * VECTORS_PER_PIECE, len(vectors))):
        vector, mixed = vectors[place], 4 * d
        here = row(field, vector)
        for a in range(d):
            fall, rise = (
                here - beside(table, field, halo, vector, 2 * a),
                beside(table, field, halo, vector, 2 * a + 1) - here,
            )
            fall = where(fall == fall, fall, -rise if mirrored[2 * a] else rise)
            rise = where(rise == rise, rise, -fall if mirrored[2 * a + 1] else fall)
            put(out[2 * (d + a)], place, (rise + fall) * (0.5 / widths[a]))
            put(out[2 * (d + a) + 1], place, (rise - fall) * (1 / widths[a] ** 2))
            for b in range(a + 1, d):
                along = _diagonal(table, field, vector, 2 * a, 2 * b) + _diagonal(
                    table, field, vector, 2 * a + 1, 2 * b + 1
                )
                across = _diagonal(table, field, vector, 2 * a, 2 * b + 1) + _diagonal(
                    table, field, vector, 2 * a + 1, 2 * b
                )
                twist = (along - across) * (0.25 / (widths[a] * widths[b]))
                put(out[mixed], place, where(twist == twist, twist, 0.0))
                mixed += 2


@inline
def _diagonal(table: Neighbours, field: np.ndarray, vector: int, side: int, then: int) -> Lanes:
    """φ one step to a `side` and one more along another axis, or NaN."""
    first = onward(table, table.starts[np.uint64(vector), side], then)
    if first >= 0:
        return load(field, first)
    values = stack_rows(1)
    for lane in range(WIDTH):
        node = neighbour(table, WIDTH * vector + lane, side)
        node = neighbour(table, node, then) if node >= 0 else node
        values[lane] = field[np.uint64(node)] if node >= 0 else np.nan
    return load(values, 0)

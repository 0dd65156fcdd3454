"""One convolution over a tile: the operator D_L or D_R of the paper's equation (2.10).

Past an end that is not periodic, a line continues as the cubic that the boundary closure gives. The operators
map cubics to cubics, so each one's start value and ghost nodes follow exactly. This is the paper's modified
partial sum, (2.26): its correction terms are the same exponentials, gathered into the start values.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from hjframe.kernels import WIDTH, Lanes, gather, inline, minimum, put, row, scatter, splat
from hjframe.scheme.recurrence import Sweep, add_carry, recur
from hjframe.scheme.tiles import MARGIN, Tiles
from hjframe.scheme.weights import GHOSTS

Cubic: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]
"""A value and three derivatives, at an end node."""

# A node beside a vanishing cut cell can see the third partial sum as 2.5γ, where β_max allows for 2γ.
_FIRST_CUT = 0.8


class Kernel(NamedTuple):
    """All that depends on γ along one axis."""

    gamma: float
    table: np.ndarray
    """(2, cells or 1, 6), from `recurrence_table`."""
    cut_weights: np.ndarray
    """(tiles, 2, WIDTH) the mean of the exponential over each cut cell, (1 - e^(-ν))/ν."""
    wrap: float
    """1/(1 - μ) on a periodic axis, and 0 on any other."""
    limiter: int
    """The address of the quadrature's nonlinear part, or 0."""
    limiter_table: np.ndarray
    filtered: bool
    """Whether the limiter's smoothness scales the higher terms."""
    cap: float
    """As in `hjframe.scheme.cap`. It may be infinite."""
    per_widths: np.ndarray
    """One over the width of each cell, with one more at each end. On a uniform axis there are just three."""


@inline
def end_cubic(tiles: Tiles, tile: int, end: int, taylor: np.ndarray) -> Cubic:
    """The closure's cubic, moved across the cut cell from the boundary point to the end node."""
    at = (2 * tile + end) * WIDTH
    f0, f1 = (gather(taylor[0], tiles.ends, at, 0), gather(taylor[1], tiles.ends, at, 0))
    f2, f3 = (gather(taylor[2], tiles.ends, at, 0), gather(taylor[3], tiles.ends, at, 0))
    s = -row(tiles.reach, 3 * (2 * tile + end))
    return cubic_at((f0, f1, f2, f3), s), f1 + s * (f2 + 0.5 * s * f3), f2 + s * f3, f3


@inline
def cubic_at(f: Cubic, s: Lanes) -> Lanes:
    return f[0] + s * (f[1] + s * (0.5 * f[2] + s * f[3] * (1 / 6)))


@inline
def convolved(f: Cubic, length: float, gain: float) -> Cubic:
    """gain × D f = gain × (ℓf' - ℓ²f'' + ℓ³f'''), where `length` is ℓ = step/γ."""
    second = length * f[3]
    first = length * (f[2] - second)
    return gain * length * (f[1] - first), gain * first, gain * second, splat(0.0)


@inline
def extend(tiles: Tiles, tile: int, periodic: bool, values: np.ndarray, lower: Cubic, upper: Cubic) -> None:
    """Fill the ghost rows at both ends."""
    if periodic:
        last = tiles.rows[tile, 2]
        put(values, MARGIN + last, row(values, MARGIN))
        for ghost in range(1, GHOSTS + 1):
            put(values, MARGIN - ghost, row(values, MARGIN + last - ghost))
            put(values, MARGIN + last + ghost, row(values, MARGIN + ghost))
        return
    for ghost in range(1, GHOSTS + 1):
        below, above = row(tiles.reach, 6 * tile + ghost), row(tiles.reach, 6 * tile + 3 + ghost)
        put_past_end(tiles, tile, 0, values, -ghost, cubic_at(lower, below))
        put_past_end(tiles, tile, 1, values, ghost, cubic_at(upper, above))


@inline
def _common_row(tiles: Tiles, tile: int, end: int) -> int:
    """The buffer's row in which all the segments have this end, or 0 if they differ."""
    earliest, latest = (tiles.rows[tile, 1], tiles.rows[tile, 2]) if end else (0, tiles.rows[tile, 0])
    return MARGIN + latest if earliest == latest else 0


@inline
def put_past_end(tiles: Tiles, tile: int, end: int, values: np.ndarray, offset: int, value: Lanes) -> None:
    """Write `offset` rows from each segment's end node."""
    common = _common_row(tiles, tile, end)
    if common:
        put(values, common + offset, value)
    else:
        scatter(values, tiles.spots, (2 * tile + end) * WIDTH, offset * WIDTH, value)


@inline
def _end_values(tiles: Tiles, tile: int, end: int, values: np.ndarray) -> Lanes:
    common = _common_row(tiles, tile, end)
    if common:
        return row(values, common)
    return gather(values, tiles.spots, (2 * tile + end) * WIDTH, 0)


@inline
def convolve(tiles: Tiles, tile: int, k: Kernel, sweep: Sweep, upwind: Cubic, first: bool) -> None:
    """The source has its ghost rows, and continues as `upwind` behind. It is φ in the `first` term of φ⁻ or φ⁺."""
    step, gain, source, _, target, _ = sweep
    end = (1 - step) // 2
    start = splat(0.0)
    if not k.wrap:
        # Within the cut cell the data is the cubic plus a straight line that meets the end node's value. That
        # line's weight is at most 1 however small the cell is, and no other cell has the cut in its stencil.
        mismatch = _end_values(tiles, tile, end, source) - upwind[0]
        weight = minimum(row(k.cut_weights, 2 * tile + end), _FIRST_CUT if first else 1.0)
        start = convolved(upwind, step / k.gamma, gain)[0] + gain * weight * mismatch
    put(target, len(target) - 1, start)
    graded, last = k.table.shape[1] > 1, tiles.rows[tile, 2]
    table = k.table[end, tiles.origin[tile] * graded :]
    ragged = tiles.rows[tile, 0] if step > 0 else last - tiles.rows[tile, 1]
    recur(sweep, table, graded, ragged, last, tiles.span[tile, end])
    if k.wrap:
        # What leaves a periodic line enters it again, once for every turn, (2.8).
        put(target, len(target) - 1, k.wrap * row(target, MARGIN + (1 - end) * last))
        add_carry(table, graded, step, last, target)

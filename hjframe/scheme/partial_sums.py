"""The partial sums of convolutions that approximate derivatives, one tile at a time."""

from typing import Any

import numpy as np

from hjframe.kernels import call, inline, kernel, minimum, put, routine, row, splat
from hjframe.kernels.threads import Crew, share_out
from hjframe.scheme.convolution import Cubic, Kernel, convolve, convolved, end_cubic, extend, put_past_end
from hjframe.scheme.copying import fetch_tile, nothing_upcoming, read_tile, upcoming, write_tile
from hjframe.scheme.tiles import MARGIN, Tiles

# The buffers of one thread.
VALUES, FIRST, SECOND, THIRD, OPPOSITE, LEFT, RIGHT, SMOOTHNESS = range(8)
BUFFERS = 8
SPARE_ROWS = 2 * MARGIN + 1


@inline
def begin_tile(
    tiles: Tiles, tile: int, k: Kernel, field: np.ndarray, taylor: np.ndarray, values: np.ndarray
) -> tuple[Cubic, Cubic]:
    """Read a tile and its ghost rows, and return the cubics that continue it."""
    read_tile(tiles, tile, field, values)
    zero = splat(0.0)
    lower = upper = (zero, zero, zero, zero)
    if not k.wrap:
        lower, upper = end_cubic(tiles, tile, 0, taylor), end_cubic(tiles, tile, 1, taylor)
    extend(tiles, tile, k.wrap > 0, values, lower, upper)
    return lower, upper


@inline
def limit_tile(tiles: Tiles, tile: int, k: Kernel, scale: float, work: np.ndarray) -> None:
    """The quadrature's nonlinear corrections and each cell's smoothness ξ. Cell c is in row MARGIN + c."""
    cells, smoothness, table = tiles.rows[tile, 2], work[SMOOTHNESS], k.limiter_table
    graded = len(table) > 1
    own = table[tiles.origin[tile] * graded :]
    step = table.shape[1] * graded
    call(k.limiter, (work[VALUES], cells, own, step, scale, work[LEFT], work[RIGHT], smoothness[MARGIN:]))
    for ghost in range(MARGIN):
        if k.wrap:
            put(smoothness, MARGIN - 1 - ghost, row(smoothness, MARGIN + cells - 1 - ghost))
            put(smoothness, MARGIN + cells + ghost, row(smoothness, MARGIN + ghost))
        else:
            put_past_end(tiles, tile, 0, smoothness, -1 - ghost, splat(1.0))
            put_past_end(tiles, tile, 1, smoothness, ghost, splat(1.0))


@routine
def add_terms(order: int, step: int, filtered: bool, last: int, work: np.ndarray) -> None:
    """FIRST becomes γ(D + σD² + σ²(D³ - D_0 D²))φ, as far as `order` goes; D_0 = (D_L + D_R)/2.

    The filter σ is the lesser smoothness of the two cells upwind.
    """
    first, second, third, opposite = work[FIRST], work[SECOND], work[THIRD], work[OPPOSITE]
    smoothness, upwind, sigma = work[SMOOTHNESS], -2 if step > 0 else 0, splat(1.0)
    for r in range(MARGIN, MARGIN + last + 1):
        if filtered:
            sigma = minimum(row(smoothness, r + upwind), row(smoothness, r + upwind + 1))
        higher = row(second, r)
        if order == 3:
            higher += 0.5 * sigma * (row(third, r) - row(opposite, r))
        put(first, r, row(first, r) + sigma * higher)


@inline
def _one_sided(
    thread: int,
    tile: int,
    tiles: Tiles,
    k: Kernel,
    order: int,
    scale: float,
    field: np.ndarray,
    taylor: np.ndarray,
    buffers: np.ndarray,
    out: np.ndarray,
) -> None:
    """The left-biased derivative φ⁻ into ``out[0]``, and the right-biased φ⁺ into ``out[1]``."""
    work = buffers[thread]
    none, sweeps = work[LEFT, :0], order + (order == 3)
    fetch_tile(tiles, tile, field, out)
    ends = begin_tile(tiles, tile, k, field, taylor, work[VALUES])
    if k.limiter:
        limit_tile(tiles, tile, k, scale, work)
    for side in range(2):
        step = 1 - 2 * side
        lower, upper = ends
        for level in range(sweeps):
            gain = step * k.gamma if level == 0 else 1.0
            corrections = work[LEFT + side] if level == 0 and k.limiter else none
            # The fourth sweep goes back over D²φ, to make up D_0.
            source, way = work[min(level, SECOND)], step if level < 3 else -step
            upwind = lower if way > 0 else upper
            # The first four sweeps fetch where the results go, and the next two the next tile.
            turn = side * sweeps + level
            soon = upcoming(tiles, tile + (turn > 3), field if turn > 3 else out[turn // 2], turn % 2)
            convolve(tiles, tile, k, way, level == 0, source, upwind, corrections, work[level + 1], soon)
            if level + 1 < order:
                lower, upper = (convolved(lower, step / k.gamma, gain), convolved(upper, step / k.gamma, gain))
                extend(tiles, tile, k.wrap > 0, work[level + 1], lower, upper)
        if order > 1:
            add_terms(order, step, k.filtered, tiles.rows[tile, 2], work)
        write_tile(tiles, tile, out[side], work[FIRST])


@kernel
def one_sided(crew: Crew, *arguments: Any) -> None:
    share_out(crew, _one_sided, arguments)


@inline
def centred_cubic(f: Cubic, gamma: float) -> Cubic:
    """D_0 f = -f''/γ²"""
    return -f[2] / gamma**2, -f[3] / gamma**2, splat(0.0), splat(0.0)


@routine
def add_centred_terms(gamma: float, first: bool, last: int, work: np.ndarray) -> None:
    """From D_L and D_R of VALUES: add a term to φ' in FIRST and to φ'' in SECOND, and leave D_0 in VALUES."""
    values, left, right, slope, bend = work[VALUES], work[LEFT], work[RIGHT], work[FIRST], work[SECOND]
    for r in range(MARGIN, MARGIN + last + 1):
        odd, even = 0.5 * (row(left, r) - row(right, r)), 0.5 * (row(left, r) + row(right, r))
        put(values, r, even)
        put(slope, r, gamma * odd + (splat(0.0) if first else row(slope, r)))
        put(bend, r, -(gamma**2) * even + (splat(0.0) if first else row(bend, r)))


@inline
def _centred(
    thread: int,
    tile: int,
    tiles: Tiles,
    k: Kernel,
    order: int,
    field: np.ndarray,
    taylor: np.ndarray,
    buffers: np.ndarray,
    out: np.ndarray,
) -> None:
    """φ' = γ (D_L - D_R)/2 Σ D_0^(p-1) φ into ``out[0]``, and φ'' = -γ² Σ D_0^p φ into ``out[1]``.

    Their symbols are iκ(1 - D_0^k) and -κ²(1 - D_0^k). So the product of two first derivatives never exceeds
    the mean of the second ones, and a mixed derivative keeps an elliptic operator elliptic.
    """
    work = buffers[thread]
    values, none, nothing = work[VALUES], work[LEFT, :0], nothing_upcoming(tiles)
    lower, upper = begin_tile(tiles, tile, k, field, taylor, values)
    for level in range(order):
        for side in range(2):
            upwind = upper if side else lower
            convolve(tiles, tile, k, 1 - 2 * side, False, values, upwind, none, work[LEFT + side], nothing)
        add_centred_terms(k.gamma, level == 0, tiles.rows[tile, 2], work)
        lower, upper = centred_cubic(lower, k.gamma), centred_cubic(upper, k.gamma)
        extend(tiles, tile, k.wrap > 0, values, lower, upper)
    write_tile(tiles, tile, out[0], work[FIRST])
    write_tile(tiles, tile, out[1], work[SECOND])


@kernel
def centred(crew: Crew, *arguments: Any) -> None:
    share_out(crew, _centred, arguments)

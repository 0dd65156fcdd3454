"""The partial sums of convolutions that approximate derivatives: equations (2.11), (2.25) and (2.40) of the paper.

Each works on a `Batch` of tiles. In one process that is a single tile, which stays in cache through all of its
convolutions. Where the lines go on in other ranks it is many, so that their messages can be sent together.
"""

import numpy as np

from hjframe.kernels import inline, minimum, put, routine, row, splat
from hjframe.kernels.threads import in_parallel
from hjframe.scheme import batches
from hjframe.scheme.batches import FIRST, LEFT, OPPOSITE, RIGHT, SECOND, SMOOTHNESS, THIRD, VALUES, Batch, Lines
from hjframe.scheme.cap import capped
from hjframe.scheme.convolution import Cubic, Kernel, convolve, convolved, extend
from hjframe.scheme.copying import Upcoming, nothing_upcoming, upcoming
from hjframe.scheme.recurrence import Sweep
from hjframe.scheme.tiles import MARGIN


@in_parallel
def one_sided(thread: int, piece: int, lines: Lines, k: Kernel, order: int, scale: float, out: np.ndarray) -> None:
    """φ⁻ = γ(D_L + σD_L² + σ²(D_L³ - D_0 D_L²))φ into ``out[0]``, and its mirror image φ⁺ into ``out[1]``."""
    batch, count = batches.batch_of(lines, thread, piece), order + (order == 3)
    batches.read(batch, k, out)
    if k.limiter:
        batches.limit(batch, k, scale)
    for side in range(2):
        for term in range(count):
            ahead = upcoming(lines.tiles, batch.first, side * count + term, lines.field, out)
            _next_term(batch, k, 1 - 2 * side, term, term + 1 < order, ahead)
        for i in range(len(batch.work) if order > 1 else 0):
            _add_terms(order, 1 - 2 * side, k.filtered, lines.tiles.rows[batch.first + i, 2], batch.work[i])
        for i in range(len(batch.work) if k.cap < np.inf else 0):
            _cap(k, side, lines.tiles.origin[batch.first + i], lines.tiles.rows[batch.first + i, 2], batch.work[i])
        batches.write(batch, FIRST, out[side])


@routine
def _cap(k: Kernel, side: int, origin: int, last: int, work: np.ndarray) -> None:
    """Keep FIRST within the cap of the first differences on this side. Row 0 is at the grid index `origin`."""
    values, slopes, graded = work[VALUES], work[FIRST], len(k.per_widths) > 3
    for node in range(last + 1):
        r, per_width = MARGIN + node, k.per_widths[(origin + node + side) * graded]
        put(slopes, r, capped(row(slopes, r), (row(values, r + side) - row(values, r + side - 1)) * per_width, k.cap))


@inline
def _next_term(batch: Batch, k: Kernel, step: int, term: int, is_source: bool, ahead: Upcoming) -> None:
    """Make γDφ, γD²φ or γD³φ, or as the fourth term sweep back over γD²φ. A source is convolved again."""
    tiles, source, target = batch.lines.tiles, min(term, SECOND), FIRST + term
    way, gain = step if target != OPPOSITE else -step, step * k.gamma if term == 0 else 1.0
    for i, work in enumerate(batch.work):
        lower, upper = batches.cubics_of(work, source)
        corrections = work[LEFT if step > 0 else RIGHT] if term == 0 and k.limiter else work[LEFT, :0]
        sweep = Sweep(way, gain, work[source], corrections, work[target], ahead)
        convolve(tiles, batch.first + i, k, sweep, lower if way > 0 else upper, term == 0)
        if is_source:
            lower, upper = convolved(lower, step / k.gamma, gain), convolved(upper, step / k.gamma, gain)
            batches.keep_cubics(work, target, lower, upper)
            extend(tiles, batch.first + i, k.wrap > 0, work[target], lower, upper)
    batches.pass_carries(batch, target, way)
    if is_source:
        batches.pass_halo(batch, target)


@routine
def _add_terms(order: int, step: int, filtered: bool, last: int, work: np.ndarray) -> None:
    """FIRST becomes the sum, as far as `order` goes, with D_0 = (D_L + D_R)/2.

    The filter σ is the lesser smoothness of the two cells upwind, (2.49).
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


@in_parallel
def centred(thread: int, piece: int, lines: Lines, k: Kernel, order: int, out: np.ndarray) -> None:
    """φ' = γ (D_L - D_R)/2 Σ D_0^(p-1) φ into ``out[0]``, and φ'' = -γ² Σ D_0^p φ into ``out[1]``.

    Their symbols are iκ(1 - D_0^k) and -κ²(1 - D_0^k). So the product of two first derivatives never exceeds
    the mean of the second ones, and a mixed derivative keeps an elliptic operator elliptic.
    """
    batch, tiles, ahead = batches.batch_of(lines, thread, piece), lines.tiles, nothing_upcoming(lines.tiles)
    batches.read(batch, k, out)
    for term in range(order):
        for side in range(2):
            for i, work in enumerate(batch.work):
                sweep = Sweep(1 - 2 * side, 1.0, work[VALUES], work[LEFT, :0], work[LEFT + side], ahead)
                convolve(tiles, batch.first + i, k, sweep, batches.cubics_of(work, VALUES)[side], False)
            batches.pass_carries(batch, LEFT + side, 1 - 2 * side)
        for i, work in enumerate(batch.work):
            _add_centred_terms(k.gamma, term == 0, tiles.rows[batch.first + i, 2], work)
            lower, upper = batches.cubics_of(work, VALUES)
            lower, upper = _centred_cubic(lower, k.gamma), _centred_cubic(upper, k.gamma)
            batches.keep_cubics(work, VALUES, lower, upper)
            extend(tiles, batch.first + i, k.wrap > 0, work[VALUES], lower, upper)
        if term + 1 < order:
            batches.pass_halo(batch, VALUES)
    batches.write(batch, FIRST, out[0])
    batches.write(batch, SECOND, out[1])


@inline
def _centred_cubic(f: Cubic, gamma: float) -> Cubic:
    """D_0 f = -f''/γ²"""
    return -f[2] / gamma**2, -f[3] / gamma**2, splat(0.0), splat(0.0)


@routine
def _add_centred_terms(gamma: float, first: bool, last: int, work: np.ndarray) -> None:
    """From D_L and D_R of VALUES: add a term to φ' in FIRST and to φ'' in SECOND, and leave D_0 in VALUES."""
    values, left, right, slope, bend = work[VALUES], work[LEFT], work[RIGHT], work[FIRST], work[SECOND]
    for r in range(MARGIN, MARGIN + last + 1):
        odd, even = 0.5 * (row(left, r) - row(right, r)), 0.5 * (row(left, r) + row(right, r))
        put(values, r, even)
        put(slope, r, gamma * odd + (splat(0.0) if first else row(slope, r)))
        put(bend, r, -(gamma**2) * even + (splat(0.0) if first else row(bend, r)))

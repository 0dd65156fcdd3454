"""Godunov's flux for any Hamiltonian, by search.

    Ĥ(p⁻, p⁺) = ext ... ext H(p),   each p_i between p⁻_i and p⁺_i,

where ext is a minimum if p⁻_i ≤ p⁺_i, and otherwise a maximum. Ĥ rises with each p⁻_i and falls with each p⁺_i,
which is what makes a scheme monotone. The maxima are the outer ones, so no axis is preferred, and for a convex H
this is the upwind scheme of its control problem.

`narrowing.py` settles the axes that it can. For the rest, each *level* of the nest tries the two ends of its interval.
Only where the derivative changes sign between them, at a sonic point, does it search further. All the columns of the
arrays go through the levels together, since H is evaluated for many nodes at a time.
"""

from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.flux import Bend
from hjframe.hamiltonian.narrowing import INSET, Box, inset, settle_by_guessing, settle_by_sampling
from hjframe.hamiltonian.probe import Probe, evaluate_hamiltonian
from hjframe.kernels import WIDTH, Lanes, any_lane, inline, load, maximum, minimum, routine, splat, store, where

# A search ends once the tangents show the value to be this close, as a share of speed × slope. The error itself is
# far smaller, since it is of second order in the distance from the extremum.
_TOLERANCE = 1e-7
_MOST_REFINEMENTS = 16
# An interval is scanned for the extrema of a non-convex H only if it is this wide beside the slopes themselves.
_WIDE = 0.1

PIECE = 3 * WIDTH
"""The nodes that go through the search together. With more, more of them wait for the slowest."""


class Scan(NamedTuple):
    """How closely an interval is looked at before the search."""

    parts: int
    """It is cut into so many. One is enough for an H that is convex or concave."""
    bend: float
    """1 if H is convex everywhere, -1 if it is concave, and otherwise 0."""
    slope_range: float


def scan_for(bends: set[Bend], ndim: int, slope_range: float) -> Scan:
    bend = 1.0 if bends <= {Bend.CONVEX} else -1.0 if bends == {Bend.CONCAVE} else 0.0
    return Scan({1: 9, 2: 5}.get(ndim, 3) if Bend.BOTH in bends else 1, bend, slope_range)


class _Level(NamedTuple):
    """A row for each name, but for the last four."""

    axis: np.ndarray
    sign: np.ndarray
    """1 for a minimum and -1 for a maximum. Sign × H is what is minimised."""
    low: np.ndarray
    high: np.ndarray
    live: np.ndarray
    """1 in the columns for which the present trial counts."""
    trial: np.ndarray
    bound: np.ndarray
    """Where the tangents at the two ends of the bracket meet: no value within it is lower."""
    tolerance: np.ndarray
    best_slope: np.ndarray
    last: np.ndarray
    """The latest sample of the scan: a slope, sign × H there, its derivative, and then all of ∂H/∂p."""
    falling: np.ndarray
    rising: np.ndarray
    """The samples that bracket a minimum."""
    best: np.ndarray
    """H, ∂H/∂p and p at the best trial so far."""


_NAMED_ROWS = 9
# The row of the last level that holds the size of each column's slopes.
_SIZE = 0


def work_shape(ndim: int) -> tuple[int, int]:
    """The levels and the rows of the work space. After those of the axes, one holds the latest evaluation of H, and
    another is for narrowing."""
    return ndim + 2, max(_NAMED_ROWS + 3 * (3 + ndim) + 1 + 2 * ndim, 6 * ndim + 5)


@inline
def level_of(work: np.ndarray, number: int) -> _Level:
    """The result of `godunov` is the `best` of level 0: Ĥ, then ∂H/∂p and p where it is attained."""
    w, n = work[np.uint64(number)], len(work) + 1
    rest = w[_NAMED_ROWS:]
    return _Level(
        w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8], rest[:n], rest[n:], rest[2 * n :], rest[3 * n :]
    )


@routine
def godunov(probe: Probe, slopes: np.ndarray, scan: Scan, work: np.ndarray, trials: np.ndarray) -> None:
    """`slopes` has p⁻ and p⁺ for each axis in turn. `trials` has room to count those of each level."""
    d, count = len(slopes) // 2, len(probe.slots)
    found = level_of(work, d).best
    box = _narrowed(probe, slopes, scan, work)
    if not _order_axes(box.slopes, count, work):
        best = level_of(work, 0).best
        for axis in range(d):
            for i in range(0, count, WIDTH):
                store(best[1 + d + axis], i, load(box.slopes[2 * axis], i))
        evaluate_hamiltonian(probe, best[1 + d :], best)
        return
    number, trials[0] = 0, 0
    while True:
        if _propose(work, number, trials[number], scan, count):
            if number < d - 1:
                number += 1
                trials[number] = 0
                continue
            evaluate_hamiltonian(probe, found[1 + d :], found)
        elif trials[number] < scan.parts:
            trials[number] = scan.parts
            continue
        else:
            _envelope(level_of(work, number), count)
            if number == 0:
                return
            number -= 1
        _record(work, number, trials[number], scan, count)
        trials[number] += 1


@inline
def _narrowed(probe: Probe, slopes: np.ndarray, scan: Scan, work: np.ndarray) -> Box:
    d, rows = len(slopes) // 2, work[-1]
    box = Box(rows[1 : 1 + 2 * d], rows[_SIZE], level_of(work, d).best, rows[1 + 2 * d :])
    for i in range(0, len(probe.slots), WIDTH):
        size = splat(0.0)
        for axis in range(d):
            left, right = load(slopes[2 * axis], i), load(slopes[2 * axis + 1], i)
            store(box.slopes[2 * axis], i, left)
            store(box.slopes[2 * axis + 1], i, right)
            size += minimum(abs(left), abs(right))
        store(box.size, i, size)
    if scan.bend:
        settle_by_guessing(probe, box, scan.bend)
    elif scan.parts > 1:
        settle_by_sampling(probe, box, scan.parts)
    return box


@inline
def _order_axes(slopes: np.ndarray, count: int, work: np.ndarray) -> bool:
    """Give each axis its level: those that are settled, the maxima, and then the minima. Returns if any is not."""
    d, unsettled = len(slopes) // 2, False
    for axis in range(d):
        for i in range(0, count, WIDTH):
            unsettled |= any_lane(load(slopes[2 * axis], i) != load(slopes[2 * axis + 1], i))
    for i in range(0, count if unsettled else 0, WIDTH):
        for axis in range(d):
            left, right, place = load(slopes[2 * axis], i), load(slopes[2 * axis + 1], i), splat(0.0)
            for other in range(d):
                rank = _rank(load(slopes[2 * other], i), load(slopes[2 * other + 1], i))
                place += where(rank * d + other < _rank(left, right) * d + axis, 1.0, 0.0)
            for number in range(d):
                level, here = level_of(work, number), place == number
                _update(level.axis, i, here, splat(axis))
                _update(level.sign, i, here, where(left > right, -1.0, 1.0))
                _update(level.low, i, here, minimum(left, right))
                _update(level.high, i, here, maximum(left, right))
    return unsettled


@inline
def _rank(left: Lanes, right: Lanes) -> Lanes:
    return where(left == right, 0.0, where(left > right, 1.0, 2.0))


@inline
def _update(row: np.ndarray, i: int, chosen: Lanes, value: Lanes) -> None:
    store(row, i, where(chosen, value, load(row, i)))


@inline
def _sample(rows: np.ndarray, i: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(rows[0], i), load(rows[1], i), load(rows[2], i)


@inline
def _keep(rows: np.ndarray, i: int, chosen: Lanes, sample: tuple[Lanes, Lanes, Lanes], gradient: np.ndarray) -> None:
    _update(rows[0], i, chosen, sample[0])
    _update(rows[1], i, chosen, sample[1])
    _update(rows[2], i, chosen, sample[2])
    for axis in range(len(gradient)):
        _update(rows[3 + axis], i, chosen, load(gradient[axis], i))


@inline
def _tangents_meet(falling: tuple[Lanes, Lanes, Lanes], rising: tuple[Lanes, Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    (a, fa, da), (b, fb, db) = falling, rising
    slope = ((fb - db * b) - (fa - da * a)) / (da - db)
    return slope, fa + da * (slope - a)


@inline
def _propose(work: np.ndarray, number: int, trial: int, scan: Scan, count: int) -> bool:
    """Set this level's next slope. Returns whether any column needs one."""
    d, level, wanted = len(work) - 2, level_of(work, number), False
    if trial > scan.parts + _MOST_REFINEMENTS:
        return False
    for i in range(0, count, WIDTH):
        low, high = load(level.low, i), load(level.high, i)
        inward = splat(0.0) if scan.parts == 1 else inset(high - low, load(work[-1, _SIZE], i))
        if trial == 0:
            slope, live = low + inward, splat(0.0) == 0.0
        elif trial < scan.parts:
            scale = minimum(load(work[-1, _SIZE], i), scan.slope_range)
            slope, live = low + (high - low) * (trial / scan.parts), high - low > _WIDE * scale
        elif trial == scan.parts:
            slope, live = high - inward, high > low
        else:
            slope, live = _refinement(level, i, (trial - scan.parts) % 2 == 0, scan.parts == 1)
        if number:
            live = live & (load(level_of(work, number - 1).live, i) > 0.0)
        slope = where(live, slope, low)
        store(level.trial, i, slope)
        store(level.live, i, where(live, 1.0, 0.0))
        for axis in range(d):
            _update(level_of(work, d).best[1 + d + axis], i, load(level.axis, i) == axis, slope)
        wanted |= any_lane(live)
    return wanted


@inline
def _refinement(level: _Level, i: int, by_secant: bool, convex: bool) -> tuple[Lanes, Lanes]:
    """The tangents' meeting is exact at a corner of H, and the secant of its derivative is exact for a parabola."""
    falling, rising = _sample(level.falling, i), _sample(level.rising, i)
    (a, fa, da), (b, fb, db) = falling, rising
    slope, bound = _tangents_meet(falling, rising)
    unsettled = (da < 0.0) & (db > 0.0) & (abs(minimum(fa, fb) - bound) > load(level.tolerance, i))
    if by_secant:
        slope = (a * db - b * da) / (db - da)
    slope = where((a < slope) & (slope < b), slope, 0.5 * (a + b))
    # The commonest Hamiltonians have their sonic point at zero.
    return where((a < 0.0) & (b > 0.0), 0.0, slope) if convex else slope, unsettled


@inline
def _record(work: np.ndarray, number: int, trial: int, scan: Scan, count: int) -> None:
    """Take the result of the level below as that of this level's trial."""
    d, level, inner = len(work) - 2, level_of(work, number), level_of(work, number + 1).best
    gradient = inner[1 : 1 + d]
    for i in range(0, count, WIDTH):
        live, sign, slope = load(level.live, i) > 0.0, load(level.sign, i), load(level.trial, i)
        value, derivative = sign * load(inner[0], i), splat(0.0)
        for axis in range(d):
            derivative = where(load(level.axis, i) == axis, sign * load(inner[1 + axis], i), derivative)
        sample, best = (slope, value, derivative), sign * load(level.best[0], i)
        if trial == 0:
            better = splat(0.0) == 0.0
            store(level.falling[2], i, splat(0.0))
            store(level.bound, i, splat(np.inf))
        else:
            # Where H does not depend on the slope, the smaller one says more about φ.
            tied = (value == best) & (abs(slope) < abs(load(level.best_slope, i)))
            better = live & ((value < best) | tied | ~(best == best))
        for k in range(len(inner)):
            _update(level.best[k], i, better, load(inner[k], i))
        _update(level.best_slope, i, better, slope)
        if trial > scan.parts:
            _keep(level.falling, i, live & (derivative < 0.0), sample, gradient)
            _keep(level.rising, i, live & ~(derivative < 0.0), sample, gradient)
        else:
            if trial:
                _bracket(level, i, live, sample, gradient, load(work[-1, _SIZE], i), scan)
            _keep(level.last, i, live, sample, gradient)


@inline
def _bracket(
    level: _Level,
    i: int,
    live: Lanes,
    rising: tuple[Lanes, Lanes, Lanes],
    gradient: np.ndarray,
    size: Lanes,
    scan: Scan,
) -> None:
    """Keep the part of the scan that has just ended, if it holds the most promising minimum so far."""
    falling = _sample(level.last, i)
    holds_minimum = live & (falling[2] < 0.0) & (rising[2] > 0.0)
    if any_lane(holds_minimum):
        bound = _tangents_meet(falling, rising)[1]
        chosen = holds_minimum & (bound < load(level.bound, i))
        speed, slope = minimum(-falling[2], rising[2]), size + minimum(abs(falling[0]), abs(rising[0]))
        _update(level.bound, i, chosen, bound)
        _update(level.tolerance, i, chosen, _TOLERANCE * speed * minimum(slope, scan.slope_range))
        _keep(level.falling, i, chosen, falling, level.last[3:])
        _keep(level.rising, i, chosen, rising, gradient)


@inline
def _envelope(level: _Level, count: int) -> None:
    """At a minimum within the interval, give the gradient that has no part along this axis.

    It is the derivative of the minimum itself. At a corner of H, the gradient on either side is not.
    """
    for i in range(0, count, WIDTH):
        (a, _, da), (b, _, db), slope = _sample(level.falling, i), _sample(level.rising, i), load(level.best_slope, i)
        within = (da < 0.0) & (db >= 0.0) & (minimum(abs(slope - a), abs(slope - b)) <= INSET * abs(slope))
        for axis in range(len(level.last) - 3 if any_lane(within) else 0):
            mean = (db * load(level.falling[3 + axis], i) - da * load(level.rising[3 + axis], i)) / (db - da)
            _update(level.best[1 + axis], i, within, mean)

"""Godunov's flux for any Hamiltonian, by search.

    Ĥ(p⁻, p⁺) = ext ... ext H(p),   each p_i between p⁻_i and p⁺_i,

where ext is a minimum if p⁻_i ≤ p⁺_i, and otherwise a maximum. Ĥ rises with each p⁻_i and falls with each p⁺_i,
which is what makes a scheme monotone. The maxima are the outer ones, so no axis is preferred, and for a convex H
this is the upwind scheme of its control problem.

`narrowing.py` settles the axes that it can. The nodes that have an axis left are packed together, and go through the
search side by side, since H is evaluated for many nodes at a time. Each *level* of the nest tries the two ends of its
interval. Only where the derivative changes sign between them, at a sonic point, does it search further.
"""

from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.convexity import Convexity
from hjframe.hamiltonian.flux import Ranges
from hjframe.hamiltonian.narrowing import INSET, Box, inset, settle_by_guessing, settle_by_sampling
from hjframe.hamiltonian.probe import Probe, evaluate_hamiltonian
from hjframe.hamiltonian.sampling import WIDE
from hjframe.kernels import (
    WIDTH,
    Lanes,
    any_lane,
    gather,
    inline,
    load,
    maximum,
    minimum,
    routine,
    scatter,
    splat,
    store,
    where,
)
from hjframe.kernels.buffers import aligned_zeros

# A search ends once the tangents show the value to be this close, as a share of speed × slope. The error itself is
# far smaller, since it is of second order in the distance from the extremum.
_TOLERANCE = 1e-7
_MOST_REFINEMENTS = 16

PIECE = 15 * WIDTH
"""The nodes that are narrowed together."""
# The nodes that go through the search together. With more, more of them wait for the slowest.
_GROUP = 3 * WIDTH


class Scan(NamedTuple):
    """How closely an interval is looked at before the search."""

    parts: int
    """It is cut into this many. One is enough for an H that is convex or concave."""
    bend: float
    """1 if H is convex everywhere, -1 if it is concave, and otherwise 0."""
    slope_ranges: np.ndarray


def scan_for(convexity: Convexity, slope_ranges: Ranges) -> Scan:
    bend = 1.0 if convexity in Convexity.CONVEX else -1.0 if convexity is Convexity.CONCAVE else 0.0
    parts = {1: 9, 2: 5}.get(len(slope_ranges), 3) if convexity is Convexity.NEITHER else 1
    return Scan(parts, bend, np.array(slope_ranges))


class _Level(NamedTuple):
    """A row for each name, but for the last four."""

    axis: np.ndarray
    sign: np.ndarray
    """1 for a minimum and -1 for a maximum. Sign × H is what is minimised."""
    low: np.ndarray
    high: np.ndarray
    slope_range: np.ndarray
    """The solution's, along that axis."""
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


_NAMED_ROWS = 10
# The row of the last level that holds the size of each column's slopes. The slopes themselves follow it.
_SIZE = 0


class Search(NamedTuple):
    """The work space. Each array's first axis is the thread."""

    rows: np.ndarray
    """For a piece of nodes: the result, and then the rest of a `Box`."""
    levels: np.ndarray
    """For a group of nodes: a `_Level` for each axis, one for the latest evaluation of H, and one for the slopes."""
    indices: np.ndarray
    """The group's columns in the piece, and its points."""

    @classmethod
    def empty(cls, threads: int, ndim: int, width: int) -> "Search":
        """For pieces of this `width`. If that is not `PIECE`, a piece is searched all at once."""
        group = _GROUP if width == PIECE else width
        levels = aligned_zeros(threads, ndim + 2, _NAMED_ROWS + 3 * (3 + ndim) + 1 + 2 * ndim, group)
        return cls(aligned_zeros(threads, 8 * ndim + 6, width), levels, np.zeros((threads, 2, group), np.int64))


@inline
def _level(work: np.ndarray, number: int) -> _Level:
    w, n = work[np.uint64(number)], len(work) + 1
    rest = w[_NAMED_ROWS:]
    return _Level(
        w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8], w[9], rest[:n], rest[n:], rest[2 * n :], rest[3 * n :]
    )


@routine
def godunov(probe: Probe, slopes: np.ndarray, scan: Scan, search: Search, thread: int) -> None:
    """`slopes` has p⁻ and p⁺ for each axis in turn.

    The result is in the thread's first `Search.rows`: Ĥ, and then ∂H/∂p and p where it is attained.
    """
    d, count, rows, work = len(slopes) // 2, len(probe.slots), search.rows[thread], search.levels[thread]
    box = Box(rows[1 + 2 * d : 1 + 4 * d], rows[1 + 4 * d], rows[: 1 + 2 * d], rows[2 + 4 * d :])
    _narrow(probe, slopes, scan, box)
    for axis in range(d):
        for i in range(0, count, WIDTH):
            store(box.found[1 + d + axis], i, load(box.slopes[2 * axis], i))
    evaluate_hamiltonian(probe, box.found[1 + d :], box.found)
    columns, points = search.indices[thread, 0], search.indices[thread, 1]
    start, best = 0, _level(work, 0).best
    while start < count:
        size, start = _next_unsettled(box.slopes, start, count, columns[: work.shape[2]])
        if size:
            for k in range(size):
                points[k] = probe.slots[columns[k]]
            for i in range(0, size, WIDTH):
                store(work[-1, _SIZE], i, gather(box.size, columns, i, 0))
                for side in range(2 * d):
                    store(work[-1, _SIZE + 1 + side], i, gather(box.slopes[side], columns, i, 0))
            _order_axes(work[-1, _SIZE + 1 : _SIZE + 1 + 2 * d], scan.slope_ranges, size, work)
            _extremum(Probe(probe.entry, points[:size]), scan, work, 0)
            for i in range(0, size, WIDTH):
                for k in range(len(box.found)):
                    scatter(box.found[k], columns, i, 0, load(best[k], i))


@inline
def _narrow(probe: Probe, slopes: np.ndarray, scan: Scan, box: Box) -> None:
    for i in range(0, len(probe.slots), WIDTH):
        size = splat(0.0)
        for axis in range(len(slopes) // 2):
            left, right = load(slopes[2 * axis], i), load(slopes[2 * axis + 1], i)
            store(box.slopes[2 * axis], i, left)
            store(box.slopes[2 * axis + 1], i, right)
            size += minimum(abs(left), abs(right)) * (1 / scan.slope_ranges[axis])
        store(box.size, i, minimum(size, 1.0))
    if scan.bend:
        settle_by_guessing(probe, box, scan.bend)
    elif scan.parts > 1:
        settle_by_sampling(probe, box, scan.parts, scan.slope_ranges)


@inline
def _next_unsettled(slopes: np.ndarray, start: int, count: int, columns: np.ndarray) -> tuple[int, int]:
    """List such `columns` from `start` on, in whole vectors. Returns how many there are, and where to go on."""
    size = 0
    while start < count and size < len(columns):
        unsettled = False
        for side in range(0, len(slopes), 2):
            left, right = slopes[side, np.uint64(start)], slopes[side + 1, np.uint64(start)]
            unsettled |= (left < right) | (left > right)
        columns[np.uint64(size)] = start
        size, start = size + unsettled, start + 1
    while size % WIDTH:
        columns[size] = columns[size - 1]
        size += 1
    return size, start


@routine
def _extremum(probe: Probe, scan: Scan, work: np.ndarray, number: int) -> None:
    """Over the axis of this level and those of all the levels within it. The result is the level's `best`."""
    d, count = len(work) - 2, len(probe.slots)
    if number == d:
        found = _level(work, d).best
        evaluate_hamiltonian(probe, found[1 + d :], found)
        return
    for trial in range(scan.parts + 1 + _MOST_REFINEMENTS):
        if _propose(work, number, trial, scan, count):
            _extremum(probe, scan, work, number + 1)
            _record(work, number, trial, scan, count)
        elif trial >= scan.parts:
            break
    _envelope(_level(work, number), count)


@inline
def _order_axes(slopes: np.ndarray, slope_ranges: np.ndarray, count: int, work: np.ndarray) -> None:
    """Give each axis its level: those that are settled, the maxima, and then the minima."""
    d = len(slopes) // 2
    for i in range(0, count, WIDTH):
        for axis in range(d):
            left, right, place = load(slopes[2 * axis], i), load(slopes[2 * axis + 1], i), splat(0.0)
            for other in range(d):
                rank = _rank(load(slopes[2 * other], i), load(slopes[2 * other + 1], i))
                place += where(rank * d + other < _rank(left, right) * d + axis, 1.0, 0.0)
            for number in range(d):
                level, here = _level(work, number), place == number
                _update(level.axis, i, here, splat(axis))
                _update(level.sign, i, here, where(left > right, -1.0, 1.0))
                _update(level.low, i, here, minimum(left, right))
                _update(level.high, i, here, maximum(left, right))
                _update(level.slope_range, i, here, splat(slope_ranges[axis]))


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
    d, level, wanted = len(work) - 2, _level(work, number), False
    for i in range(0, count, WIDTH):
        low, high, size = load(level.low, i), load(level.high, i), load(work[-1, _SIZE], i) * load(level.slope_range, i)
        inward = splat(0.0) if scan.parts == 1 else inset(high - low, size)
        if trial == 0:
            slope, live = low + inward, splat(0.0) == 0.0
        elif trial < scan.parts:
            slope, live = low + (high - low) * (trial / scan.parts), high - low > WIDE * size
        elif trial == scan.parts:
            slope, live = high - inward, high > low
        else:
            slope, live = _refinement(level, i, (trial - scan.parts) % 2 == 0, scan.parts == 1)
        if number:
            live = live & (load(_level(work, number - 1).live, i) > 0.0)
        slope = where(live, slope, low)
        store(level.trial, i, slope)
        store(level.live, i, where(live, 1.0, 0.0))
        for axis in range(d):
            _update(_level(work, d).best[1 + d + axis], i, load(level.axis, i) == axis, slope)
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
    d, level, inner = len(work) - 2, _level(work, number), _level(work, number + 1).best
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
                _bracket(level, i, live, sample, gradient, load(work[-1, _SIZE], i))
            _keep(level.last, i, live, sample, gradient)


@inline
def _bracket(
    level: _Level, i: int, live: Lanes, rising: tuple[Lanes, Lanes, Lanes], gradient: np.ndarray, size: Lanes
) -> None:
    """Keep the part of the scan that has just ended, if it holds the most promising minimum so far."""
    falling = _sample(level.last, i)
    holds_minimum = live & (falling[2] < 0.0) & (rising[2] > 0.0)
    if any_lane(holds_minimum):
        bound = _tangents_meet(falling, rising)[1]
        chosen = holds_minimum & (bound < load(level.bound, i))
        speed, slope_range = minimum(-falling[2], rising[2]), load(level.slope_range, i)
        slope = size * slope_range + minimum(abs(falling[0]), abs(rising[0]))
        _update(level.bound, i, chosen, bound)
        _update(level.tolerance, i, chosen, _TOLERANCE * speed * minimum(slope, slope_range))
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

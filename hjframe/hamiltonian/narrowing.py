"""Settling Godunov's flux along the axes that need no search, which at most nodes is all of them.

An axis is settled by shrinking its interval to the slope at which the extremum lies. Where ∂H/∂p_i is positive
throughout, that is p⁻_i, and where it is negative, p⁺_i.

For a convex H the maxima lie at ends, so only the minima are in doubt. Each is guessed to lie at an end or at 0, the
sonic point of most Hamiltonians. If the gradient bears the guesses out at every corner that the maxima span, they are
exact, and the flux is the largest value there. A concave H is the mirror image of that.
"""

from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.probe import Probe, evaluate_hamiltonian
from hjframe.kernels import WIDTH, Lanes, any_lane, inline, load, maximum, minimum, routine, splat, store, where

INSET = 1e-7
"""For a non-convex H the ends are tried this far in, so that at a corner of H the derivative is the inner one."""
# The two sides of the slope 0.
_HAIR = 1e-30


class Box(NamedTuple):
    """Each row has a column for each node."""

    slopes: np.ndarray
    """(2d, n) p⁻ and p⁺ for each axis in turn, which are made equal as the axis is settled."""
    size: np.ndarray
    """Of the slopes, as a share of their ranges, and 1 at the most."""
    found: np.ndarray
    """H, ∂H/∂p and p at the latest evaluation."""
    work: np.ndarray
    """(4d + 4, n)"""


@inline
def inset(width: Lanes, size: Lanes) -> Lanes:
    return INSET * minimum(width, size)


@inline
def _evaluate_corner(probe: Probe, ends: np.ndarray, corner: int, found: np.ndarray) -> None:
    """The bits of `corner` say which of its two `ends` each axis takes."""
    d = len(ends) // 2
    for axis in range(d):
        source, target = ends[np.uint64(2 * axis + (corner >> axis & 1))], found[np.uint64(1 + d + axis)]
        for i in range(0, len(probe.slots), WIDTH):
            store(target, i, load(source, i))
    evaluate_hamiltonian(probe, found[1 + d :], found)


@inline
def _settle(box: Box, axis: int, i: int, chosen: Lanes, slope: Lanes) -> None:
    for side in range(2 * axis, 2 * axis + 2):
        store(box.slopes[side], i, where(chosen, slope, load(box.slopes[side], i)))


@inline
def _upwind(left: Lanes, right: Lanes, least: Lanes, most: Lanes) -> Lanes:
    """Whether p⁻ is the slope, given the range of ∂H/∂p. If H does not depend on it, the smaller says more of φ."""
    return (least >= 0.0) & ((most > 0.0) | (abs(left) <= abs(right)))


@routine
def settle_by_guessing(probe: Probe, box: Box, bend: float) -> None:
    """For an H that is convex, with `bend` 1, or concave, with -1. A node has all of its axes settled, or none."""
    d, count, found = len(box.slopes) // 2, len(probe.slots), box.found
    ends, signs, last = box.work[: 2 * d], box.work[2 * d : 4 * d], box.work[4 * d :]
    best, best_corner, best_size, faults = last[0], last[1], last[2], last[3]
    spanned = _guess(probe, box, bend, ends, signs)
    for corner in range(spanned + 1):
        if corner & ~spanned:
            continue
        _evaluate_corner(probe, ends, corner, found)
        for i in range(0, count, WIDTH):
            value, size, fault = bend * load(found, i), splat(0.0), load(faults, i) if corner else splat(0.0)
            for axis in range(d):
                sign = load(signs[np.uint64(2 * axis + (corner >> axis & 1))], i)
                fault = where(sign * load(found[np.uint64(1 + axis)], i) >= 0.0, fault, 1.0)
                size += abs(load(found[np.uint64(1 + d + axis)], i))
            earlier = load(best, i) if corner else splat(-np.inf)
            better = (value > earlier) | ((value == earlier) & (size < load(best_size, i)))
            store(faults, i, where(abs(value) < np.inf, fault, 1.0))
            store(best, i, maximum(earlier, value))
            store(best_corner, i, where(better, corner, load(best_corner, i)))
            store(best_size, i, where(better, size, load(best_size, i)))
    for i in range(0, count, WIDTH):
        rest = load(best_corner, i)
        for axis in range(d - 1, -1, -1):
            upper = rest >= (1 << axis)
            rest -= where(upper, 1 << axis, 0.0)
            slope = where(upper, load(ends[2 * axis + 1], i), load(ends[2 * axis], i))
            _settle(box, axis, i, load(faults, i) == 0.0, where(abs(slope) == _HAIR, 0.0, slope))


@inline
def _guess(probe: Probe, box: Box, bend: float, ends: np.ndarray, signs: np.ndarray) -> int:
    """Two slopes to try on each axis, and the sign that ∂H/∂p must have at each. Returns the axes where they differ."""
    d, count, spanned = len(ends) // 2, len(probe.slots), 0
    for side in range(2):
        _evaluate_corner(probe, box.slopes, -side, box.found)
        for axis in range(d):
            for i in range(0, count, WIDTH):
                store(signs[2 * axis + side], i, load(box.found[1 + axis], i))
    for axis in range(d):
        for i in range(0, count, WIDTH):
            left, right = load(box.slopes[2 * axis], i), load(box.slopes[2 * axis + 1], i)
            first, second = load(signs[2 * axis], i), load(signs[2 * axis + 1], i)
            in_doubt = bend * (right - left) > 0.0
            sonic = in_doubt & (first < 0.0) & (second > 0.0) & (left * right <= 0.0)
            from_left = _upwind(left, right, first, second)
            slope, sign = where(from_left, left, right), where(in_doubt, where(from_left, 1.0, -1.0), 0.0)
            lower, upper = where(sonic, -bend * _HAIR, slope), where(sonic, bend * _HAIR, slope)
            lower, upper = where(in_doubt, lower, left), where(in_doubt, upper, right)
            store(ends[2 * axis], i, lower)
            store(ends[2 * axis + 1], i, upper)
            store(signs[2 * axis], i, where(sonic, -1.0, sign))
            store(signs[2 * axis + 1], i, where(sonic, 1.0, sign))
            spanned |= any_lane(lower != upper) << axis
    return spanned


@routine
def settle_by_sampling(probe: Probe, box: Box, parts: int, slope_ranges: np.ndarray) -> None:
    """For any H: the axes on which ∂H/∂p_i keeps one sign along the diagonals, each cut into `parts` pieces."""
    d, count = len(box.slopes) // 2, len(probe.slots)
    ends, least, most = box.work[: 2 * d], box.work[2 * d : 3 * d], box.work[3 * d :]
    # From the middle outwards, so that `ends` is left with the corners.
    for part in range(parts // 2, -1, -1):
        for axis in range(d):
            for i in range(0, count, WIDTH):
                left, right = load(box.slopes[2 * axis], i), load(box.slopes[2 * axis + 1], i)
                width = abs(right - left)
                inward = width * (part / parts) if part else inset(width, load(box.size, i) * slope_ranges[axis])
                store(ends[2 * axis], i, left + where(left < right, inward, -inward))
                store(ends[2 * axis + 1], i, right - where(left < right, inward, -inward))
        for corner in range(1 << d):
            _evaluate_corner(probe, ends, corner, box.found)
            first = corner == 0 and part == parts // 2
            for axis in range(d):
                for i in range(0, count, WIDTH):
                    speed = load(box.found[np.uint64(1 + axis)], i)
                    store(least[axis], i, speed if first else minimum(speed, load(least[axis], i)))
                    store(most[axis], i, speed if first else maximum(speed, load(most[axis], i)))
    for axis in range(d):
        for i in range(0, count, WIDTH):
            left, right = load(ends[2 * axis], i), load(ends[2 * axis + 1], i)
            low, high = load(least[axis], i), load(most[axis], i)
            _settle(box, axis, i, (low >= 0.0) | (high <= 0.0), where(_upwind(left, right, low, high), left, right))

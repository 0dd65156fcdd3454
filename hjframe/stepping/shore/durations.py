"""How long a front takes over a straight step s: the largest p·s/H(p), from H at a set of unit slopes.

The largest sample is too short, by much if H has corners or is far from round, and a path would lead the solution.
But H is convex, so between two samples it lies above the continued chords from either side. That gives a time which
is never too short. It is exact for a polygon of velocities, and at most 0.16% too long for a disc.
"""

import numpy as np

from hjframe.kernels import inline

ANGLES = 96
SLOPES = np.array([np.cos(angles := np.arange(ANGLES) * (2 * np.pi / ANGLES)), np.sin(angles)])


def nearest_slopes(steps: np.ndarray) -> np.ndarray:
    return np.rint(np.arctan2(steps[:, 1], steps[:, 0]) * (ANGLES / (2 * np.pi))).astype(np.int64) % ANGLES


@inline
def duration(x: float, y: float, h: np.ndarray, best: int) -> float:
    """`h` is H at the `SLOPES`, and is positive. The quotient has one peak, which is climbed from the sample `best`."""
    longest = _along(x, y, best) / h[best]
    for turn in 1, -1:
        while _along(x, y, _next(best, turn)) / h[_next(best, turn)] > longest:
            best = _next(best, turn)
            longest = _along(x, y, best) / h[best]
    return max(longest, _between(x, y, h, _next(best, -1), best), _between(x, y, h, best, _next(best, 1)))


@inline
def _between(x: float, y: float, h: np.ndarray, one: int, other: int) -> float:
    """The quotient where the continued chords cross, between two samples."""
    left = max(h[_next(one, -1)] + h[other] - 2 * SLOPES[0, 1] * h[one], 1e-300)
    right = max(h[one] + h[_next(other, 1)] - 2 * SLOPES[0, 1] * h[other], 1e-300)
    share = right / (left + right)
    least = (1 - share) * h[one] + share * (h[other] - left)
    return ((1 - share) * _along(x, y, one) + share * _along(x, y, other)) / least if least > 0 else np.inf


@inline
def _along(x: float, y: float, k: int) -> float:
    return x * SLOPES[0, k] + y * SLOPES[1, k]


@inline
def _next(k: int, turn: int) -> int:
    return k + turn if 0 <= k + turn < ANGLES else ANGLES - 1 - k

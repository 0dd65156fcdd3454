"""The part of the test in `roughness.py` that needs only the one-sided slopes. It is made while they are in cache."""

from typing import NamedTuple

import numpy as np

from hjframe.kernels import WIDTH, any_lane, inline, load, minimum, put, splat
from hjframe.kernels.threads import NODES_PER_PIECE, Schedule, in_parallel


class Screen(NamedTuple):
    speeds: np.ndarray
    """α_i, or 0 for an axis that has no one-sided slopes."""
    leeway: float
    """Σ α_i ℓ_i μ G_i / L_i"""
    per_ranges: np.ndarray
    """1/G_i"""
    floor: float
    """What is allowed at every node."""
    excess: np.ndarray
    """The result, for each node: Σ α_i |p⁺_i - p⁻_i|, less the `leeway` × |p|/G and the `floor`."""
    suspects: np.ndarray
    """For each of the `vectors`, which are the active ones, whether any excess is positive."""
    vectors: np.ndarray
    field: np.ndarray

    def add(self, nodes: np.ndarray | slice, excess: np.ndarray) -> None:
        """Some more, at the active nodes."""
        self.excess[nodes] += excess
        self.suspects[excess.nonzero()[0] // WIDTH] = True


NO_SCREEN = Screen(np.empty(0), 0.0, np.empty(0), 0.0, np.empty(0), np.empty(0, bool), np.empty(0, int), np.empty(0))


@inline
def screen_nodes(screen: Screen, begin: int, end: int, slopes: np.ndarray, rows: np.ndarray) -> None:
    """The flat `slopes` have the place `begin`, among the active nodes, at each of `rows`."""
    for i in range(0, end - begin, WIDTH):
        gap = slope = splat(0.0)
        for axis, speed in enumerate(screen.speeds):
            if speed:
                left, right = load(slopes, rows[2 * axis] + i), load(slopes, rows[2 * axis + 1] + i)
                gap += speed * abs(right - left)
                slope += screen.per_ranges[axis] * minimum(abs(left), abs(right))
        place = np.uint64(begin + i) // np.uint64(WIDTH)
        excess = gap - screen.leeway * minimum(slope, 1.0) - screen.floor
        put(screen.excess, screen.vectors[place], excess)
        screen.suspects[place] = any_lane(excess > 0.0)


def screen_all(schedule: Schedule, screen: Screen, slopes: np.ndarray) -> None:
    """From stored slopes, with the schedule of the active nodes."""
    _screen(schedule, screen, slopes.ravel(), np.arange(0, slopes.size, slopes.shape[1]))


@in_parallel
def _screen(thread: int, piece: int, screen: Screen, slopes: np.ndarray, rows: np.ndarray) -> None:
    begin = piece * NODES_PER_PIECE
    screen_nodes(screen, begin, min(begin + NODES_PER_PIECE, WIDTH * len(screen.vectors)), slopes[begin:], rows)

"""The gradient within the sides of a grid in three or more dimensions, where the fit works along the normal alone."""

import numpy as np

from hjframe.boundary.ends import Ends
from hjframe.kernels import WIDTH, any_lane, load, store
from hjframe.kernels.access import fetch
from hjframe.kernels.threads import NODES_PER_PIECE, in_parallel, schedule_for_nodes
from hjframe_geometry import Grid


class TangentialGradient:
    """By central differences, and one-sided ones at the edges of a side."""

    def __init__(self, ends: Ends, grid: Grid) -> None:
        neighbours = np.empty((2, grid.ndim, len(ends)), np.int32 if grid.size < 2**31 else np.int64)
        self._weights = np.empty((grid.ndim, len(ends)))
        strides, indices = grid.size // np.cumprod(grid.shape), np.unravel_index(ends.points, grid.shape)
        for a, (line, periodic, at) in enumerate(zip(grid.axes, ends.periodic, indices, strict=True)):
            own, last = np.arange(len(line)), len(line) - 1
            behind, ahead = np.append((last - 1) * periodic, own[:-1]), np.append(own[1:], 1 if periodic else last)
            gaps = line[ahead] - line[behind]
            gaps[[0, last]] += periodic * (line[-1] - line[0])
            neighbours[0, a] = ends.points + ((behind - own) * strides[a])[at]
            neighbours[1, a] = ends.points + ((ahead - own) * strides[a])[at]
            self._weights[a] = (ends.sides // 2 != a) / gaps[at]
        self._neighbours, self._read = ends.subdomain.reader(neighbours)
        self._schedule = schedule_for_nodes(len(ends))

    def __call__(self, field: np.ndarray, out: np.ndarray) -> None:
        """The normal components in `out` are left at 0."""
        _differences(self._schedule, self._read(field), self._neighbours, self._weights, out)


@in_parallel
def _differences(
    thread: int, piece: int, values: np.ndarray, neighbours: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    for i in range(piece * NODES_PER_PIECE, min((piece + 1) * NODES_PER_PIECE, weights.shape[1]), WIDTH):
        for axis in range(len(weights)):
            slope = load(weights[axis], i)
            if any_lane(slope != 0.0):
                slope *= fetch(values, neighbours[1, axis], i, 0) - fetch(values, neighbours[0, axis], i, 0)
                store(out[axis], i, slope)

"""A ray of a round front on a grid in three dimensions: the way of steepest descent of T."""

import itertools

import numpy as np

from hjframe_geometry import Grid

_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_STAR = np.vstack([[0, 0, 0], np.eye(3, dtype=int), -np.eye(3, dtype=int)])
# In cells: the length of a step, and the distance from the source at which the ray goes straight to it.
_STEP, _ARRIVED = 0.5, 2.0


class Descent:
    """`pieces` are those of the sources, (k, 2, 3), and `starts` their times."""

    def __init__(self, grid: Grid, times: np.ndarray, pieces: np.ndarray, starts: np.ndarray) -> None:
        self._grid, self._times, self._pieces, self._starts = grid, times, pieces, starts
        self._slopes = np.stack([_slopes_along(times, axis, line) for axis, line in enumerate(grid.axes)], axis=-1)

    def ray_to(self, end: np.ndarray) -> tuple[np.ndarray | None, float]:
        """(k, 3) from the source to `end`, and the time there; or None."""
        points, (time, slope), cell = [end], self._at(end), self._grid.spacing.min()
        arrival = time
        while time < np.inf:
            if (start := self._on_source(points[-1], time, slope)) is not None:
                return np.array([*points, start])[::-1], arrival
            halfway = self._at(self._moved(points[-1], slope, _STEP * cell / 2))[1]
            earlier, slope = self._at(point := self._moved(points[-1], halfway, _STEP * cell))
            if not earlier < time:
                # At a ridge or beside a barrier, the slopes do not lead down. A node does.
                earlier, slope = self._at(point := self._lowest_node(points[-1]))
            if not earlier < time:
                return np.array(points * 2 if len(points) == 1 else points)[::-1], arrival
            points.append(point)
            time = earlier
        return None, np.inf

    def _moved(self, point: np.ndarray, slope: np.ndarray, length: float) -> np.ndarray:
        return (point - length * slope / (np.linalg.norm(slope) or 1)).clip(*self._grid.bounds.T)

    def _cell_of(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        places = np.array(
            [np.interp(x, axis, np.arange(len(axis))) for x, axis in zip(point, self._grid.axes, strict=True)]
        )
        lowest = np.minimum(places.astype(int), np.subtract(self._grid.shape, 2))
        return lowest, places - lowest

    def _at(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """T and ∇T. T is infinite if most of the weight is on nodes that the front never reaches."""
        lowest, shares = self._cell_of(point)
        times, weights = self._times[*(lowest + _CORNERS).T], np.where(_CORNERS, shares, 1 - shares).prod(axis=1)
        if (total := weights[reached := times < np.inf].sum()) < 0.5:
            return np.inf, np.zeros(3)
        return weights[reached] @ times[reached] / total, weights[reached] @ self._slopes[
            *(lowest + _CORNERS[reached]).T
        ]

    def _lowest_node(self, point: np.ndarray) -> np.ndarray:
        """Of the nearest node that is reached, and its neighbours along the axes."""
        lowest, shares = self._cell_of(point)
        distances = np.where(
            self._times[*(lowest + _CORNERS).T] < np.inf, np.abs(_CORNERS - shares).sum(axis=1), np.inf
        )
        nodes = (lowest + _CORNERS[distances.argmin()] + _STAR).clip(0, np.subtract(self._grid.shape, 1))
        return np.array(
            [axis[i] for axis, i in zip(self._grid.axes, nodes[self._times[*nodes.T].argmin()], strict=True)]
        )

    def _on_source(self, point: np.ndarray, time: float, slope: np.ndarray) -> np.ndarray | None:
        """The nearest place on it, if that is close and the front has come from there."""
        start, span = self._pieces[:, 0], self._pieces[:, 1] - self._pieces[:, 0]
        shares = ((point - start) * span).sum(axis=1) / np.maximum((span**2).sum(axis=1), np.finfo(float).tiny)
        feet = start + shares.clip(0, 1)[:, None] * span
        distances = np.where(self._starts <= time, np.linalg.norm(feet - point, axis=1), np.inf)
        nearest, reach = distances.argmin(), _ARRIVED * self._grid.spacing.max()
        is_there = distances[nearest] <= reach and time - self._starts[nearest] <= 2 * reach * np.linalg.norm(slope)
        return feet[nearest] if is_there else None


def _slopes_along(times: np.ndarray, axis: int, line: np.ndarray) -> np.ndarray:
    """The mean of the two differences, as far as they are finite."""
    with np.errstate(invalid="ignore"):
        cells = np.diff(np.moveaxis(times, axis, -1)) / np.diff(line)
    both = [np.pad(cells, [(0, 0), (0, 0), ends], constant_values=np.nan) for ends in ((1, 0), (0, 1))]
    known = np.isfinite(both)
    return np.moveaxis(np.where(known, both, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1), -1, axis)

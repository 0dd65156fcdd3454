"""A solution as a function of state and time."""

import bisect
import numbers

import numpy as np
from numpy.typing import ArrayLike

from hjframe.boundary.assignment import Assignment
from hjframe.reachability.walls import Walls
from hjframe.solution import Solution
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.arrays import real_array
from hjframe_geometry.points import Mesh, background
from hjframe_geometry.sampling import sample


class ValueFunction:
    """φ, linear between nodes and between frames. Points are ``(n, d)``, and a periodic axis wraps round."""

    def __init__(self, mesh: Mesh, assignment: Assignment, solution: Solution) -> None:
        if not isinstance(solution, Solution):
            raise HJError(f"Give the Solution from solve(problem, times), not a {type(solution).__name__}.")
        if solution.mesh.shape != mesh.shape or not np.array_equal(solution.mesh.bounds, mesh.bounds):
            raise HJError(f"The solution is on {solution.mesh}, but the problem on {mesh}. Solve this problem.")
        self.mesh, self.times, self._frames = mesh, solution.times, solution.values
        self._periodic, self.walls = np.array(assignment.periodic), Walls(mesh, assignment)

    def checked_states(self, given: ArrayLike) -> np.ndarray:
        states = real_array(given)
        if states is None or states.shape[-1:] != (self.mesh.ndim,):
            raise HJError(f"A state is {self.mesh.ndim} number(s), one for each axis, and not {given!r:.80}.")
        flat = states.reshape(-1, self.mesh.ndim)
        if (outside := self.outside(flat)).any():
            raise HJError(f"The state {flat[outside][0].tolist()} is outside {self.mesh}. Use a larger mesh.")
        return states

    def checked_time(self, given: float | None) -> float:
        first, last = self.times[0], self.times[-1]
        if given is not None and not (isinstance(given, numbers.Real) and first <= given <= last):
            raise HJError(f"time must lie within the solution's, from {first:g} to {last:g}, not {given!r}.")
        return float(last if given is None else given)

    def wrapped(self, points: np.ndarray) -> np.ndarray:
        low, high = self.mesh.bounds.T
        with np.errstate(invalid="ignore"):
            return np.where(self._periodic, low + (points - low) % (high - low), points)

    def sample(self, field: np.ndarray, points: np.ndarray) -> np.ndarray:
        return sample(self.mesh, field, self.wrapped(points))

    def outside(self, points: np.ndarray) -> np.ndarray:
        return np.isnan(self.sample(self._frames[0], points))

    def __call__(self, points: np.ndarray, t: float) -> np.ndarray:
        position = float(np.interp(t, self.times, np.arange(len(self.times))))
        frame, weight = int(position), position % 1
        values = self.sample(self._frames[frame], points)
        return (1 - weight) * values + weight * self.sample(self._frames[frame + 1], points) if weight else values

    def widths(self, points: np.ndarray) -> np.ndarray:
        """The sides of the cell that holds each point."""
        pairs = zip(background(self.mesh).axes, self.wrapped(points).T, strict=True)
        return np.column_stack([np.diff(axis)[np.searchsorted(axis[1:-1], x)] for axis, x in pairs])

    def _slopes(self, points: np.ndarray, t: float, cells: float) -> np.ndarray:
        """(2, n, d): down and up each axis, over so many `cells`. They are NaN where that would leave the domain."""
        reach = cells * self.widths(points)
        others = points[:, None] + np.multiply.outer([-1, 0, 1], reach[..., None] * np.eye(self.mesh.ndim))
        values = self(others, t)
        if isinstance(self.mesh, EmbeddedMesh):
            starts = np.broadcast_to(others[1], others.shape).reshape(-1, 2)
            values.flat[self.walls.crossings(starts, others.reshape(-1, 2))[0]] = np.nan
        return np.diff(values, axis=0) / reach

    def gradient(self, points: np.ndarray, t: float) -> np.ndarray:
        """Differences across one cell, which are one-sided where that would leave the domain.

        On a ridge of φ two ways down are as good as each other, and their mean is neither. So on an axis along which φ
        falls both ways, the gradient is taken a cell away, down the steeper one.
        """
        below, above = self._slopes(points, t, 1)
        moves = np.where((below > 0) & (above < 0), np.where(below > -above, -1, 1), 0) * self.widths(points)
        if moves.any():
            points = np.where(self.outside(points + moves)[:, None], points, points + moves)
        slopes = self._slopes(points, t, 0.5)
        # In a narrow inlet there is no room on either side.
        for cells in (0.1, 0.01):
            if not (blind := np.isnan(slopes).all(axis=0)).any():
                break
            slopes = np.where(blind, self._slopes(points, t, cells), slopes)
        return np.nansum(slopes, axis=0) / np.isfinite(slopes).sum(axis=0).clip(1)

    def entry_time(self, point: np.ndarray, latest: float) -> float:
        """When a tube that only grows takes in `point`, ``(1, d)``; or `latest`, if that comes first."""

        def value(frame: int) -> float:
            return float(self.sample(self._frames[frame], point)[0])

        frame = bisect.bisect_left(range(len(self.times)), True, key=lambda frame: value(frame) <= 0)
        if frame == len(self.times):
            return latest
        if frame == 0:
            return float(self.times[0])
        entry = np.interp(0, [value(frame), value(frame - 1)], self.times[[frame, frame - 1]])
        return min(float(entry), latest)

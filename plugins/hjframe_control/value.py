"""A solution as a function of state and time."""

import bisect
import functools
import numbers
from collections.abc import Callable
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from hjframe import Solution
from hjframe.interpolation import Interpolant, Lattice, flat_view
from hjframe.plugin import Assignment
from hjframe_control.steering import ROWS, steer
from hjframe_control.walls import Walls
from hjframe_geometry import Grid, HJError
from hjframe_geometry.arrays import real_array
from hjframe_geometry.points import Mesh, background


def interpolant_of(mesh: Mesh, assignment: Assignment, field: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    table = Interpolant(mesh, field, np.flatnonzero(assignment.periodic).tolist(), slopes=False).table
    return lambda points: table(points)[..., 0]


class ValueFunction:
    """φ, linear between nodes and between frames. Points are ``(n, d)``, and a periodic axis wraps round."""

    def __init__(self, mesh: Mesh, assignment: Assignment, solution: Solution) -> None:
        if not isinstance(solution, Solution):
            raise HJError(f"Give the Solution from solve(problem, times), not a {type(solution).__name__}.")
        if solution.mesh.shape != mesh.shape or not np.array_equal(solution.mesh.bounds, mesh.bounds):
            raise HJError(f"The solution is on {solution.mesh}, but the problem on {mesh}. Solve this problem.")
        self.mesh, self.times, self._frames = mesh, solution.times, solution.values
        self._periodic, self.walls = np.array(assignment.periodic), Walls(mesh, assignment)
        self._clock, self._axes = self.times.tolist(), [axis.tolist() for axis in background(mesh).axes]
        self._frame = functools.cache(
            lambda frame, frames=self._frames: interpolant_of(mesh, assignment, frames[frame])
        )
        if isinstance(mesh, Grid):
            self._lattice = Lattice.of(mesh, np.flatnonzero(self._periodic).tolist())
            self._flat = list(map(flat_view, self._frames))

    def checked_states(self, given: ArrayLike) -> np.ndarray:
        states = real_array(given)
        if states is None or states.shape[-1:] != (self.mesh.ndim,):
            raise HJError(f"A state is {self.mesh.ndim} number(s), one for each axis, and not {given!r:.80}.")
        return states

    def _refuse(self, state: np.ndarray) -> NoReturn:
        raise HJError(f"The state {state.tolist()} is outside {self.mesh}. Use a larger mesh.")

    def require_inside(self, states: np.ndarray) -> None:
        for state in states[self.outside(states)]:
            self._refuse(state)

    def checked_time(self, given: float | None) -> float:
        first, last = self._clock[0], self._clock[-1]
        if given is not None and not (isinstance(given, numbers.Real) and first <= given <= last):
            raise HJError(f"time must lie within the solution's, from {first:g} to {last:g}, not {given!r}.")
        return float(last if given is None else given)

    def wrapped(self, points: np.ndarray) -> np.ndarray:
        low, high = self.mesh.bounds.T
        with np.errstate(invalid="ignore"):
            return np.where(self._periodic, low + (points - low) % (high - low), points)

    def outside(self, points: np.ndarray) -> np.ndarray:
        return np.isnan(self._frame(0)(points))

    def _between(self, t: float) -> tuple[int, float]:
        """The frame before this time, and the weight of the next."""
        frame = max(bisect.bisect_right(self._clock, t) - 1, 0)
        if frame + 1 == len(self._clock):
            return frame, 0.0
        return frame, max(t - self._clock[frame], 0.0) / (self._clock[frame + 1] - self._clock[frame])

    def __call__(self, points: np.ndarray, t: float) -> np.ndarray:
        frame, weight = self._between(t)
        values = self._frame(frame)(points)
        return (1 - weight) * values + weight * self._frame(frame + 1)(points) if weight else values

    def widths(self, state: np.ndarray) -> np.ndarray:
        """The sides of the cell that holds one state, ``(1, d)``."""
        widths = []
        for axis, wraps, x in zip(self._axes, self._periodic, state[0].tolist(), strict=True):
            cell = bisect.bisect_left(
                axis, axis[0] + (x - axis[0]) % (axis[-1] - axis[0]) if wraps else x, 1, len(axis) - 1
            )
            widths.append(axis[cell] - axis[cell - 1])
        return np.array([widths])

    def gradient(self, points: np.ndarray, t: float) -> np.ndarray:
        """That of `hjframe_control.steering`. A point that is outside is an error."""
        if not isinstance(self.mesh, Grid):
            self.require_inside(points)
            return self._within_walls(points, t)
        (frame, weight), out = self._between(t), np.empty(points.shape)
        frames = self._flat[frame], self._flat[frame + (weight > 0)], weight
        if (lost := steer(*self._lattice, *frames, points.copy(), out, np.empty((ROWS, self.mesh.ndim)))) >= 0:
            self._refuse(points[lost])
        return out

    def _seen_from(self, points: np.ndarray, others: np.ndarray, t: float) -> np.ndarray:
        """φ at the `others`, or NaN where the outline is in the way."""
        values, starts = self(others, t), np.broadcast_to(points, others.shape).reshape(-1, self.mesh.ndim)
        values.flat[self.walls.crossings(starts, others.reshape(starts.shape))[0]] = np.nan
        return values

    def _slopes(self, points: np.ndarray, t: float, reach: np.ndarray) -> np.ndarray:
        """(2, n, d): down and up each axis. They are NaN where that would cross the outline."""
        others = points[:, None] + np.multiply.outer([-1, 0, 1], reach[..., None] * np.eye(self.mesh.ndim))
        return np.diff(self._seen_from(points[:, None], others, t), axis=0) / reach

    def _within_walls(self, points: np.ndarray, t: float) -> np.ndarray:
        pairs = zip(background(self.mesh).axes, self.wrapped(points).T, strict=True)
        widths = np.column_stack([np.diff(axis)[np.searchsorted(axis[1:-1], x)] for axis, x in pairs])
        below, above = self._slopes(points, t, widths)
        moves = np.where((below > 0) & (above < 0), np.where(below > -above, -1, 1), 0) * widths
        if moves.any():
            points = np.where(self.outside(points + moves)[:, None], points, points + moves)
        slopes = self._slopes(points, t, widths / 2)
        # In a narrow inlet there is no room on either side.
        for cells in (0.1, 0.01):
            if not (blind := np.isnan(slopes).all(axis=0)).any():
                break
            slopes = np.where(blind, self._slopes(points, t, cells * widths), slopes)
        gradients = np.nansum(slopes, axis=0) / np.isfinite(slopes).sum(axis=0).clip(1)
        return self._along_edges(points, t, gradients, widths[:, :2].min(axis=1))

    def _along_edges(self, points: np.ndarray, t: float, gradients: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """Beside an edge of the outline, the slope along it is a difference that stops at the edge's ends.

        That slope decides which way a path slides. ∇φ fans out round a corner, so a difference that reaches past one
        can turn the path back just short of it.
        """
        near, along, moves = self.walls.beside(points, reach)
        if len(near):
            ends = points[near] + (moves + np.outer([-1, 1], reach[near]))[..., None] * along
            slopes = np.diff(self._seen_from(points[near], ends, t), axis=0)[0] / (2 * reach[near])
            gradients[near] += np.nan_to_num(slopes - (gradients[near] * along).sum(axis=1))[:, None] * along
        return gradients

    def entry_time(self, point: np.ndarray, latest: float) -> float:
        """When a tube that only grows takes in `point`, ``(1, d)``; or `latest`, if that comes first."""

        def value(frame: int) -> float:
            return self._frame(frame)(point).item()

        frame = bisect.bisect_left(range(len(self.times)), True, key=lambda frame: value(frame) <= 0)
        if frame == len(self.times):
            return latest
        if frame == 0:
            return float(self.times[0])
        share = value(frame) / (value(frame) - value(frame - 1))
        return min(self._clock[frame] - share * (self._clock[frame] - self._clock[frame - 1]), latest)

"""Steering along the quickest path within an outline.

A front gets through a channel that holds no node, but the nodes beside it do not show the way. The one pass of
`travel_time` follows the outline itself. So where the game's H is one that it takes, a path follows its route.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from hjframe.plugin import Dynamics
from hjframe_control.walls import Walls
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.arrays import cross

Pilot: TypeAlias = Callable[[np.ndarray], tuple[np.ndarray, float] | None]
"""From a state to the ∇φ that makes the players head for the next mark, and how long it may be held.

It gives None after the last mark, which is on the target's edge to within the error of the pass.
"""

# A mark is looked for within this many cells, and is passed within this share of one.
_SIGHT, _NEAR = 6, 1e-5
# Marks stand this share of a cell off the outline, so that the next comes into sight before one at a corner is passed.
_OFFING = 1e-3
# A normal is sought among this many, and again among as many near the best.
_NORMALS = 48


class Routes:
    def __init__(self, dynamics: Dynamics, mesh: EmbeddedMesh, walls: Walls, journey: Any) -> None:
        self._dynamics, self._cell, self._walls, self._journey = dynamics, float(mesh.spacing.min()), walls, journey

    @classmethod
    def to(cls, target: Any, dynamics: Dynamics, mesh: EmbeddedMesh, walls: Walls) -> "Routes | None":
        """None if one pass cannot serve."""
        from hjframe_fronts.travel.times import Journey  # It compiles kernels of its own.

        try:
            with warnings.catch_warnings(action="ignore"):
                return cls(
                    dynamics, mesh, walls, Journey(mesh, target, 1, hamiltonian=dynamics, until=None, ground=False)
                )
        except HJError:
            return None

    def pilot(self, start: np.ndarray) -> Pilot | None:
        """None if there is no route from there."""
        ((route, _),) = self._journey.paths_to(start)
        if not route.length:
            return None
        marks = self._walls.cleared(np.array(route.segmentize(self._cell).coords)[-2::-1], _OFFING * self._cell)
        passed = [0]

        def steer(state: np.ndarray) -> tuple[np.ndarray, float] | None:
            ahead = marks[passed[0] : passed[0] + 4 * _SIGHT]
            distances = np.linalg.norm(ahead - state, axis=1)
            is_seen = distances < _SIGHT * self._cell
            if len(ahead):
                is_seen[self._walls.crossings(state.repeat(len(ahead), axis=0), ahead)[0]] = False
            is_passed = np.append(is_seen, False) | np.append(False, distances < _NEAR * self._cell)
            passed[0] += int(np.flatnonzero(is_passed).max(initial=0))
            return self._towards(state, marks[passed[0]] - state[0]) if passed[0] < len(marks) else None

        return steer

    def _towards(self, state: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, float]:
        """Each normal has a velocity. The one whose front takes longest over the step has the velocity along it.

        On a flat side of the set of velocities, the normals beside that one give only the side's two ends. The step is
        a mix of those, of which the one that strays least from it has at least half of the time.
        """
        angle, spread, states = math.atan2(-step[1], -step[0]), math.pi, state.T.repeat(_NORMALS, axis=1)
        for _ in range(3):
            angles = angle + spread * np.linspace(-0.5, 0.5, _NORMALS)
            p = np.array([np.cos(angles), np.sin(angles)])
            velocities = -self._dynamics.clock.sign * self._dynamics.velocity(
                states, *self._dynamics.inputs(p, states, 0.0), 0.0
            )
            with np.errstate(all="ignore"):
                times = np.nan_to_num(step @ p / (velocities * p).sum(axis=0), posinf=0)
            angle, spread = angles[times.argmax()], 2 * spread / (_NORMALS - 1)
        best = np.abs(cross(velocities.T, step)).argmin()
        return p[None, :, best], times.max() / 2 if times.max() > 0 else math.inf

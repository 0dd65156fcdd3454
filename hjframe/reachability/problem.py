"""A reachable set or tube as a problem with obstacles."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe.expressions import DataFunction, finite_array
from hjframe.hamiltonian.formula import Formula
from hjframe.problem import STATED, Problem, statement_of
from hjframe.reachability.dynamics import Dynamics
from hjframe.reachability.trajectory import Game, Trajectory
from hjframe.reachability.value import ValueFunction
from hjframe.solution import Solution
from hjframe_geometry import HJError
from hjframe_geometry.distance import shape_of
from hjframe_geometry.points import Mesh, on_mesh

_FOLLOW_FROM_THE_GAME = (
    "dynamics",
    "hamiltonian",
    "mesh",
    "target",
    "obstacle",
    "tube",
    "initial",
    "lower",
    "upper",
    "start",
)


class Reachability(Problem):
    """The states that `dynamics` joins to `target`, which are those with φ ≤ 0.

    `target` and `obstacle` are negative inside their shapes. Each is an expression, a function or an array,
    and its t is the time on the clock of `dynamics`. A path must meet the target at its very end or, with
    `tube`, at any time; until then it must keep out of the obstacle. Forward, paths start in the target.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        mesh: Mesh,
        target: Any,
        boundary: Any = "extrapolation",
        *,
        tube: bool = False,
        obstacle: Any = None,
    ) -> None:
        if isinstance(dynamics, type) or not isinstance(dynamics, Dynamics):
            raise HJError(
                f"A target needs dynamics such as ControlAffine, and {dynamics!r} is none. For any other "
                "Hamiltonian, state a problem with initial data."
            )
        if tube not in (True, False):
            raise HJError(f"tube must be True or False, not {tube!r}.")
        # This checks the mesh, which the shapes need before the true problem can be stated.
        super().__init__(dynamics, mesh, 0, boundary)
        if mesh.crs and isinstance(dynamics, Formula):
            # A trajectory asks the dynamics themselves, which know nothing of the mesh.
            fields = dynamics.symbolic(mesh.ndim).fields.values()
            if any(isinstance(data, DataFunction) and data.for_system(mesh.crs) is not data for data in fields):
                raise HJError("A raster in the dynamics is in another coordinate system. Give raster.project(mesh).")
        self._dynamics, self._tube = dynamics, tube
        self._target, self._geometry = self._shape(target, "the target"), shape_of(target) if mesh.ndim == 2 else None
        self._obstacle = None if obstacle is None else self._shape(obstacle, "the obstacle")
        self._state(dynamics, mesh, boundary)

    def _state(self, dynamics: Dynamics, mesh: Mesh, boundary: Any) -> None:
        goal, tube = self._target, self._tube

        # A tube is φ ≤ target. The usual min(0, H) would let a path stand still while an obstacle goes by.
        lower = upper = None
        if (wall := self._obstacle) is not None:
            lower = _combined(np.negative, wall)
            upper = _combined(lambda goal, wall: np.maximum(goal, -wall), goal, wall) if tube else None
        elif tube:
            upper = _combined(np.positive, goal)
        initial = _at(goal, mesh.coordinates, 0.0)
        super().__init__(dynamics, mesh, initial, boundary, lower=lower, upper=upper)
        underlying = goal if tube else None, wall
        vars(self)["_statement"] = statement_of(self)._replace(
            shape=self._geometry, is_target=True, underlying=underlying
        )

    def __setattr__(self, name: str, value: Any) -> None:
        # A subclass may keep a target or the like of its own.
        if (
            name in _FOLLOW_FROM_THE_GAME
            and "_statement" in vars(self)
            and (type(self) is Reachability or name in STATED)
        ):
            raise HJError(f"The {name} of a Reachability cannot be changed. State a new one.")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        """A moving obstacle is a function that has no name to be pickled by, so it is made again."""
        return {name: part for name, part in vars(self).items() if name not in ("lower", "upper", "_statement")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._state(self._dynamics, self.mesh, self.boundary)

    def optimal_inputs(
        self, solution: Solution, states: ArrayLike, *, time: float | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best control and the best disturbance at `states`, ``(..., d)``; each is ``(..., inputs)``.

        `time` is the solver's, so backward it is the time to go. It defaults to that of the last frame.
        """
        game = self._game(solution)
        points, time = game.value.checked_states(states), game.value.checked_time(time)
        control, disturbance = game.optimal_inputs(points.reshape(-1, self.mesh.ndim), time)
        shape = points.shape[:-1]
        return control.T.reshape(*shape, len(control)), disturbance.T.reshape(*shape, len(disturbance))

    def trajectory(
        self, solution: Solution, state: ArrayLike, *, time: float | None = None, dt: float | None = None
    ) -> Trajectory:
        """The path on which both players do their best: from `state` if backward, and to it if forward.

        `time` is as in `optimal_inputs`. The inputs are held for `dt`, or else for a quarter of a cell.
        """
        return self._game(solution).play(state, time, dt)

    def _game(self, solution: Solution) -> Game:
        value = ValueFunction(self.mesh, statement_of(self).boundary, solution)
        return Game(self._dynamics, value, self._target, self._obstacle, self._tube)

    def _shape(self, given: Any, what: str) -> np.ndarray | DataFunction:
        """An array if it stands still, and otherwise a function of x and the solver's time."""
        if isinstance(given, str | numbers.Number) or callable(given) or given is None:
            data = self._dynamics.clock.read(given, self.mesh.ndim, what).for_system(self.mesh.crs)
            return data(*self.mesh.coordinates, 0.0) if data.steady else data
        return on_mesh(finite_array(given, what), self.mesh, what)


def on_other_mesh(problem: Reachability, mesh: Mesh, carried: Callable[[Any], Any]) -> Reachability:
    """`carried` takes a shape's array there, and leaves a function as it is."""
    other, state = Reachability.__new__(Reachability), Reachability.__getstate__(problem)
    other.__setstate__(state | {"mesh": mesh} | {name: carried(state[name]) for name in ("_target", "_obstacle")})
    return other


def _at(shape: np.ndarray | DataFunction, x: tuple[np.ndarray, ...], t: float) -> np.ndarray:
    return shape(*x, t) if callable(shape) else shape


def _combined(rule: Callable[..., np.ndarray], *shapes: np.ndarray | DataFunction) -> Any:
    """``rule(*shapes)`` on the mesh: an array, unless one of them moves."""
    if not any(map(callable, shapes)):
        return rule(*shapes)
    return lambda *x, t: rule(*(_at(shape, x, t) for shape in shapes))

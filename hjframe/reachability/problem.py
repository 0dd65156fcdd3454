"""A reachable set or tube as a problem with obstacles."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe.expressions import DataFunction, finite_array
from hjframe.meshes import Mesh
from hjframe.problem import Problem
from hjframe.reachability.dynamics import Dynamics
from hjframe.reachability.trajectory import Game, Trajectory
from hjframe.reachability.value import ValueFunction
from hjframe.solution import Solution
from hjframe_geometry import HJError
from hjframe_geometry.fields import as_field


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
        self._dynamics, self._tube = dynamics, tube
        self._target = goal = self._shape(target, "the target")
        self._obstacle = None if obstacle is None else self._shape(obstacle, "the obstacle")

        # A tube is φ ≤ target. The usual min(0, H) would let a path stand still while an obstacle goes by.
        lower = upper = None
        if (wall := self._obstacle) is not None:
            lower = _combined(np.negative, wall)
            upper = _combined(lambda goal, wall: np.maximum(goal, -wall), goal, wall) if tube else None
        elif tube:
            upper = _combined(np.positive, goal)
        initial = _at(goal, mesh.coordinates, 0.0)
        super().__init__(dynamics, mesh, initial, boundary, lower=lower, upper=upper)

    def optimal_inputs(
        self, solution: Solution, states: ArrayLike, *, time: float | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The best control and the best disturbance at `states`, ``(..., d)``; each is ``(..., inputs)``.

        `time` is the solver's, so backward it is the time to go. It defaults to that of the last frame.
        """
        value = ValueFunction(self.mesh, self._assignment.periodic, solution)
        points, time = value.checked_states(states), value.checked_time(time)
        flat = points.reshape(-1, self.mesh.ndim)
        control, disturbance = self._dynamics.inputs(value.gradient(flat, time).T, flat.T, time)
        shape = points.shape[:-1]
        return control.T.reshape(*shape, len(control)), disturbance.T.reshape(*shape, len(disturbance))

    def trajectory(
        self, solution: Solution, state: ArrayLike, *, time: float | None = None, dt: float | None = None
    ) -> Trajectory:
        """The path on which both players do their best: from `state` if backward, and to it if forward.

        `time` is as in `optimal_inputs`. The inputs are held for `dt`, or else for a quarter of a cell.
        """
        value = ValueFunction(self.mesh, self._assignment.periodic, solution)
        game = Game(self._dynamics, value, self._target, self._obstacle, self._tube)
        return game.play(state, time, dt)

    def _shape(self, given: Any, what: str) -> np.ndarray | DataFunction:
        """An array if it stands still, and otherwise a function of x and the solver's time."""
        if isinstance(given, str | numbers.Number) or callable(given) or given is None:
            data = self._dynamics.clock.read(given, self.mesh.ndim, what)
            return data(*self.mesh.coordinates, 0.0) if data.steady else data
        try:
            return as_field(finite_array(given, what), self.mesh.shape)
        except HJError as error:
            raise HJError(f"Cannot use the array for {what}. {error}") from None


def _at(shape: np.ndarray | DataFunction, x: tuple[np.ndarray, ...], t: float) -> np.ndarray:
    return shape(*x, t) if callable(shape) else shape


def _combined(rule: Callable[..., np.ndarray], *shapes: np.ndarray | DataFunction) -> Any:
    """``rule(*shapes)`` on the mesh: an array, unless one of them moves."""
    if not any(map(callable, shapes)):
        return rule(*shapes)
    return lambda *x, t: rule(*(_at(shape, x, t) for shape in shapes))

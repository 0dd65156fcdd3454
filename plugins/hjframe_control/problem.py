"""A reachable set or tube as a problem with obstacles."""

from __future__ import annotations

import functools
import math
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe import Problem, Simulation, Solution
from hjframe.fields import DataFunction, FieldLike, finite_array, is_array, shape_of
from hjframe.plugin import BoundaryLike, Dynamics, Formula, Statement, as_level_set, map_fault, statement_of
from hjframe_control.routes import Routes
from hjframe_control.trajectory import Game, Level, Trajectory, joined
from hjframe_control.value import ValueFunction, interpolant_of
from hjframe_geometry import EmbeddedMesh, HJError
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
    "ground",
)
# A tube that is grown for the rest of a path has about `_FRAMES` in each doubling, and a few beyond the state.
_FRAMES, _SPARE_FRAMES = 40, 3
# For each solution, the game that was last played on it, with the statement that it is for.
_games: weakref.WeakKeyDictionary[Solution, tuple[object, Game]] = weakref.WeakKeyDictionary()


class Reachability(Problem):
    """The states that `dynamics` joins to `target`, which are those with φ ≤ 0.

    `target` and `obstacle` are negative inside their shapes. Each is an expression, a function or an array,
    and its t is the time on the clock of `dynamics`. A path must meet the target at its very end or, with
    `tube`, at any time; until then it must keep out of the obstacle. Forward, paths start in the target.

    `initial` is a warm start: φ begins as that field, or as the last frame of that `Solution`, in place of the target.
    The dynamics are in the map's units, so a map that is out of scale needs `ground` to be False.
    """

    _warm: np.ndarray | None = None

    def __init__(
        self,
        dynamics: Dynamics,
        mesh: Mesh,
        target: FieldLike,
        boundary: BoundaryLike = "extrapolation",
        *,
        tube: bool = False,
        obstacle: FieldLike | None = None,
        initial: FieldLike | Solution | None = None,
        ground: bool | None = None,
    ) -> None:
        if isinstance(dynamics, type) or not isinstance(dynamics, Dynamics):
            raise HJError(
                f"A target needs dynamics such as ControlAffine, and {dynamics!r} is none. For any other "
                "Hamiltonian, state a problem with initial data."
            )
        if tube not in (True, False):
            raise HJError(f"tube must be True or False, not {tube!r}.")
        # This checks the mesh, which the shapes need before the true problem can be stated.
        super().__init__(dynamics, mesh, 0, boundary, ground=False)
        if fault := map_fault(mesh, ground) or (ground and "ground=True was given."):
            raise HJError(f"{fault} A game's dynamics are in the map's units. To accept that, give ground=False.")
        if mesh.crs and isinstance(dynamics, Formula):
            # A trajectory asks the dynamics themselves, which know nothing of the mesh.
            fields = dynamics.symbolic(mesh.ndim).fields.values()
            if any(isinstance(data, DataFunction) and data.for_system(mesh.crs) is not data for data in fields):
                raise HJError("A raster in the dynamics is in another coordinate system. Give raster.project(mesh).")
        self._dynamics, self._tube, self._shapes = dynamics, tube, (target, obstacle, initial)
        self._geometry = shape_of(target) if mesh.ndim == 2 else None
        target, obstacle = (
            as_level_set(each, mesh, statement_of(self).boundary.periodic) for each in (target, obstacle)
        )
        self._target = self._shape(target, "the target")
        self._obstacle = None if obstacle is None else self._shape(obstacle, "the obstacle")
        if initial is not None:
            self._warm = _at(self._shape(_last_frame(initial, mesh), "the initial data"), mesh.coordinates, 0.0)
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
        initial = _at(goal, mesh.coordinates, 0.0) if self._warm is None else self._warm
        super().__init__(dynamics, mesh, initial, boundary, lower=lower, upper=upper, ground=False)
        underlying = goal if tube else None, wall
        vars(self)["_statement"] = statement_of(self)._replace(
            shape=self._geometry if self._warm is None else None, is_target=True, underlying=underlying
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _FOLLOW_FROM_THE_GAME and "_statement" in vars(self):
            raise HJError(f"The {name} of a Reachability cannot be changed. State a new one.")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        """A moving obstacle is a function that has no name to be pickled by, so it is made again."""
        left_out = "lower", "upper", "_statement", "_shapes"
        return {name: part for name, part in vars(self).items() if name not in left_out}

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
        game = self._game(solution)
        path = game.play(state, time, dt)
        if self._warm is None or not (path.reached and game.tube and game.timeless):
            return path
        backward = self._dynamics.clock.backward
        rest = self._from_warm_start(solution, path.states[-1 if backward else 0], dt)
        return joined(path, rest) if backward else joined(rest, path)

    def _from_warm_start(self, solution: Solution, state: np.ndarray, dt: float | None) -> Trajectory:
        """The warm start does not show the way on within it. So a tube is grown from the target to hold the state."""
        cold = _carried_to(self, self.mesh, lambda shape: None if shape is self._warm else shape)
        run, interval = Simulation(cold), float(np.diff(solution.times).mean())
        times, frames, held = [0.0], [run.values], 0
        while held < _SPARE_FRAMES:
            run.advance(run.time + interval * max(1, len(times) / _FRAMES))
            times.append(run.time)
            frames.append(run.values)
            has_grown = np.count_nonzero(frames[-1] <= 0) > np.count_nonzero(frames[len(frames) // 2 - 1] <= 0)
            held += bool(run.solution.sample(state) <= 0) or not (has_grown or len(times) < _FRAMES)
        return cold.trajectory(Solution(np.array(times), np.array(frames), run.steps, self.mesh), state, dt=dt)

    def _game(self, solution: Solution) -> Game:
        statement = statement_of(self)
        if isinstance(solution, Solution) and (known := _games.get(solution)) and known[0] is statement:
            return known[1]
        mesh, dynamics, value = self.mesh, self._dynamics, ValueFunction(self.mesh, statement.boundary, solution)
        timeless = dynamics.steady and not (callable(self._target) or callable(self._obstacle))

        def level(shape: np.ndarray | DataFunction | None) -> Level:
            if shape is None or callable(shape):
                return lambda state, t: math.inf if shape is None else shape.at(value.wrapped(state)[0].tolist(), t)
            at = interpolant_of(mesh, statement.boundary, shape)
            return lambda state, t: at(state).item()

        goal = self._target if self._warm is None else self._warm
        if self._warm is not None and self._tube:
            goal = _combined(np.minimum, self._target, self._warm) if timeless else self._target
        has_routes = self._tube and timeless and self._obstacle is None and value.walls.everywhere

        @functools.cache
        def routes() -> Routes | None:
            return (
                Routes.to(goal, dynamics, mesh, value.walls) if has_routes and isinstance(mesh, EmbeddedMesh) else None
            )

        _games[solution] = (
            statement,
            Game(dynamics, value, level(goal), level(self._obstacle), self._tube, timeless, routes),
        )
        return _games[solution][1]

    def _shape(self, given: Any, what: str) -> np.ndarray | DataFunction:
        """An array if it stands still, and otherwise a function of x and the solver's time."""
        if not is_array(given):
            data = self._dynamics.clock.read(given, self.mesh.ndim, what).for_system(self.mesh.crs)
            return data(*self.mesh.coordinates, 0.0) if data.steady else data
        return on_mesh(finite_array(given, what), self.mesh, what)

    def restated(self, mesh: Mesh) -> Reachability:
        target, obstacle, initial = vars(self).get("_shapes") or (self._target, self._obstacle, self._warm)
        return Reachability(
            self._dynamics,
            mesh,
            target,
            self.boundary,
            tube=self._tube,
            obstacle=obstacle,
            initial=initial,
            ground=False,
        )

    def statement_on(self, mesh: Mesh, carried: Callable[..., Any]) -> Statement:
        return statement_of(_carried_to(self, mesh, carried))


def _carried_to(problem: Reachability, mesh: Mesh, carried: Callable[[Any], Any]) -> Reachability:
    """`carried` takes a shape's array there, and leaves a function as it is."""
    other, state = Reachability.__new__(Reachability), Reachability.__getstate__(problem)
    other.__setstate__(
        state | {"mesh": mesh} | {name: carried(state.get(name)) for name in ("_target", "_obstacle", "_warm")}
    )
    return other


def _last_frame(given: Any, mesh: Mesh) -> Any:
    """That of a solution, which may be on another mesh."""
    if not isinstance(given, Solution):
        return given
    if given.mesh.ndim != mesh.ndim or np.isnan(values := given.sample(mesh.points)).any():
        raise HJError(f"The warm start is on {given.mesh}, which does not cover {mesh}.")
    return values


def _at(shape: np.ndarray | DataFunction, x: tuple[np.ndarray, ...], t: float) -> np.ndarray:
    return shape(*x, t) if callable(shape) else shape


def _combined(rule: Callable[..., np.ndarray], *shapes: np.ndarray | DataFunction) -> Any:
    """``rule(*shapes)`` on the mesh: an array, unless one of them moves."""
    if not any(map(callable, shapes)):
        return rule(*shapes)
    return lambda *x, t: rule(*(_at(shape, x, t) for shape in shapes))

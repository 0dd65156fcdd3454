"""The hooks of a run, and what they see of it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe.fields import finite_array
from hjframe.hamiltonian.traits import Traits
from hjframe.protocols import StepHook
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.statement import USERS
from hjframe.stepping.timeline import Timeline
from hjframe_geometry import HJError
from hjframe_geometry.fields import as_field
from hjframe_geometry.points import Mesh


class RunState:
    """A run between two steps. A *point* is a flat index into a frame."""

    def __init__(self, stepper: Any) -> None:
        space: Discretisation = stepper.space
        self._stepper, self._space = stepper, space
        self.mesh: Mesh = space.mesh
        self.periodic: tuple[bool, ...] = space.periodic
        """Whether each axis is."""
        self.hamiltonian: Traits = space.traits
        """H without its second derivatives, at any points, and what kind it is."""
        self.timeline: Timeline = stepper.timeline
        """The run's `start`, its `end` so far, and its `events`."""
        self.is_split: bool = space.subdomain.is_split
        """Whether the `mesh` is one rank's part of the whole."""
        self.anywhere: Callable[[object], bool] = space.subdomain.anywhere
        """Whether something is true in any rank."""
        self.obstacles: Callable[[float], list[np.ndarray | None]] = space.obstacles.at
        """The lower and the upper, at a time."""

    @property
    def time(self) -> float:
        return self._stepper.time

    @property
    def previous_time(self) -> float:
        """That at which the last step began."""
        return self._stepper.previous_time

    @property
    def steps(self) -> int:
        return self._stepper.steps

    @property
    def speeds(self) -> tuple[float, ...]:
        """The largest |∂H/∂p_i| along each axis."""
        return self._stepper.bounds.speeds

    @property
    def values(self) -> np.ndarray:
        """A copy of φ."""
        return self._stepper.values()

    def set_values(self, values: ArrayLike, *, same_front: bool = False) -> None:
        """Go on from these. With `same_front` they only relabel the other levels, and the step keeps its length."""
        self._stepper.set_values(as_field(finite_array(values, "the values"), self.mesh.shape), same_front)

    def lower(self, points: np.ndarray, bounds: np.ndarray) -> None:
        """Make φ no more than these `bounds`. It costs only what the `points` do, and must leave φ continuous."""
        field, space = self._stepper.field, self._space
        field[points] = np.minimum(field[points], bounds)
        space.obstacles.apply(field, self.time, points)
        space.join(field)
        space.subdomain.active.wake(points)


class StatedRun(RunState):
    """The same on the problem's own mesh, where the step takes another: that of a periodic domain."""

    def __init__(self, stepper: Any) -> None:
        super().__init__(stepper)
        subdomain, at = self._space.subdomain, self._space.obstacles.at
        self._points, self.mesh = subdomain.as_stated(np.arange(subdomain.mesh.size)), subdomain.stated
        self.periodic = tuple(axis in subdomain.joined_axes for axis in range(self.mesh.ndim))
        self.obstacles = lambda t: [None if each is None else subdomain.as_stated(each) for each in at(t)]
        self.hamiltonian = self.hamiltonian.seen_from(self._points)

    @property
    def values(self) -> np.ndarray:
        return self._stepper.frame()

    def set_values(self, values: ArrayLike, *, same_front: bool = False) -> None:
        stated = as_field(finite_array(values, "the values"), self.mesh.shape)
        self._stepper.set_values(self._space.subdomain.from_stated(stated), same_front)

    def lower(self, points: np.ndarray, bounds: np.ndarray) -> None:
        super().lower(self._points[points], bounds)


class Hooks:
    """They are called in order. Each comes with the prefix of its names in a checkpoint."""

    def __init__(self, stepper: Any, hooks: Iterable[tuple[str, StepHook]]) -> None:
        own, subdomain = RunState(stepper), stepper.space.subdomain
        users = own if subdomain.stated is subdomain.mesh else StatedRun(stepper)
        self._hooks = [(prefix, hook, users if prefix.startswith(USERS) else own) for prefix, hook in hooks]
        self._with = functools.cache(self._find)

    def _find(self, method: str) -> list[tuple[str, Callable[..., Any], RunState]]:
        return [(prefix, getattr(hook, method), run) for prefix, hook, run in self._hooks if hasattr(hook, method)]

    def call(self, method: str) -> None:
        for _, each, run in self._with(method):
            each(run)

    def limit_dt(self, dt: float) -> float:
        for _, limit, run in self._with("limit_dt"):
            if not (limited := limit(run, dt)) or not limited > 0:
                raise HJError(f"A hook's limit_dt gave {limited!r} at t = {run.time:.6g}. It must be positive.")
            dt = min(dt, limited)
        return dt

    def state(self) -> dict[str, ArrayLike]:
        return {prefix + name: part for prefix, state, _ in self._with("state") for name, part in state().items()}

    def restore(self, state: Mapping[str, np.ndarray], of: str = "") -> None:
        """Those whose prefix begins with `of`."""
        for prefix, restore, run in self._with("restore"):
            if prefix.startswith(of):
                restore(run, {k.removeprefix(prefix): v for k, v in state.items() if k.startswith(prefix)})

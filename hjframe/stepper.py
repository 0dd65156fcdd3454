"""The time loop's state, and the choice of each step."""

import math

import numpy as np

from hjframe.hamiltonian.flux import Measures
from hjframe.meshes import background
from hjframe.method import SLACK, Bounds, Method
from hjframe.obstacles import Obstacles
from hjframe.problem import Problem
from hjframe.settings import Settings
from hjframe.watchdog import Watchdog

_ATTEMPTS = 40
# So many attempts raise the speeds that set γ; the later ones halve the step too.
_PATIENCE = 3


class Stepper:
    def __init__(self, problem: Problem, settings: Settings, end: float) -> None:
        self.mesh, self.settings, self.end = problem.mesh, settings, end
        self.time, self.steps = 0.0, 0
        self.method = method = Method(problem, settings, end)
        self.field, self._next = method.new_field(), method.new_field()
        start = problem._start
        if callable(start):
            start = start(*self.mesh.coordinates, *[0.0] * start.time)
        self._shaped(self.field)[...] = start
        self.obstacles = Obstacles(problem)
        self.obstacles.apply(self._shaped(self.field), 0.0)
        method.join(self.field)
        seen = method.probe(self.field, 0.0, self._next)
        self.watchdog = Watchdog(method, self.obstacles, self.field, seen, self._next)
        self.bounds = Bounds(seen.speeds, seen.diffusions, seen.slope_range)

    def _shaped(self, field: np.ndarray) -> np.ndarray:
        return field[: self.mesh.size].reshape(self.mesh.shape)

    def _length(self, bounds: Bounds, cfl: float) -> float:
        """Δt = cfl / Σ α_i/Δx_i, with a diffusion b counted as the speed of its longest wave, 2πb/L."""
        grid = background(self.mesh)
        speeds = np.maximum(bounds.speeds, 2 * math.pi * bounds.diffusions / np.diff(grid.bounds)[:, 0])
        rate = float((speeds / grid.spacing).sum())
        closure = self.method.closure
        driven = closure is not None and any(not source.function.steady for source, _ in closure.sources)
        if not (self.method.flux.steady and self.obstacles.steady) or (driven and rate * self.end < 1):
            # Speeds that are small now say nothing of later, so time itself must be resolved.
            rate = max(rate, max(4, max(grid.shape) / 16) / self.end)
        return cfl / rate if rate else math.inf

    def step(self, until: float) -> None:
        bounds, shrink = self.bounds, 1.0
        for attempt in range(_ATTEMPTS):
            dt = shrink * (self.settings.dt or self._length(bounds, self.settings.cfl or 1))
            self.watchdog.check_step(self.field, self.time, dt, self.end)
            last = self.time + dt >= until - 1e-7 * min(dt, until) - 4 * math.ulp(until)
            if last:
                dt, shrink = (
                    until - self.time,
                    shrink * min(1, (until - self.time) / dt) if dt < math.inf else shrink,
                )
            accepted, seen = self.method.advance(self.field, self.time, dt, bounds, self._next)
            if accepted:
                break
            if not seen.poisoned:
                bounds = _raised(bounds, seen, self.method.floor(dt))
            if seen.poisoned or attempt + 1 >= _PATIENCE:
                shrink /= 2
        else:
            cause = "H is not finite there" if seen.poisoned else "its speeds grow without bound"
            raise self.watchdog.diverged(self.method.last_written, self.time, cause)
        self.field, self._next = self._next, self.field
        self.time, self.steps = until if last else self.time + dt, self.steps + 1
        self.obstacles.apply(self._shaped(self.field), self.time)
        self.bounds = _followed(bounds, seen)
        self.watchdog.check(self.field, seen, self.time)

    def values(self) -> np.ndarray:
        field = self.field.copy()
        if self.steps and self.method.closure:
            self.method.closure.complete(field, self.time, self.bounds.speeds, self.bounds.slope_range)
            self.obstacles.apply(self._shaped(field), self.time)
            self.method.join(field)
        return self._shaped(field)

    def state(self) -> dict[str, np.ndarray]:
        scalars = {"time": self.time, "steps": self.steps, **self.bounds._asdict()}
        return {"field": self._shaped(self.field).copy()} | {k: np.array(v) for k, v in scalars.items()}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._shaped(self.field)[...] = state["field"]
        self.time, self.steps = float(state["time"]), int(state["steps"])
        self.bounds = Bounds(
            np.array(state["speeds"]), np.array(state["diffusions"]), float(state["slope_range"])
        )


def _raised(bounds: Bounds, seen: Measures, floors: tuple[np.ndarray, np.ndarray]) -> Bounds:
    def raised(old: np.ndarray, new: np.ndarray, floor: np.ndarray) -> np.ndarray:
        cap = np.where(old > floor, 4 * old, np.maximum(1e4 * floor, old))
        return np.where(new > old, np.minimum(SLACK * new, cap), old)

    return Bounds(
        raised(bounds.speeds, seen.speeds, floors[0]),
        raised(bounds.diffusions, seen.diffusions, floors[1]),
        bounds.slope_range,
    )


def _followed(bounds: Bounds, seen: Measures) -> Bounds:
    def followed(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        moved = ((new > 1.002 * old) | (new < 0.95 * old)).any()
        return np.maximum(new, old / 2) if moved else old

    return Bounds(
        followed(bounds.speeds, seen.speeds), followed(bounds.diffusions, seen.diffusions), seen.slope_range
    )

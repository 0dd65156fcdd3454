"""The state of a run, and the choice of each step."""

import decimal
import functools
import math
import statistics

import numpy as np

from hjframe.hamiltonian.flux import Bounds, Measures
from hjframe.scheme.gamma import SPEED_MARGIN
from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.divergence import Watchdog
from hjframe.stepping.error_control import ErrorControl
from hjframe.stepping.obstacles import Obstacles
from hjframe.stepping.runge_kutta import RungeKutta
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe.stepping.tracking import Tracker
from hjframe_geometry import EmbeddedMesh
from hjframe_geometry.points import background

_ATTEMPTS = 40
# So many attempts raise the speeds that set γ; the later ones halve the step too.
_PATIENCE = 3
# The steps in which a discount shrinks φ by the factor e. With SSP-RK3 that factor is then right to 0.1%.
_STEPS_PER_DECAY = 4
_EIGHT_DIGITS = decimal.Context(prec=8, rounding=decimal.ROUND_UP)


class Stepper:
    def __init__(self, problem: Statement, settings: Settings, end: float, subdomain: Subdomain) -> None:
        self.method = method = _method_for(problem, settings, end, subdomain)
        self.mesh, self.settings, self.start, self.span = method.mesh, settings, problem.start, end - problem.start
        self.time, self.steps, self.cfl = problem.start, 0, float(settings.cfl or 1)
        self.changed = 0
        """How many of the node updates so far the safeguard has changed, in this subdomain."""
        self.field, self._next = method.new_field(), method.new_field()
        initial = problem.initial
        method.shaped(self.field)[...] = (
            initial(*self.mesh.coordinates, *[self.time] * initial.time) if callable(initial) else initial
        )
        self.obstacles = Obstacles(problem)
        self.obstacles.apply(method.shaped(self.field), self.time)
        method.join(self.field)
        measured = method.probe(self.field, self.time, self._next)
        self.watchdog = Watchdog(method, self.obstacles, self.field, measured, self._next)
        self.bounds = Bounds(
            measured.speeds, measured.diffusions, measured.slope_range, measured.value_range, measured.discount
        )
        extents = np.diff(background(method.whole).bounds)[:, 0]
        self._lengths = list(zip(extents.tolist(), method.whole.spacing.tolist(), strict=True))
        self._floor = self._least_rate()
        self._control = ErrorControl(method, settings, self.span) if settings.tolerance else None
        self.tracker = Tracker(settings, self.values(), self.time) if settings.arrival or settings.steady else None

    def _crossing_rate(self, measured: Bounds | Measures) -> float:
        """Σ α_i/Δx_i, with a diffusion b counted as the speed of its longest wave, 2πb/L.

        A discount has no such rate, but needs steps short enough to follow it.
        """
        axes = zip(measured.speeds, measured.diffusions, self._lengths, strict=True)
        crossing = sum(max(speed, 2 * math.pi * b / extent) / cell for speed, b, (extent, cell) in axes)
        return max(crossing, _STEPS_PER_DECAY * measured.discount)

    def _least_rate(self) -> float:
        """If the problem changes with time, speeds that are small now say nothing of later."""
        rate = max(4, max(background(self.method.whole).shape) / 16) / (self.span or 1)
        if self.method.flux.steady:
            return rate
        # Were the step to follow a speed through zero, it would grow as √Δx there, and cost an order.
        times = (self.start + part * self.span for part in (0.13, 0.32, 0.55, 0.71, 0.94))
        later = (self.method.probe(self.field, t, self._next) for t in times)
        return max(rate, 0.5 * statistics.median(map(self._crossing_rate, later)))

    def _rate(self, bounds: Bounds) -> float:
        rate, steady = self._crossing_rate(bounds), self.method.flux.steady and self.obstacles.steady
        if not steady or (self.method.driven and rate * self.span < 1):
            return max(rate, self._floor)
        return max(rate, 1e-300)

    def step(self, until: float) -> None:
        """Take one accepted step, which ends on `until` if it gets that far."""
        start = self.time
        self._advance(until)
        if tracker := self.tracker:
            after = self.values()
            if self.settings.steady:
                tracker.rate = self.method.largest(np.abs(after - tracker.before)) / (self.time - start)
            tracker.note_arrivals(after, start, self.time)
            tracker.before = after

    def _advance(self, until: float) -> None:
        bounds, shrink = self.bounds, 1.0
        for attempt in range(1, _ATTEMPTS + 1):
            rate = self._rate(bounds)
            dt = self.settings.dt or _rounded_up(self.cfl / rate)
            if shrink < 1:
                dt = shrink * min(dt, until - self.time)
            self.watchdog.check_step(self.field, self.time, dt, self.span, given=dt == self.settings.dt)
            if last := self.time + dt >= until - 1e-7 * min(dt, until - self.start) - 4 * math.ulp(until):
                dt = until - self.time
            accepted, measured = (self._control or self.method).advance(self.field, self.time, dt, bounds, self._next)
            if not accepted:
                bounds = bounds if measured.poisoned else _raised(bounds, measured, self.method.planner.floor(dt))
                shrink /= 2 if measured.poisoned or attempt >= _PATIENCE else 1
                continue
            if self._control:
                accepted, self.cfl = self._control.judge(self.cfl, dt * rate, dt, self.time)
            if accepted:
                break
        else:
            cause = "H is not finite there" if measured.poisoned else "its speeds grow without bound"
            raise self.watchdog.diverged(self.method.last_written, self.time, cause)
        self.field, self._next = self._next, self.field
        self.time, self.steps = until if last else self.time + dt, self.steps + 1
        self.changed += self.method.changed
        self.obstacles.apply(self.method.shaped(self.field), self.time)
        self.bounds = _followed(bounds, measured)
        self.watchdog.check(self.field, measured, self.time)

    def values(self) -> np.ndarray:
        """A copy of φ, in the shape of the mesh."""
        field = self.field.copy()
        if self.steps and self.method.complete(field, self.time, self.bounds):
            self.obstacles.apply(self.method.shaped(field), self.time)
        return self.method.shaped(field)

    @property
    def arrival(self) -> np.ndarray | None:
        return self.tracker.arrival if self.tracker else None

    @property
    def settled(self) -> bool:
        return bool(self.tracker and self.settings.steady and self.tracker.rate <= self.settings.steady)

    @property
    def periodic_axes(self) -> tuple[int, ...]:
        return tuple(axis for axis, joined in enumerate(self.method.periodic) if joined)

    def steps_to(self, end: float) -> float:
        """About how many more it will take, if the speeds stay as they are."""
        return (end - self.time) / (self.settings.dt or self.cfl / self._rate(self.bounds))

    @property
    def safeguarded(self) -> float:
        """The share of all node updates that the safeguard has changed."""
        return sum(self.method.subdomain.gather(self.changed)) / max(1, self.steps * self.method.subdomain.total_nodes)

    def state(self) -> dict[str, np.ndarray]:
        """All that `restore` needs to go on to the same result, bit for bit."""
        held = self.method.closure.memory() if self.method.closure else np.empty(0)
        rest = {"time": self.time, "steps": self.steps, "cfl": self.cfl, "held_at_ends": held, "changed": self.changed}
        rest |= {"safeguarded": self.safeguarded, **self.bounds._asdict()}
        rest |= self.tracker.state() if self.tracker else {}
        return {"field": self.method.shaped(self.field).copy()} | {k: np.asarray(v) for k, v in rest.items()}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.method.shaped(self.field)[...] = state["field"]
        self.time, self.steps, self.cfl = float(state["time"]), int(state["steps"]), float(state["cfl"])
        if self.tracker:
            self.tracker.restore(state)
        self.changed = int(state.get("changed", 0))
        speeds, diffusions, *ranges = (state[name].tolist() for name in Bounds._fields if name in state)
        self.bounds = Bounds(tuple(speeds), tuple(diffusions), *ranges)
        if self.method.closure and "held" in state:
            self.method.closure.recall_by_point(state["held"])
        elif self.method.closure:
            self.method.closure.recall(state["held_at_ends"])


def _method_for(problem: Statement, settings: Settings, end: float, subdomain: Subdomain) -> RungeKutta:
    if isinstance(problem.mesh, EmbeddedMesh) and problem.is_diffusive:
        from hjframe.stepping.diffusion.implicit import ImplicitDiffusion  # It brings in SciPy's sparse solvers.

        return ImplicitDiffusion(problem, settings, end, subdomain)
    return RungeKutta(problem, settings, end, subdomain)


@functools.lru_cache(maxsize=1)
def _rounded_up(dt: float) -> float:
    """To eight digits, so that the times of the steps do not depend on rounding in the speeds.

    Boundary data is differenced in time and space, which makes much of a change in the last bit of t.
    """
    # Going up leaves no sliver before an output time. The nudge keeps a round number as it is.
    return float(_EIGHT_DIGITS.create_decimal(dt * (1 - 1e-10)))


def _raised(bounds: Bounds, measured: Measures, floor: tuple[np.ndarray, ...]) -> Bounds:
    """Bounds for another attempt. The failed one may have been wild, so it is believed only so far."""

    def raised(old: tuple[float, ...], new: tuple[float, ...], least: np.ndarray) -> tuple[float, ...]:
        axes = zip(old, new, least.tolist(), strict=True)
        return tuple(min(SPEED_MARGIN * b, max(4 * a, 1e4 * c)) if b > (1 + 1e-6) * a else a for a, b, c in axes)

    speeds = raised(bounds.speeds, measured.speeds, floor[0])
    diffusions = raised(bounds.diffusions, measured.diffusions, floor[1])
    (discount,) = raised((bounds.discount,), (measured.discount,), floor[2])
    return bounds._replace(speeds=speeds, diffusions=diffusions, discount=discount)


def _followed(bounds: Bounds, measured: Measures) -> Bounds:
    """Bounds for the next step. They stay put through small changes, so that γ and its weights hold."""

    def followed(old: tuple[float, ...], new: tuple[float, ...]) -> tuple[float, ...]:
        if old == new or all(0.95 * a <= b <= 1.002 * a for a, b in zip(old, new, strict=True)):
            return old
        return tuple(max(b, a / 2) for a, b in zip(old, new, strict=True))

    speeds, diffusions = followed(bounds.speeds, measured.speeds), followed(bounds.diffusions, measured.diffusions)
    (discount,) = followed((bounds.discount,), (measured.discount,))
    return Bounds(speeds, diffusions, measured.slope_range, measured.value_range, discount)

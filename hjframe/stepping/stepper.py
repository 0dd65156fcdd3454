"""The state of a run, and the choice of each step."""

import decimal
import functools
import math
import statistics
from typing import Any

import numpy as np

from hjframe.expressions.pulses import FEWEST_STEPS
from hjframe.hamiltonian.flux import Bounds, Measures
from hjframe.hamiltonian.form import Form
from hjframe.kernels.active import nodes_in
from hjframe.scheme.gamma import SPEED_MARGIN
from hjframe.scheme.subdomain import Subdomain
from hjframe.scheme.weights import is_uniform
from hjframe.stepping.band.band import Band
from hjframe.stepping.band.requirements import require_a_front, require_an_explicit_step
from hjframe.stepping.diffusion.legendre import Legendre
from hjframe.stepping.diffusion.splitting import Splitting
from hjframe.stepping.discretisation import Discretisation, discretise
from hjframe.stepping.divergence import Watchdog, check_cells
from hjframe.stepping.error_control import ErrorControl
from hjframe.stepping.first_order import FirstOrder
from hjframe.stepping.forecast import Forecast
from hjframe.stepping.grading import Grading
from hjframe.stepping.method import Method
from hjframe.stepping.runge_kutta import RungeKutta
from hjframe.stepping.scheme import Kernels
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe.stepping.timeline import Timeline
from hjframe.stepping.tracking import Tracker
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import background, node_count

_ATTEMPTS = 40
# This many attempts raise the speeds that set γ; the later ones halve the step too.
_PATIENCE = 3  # Tuned for test_a_brief_pulse_moves_a_front
# The steps in which a discount shrinks φ by the factor e. With SSP-RK3 that factor is then right to 0.1%.
_STEPS_PER_DECAY = 4
# If the data changes with time, a run takes a step for this many cells along the mesh, so that Δt falls with Δx.
_CELLS_PER_STEP = 16  # Tuned for test_a_source_with_no_speed_is_integrated_at_third_order
# A new bound on the speeds is taken once they have risen by this factor, or fallen by `SPEED_MARGIN` twice.
_RISE = 1.002  # Tuned for test_speeds_that_creep_up_leave_the_step_alone
_STORED_BOUNDS = "speeds", "diffusions", "slope_range", "value_range", "discount"
_EIGHT_DIGITS = decimal.Context(prec=8, rounding=decimal.ROUND_UP)


class Stepper:
    def __init__(self, problem: Statement, settings: Settings, end: float, subdomain: Subdomain) -> None:
        self.problem, self.mesh, self.settings, self.start = problem, problem.mesh, settings, problem.start
        self.time, self.steps, self.cfl = problem.start, 0, float(settings.cfl or 1)
        self.updates = self.changed = 0
        """The node updates so far; and how many of them the safeguard has changed, in this subdomain."""
        grid = background(subdomain.whole)
        self.timeline = Timeline(problem, end, grid.bounds)
        check_cells(grid)
        initial = _initial_values(problem, settings)
        self.method = _method_for(problem, settings, subdomain, self.timeline, initial)
        self.space = space = self.method.space
        self.field, self._next = space.new_field(), space.new_field()
        space.shaped(self.field)[...] = initial
        del initial
        space.obstacles.apply(self.field, self.time)
        space.join(self.field)
        self.band = None
        if settings.band:
            require_a_front(problem, space)
            self.band = Band(space, settings.band, [self.field, self._next, *self.method.fields])
        measured = self.method.probe(self.field, self.time, self._next)
        if space.review(measured):
            measured = self.method.probe(self.field, self.time, self._next)
        self._start_from(measured)
        space.spatial.first_rise = space.spatial.rise(measured.slope_ranges)

        self._extents, self._cells = np.diff(grid.bounds)[:, 0].tolist(), grid.spacing.tolist()
        is_free = settings.scheme == "auto" and not (settings.dt or settings.tolerance)
        is_graded = not all(map(is_uniform, grid.axes))
        self._grading = Grading(subdomain, space.periodic, space.monotone.table) if is_free and is_graded else None
        self._changing_at = self.time
        self._is_steady = problem.is_steady and space.obstacles.steady
        self._is_driven = any(part.changing for part in problem.boundary.parts)
        self._forecast = None if problem.is_steady or settings.dt else Forecast(space.flux, subdomain)
        self._control = ErrorControl(self.method) if settings.tolerance else None
        self._plan()
        self.tracker = Tracker(settings, self.values(), self.time) if settings.arrival or settings.steady else None
        if self.band and (dt := min(self._wanted(self.bounds), self.span)):
            require_an_explicit_step(space, self.time, dt, dt * self._crossing_rate(self.bounds))

    def _plan(self) -> None:
        """All that follows from the length of the run."""
        self.span, cells = self.timeline.end - self.start, max(background(self.space.subdomain.whole).shape)
        self._least_rate = max(FEWEST_STEPS, cells / _CELLS_PER_STEP) / (self.span or 1)
        if not self.problem.is_steady:
            self._least_rate = max(self._least_rate, self._typical_rate() / 2)
        for part in self._forecast, self._control:
            if part:
                part.span = self.span

    def look_ahead(self, end: float) -> None:
        """The run is to go on to this time, beyond the one that it was made for."""
        times = np.linspace(self.time, end, 3).tolist()
        for t in times if isinstance(self.problem.hamiltonian, Form) and not self.problem.is_steady else ():
            self.problem.hamiltonian.validate(self.mesh.coordinates, t)
        self.timeline.extend(self.problem, end)
        if not self._is_steady:
            self.space.traits.times = times
            if self.space.need:
                self.space.need.times = sorted({*times, *(t for t in self.timeline.phases() if t > self.time)})
            self.reconsider(is_by_hand=False)
        self._plan()

    def reconsider(self, is_by_hand: bool = True) -> None:
        """H has other coefficients. A step whose speeds outrun the old bounds is taken again, as ever."""
        if is_by_hand and self.space.need:
            # They may change before every step, and a search for jumps would cost more than the safeguard does.
            self.space.need.rise = math.inf
        if self.band:
            require_a_front(self.problem, self.space)
        self.method.reconsider()
        if self.tracker:
            self.tracker.rate = math.inf

    def take_over(self, earlier: "Stepper") -> None:
        """Count on from a run that ended where this one starts."""
        self.steps, self.changed, self.updates = earlier.steps, earlier.changed, earlier.updates
        if self.tracker and self.tracker.arrival is not None and earlier.arrival is not None:
            np.minimum(self.tracker.arrival, earlier.arrival, out=self.tracker.arrival)

    def replace_values(self, values: np.ndarray) -> None:
        """As `_set_values`, with nothing remembered of the old ones."""
        if self.space.closure:
            self.space.closure.recall(np.nan)
        self._set_values(values)

    def _set_values(self, values: np.ndarray) -> None:
        """Go on from these. Where they are 0 or less, the front has arrived now."""
        space = self.space
        space.shaped(self.field)[...] = values
        space.obstacles.apply(self.field, self.time)
        space.join(self.field)
        if self.band:
            self.band.start_from(self.field)
        self._start_from(self.method.probe(self.field, self.time, self._next))
        if self.tracker:
            self.tracker.note(slice(None), space.shaped(self.field).flatten(), self.time, self.time)
            self.tracker.rate = math.inf

    def _start_from(self, measured: Measures) -> None:
        """A probe has `measured` this in new values."""
        self.watchdog, self.bounds = Watchdog(self.space, self.time, self.field, measured, self._next), measured.bounds
        self.space.look_for_jumps(self.field, measured, is_new=True)

    def _typical_rate(self) -> float:
        """A step that followed a speed through zero would grow as √Δx there, and cost an order."""
        later = (self.method.probe(self.field, t, self._next) for t in self.timeline.evenly()[1:-1])
        return statistics.median(self._crossing_rate(measured.bounds) for measured in later)

    def _crossing_rate(self, bounds: Bounds) -> float:
        """The steps in a unit of time at CFL 1: Σ α_i/Δx_i. A discount needs steps short enough to follow it.

        The paper's sums take a diffusion b as the speed 2πb/L. With a tolerance it counts as it does for forward Euler.
        """
        crossing = 0.0
        for speed, b, extent, cell in zip(bounds.speeds, bounds.diffusions, self._extents, self._cells, strict=True):
            if self.space.flux.diffusive:
                speed = max(speed, 2 * math.pi * b / extent)
            elif self.settings.tolerance:
                speed += 2 * b / cell
            crossing += speed / cell
        return max(crossing, _STEPS_PER_DECAY * bounds.discount)

    def _rate(self, bounds: Bounds) -> float:
        rate = self._crossing_rate(bounds)
        changes = not self._is_steady or (self._is_driven and rate * self.span < 1)
        return max(rate, self._least_rate if changes else 1e-300)

    def _wanted(self, bounds: Bounds) -> float:
        """The step that the options ask for."""
        return self.settings.dt or _rounded_up(self.cfl / self._rate(bounds))

    def _seeing(self, wanted: float) -> float:
        """As much of this step as sees how H and the obstacles change."""
        if self._is_steady:
            return wanted
        t, dt = within = self.timeline.within(self.time, wanted)
        if self._forecast:
            dt = self._forecast.longest_step(self.field, t, dt, self.bounds, self.cfl)
        if not self.space.obstacles.steady:
            rise = self.space.spatial.rise(self.bounds.slope_ranges)
            dt = self.space.obstacles.longest_step(self.field, t, dt, self.span, rise)
        return dt if dt < within[1] else wanted

    def step(self, until: float) -> None:
        """Take one accepted step, which ends on `until` if it gets that far."""
        start = self.time
        has_events = len(self.timeline.events) > 0
        self._advance(self.timeline.next_stop(start, until, self._wanted(self.bounds)) if has_events else until)
        if self.band:
            self.band.follow(self.field, self._next, self.time)
        if self.tracker:
            change = self.tracker.note(*self._latest(), start, self.time)
            if self.settings.steady:
                self.tracker.rate = self.space.subdomain.largest(np.abs(change)) / (self.time - start)
                if self.tracker.rate <= self.settings.steady and (not self._is_steady or self._is_driven):
                    self.tracker.rate = self._later_rate(self.tracker.rate, self.time - start)

    def _later_rate(self, rate: float, dt: float) -> float:
        """φ has settled at this `rate`. Returns a rate above `steady` if the data of a later time would move it."""
        space, end, start, target = self.space, self.timeline.end, self.space.new_field(), self.field.copy()
        held, longest = space.closure.memory() if space.closure else np.empty(0), self.method.longest_step
        for time in sorted(self.timeline.later(self.time), key=lambda time: time != self._changing_at):
            start[...] = self.field
            bounds = self.method.probe(start, time, target).bounds
            t, length = self.timeline.within(
                time, min(dt, self._wanted(bounds), self.timeline.next_stop(time, end, dt) - time)
            )
            accepted, _ = self.method.advance(start, t, length, bounds, target)
            self.method.longest_step = longest
            if space.closure:
                space.closure.recall(held)
            space.obstacles.apply(target, t + length)
            later = space.subdomain.largest(np.abs(target - self.field)[: node_count(self.mesh)]) / length
            if not (accepted and later <= (self.settings.steady or 0)):
                self._changing_at = time
                return later if accepted else math.inf
        return rate

    def _latest(self) -> tuple[np.ndarray | slice, np.ndarray]:
        """The points that the last step may have changed, and φ there."""
        if not self.band:
            return slice(None), self.values().ravel()
        points, count = nodes_in(self.band.touched), node_count(self.mesh)
        points = points[: len(points) - max(0, points[-1] + 1 - count)]
        if count < self.mesh.size:
            # No step reads the values at the boundary points.
            self.method.complete(self.field, self.time, self.bounds)
            self.space.obstacles.apply(self.field, self.time, outline := np.arange(count, self.mesh.size))
            self.band.cut_off(self.field[count:])
            points = np.append(points, outline)
        return points, self.field[points]

    def _advance(self, stop: float) -> None:
        bounds, shrink = self.bounds, 1.0
        if self._grading:
            self._cells = self._grading.spacing(self.field, bounds.slope_ranges)
        for attempt in range(1, _ATTEMPTS + 1):
            dt = self._wanted(bounds)
            if shrink < 1:
                dt = shrink * min(dt, stop - self.time)
            self.watchdog.check_step(self.field, self.time, dt, self.span, given=dt == self.settings.dt)
            dt = self._seeing(min(dt, stop - self.time, self.method.longest_step))
            if last := self.time + dt >= stop - 1e-7 * min(dt, stop - self.start) - 4 * math.ulp(stop):
                dt = stop - self.time
            if self.band:
                require_an_explicit_step(self.space, self.time, dt, dt * self._crossing_rate(bounds))
            accepted, measured = self._attempt(dt, bounds)
            if not accepted:
                bounds = bounds if measured.poisoned else _raised(bounds, measured, self.space.planner.floor(dt))
                shrink /= 2 if measured.poisoned or attempt >= _PATIENCE else 1
                continue
            if self.space.review(measured):
                continue
            if self._control:
                accepted, self.cfl = self._control.judge(self.cfl, dt * self._rate(bounds), dt, self.time)
            if accepted:
                break
        else:
            cause = "H is not finite there" if measured.poisoned else "its speeds grow without bound"
            raise self.watchdog.diverged(self.method.last_written, self.time, cause)
        self.field, self._next = self._next, self.field
        self.time, self.steps = stop if last else self.time + dt, self.steps + 1
        self.changed += self.method.changed
        self.updates += self.space.subdomain.active.size if self.band else self.space.subdomain.total_nodes
        self._apply_obstacles()
        self.bounds = _followed(bounds, measured)
        self.watchdog.check(self.field, measured, self.time)
        self.space.look_for_jumps(self.field, measured, is_new=False)

    def _apply_obstacles(self) -> None:
        """One that moves can start a front anywhere, so a band must look everywhere then."""
        if not (obstacles := self.space.obstacles).exist:
            return
        in_band = self.band and obstacles.steady
        obstacles.apply(self.field, self.time, self.space.subdomain.active.numbers if in_band else None)
        if self.band and not in_band:
            self.band.include()

    def _attempt(self, dt: float, bounds: Bounds) -> tuple[bool, Measures]:
        """An obstacle that switches at an end of the step acts with its values on both sides of that."""
        (t, length), obstacles = self.timeline.within(self.time, dt), self.space.obstacles
        if t != self.time and not obstacles.steady:
            obstacles.apply(self.field, t)
        outcome = (self._control or self.method).advance(self.field, t, length, bounds, self._next)
        if length != dt and not obstacles.steady:
            obstacles.apply(self._next, t + length)
        return outcome

    def values(self) -> np.ndarray:
        """A copy of φ, in the shape of the mesh."""
        field = self.field.copy()
        if self.steps and self.method.complete(field, self.time, self.bounds):
            self.space.obstacles.apply(field, self.time)
        if self.band:
            self.band.cut_off(field)
        return self.space.shaped(field)

    @property
    def arrival(self) -> np.ndarray | None:
        if self.band and self.tracker and self.tracker.arrival is not None:
            # The last node of a periodic axis is nobody's neighbour, so a band may pass it by.
            self.space.subdomain.join(self.tracker.arrival, self.space.periodic)
        return self.tracker.arrival if self.tracker else None

    @property
    def settled(self) -> bool:
        return bool(self.tracker and self.settings.steady and self.tracker.rate <= self.settings.steady)

    @property
    def periodic_axes(self) -> tuple[int, ...]:
        return tuple(axis for axis, joined in enumerate(self.space.periodic) if joined)

    def steps_to(self, end: float) -> float:
        """About how many more it will take, if the speeds stay as they are."""
        return (end - self.time) / self._wanted(self.bounds)

    @property
    def safeguarded(self) -> float:
        """The share of all node updates that the safeguard has changed."""
        return sum(self.space.subdomain.gather(self.changed)) / max(1, self.updates)

    @property
    def scheme(self) -> str:
        """Which kernels, weights and limits have run, and why."""
        return self.space.describe() + self.method.route

    def state(self) -> dict[str, np.ndarray]:
        """All that `restore` needs to go on to the same result, bit for bit."""
        held = self.space.closure.memory() if self.space.closure else np.empty(0)
        rest: dict[str, Any] = {"time": self.time, "steps": self.steps, "cfl": self.cfl, "held_at_ends": held}
        rest |= {"changed": self.changed, "updates": self.updates, "longest_step": self.method.longest_step}
        rest |= self.band.state() if self.band else {}
        rest |= {"safeguarded": self.safeguarded, **dict(zip(_STORED_BOUNDS, self.bounds, strict=True))}
        rest |= {"first_rise": self.space.spatial.first_rise}
        rest |= {"scheme": self.scheme, "kernels": self.space.spatial.used, "traits": self.space.traits.state()}
        rest |= {"smooth_rise": self.space.need.rise} if self.space.need else {}
        rest |= self.tracker.state() if self.tracker else {}
        return {"field": self.space.shaped(self.field).copy()} | {k: np.asarray(v) for k, v in rest.items()}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.space.shaped(self.field)[...] = state["field"]
        self.time, self.steps, self.cfl = float(state["time"]), int(state["steps"]), float(state["cfl"])
        if self.tracker:
            self.tracker.restore(state)
        self.changed = int(state.get("changed", 0))
        self.space.spatial.first_rise = float(state.get("first_rise", self.space.spatial.first_rise))
        self.method.longest_step = float(state.get("longest_step", self.method.longest_step))
        self.updates = int(state.get("updates", self.steps * self.space.subdomain.total_nodes))
        if self.band:
            self.band.restore(state, self.field)
        speeds, diffusions, ranges, *rest = (state[name].tolist() for name in _STORED_BOUNDS if name in state)
        # An earlier checkpoint has one range for all the axes, and no traits.
        self.bounds = Bounds(tuple(speeds), tuple(diffusions), tuple(np.resize(ranges, len(speeds)).tolist()), *rest)
        if "traits" in state:
            self.space.spatial.used = Kernels(*state["kernels"].tolist())
            self.space.traits.restore(state["traits"])
        if self.space.need and "smooth_rise" in state:
            self.space.need.rise = float(state["smooth_rise"])
        self.space.follow_traits()
        if self.space.closure and "held" in state:
            self.space.closure.recall_by_point(state["held"])
        elif self.space.closure:
            self.space.closure.recall(state["held_at_ends"])
        if "longest_step" not in state:
            # In an earlier checkpoint, not every open end holds a slope. A probe gives the others the present one.
            self.method.probe(self.field, self.time, self._next)


def _initial_values(problem: Statement, settings: Settings) -> np.ndarray:
    """Once it is known that the run will fit in memory."""
    mesh, d = problem.mesh, problem.mesh.ndim
    fields = 2 * d + d * (d + 1) * problem.is_diffusive + len(settings.make_integrator().stages) + 4
    require_memory(8 * fields * mesh.size, f"A solution on {mesh.size:,} points")
    return problem.initial_values()


def _method_for(
    problem: Statement, settings: Settings, subdomain: Subdomain, timeline: Timeline, initial: np.ndarray
) -> Method:
    def discretised(problem: Statement) -> Discretisation:
        # Flat data has no scale of its own.
        extents, spread = np.diff(subdomain.whole.bounds)[:, 0], subdomain.spread(initial)
        return discretise(problem, settings, subdomain, timeline, spread / extents if spread else np.ones(len(extents)))

    if settings.scheme == "monotone":
        if problem.is_diffusive:
            raise HJError("scheme='monotone' is for an H with no second derivatives. Leave the scheme out.")
        return FirstOrder(discretised(problem))
    is_embedded, form = isinstance(problem.mesh, EmbeddedMesh), problem.hamiltonian
    if not problem.is_diffusive or (settings.has_fixed_beta and not is_embedded):
        return RungeKutta(discretised(problem))
    space = discretised(problem._replace(hamiltonian=form.first_order()))
    if not is_embedded:
        return Splitting(space, form, Legendre(space, form, problem.start))
    from hjframe.stepping.diffusion.implicit import Implicit  # It brings in SciPy's sparse solvers.

    return Splitting(space, form, Implicit(space, form, problem.start))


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
    # The slopes along an axis that had no speed have not been measured before.
    ranges = np.where(bounds.speeds, bounds.slope_ranges, measured.slope_ranges).tolist()
    return Bounds(speeds, diffusions, tuple(ranges), bounds.value_range, discount)


def _followed(bounds: Bounds, measured: Measures) -> Bounds:
    """Bounds for the next step. They stay put through small changes, so that γ and its weights hold."""

    def followed(old: tuple[float, ...], new: tuple[float, ...]) -> tuple[float, ...]:
        if old == new or all(a / SPEED_MARGIN**2 <= b <= _RISE * a for a, b in zip(old, new, strict=True)):
            return old
        return tuple(max(b, a / 2) for a, b in zip(old, new, strict=True))

    speeds, diffusions = followed(bounds.speeds, measured.speeds), followed(bounds.diffusions, measured.diffusions)
    (discount,) = followed((bounds.discount,), (measured.discount,))
    return Bounds(speeds, diffusions, measured.slope_ranges, measured.value_range, discount)

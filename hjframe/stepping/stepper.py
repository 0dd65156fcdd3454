"""The state of a run, and the choice of each step."""

import decimal
import functools
import math
import statistics
from collections.abc import Mapping
from typing import Any

import numpy as np

from hjframe.expressions.pulses import FEWEST_STEPS
from hjframe.hamiltonian.flux import Bounds, Measures
from hjframe.hamiltonian.form import Form
from hjframe.protocols import StepHook
from hjframe.scheme.subdomain import Subdomain
from hjframe.scheme.weights import is_uniform
from hjframe.stepping.band.band import Band
from hjframe.stepping.bounds import for_next_step, for_retry
from hjframe.stepping.divergence import Watchdog, check_cells
from hjframe.stepping.error_control import ErrorControl
from hjframe.stepping.forecast import Forecast
from hjframe.stepping.grading import Grading
from hjframe.stepping.hooks import Hooks
from hjframe.stepping.linearising import Linearising
from hjframe.stepping.routes import method_for
from hjframe.stepping.settings import Settings
from hjframe.stepping.shore.paths import ShorePaths
from hjframe.stepping.statement import USERS, Statement
from hjframe.stepping.timeline import Timeline, hook_switches
from hjframe_geometry import Grid
from hjframe_geometry.points import background

_ATTEMPTS = 40
# This many attempts raise the speeds that set γ; the later ones halve the step too.
_PATIENCE = 3  # Tuned for test_a_brief_pulse_moves_a_front
# The steps in which a discount shrinks φ by the factor e. With SSP-RK3 that factor is then right to 0.1%.
_STEPS_PER_DECAY = 4
# If the data changes with time, a run takes a step for this many cells along the mesh, so that Δt falls with Δx.
_CELLS_PER_STEP = 16  # Tuned for test_a_source_with_no_speed_is_integrated_at_third_order
_COUNTS = "time", "steps", "cfl", "changed", "updates"
_EIGHT_DIGITS = decimal.Context(prec=8, rounding=decimal.ROUND_UP)


class Stepper:
    def __init__(self, problem: Statement, settings: Settings, end: float, subdomain: Subdomain) -> None:
        self.problem, self.mesh, self.settings, self.start = problem, problem.mesh, settings, problem.start
        self.time = self.previous_time = problem.start
        self.steps, self.cfl = 0, float(settings.cfl or 1)
        self.updates = self.changed = 0
        """The node updates so far; and how many of them the safeguard has changed, in this subdomain."""
        grid = background(subdomain.whole)
        self.timeline = Timeline(problem, end, grid.bounds)
        check_cells(grid)
        self.method, initial = method_for(problem, settings, subdomain, self.timeline)
        self.space = space = self.method.space
        self.field, self.spare = self.method.new_field(), self.method.new_field()
        space.shaped(self.field)[...] = initial
        del initial
        space.obstacles.apply(self.field, self.time)
        space.join(self.field)
        own: list[StepHook] = [Band(self, [self.field, self.spare, *self.method.fields])] if settings.band else []
        measured = self.method.probe(self.field, self.time, self.spare)
        if space.review(measured):
            measured = self.method.probe(self.field, self.time, self.spare)
        self._start_from(measured)
        space.spatial.first_rise = space.spatial.rise(measured.slope_ranges)

        self._extents, self._cells = np.diff(grid.bounds)[:, 0].tolist(), grid.spacing.tolist()
        is_free = settings.scheme == "auto" and not (settings.dt or settings.tolerance)
        is_graded = not all(map(is_uniform, grid.axes))
        self._grading = Grading(subdomain, space.periodic, space.monotone.table) if is_free and is_graded else None
        self.is_steady = problem.is_steady and space.obstacles.steady
        self.is_driven = any(part.changing for part in problem.boundary.parts)
        self._forecast = None if problem.is_steady or settings.dt else Forecast(space.flux, subdomain)
        self._control = ErrorControl(self.method) if settings.tolerance else None
        self._plan()
        self.cfl_per_time = self._crossing_rate(self.bounds)
        """For the step that is being tried."""
        self.tracker = self.method.tracker(self) if settings.arrival or settings.steady else None
        has_shore = not isinstance(self.mesh, Grid) and not problem.is_diffusive
        self._shore = ShorePaths(space, lambda: self.field, is_wanted=bool(space.need)) if has_shore else None
        own[:0] = [self._shore] if self._shore else []
        if space.closure and space.closure.relations.nonlinear:
            own.append(Linearising(space.closure, problem.is_diffusive))
        own += [self.tracker] if self.tracker else []
        self.hooks = Hooks(self, [*problem.early_hooks, *(("", hook) for hook in own), *problem.late_hooks])
        self.hooks.call("start")
        self.method.confirm(min(self.wanted_dt(self.bounds), self.span or math.inf), self.bounds)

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
        if not self.is_steady:
            self.space.traits.times = times
            if self.space.need:
                self.space.need.times = sorted({*times, *(t for t in self.timeline.phases() if t > self.time)})
            self.reconsider(is_by_hand=False)
        self._plan()

    def reconsider(self, is_by_hand: bool = True) -> None:
        """H has other coefficients. A step whose speeds outrun the old bounds is taken again, as ever."""
        if is_by_hand and self.space.need and self.settings.device == "cpu":
            # They may change before every step, and a search for jumps would cost more than the safeguard does.
            self.space.need.rise = math.inf
        self.hooks.call("reconsider")
        self.method.reconsider()

    def take_over(self, earlier: "Stepper") -> None:
        """Count on from a run that ended where this one starts."""
        self.steps, self.changed, self.updates = earlier.steps, earlier.changed, earlier.updates
        if self.tracker and self.tracker.arrival is not None and earlier.arrival is not None:
            np.minimum(
                self.tracker.arrival, self.space.subdomain.from_stated(earlier.arrival), out=self.tracker.arrival
            )
        self.hooks.restore({name: np.asarray(part) for name, part in earlier.hooks.state().items()}, of=USERS)

    def replace_values(self, values: np.ndarray) -> None:
        """As `set_values`, with nothing remembered of the old ones."""
        self._forget_slopes()
        self.set_values(self.space.subdomain.from_stated(values))
        self.hooks.call("after_reset")

    def _forget_slopes(self) -> None:
        """The open ends take new ones, which the next probe notes."""
        if self.space.closure:
            self.space.closure.recall(np.nan)

    def set_values(self, values: np.ndarray, same_front: bool = False) -> None:
        """As in `RunState`."""
        self.space.shaped(self.field)[...] = values
        self.space.obstacles.apply(self.field, self.time)
        self.space.join(self.field)
        if same_front:
            self._forget_slopes()
        self.hooks.call("start_from_values")
        measured = self.method.probe(self.field, self.time, self.spare)
        if not same_front:
            self._start_from(measured)

    def _start_from(self, measured: Measures) -> None:
        """A probe has `measured` this in new values."""
        self.watchdog, self.bounds = Watchdog(self.space, self.time, self.field, measured, self.spare), measured.bounds
        self.space.look_for_jumps(self.field, measured, is_new=True)

    def _typical_rate(self) -> float:
        """A step that followed a speed through zero would grow as √Δx there, and cost an order."""
        later = (self.method.probe(self.field, t, self.spare) for t in self.timeline.evenly()[1:-1])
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
        changes = not self.is_steady or (self.is_driven and rate * self.span < 1)
        return max(rate, self._least_rate if changes else 1e-300)

    def wanted_dt(self, bounds: Bounds) -> float:
        """The step that the options ask for."""
        return self.settings.dt or _rounded_up(self.cfl / self._rate(bounds))

    def _limit_dt(self, wanted: float) -> float:
        """Shorten a step until it resolves the changes in H and the obstacles."""
        if self.is_steady:
            return wanted
        t, dt = within = self.timeline.within(self.time, wanted)
        if self._forecast:
            dt = self._forecast.longest_step(self.field, t, dt, self.bounds, self.cfl)
        if not self.space.obstacles.steady:
            rise = self.space.spatial.rise(self.bounds.slope_ranges)
            dt = self.space.obstacles.longest_step(self.method.extremes(self.field), t, dt, self.span, rise)
        return dt if dt < within[1] else wanted

    def step(self, until: float) -> None:
        """Take one accepted step, which ends on `until` if it gets that far."""
        has_events, self.previous_time = len(self.timeline.events) > 0, self.time
        self._advance(self.timeline.next_stop(self.time, until, self.wanted_dt(self.bounds)) if has_events else until)
        self.hooks.call("after_step")

    def _advance(self, stop: float) -> None:
        bounds, shrink = self.bounds, 1.0
        if self._grading:
            self._cells = self._grading.spacing(self.field, bounds.slope_ranges)
        for attempt in range(1, _ATTEMPTS + 1):
            dt = self.wanted_dt(bounds)
            if shrink < 1:
                dt = shrink * min(dt, stop - self.time)
            self.watchdog.check_step(self.field, self.time, dt, self.span, given=dt == self.settings.dt)
            self.cfl_per_time = self._crossing_rate(bounds)
            dt = self._limit_dt(self.hooks.limit_dt(min(dt, stop - self.time, self.method.longest_step)))
            if last := self.time + dt >= stop - 1e-7 * min(dt, stop - self.start) - 4 * math.ulp(stop):
                dt = stop - self.time
            accepted, measured = self._attempt(dt, bounds)
            if accepted and self._apply_obstacles(stop if last else self.time + dt, measured) | self.method.is_blind:
                accepted, measured = self._judge_result(dt, measured)
            if not accepted:
                bounds = bounds if measured.poisoned else for_retry(bounds, measured, self.space.planner.floor(dt))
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
        self.field, self.spare = self.spare, self.field
        self.time, self.steps = stop if last else self.time + dt, self.steps + 1
        self.changed += self.method.changed
        active = self.space.subdomain.active
        self.updates += self.space.subdomain.total_nodes if active.is_whole else active.size
        self.bounds = for_next_step(bounds, measured)
        self.watchdog.check(self.field, measured, self.time)
        self.space.look_for_jumps(self.field, measured, is_new=False)

    def _apply_obstacles(self, t: float, measured: Measures) -> bool:
        """To a step's result. Returns whether they cut off more than φ rises over the cells that the step crosses."""
        space, active = self.space, self.space.subdomain.active
        if not space.obstacles.exist:
            return False
        is_steady, depth = space.obstacles.steady, max(1, self.cfl) * space.spatial.rise(measured.slope_ranges)
        is_deep = self.method.bound(self.spare, t, active.numbers if is_steady and not active.is_whole else None, depth)
        if not is_steady:
            # One that moves can start a front anywhere, so a band must look everywhere.
            active.wake()
        return space.subdomain.anywhere(is_deep)

    def _judge_result(self, dt: float, measured: Measures) -> tuple[bool, Measures]:
        """It has slopes that no stage has seen, and fails if they call for a step of under half its length.

        Otherwise a flat φ, which has no speeds, could take the whole run in one step.
        """
        made = self.method.probe(self.spare, self.time + dt / 2, self.spare)
        return (False, made) if dt > 2 * self.wanted_dt(made.bounds) else (True, measured)

    def _attempt(self, dt: float, bounds: Bounds) -> tuple[bool, Measures]:
        """An obstacle that switches at an end of the step acts with its values on both sides of that."""
        (t, length), obstacles = self.timeline.within(self.time, dt), self.space.obstacles
        if t != self.time and not obstacles.steady:
            self.method.bound(self.field, t)
        outcome = (self._control or self.method).advance(self.field, t, length, bounds, self.spare)
        if length != dt and not obstacles.steady:
            self.method.bound(self.spare, t + length)
        return outcome

    def values(self) -> np.ndarray:
        """A copy of φ, in the shape of the mesh."""
        field = self.field.astype(float)
        if self.steps and self.method.complete(field, self.time, self.bounds):
            self.space.obstacles.apply(field, self.time)
        self.space.subdomain.active.cut_off(field)
        return self.space.shaped(field)

    def frame(self) -> np.ndarray:
        """`values`, on the mesh that the problem was stated on. The `arrival` is there too."""
        return self.space.subdomain.as_stated(self.values())

    @property
    def arrival(self) -> np.ndarray | None:
        if self.tracker and self.tracker.arrival is not None and not self.space.subdomain.active.is_whole:
            # The last node of a periodic axis is nobody's neighbour, so a band may pass it by.
            self.space.subdomain.join(self.tracker.arrival, self.space.periodic)
        arrival = self.tracker.arrival if self.tracker else None
        return None if arrival is None else self.space.subdomain.as_stated(arrival)

    @property
    def settled(self) -> bool:
        if not (self.tracker and (steady := self.settings.steady) and self.tracker.rate <= steady):
            return False
        flicker = self.space.spatial.rise(self.bounds.slope_ranges) / 2 + steady / self._rate(self.bounds)
        is_carried = self._shore and self._shore.is_carrying(self.time, flicker)
        return not (is_carried or (hook_switches(self.problem) > self.time).any())

    @property
    def periodic_axes(self) -> tuple[int, ...]:
        return self.space.subdomain.joined_axes or tuple(np.flatnonzero(self.space.periodic).tolist())

    def steps_to(self, end: float) -> float:
        """About how many more it will take, if the speeds stay as they are."""
        return (end - self.time) / self.wanted_dt(self.bounds)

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
        space = self.space
        state: dict[str, Any] = {name: getattr(self, name) for name in _COUNTS} | self.bounds._asdict()
        state |= {"field": space.shaped(self.field).copy(), "longest_step": self.method.longest_step}
        state |= {"safeguarded": self.safeguarded, "scheme": self.scheme}
        return {name: np.asarray(part) for name, part in (state | space.state() | self.hooks.state()).items()}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.space.shaped(self.field)[...] = state["field"]
        self.time, self.steps, self.cfl, self.changed, self.updates = (state[name].item() for name in _COUNTS)
        speeds, diffusions, ranges, *rest = (state[name].tolist() for name in Bounds._fields)
        self.bounds = Bounds(tuple(speeds), tuple(diffusions), tuple(ranges), *rest)
        self.method.longest_step = state["longest_step"].item()
        self.space.restore(state)
        self.hooks.restore(state)


@functools.lru_cache(maxsize=1)
def _rounded_up(dt: float) -> float:
    """To eight digits, so that the times of the steps do not depend on rounding in the speeds.

    Boundary data is differenced in time and space, which makes much of a change in the last bit of t.
    """
    # Going up leaves no sliver before an output time. The nudge keeps a round number as it is.
    return float(_EIGHT_DIGITS.create_decimal(dt * (1 - 1e-10)))

"""The hook that follows φ from step to step, for `arrival` and `steady`.

At a kink a high-order scheme can flicker for good by part of a cell, so that no single step shows rest. But unless the
data changes, the comparison principle says that φ moves no further in any span of time than in the one before it. So
the rate is also taken over a long span: the furthest that φ has strayed from a *mark*, over the time since then.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hjframe.kernels import inline, kernel
from hjframe.kernels.active import nodes_in
from hjframe.stepping.bounds import for_retry
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.hooks import RunState
from hjframe.stepping.timeline import hook_switches
from hjframe_geometry.points import node_count

# A speed that rises outruns the bounds of a trial step. After this many attempts, the run just goes on.
_ATTEMPTS = 4
_ALL = np.empty(0, np.int64)
"""In place of a list of points."""


class Tracker:
    def __init__(self, stepper: Any) -> None:
        self._stepper, self._changing_at = stepper, stepper.time
        self._space: Discretisation = stepper.space
        self._before = stepper.values()
        """φ at the end of the last step."""
        self.rate = math.inf
        """The largest |φ_t| in that step, or since the mark if that is less. It is measured only for `steady`."""
        self._changes = not stepper.is_steady or stepper.is_driven
        has_mark = self._space.settings.steady and not (self._changes or len(hook_switches(stepper.problem)))
        self._mark = self._before.copy() if has_mark else np.empty(0)
        """φ after the last step whose number was a power of two."""
        self._marked_at, self._strayed, self._reset_by = stepper.time, math.inf, 0.0
        self.arrival = np.where(self._before <= 0, stepper.time, math.inf) if self._space.settings.arrival else None

    def after_step(self, run: RunState) -> None:
        changes, dt = self._note_step(run), run.time - run.previous_time
        if steady := self._space.settings.steady:
            change, strayed = self._space.subdomain.maximum(np.add(changes, [self._reset_by, 0])).tolist()
            self.rate, self._reset_by = min(change / dt, self._mean_rate(run, strayed)), 0.0
            if self.rate <= steady and self._changes:
                self.rate = self._later_rate(run, dt, steady)

    def _mean_rate(self, run: RunState, strayed: float) -> float:
        """Since the mark, which φ has now `strayed` from. A cell or more is no flicker, however long it takes."""
        if not self._mark.size:
            return math.inf
        self._strayed, rise = max(self._strayed, strayed), self._space.spatial.rise(self._stepper.bounds.slope_ranges)
        rate = self._strayed / (run.time - self._marked_at) if 2 * self._strayed < rise else math.inf
        if self._stepper.steps.bit_count() == 1:
            self._mark[...], self._marked_at, self._strayed = self._before, run.time, 0.0
        return rate

    def start_from_values(self, run: RunState) -> None:
        """Where they are 0 or less, the front has arrived now. What they change counts towards the next rate."""
        self._reset_by += self._note(_ALL, self._space.shaped(self._stepper.field).ravel(), run.time, run.time)[0]
        self.reconsider(run)

    def reconsider(self, run: RunState) -> None:
        self.rate = self._strayed = math.inf

    def _note_step(self, run: RunState) -> Sequence[float]:
        return self._note(*self._latest(run), run.previous_time, run.time)

    def _note(self, points: np.ndarray, after: np.ndarray, start: float, end: float) -> Sequence[float]:
        """φ at these points. Returns the most that it has changed, and the furthest that it is from the mark."""
        arrival = np.empty(0) if self.arrival is None else self.arrival.ravel()
        return _note_values(self._before.ravel(), self._mark.ravel(), arrival, points, after, float(start), float(end))

    def _latest(self, run: RunState) -> tuple[np.ndarray, np.ndarray]:
        """The points that the last step may have changed, and φ there."""
        active, field, count = self._space.subdomain.active, self._stepper.field, node_count(run.mesh)
        if active.is_whole:
            return _ALL, run.values.ravel()
        points = nodes_in(active.touched)
        points = points[: len(points) - max(0, points[-1] + 1 - count)]
        if count < run.mesh.size:
            # No step reads the values at the boundary points.
            self._stepper.method.complete(field, run.time, self._stepper.bounds)
            self._space.obstacles.apply(field, run.time, outline := np.arange(count, run.mesh.size))
            active.cut_off(field[count:])
            points = np.append(points, outline)
        return points, field[points]

    def _later_rate(self, run: RunState, dt: float, steady: float) -> float:
        """φ has settled. Returns a rate above `steady` if the data of a later time would move it."""
        space, timeline, method, field = self._space, run.timeline, self._stepper.method, self._stepper.field
        held, longest = space.closure.memory() if space.closure else np.empty(0), method.longest_step
        start, target = method.new_field(), method.new_field()
        target[...] = field
        for time in sorted(timeline.later(run.time), key=lambda time: time != self._changing_at):
            start[...] = field
            bounds, stop = method.probe(start, time, target).bounds, timeline.next_stop(time, timeline.end, dt)
            for _ in range(_ATTEMPTS):
                t, length = timeline.within(time, min(dt, self._stepper.wanted_dt(bounds), stop - time))
                accepted, measured = method.advance(start, t, length, bounds, target)
                if accepted or measured.poisoned:
                    break
                bounds = for_retry(bounds, measured, space.planner.floor(length))
            method.longest_step = longest
            if space.closure:
                space.closure.recall(held)
            space.obstacles.apply(target, t + length)
            later = space.subdomain.largest(np.abs(target - field)[: node_count(run.mesh)]) / length
            if not (accepted and later <= steady):
                self._changing_at = time
                return later if accepted else math.inf
        return self.rate

    def state(self) -> dict[str, np.ndarray]:
        state = {"before": self._before.copy(), "rate": np.array(self.rate), "reset_by": np.array(self._reset_by)}
        if self._mark.size:
            state |= {"mark": self._mark.copy(), "since_mark": np.array([self._marked_at, self._strayed])}
        return state if self.arrival is None else state | {"arrival": self.arrival.copy()}

    def restore(self, run: RunState, state: Mapping[str, np.ndarray]) -> None:
        self._before[...], self.rate, self._reset_by = state["before"], float(state["rate"]), float(state["reset_by"])
        if self._mark.size:
            self._mark[...], (self._marked_at, self._strayed) = state["mark"], state["since_mark"].tolist()
        if self.arrival is not None:
            self.arrival[...] = state["arrival"]


@inline
def note_value(
    before: np.ndarray, arrival: np.ndarray, is_timed: bool, point: int, after: float, start: float, end: float
) -> float:
    """φ at a point, after a step within which it is taken to change linearly. Returns the size of that change."""
    old = before[point]
    if is_timed and after <= 0 and arrival[point] == math.inf:
        arrival[point] = min(start + old / (old - after) * (end - start), end)
    before[point] = after
    return abs(after - old)


@kernel
def _note_values(
    before: np.ndarray,
    mark: np.ndarray,
    arrival: np.ndarray,
    points: np.ndarray,
    after: np.ndarray,
    start: float,
    end: float,
) -> tuple[float, float]:
    change = strayed = 0.0
    for k, value in enumerate(after):
        point = points[k] if len(points) else k
        change = max(change, note_value(before, arrival, len(arrival) > 0, point, value, start, end))
        strayed = max(strayed, abs(value - mark[point])) if len(mark) else 0.0
    return change, strayed

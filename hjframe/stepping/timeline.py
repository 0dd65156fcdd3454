"""The *events* of a run: its rasters' frames, and the switches and pulses in its data. Steps end on them."""

import math
from typing import Any

import numpy as np

from hjframe.expressions.pulses import Pulses
from hjframe.expressions.switches import declared_switches
from hjframe.fields import DataFunction
from hjframe.fields.field import Combination
from hjframe.hamiltonian.form import Form
from hjframe.stepping.statement import Statement

# H is classified at this many even times, and between as many events.
_SAMPLES = 7


class Timeline:
    def __init__(self, problem: Statement, end: float, bounds: np.ndarray) -> None:
        self.start = self.end = problem.start
        self._switches, self._pulses = np.empty(0), Pulses([each.pulses for each in _data(problem)], self.start, bounds)
        self.extend(problem, end)

    def extend(self, problem: Statement, end: float) -> None:
        self._rounding = 8 * math.ulp(max(abs(self.start), abs(end)))
        """Two times that are nearer than this are one."""
        if len(events := events_of(problem, self.end, end)):
            events = events[(events >= self.end - self._rounding) & (events <= end + self._rounding)]
            self._switches = np.union1d(self._switches, events)
        self.events, self.end = np.union1d(self._switches, self._pulses.until(end)), end

    def evenly(self) -> list[float]:
        """A few times from the start to the end."""
        return np.linspace(self.start, self.end, _SAMPLES).tolist()

    def between_events(self, events: np.ndarray) -> np.ndarray:
        """The middle of each part into which these cut the run."""
        edges = np.unique([self.start, *events.clip(self.start, self.end), self.end])
        return (edges[1:] + edges[:-1]) / 2

    def samples(self) -> list[float]:
        """A few of both kinds, of which the first is the start."""
        middles = self.between_events(self.events)
        return np.union1d(self.evenly(), middles[:: len(middles) // _SAMPLES + 1]).tolist()

    def phases(self) -> list[float]:
        """The `samples`, and one time between any two switches."""
        return np.union1d(self.samples(), self.between_events(self._switches)).tolist()

    def later(self, t: float) -> list[float]:
        """Many times between t and the end, and one in each part between events. They are the same for any t."""
        # They are uneven, so that no period fits them.
        times = self.start + (self.end - self.start) * np.linspace(0, 1, _SAMPLES**2) ** 1.5
        times = np.append(times, self.between_events(self.events))
        return np.unique(times[(times > t) & (times < self.end)]).tolist()

    def next_stop(self, t: float, until: float, dt: float) -> float:
        """The first event after t, or `until` if that comes no later. A step `dt` may pass one of a broader pulse."""
        following = self.events.searchsorted(t + self._rounding, "right")
        if len(pair := self.events[following : following + 2].tolist()) == 2 and pair[1] - pair[0] >= 2 * dt:
            following += not self._is_switch(pair[0])
        event = self.events.item(following) if following < len(self.events) else math.inf
        return event if event < until - self._rounding else until

    def has_passed(self, event: Any, before: float, t: float) -> Any:
        """Whether it lies after the one time and by the other, but for rounding."""
        return (before + self._rounding < event) & (event <= t + self._rounding)

    def within(self, t: float, dt: float) -> tuple[float, float]:
        """A step's start and length, less the rounding at an end that is a switch: data has two values there."""
        if not len(self._switches) or dt <= 8 * self._rounding:
            return t, dt
        late, early = (2 * self._rounding * self._is_switch(end) for end in (t, t + dt))
        return t + late, dt - late - early

    def _is_switch(self, t: float) -> bool:
        first, stop = self._switches.searchsorted([t - self._rounding, t + self._rounding]).tolist()
        return first < stop


def events_of(problem: Statement, start: float, end: float) -> np.ndarray:
    """All but the pulses, in order. They include all between these two times."""
    own = () if isinstance(form := problem.hamiltonian, Form) else declared_switches(form, "the Hamiltonian")
    switches = (each.switches(start, end) for each in _data(problem))
    return np.unique(np.concatenate([hook_switches(problem), own, *switches]))


def hook_switches(problem: Statement) -> np.ndarray:
    hooks = *problem.early_hooks, *problem.late_hooks
    return np.concatenate([[], *(declared_switches(hook, "a hook") for _, hook in hooks)])


def _data(problem: Statement) -> list[DataFunction | Combination]:
    data: list[object] = [*problem.obstacles, *problem.underlying]
    if isinstance(form := problem.hamiltonian, Form):
        data += [*form.fields.values(), form.terms.has_time and Combination(form.terms.whole, {})]
    for part in problem.boundary.parts:
        data += [part.data, *(part.coefficients.given if part.coefficients else ())]
    return [each for each in data if isinstance(each, DataFunction | Combination)]

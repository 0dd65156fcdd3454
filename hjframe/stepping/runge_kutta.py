"""One step of the kernel scheme: the Runge-Kutta stages, and then the safeguard's limits."""

import functools
from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.flux import Bounds, Measures, Update
from hjframe.protocols import Integrator
from hjframe.scheme.gamma import Plan
from hjframe.scheme.stability import stage_series
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.method import Method
from hjframe.stepping.safeguard.guard import Safeguard
from hjframe.stepping.safeguard.monotone import PlannedStep
from hjframe.stepping.safeguard.screen import NO_SCREEN, Screen


class _Stage(NamedTuple):
    """A `hjframe.plugin.Stage`, with what follows from the ones before it."""

    number: int
    weights: tuple[float, ...]
    rate: float
    series: np.ndarray
    """That of the state which it reads, from `stage_series`."""
    progress: float
    """How far through the step the state is that it writes."""


def _stages_of(integrator: Integrator) -> list[_Stage]:
    series, rows = stage_series(integrator.stages), enumerate(integrator.stages)
    return [_Stage(k, weights, rate, series[k], series.item(k + 1, 1)) for k, (weights, rate) in rows]


class RungeKutta(Method):
    def __init__(self, space: Discretisation) -> None:
        super().__init__(space)
        integrator, settings = space.settings.make_integrator(), space.settings
        self.order, self.stages = min(settings.order, integrator.order), _stages_of(integrator)
        self.is_blind = len(self.stages) == 1
        self._sum = self.new_field() if any(any(stage.weights[1:-1]) for stage in self.stages) else None
        self._states = [self.new_field() for _ in self.stages[1 : 2 if self._sum is None else None]]

    @property
    def fields(self) -> list[np.ndarray]:
        return self._states

    @functools.cached_property
    def _safeguard(self) -> Safeguard:
        space = self.space
        return Safeguard(space.monotone, space.monotone_ends, space.traits, space.settings.order)

    def _states_between(self, field: np.ndarray, target: np.ndarray) -> list[np.ndarray]:
        """The first, and what each stage writes. If each reads only the latest, two fields take turns."""
        if self._sum is not None:
            return [field, *self._states, target]
        return [field, *(self._states[0] if left % 2 else target for left in reversed(range(len(self.stages))))]

    def advance(
        self, field: np.ndarray, t: float, dt: float, bounds: Bounds, target: np.ndarray
    ) -> tuple[bool, Measures]:
        space, step, states = self.space, self._begin(field, t, dt, bounds), self._states_between(field, target)
        mask, screen, found = space.need.mask(step.plan) if space.need else None, NO_SCREEN, list[float]()
        for stage in self.stages:
            if mask is not None and stage is self.stages[-1]:
                screen = self._safeguard.screen(step, space.spatial.measures(found) if found else None)
            latest = self._take(stage, step, states, screen)
            found = list(map(max, found, latest)) if found else latest
            if not step.plan.allows(found):
                return False, space.spatial.measures(found)
        measured = space.spatial.measures(found)
        self.changed = 0 if mask is None else self._safeguard.limit(step, measured, mask, target)
        self._end(target)
        return True, measured

    def _take(self, stage: _Stage, step: PlannedStep, states: list[np.ndarray], screen: Screen) -> list[float]:
        """Close the ends, and find the slopes, the flux and the next state. Returns the packed `Measures`."""
        space, plan, current, new = self.space, step.plan, states[stage.number], states[stage.number + 1]
        now, ends = step.t + stage.series.item(1) * plan.dt, space.monotone_ends
        if space.closure and ends:
            space.closure.close(current, now, stage.series, first=stage.number == 0)
            if stage.number == 0:
                ends.begin(step)
        update = self._update(stage, plan, states)
        found, self.last_written = space.spatial.apply(now, plan, step.bounds.slope_ranges, update, screen), new
        if ends:
            ends.impose(new, stage.progress)
            space.subdomain.refresh(new)
        return found

    def _update(self, stage: _Stage, plan: Plan, states: list[np.ndarray]) -> Update:
        own = stage.weights[-1], states[stage.number], stage.rate * plan.dt, states[stage.number + 1]
        return Update(*self._before(stage, states), *own, plan.stiffness)

    def _before(self, stage: _Stage, states: list[np.ndarray]) -> tuple[float, np.ndarray]:
        """The part of a stage that comes from the states before the current one, as a factor and a field."""
        if self._sum is None or not any(stage.weights[1:-1]):
            return (stage.weights[0] if stage.number else 0.0), states[0]
        nodes = self.space.subdomain.active.nodes
        self._sum[nodes] = sum(weight * state[nodes] for weight, state in zip(stage.weights[:-1], states, strict=False))
        return 1.0, self._sum

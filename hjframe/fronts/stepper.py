"""A stepper that also does what `arrival`, `steady` and `reinitialise` ask for."""

import math

import numpy as np

from hjframe.problem import Problem
from hjframe.settings import Settings
from hjframe.share import Share
from hjframe.stepper import Stepper
from hjframe_geometry.distance import thin_parts


class FrontStepper(Stepper):
    """All that it tracks is part of its `state`, so a resumed run goes on exactly as the first would have."""

    def __init__(self, problem: Problem, settings: Settings, end: float, share: Share | None = None) -> None:
        super().__init__(problem, settings, end, share)
        self.rate = math.inf
        """The largest |φ_t| in the last step. It is measured only for `steady`."""
        self._before = self.values() if settings.arrival or settings.steady else None
        self.arrival = np.where(self.values() <= 0, self.time, math.inf) if settings.arrival else None
        self._seed = None
        if callable(problem.initial) and (parts := thin_parts(problem.initial)):
            from hjframe.fronts.seeding import Seed  # It compiles kernels of its own.

            self._seed = Seed(self.method, parts, end)

    @property
    def settled(self) -> bool:
        return self.settings.steady is not None and self.rate <= self.settings.steady

    def step(self, until: float) -> None:
        start = self.time
        super().step(until)
        if self._seed and self._seed.active:
            self._seed.bound(self.field, start, self.time)
            self.obstacles.apply(self.method.shaped(self.field), self.time)
            self.method.join(self.field)
        if self._before is not None:
            before, after = self._before, self.values()
            if self.settings.steady:
                self.rate = self.method.largest(np.abs(after - before)) / (self.time - start)
            if self.arrival is not None:
                passed = (after <= 0) & np.isinf(self.arrival)
                fraction = before[passed] / (before[passed] - after[passed])
                self.arrival[passed] = np.minimum(start + fraction * (self.time - start), self.time)
            self._before = after
        if self.settings.reinitialise and self.steps % self.settings.reinitialise == 0:
            self._reinitialise()

    def _reinitialise(self) -> None:
        from hjframe.fronts.reinitialisation import distance_to_front  # It brings in much of SciPy.

        distance = distance_to_front(self.mesh, self.values(), np.array(self.method.periodic))
        if distance is None:
            return
        self.obstacles.apply(distance, self.time)
        super().restore(super().state() | {"field": distance})
        if self._before is not None:
            self._before = distance

    def state(self) -> dict[str, np.ndarray]:
        state = super().state()
        if self._before is not None:
            state |= {"before": self._before, "rate": np.array(self.rate)}
        if self.arrival is not None:
            state["arrival"] = self.arrival.copy()
        return state

    def restore(self, state: dict[str, np.ndarray]) -> None:
        super().restore(state)
        if self._before is not None:
            self._before, self.rate = np.array(state["before"]), float(state["rate"])
        if self.arrival is not None:
            self.arrival = np.array(state["arrival"])

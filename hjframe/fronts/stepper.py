"""A stepper for a front that is reinitialised, or that starts from a point or a line."""

import numpy as np
import shapely

from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe.stepping.stepper import Stepper


class FrontStepper(Stepper):
    """`sources` are the points and the lines."""

    def __init__(
        self, problem: Statement, settings: Settings, end: float, subdomain: Subdomain, sources: list[shapely.Geometry]
    ) -> None:
        super().__init__(problem, settings, end, subdomain)
        self._seed = None
        if sources:
            from hjframe.fronts.seeding import Seed  # It compiles kernels of its own.

            self._seed = Seed(self.method, sources, end)

    def step(self, until: float) -> None:
        super().step(until)
        if self.settings.reinitialise and self.steps % self.settings.reinitialise == 0:
            from hjframe.fronts.reinitialisation import distance_to_front  # It brings in much of SciPy.

            if (distance := distance_to_front(self.mesh, self.values(), np.array(self.method.periodic))) is not None:
                self.obstacles.apply(distance, self.time)
                self.restore(self.state() | {"field": distance, "before": distance})

    def _advance(self, until: float) -> None:
        start = self.time
        super()._advance(until)
        if self._seed and self._seed.active:
            self._seed.bound(self.field, start, self.time)
            self.obstacles.apply(self.method.shaped(self.field), self.time)
            self.method.join(self.field)

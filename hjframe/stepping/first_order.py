"""One step of the monotone scheme by itself."""

import numpy as np

from hjframe.boundary.closure import START
from hjframe.hamiltonian.flux import Bounds, Measures
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.method import Method


class FirstOrder(Method):
    order = 1

    def __init__(self, space: Discretisation) -> None:
        super().__init__(space)
        self._spare = space.new_field()

    def advance(
        self, field: np.ndarray, t: float, dt: float, bounds: Bounds, target: np.ndarray
    ) -> tuple[bool, Measures]:
        step, self.last_written = self._begin(field, t, dt, bounds), target
        if self.space.closure:
            self.space.closure.close(field, t, START, first=True)
        active = self.space.subdomain.active
        target[active.nodes] = self.space.monotone.advance(step, active.numbers).values
        self._end(target)
        # The substeps keep it stable at any speed. These speeds only keep the step as short as `cfl` asks.
        measured = self.probe(target, t + dt / 2, self._spare)
        return step.plan.allows(measured.packed), measured

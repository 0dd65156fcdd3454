"""Handing a condition's inflow points to its `refine` method."""

import numpy as np

from hjframe.boundary.data import BoundaryData
from hjframe.boundary.frame import Frame
from hjframe.boundary.inflow import LEAST_INWARD, Inflow
from hjframe.boundary.slots import Slots
from hjframe.hamiltonian.flux import Local
from hjframe.kernels.buffers import whole_vectors
from hjframe.protocols import RefiningCondition


class Refinement:
    def __init__(
        self, condition: RefiningCondition, source: BoundaryData, where: slice, frame: Frame, hamiltonian: Local
    ) -> None:
        self.condition, self.source, self.where = condition, source, where
        self.frame, self.hamiltonian = frame, hamiltonian
        self._chosen = np.zeros(0, int)

    def begin(self, slots: Slots, inward: np.ndarray, dt: float) -> bool:
        """Choose the points for a step. Returns whether there are any."""
        entering = slots.refining[self.where] = inward[self.where] > LEAST_INWARD
        if not entering.any():
            return False
        chosen = whole_vectors(np.flatnonzero(entering))
        if not np.array_equal(chosen, self._chosen):
            self._chosen, self._slots, frame = chosen, chosen + self.where.start, self.frame
            self._geometry = [each.take(self._slots, 1) for each in (frame.normal, frame.tangent, frame.curvature)]
            self._local = self.hamiltonian.subset(self._slots)
        self._inward, self._dt = inward[self._slots], dt
        return True

    @np.errstate(all="ignore")
    def apply(self, slots: Slots, t: float, data: np.ndarray) -> None:
        (normal, tangent, curvature), jet = self._geometry, slots.jet.take(self._slots, 1)
        data = data.take(self._chosen, 2)
        refined = self.condition.refine(
            Inflow(t, self._dt, normal, tangent, curvature, self._inward, data, jet, self._local)
        )
        slots.refined[:, self._slots] = np.nan if refined is None else refined

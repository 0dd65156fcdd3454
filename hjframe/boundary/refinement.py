"""Handing a condition's inflow points to its `refine` method."""

import numpy as np

from hjframe.boundary.data import BoundaryData
from hjframe.boundary.evaluation import copy_jets, finish_refined
from hjframe.boundary.fit import TERMS, Fit
from hjframe.boundary.frame import Frame
from hjframe.boundary.inflow import LEAST_INWARD, Inflow
from hjframe.boundary.slots import REFINING, Slots
from hjframe.hamiltonian.flux import Local
from hjframe.kernels import WIDTH, kernel
from hjframe.protocols import RefiningCondition
from hjframe_geometry import HJError


@kernel
def _choose(inward: np.ndarray, begin: int, end: int, refining: np.ndarray, chosen: np.ndarray) -> int:
    """List the slots where the flow enters, in whole vectors, and return how many that is."""
    count = 0
    for slot in range(begin, end):
        refining[slot] = inward[slot] > LEAST_INWARD
        if refining[slot]:
            chosen[count] = slot
            count += 1
    while count % WIDTH:
        chosen[count] = chosen[count - 1]
        count += 1
    return count


class Refinement:
    def __init__(
        self, condition: RefiningCondition, source: BoundaryData, where: slice, frame: Frame, hamiltonian: Local
    ) -> None:
        self.condition, self.source, self.where, self.hamiltonian = condition, source, where, hamiltonian
        self._geometry = np.vstack([frame.normal, frame.tangent, frame.curvature])
        self._listed = np.empty(where.stop - where.start, np.int64)

    def begin(self, slots: Slots, inward: np.ndarray, dt: float) -> bool:
        """Choose the points for a step. Returns whether there are any."""
        count = _choose(inward, self.where.start, self.where.stop, slots.state[REFINING], self._listed)
        if count:
            self._chosen = chosen = self._listed[:count]
            geometry, d = self._geometry.take(chosen, 1), len(self._geometry) // 2 - 1
            self._steady = dt, geometry[:d], geometry[d:-2], geometry[-2:], inward.take(chosen)
            self._data = self.source.stages_at(chosen - self.where.start)
            self._local = self.hamiltonian.subset(chosen)
        return count > 0

    @np.errstate(all="ignore")
    def apply(self, fit: Fit, slots: Slots, t: float, series: np.ndarray) -> None:
        copy_jets(slots.seen, self._chosen, jets := np.empty((TERMS, len(self._chosen))))
        refined = self.condition.refine(Inflow(t, *self._steady, self._data(series), jets, self._local))
        if refined is None:
            refined = np.full_like(jets, np.nan)
        elif np.shape(refined) != jets.shape:
            raise HJError(
                f"The refine method of {type(self.condition).__name__} gave the shape {np.shape(refined)}. It must "
                f"give that of inflow.jet, {jets.shape}, or None."
            )
        finish_refined(fit, slots, self._chosen, np.ascontiguousarray(refined, float))

"""The functions that the closure's kernels call by address: H, and each condition's refiner.

One that is not compiled gets an address all the same.
"""

import functools
from typing import Any

import numpy as np

from hjframe.boundary import flow, refinement
from hjframe.boundary.frame import Frame
from hjframe.boundary.slots import Slots
from hjframe.hamiltonian.flux import Flux, Program
from hjframe.kernels import WIDTH
from hjframe.kernels.foreign import InPython, array_at
from hjframe.protocols import RefiningCondition


class Callees:
    """It makes the `slots` too, since how they are shared among threads depends on what is called."""

    def __init__(self, frame: Frame, flux: Flux) -> None:
        self._hamiltonian, self._ndim = flux.at(frame.entries), frame.mesh.ndim
        self.in_python: list[InPython] = []
        self._time = self._dt = 0.0
        self._refiners, patches = [], []
        for part, where in frame.patches:
            refines = part.data and self._ndim <= 2 and not flux.diffusive
            self._refiners.append(refiner := self._refiner(part.condition) if refines else None)
            changing = bool(part.data and not part.data.steady)
            patches.append([where.start // WIDTH, where.stop // WIDTH, refiner.address if refiner else 0, changing])

        self.hamiltonian = np.zeros((2, 4), np.int64)
        """The `Probe.entry` of H with its gradient in p, and that of all its derivatives."""
        self._programs: list[Program] = []
        if not flux.diffusive:
            self._connect_hamiltonian(derivatives=any(each and each not in self.in_python for each in self._refiners))
        rows = refinement.WORK_ROWS if any(self._refiners) else flow.work_rows(self._ndim)
        self.slots = Slots.empty(frame, np.array(patches), rows, compiled=not self.in_python)

    def _connect_hamiltonian(self, derivatives: bool) -> None:
        self._programs += self._hamiltonian.programs(derivatives)
        for entry, program in zip(self.hamiltonian, self._programs, strict=False):
            entry[:] = program.entry
        if not self._programs:
            self.in_python.append(function := InPython(self._value_and_gradient, "i" * 8))
            self.hamiltonian[0, 0] = function.address

    def _refiner(self, condition: Any) -> Any:
        if not isinstance(condition, RefiningCondition):
            return None
        # A subclass that overrides `refine` has left its parent's `refiner` behind.
        owner = next((kind for kind in type(condition).__mro__ if "refine" in vars(kind)), object)
        if "refiner" in vars(owner) and self._hamiltonian.programs(False):
            return condition.refiner  # type: ignore[attr-defined]
        self.in_python.append(function := InPython(functools.partial(self._refine, condition), "ii"))
        return function

    def _value_and_gradient(self, count: int, slots: int, width: int, p: int, out: int, *unused: int) -> None:
        local = self._hamiltonian.subset(array_at(slots, count, dtype=np.int64))
        found = local.value_and_gradient(array_at(p, self._ndim, width)[:, :count], self._time)
        array_at(out, 1 + self._ndim, width)[:, :count] = found

    def _refine(self, condition: RefiningCondition, address: int, count: int) -> None:
        refinement.refine_in_python(condition, self._hamiltonian, self.slots, count, self._time, self._dt)

    def set_time(self, t: float, dt: float) -> None:
        self._time, self._dt = t, dt
        for program in self._programs:
            program.set_time(t)

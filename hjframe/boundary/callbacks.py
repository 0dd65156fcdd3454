"""The functions that the closure's kernels call by address: H, and each condition's refiner."""

import functools
from typing import Any

from hjframe.boundary import flow, refinement
from hjframe.boundary.ends import Ends
from hjframe.boundary.state import Patch, Workload
from hjframe.hamiltonian.flux import Flux
from hjframe.hamiltonian.probe import Connection
from hjframe.kernels.foreign import InPython
from hjframe.protocols import RefiningCondition


class Callbacks:
    """It makes the `work` space too, since how the ends are shared among threads depends on what is called."""

    def __init__(self, ends: Ends, flux: Flux) -> None:
        self._local, self._ndim = flux.at(ends.entries), ends.mesh.ndim
        self.in_python: list[InPython] = []
        self._dt = 0.0
        self._refiners, patches = [], []
        for part, where in ends.patches:
            refines = part.data and self._ndim <= 2 and not flux.diffusive
            self._refiners.append(refiner := self._refiner(part.condition) if refines else None)
            changing, is_open = bool(part.data and not part.data.steady), not (part.data or part.walled)
            patches.append(Patch(where, refiner.address if refiner else 0, changing, is_open))
        compiled_refiner = any(each and each not in self.in_python for each in self._refiners)
        self.hamiltonian = Connection(self._local, self._ndim, derivatives=compiled_refiner)
        self.in_python += self.hamiltonian.in_python
        self.timed = bool(self.in_python) or not flux.steady
        """Whether `set_time` makes any difference."""
        rows = refinement.WORK_ROWS if any(self._refiners) else flow.work_rows(self._ndim)
        self.work = Workload.empty(patches, ends.nodes, rows, compiled=not self.in_python)

    def _refiner(self, condition: Any) -> Any:
        if not isinstance(condition, RefiningCondition):
            return None
        # A subclass that overrides `refine` has left its parent's `refiner` behind.
        owner = next((kind for kind in type(condition).__mro__ if "refine" in vars(kind)), object)
        if "refiner" in vars(owner) and self._local.program("value_and_gradient"):
            return condition.refiner  # type: ignore[attr-defined]
        self.in_python.append(function := InPython(functools.partial(self._refine, condition), "ii"))
        return function

    def _refine(self, condition: RefiningCondition, address: int, count: int) -> None:
        refinement.refine_in_python(condition, self.hamiltonian, self.work, count, self._dt)

    def set_time(self, t: float, dt: float) -> None:
        self._dt = dt
        self.hamiltonian.set_time(t)

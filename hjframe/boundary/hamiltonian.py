"""H at the boundary points, for the closure's kernels to call whether it is compiled or not."""

import functools
from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.flux import Local
from hjframe.kernels import call, inline
from hjframe.kernels.foreign import InPython, array_at


class Probe(NamedTuple):
    """H or its derivatives, at some of the slots."""

    entry: np.ndarray
    """The address of the function, which is 0 if there is none, and its last three arguments."""
    slots: np.ndarray


@inline
def evaluate_hamiltonian(probe: Probe, p: np.ndarray, out: np.ndarray) -> None:
    """At the slopes in the rows of `p`, into the rows of `out`, which are as long."""
    entry = probe.entry
    call(entry[0], (len(probe.slots), probe.slots, p.shape[1], p, out, entry[1], entry[2], entry[3]))


class Link:
    """`entries` are those of `Local.value_and_gradient` and, if they are wanted and compiled, `Local.derivatives`."""

    def __init__(self, hamiltonian: Local | None, ndim: int, derivatives: bool) -> None:
        self._programs = hamiltonian.programs(derivatives) if hamiltonian else []
        self.entries, self.time = np.zeros((2, 4), np.int64), 0.0
        for entry, program in zip(self.entries, self._programs, strict=False):
            entry[:] = program.entry
        self.in_python = None
        if hamiltonian and not self._programs:
            self.in_python = InPython(functools.partial(self._evaluate, hamiltonian, ndim), "i" * 8)
            self.entries[0, 0] = self.in_python.address

    def _evaluate(
        self, hamiltonian: Local, ndim: int, count: int, slots: int, width: int, p: int, out: int, *_: int
    ) -> None:
        local = hamiltonian.subset(array_at(slots, count, dtype=np.int64))
        found = local.value_and_gradient(array_at(p, ndim, width)[:, :count], self.time)
        array_at(out, 1 + ndim, width)[:, :count] = found

    def set_time(self, t: float) -> None:
        self.time = t
        for program in self._programs:
            program.set_time(t)

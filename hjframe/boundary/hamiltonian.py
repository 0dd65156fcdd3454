"""H at chosen points, as a kernel calls it: by address, even if it is written in Python."""

from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.flux import Local
from hjframe.kernels import call, inline
from hjframe.kernels.foreign import InPython, array_at


class Probe(NamedTuple):
    """H or its derivatives, at some of the points."""

    entry: np.ndarray
    """The address of the function, which is 0 if there is none, and its last three arguments."""
    slots: np.ndarray
    """Which points."""


@inline
def evaluate_hamiltonian(probe: Probe, p: np.ndarray, out: np.ndarray) -> None:
    """At the slopes in the rows of `p`, into the rows of `out`, which are as long."""
    entry = probe.entry
    call(entry[0], (len(probe.slots), probe.slots, p.shape[1], p, out, entry[1], entry[2], entry[3]))


class Connection:
    """What a kernel needs in order to call `local`."""

    def __init__(self, local: Local, ndim: int, derivatives: bool) -> None:
        self.local, self.ndim, self.time = local, ndim, 0.0
        self._programs = local.programs(derivatives)
        self.in_python = [] if self._programs else [InPython(self._value_and_gradient, "i" * 8)]
        self.entries = np.zeros((2, 4), np.int64)
        """The `Probe.entry` of H with its gradient in p, and that of all its `derivatives`."""
        for entry, program in zip(self.entries, self._programs, strict=False):
            entry[:] = program.entry
        for function in self.in_python:
            self.entries[0, 0] = function.address

    def set_time(self, t: float) -> None:
        self.time = t
        for program in self._programs:
            program.set_time(t)

    def _value_and_gradient(self, count: int, points: int, width: int, p: int, out: int, *unused: int) -> None:
        local = self.local.subset(array_at(points, count, dtype=np.int64))
        found = local.value_and_gradient(array_at(p, self.ndim, width)[:, :count], self.time)
        array_at(out, 1 + self.ndim, width)[:, :count] = found

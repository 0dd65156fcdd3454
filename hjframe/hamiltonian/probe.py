"""H at chosen points, as a kernel calls it: by address, even if it is written in Python."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.flux import Local, Program
from hjframe.kernels import call, inline
from hjframe.kernels.foreign import InPython, array_at


class Probe(NamedTuple):
    """H or its derivatives, at some of the points."""

    entry: np.ndarray
    """The address of the function, which is 0 if there is none, and its last four arguments."""
    slots: np.ndarray
    """Which points."""


@inline
def evaluate_hamiltonian(probe: Probe, p: np.ndarray, out: np.ndarray) -> None:
    """At the slopes in the rows of `p`, into the rows of `out`, which are as long."""
    entry = probe.entry
    call(entry[0], (len(probe.slots), probe.slots, p.shape[1], p, out, entry[1], entry[2], entry[3], entry[4]))


def probe_in_python(function: Callable[[np.ndarray, np.ndarray], np.ndarray], ndim: int) -> InPython:
    """For a `Probe.entry`. The function takes the points and their slopes, and gives the rows of the result."""

    def evaluate(count: int, points: int, width: int, p: int, out: int, *unused: int) -> None:
        found = np.atleast_2d(function(array_at(points, count, dtype=np.int64), array_at(p, ndim, width)[:, :count]))
        array_at(out, len(found), width)[:, :count] = found

    return InPython(evaluate, "i" * 9)


VALUE_AND_GRADIENT, DERIVATIVES, BY_VALUE = range(3)
"""The rows of `Connection.entries`, which are named after the methods of `Local`."""


class Connection:
    """What a kernel needs in order to call `local`."""

    def __init__(self, local: Local, ndim: int, derivatives: bool) -> None:
        self.local, self.ndim, self.time = local, ndim, 0.0
        self.entries = np.zeros((3, 5), np.int64)
        """A `Probe.entry` for each function. ∂H/∂φ has none unless H depends on φ."""
        self.in_python: list[InPython] = []
        self._programs: list[Program] = []
        self._connect(VALUE_AND_GRADIENT, "value_and_gradient")
        if derivatives and local.program("derivatives"):
            self._connect(DERIVATIVES, "derivatives")
        if len(local.values):
            self._connect(BY_VALUE, "by_value")

    def _connect(self, row: int, name: str) -> None:
        if program := self.local.program(name):
            self._programs.append(program)
            self.entries[row] = program.entry
        else:
            self.in_python.append(function := probe_in_python(functools.partial(self._evaluate, name), self.ndim))
            self.entries[row, 0] = function.address

    def set_time(self, t: float) -> None:
        self.time = t
        for program in self._programs:
            program.set_time(t)

    def _evaluate(self, name: str, points: np.ndarray, p: np.ndarray) -> np.ndarray:
        return getattr(self.local.subset(points), name)(p, self.time)

"""H at the boundary points, as a kernel calls it."""

from typing import NamedTuple

import numpy as np

from hjframe.kernels import call, inline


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

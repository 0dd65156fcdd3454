"""The values beyond the ends of the segments, which the short kernel reads."""

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.kernels import WIDTH, load, store
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.kernels.foreign import Pinned
from hjframe.kernels.threads import NODES_PER_PIECE, in_parallel, schedule_for_nodes
from hjframe.scheme.convolution import cubic_at
from hjframe.scheme.differences import REACH
from hjframe.scheme.subdomain import Periodic, Subdomain


class Ghosts:
    def __init__(self, subdomain: Subdomain, periodic: Periodic, closure: Closure | None) -> None:
        self.subdomain, self.periodic, self.closure = subdomain, periodic, closure
        self._ends = len(closure.ends) if closure else 0
        self._cuts = subdomain.halo_places(periodic)
        self.values = aligned_zeros(REACH, padded(self._ends) + subdomain.halo_size(periodic))
        """A row for each depth. It has a column for each end, and then the halo."""
        if closure:
            self._schedule = schedule_for_nodes(self._ends)
            self._continue_cubics = Pinned(_continue_cubics)
            widths = subdomain.whole.spacing[closure.ends.sides // 2]
            self._offsets = closure.ends.outward * np.array([widths - closure.ends.cuts, widths])

    def start_of(self, side: int) -> int:
        """The first column of a grid's side, or -1 if the axis wraps round."""
        if self._cuts[side]:
            return self._ends + self._cuts[side].start
        faces = self.closure.ends.faces if self.closure else {}
        return faces[side].start if side in faces else -1

    def fill(self, field: np.ndarray) -> None:
        if self.closure:
            self._continue_cubics(self._schedule, self.closure.taylor, self._offsets, self.values)
        if any(self._cuts):
            self.values[:, self._ends :] = self.subdomain.halos(
                [field] * len(self.periodic), self.periodic, range(1, REACH + 1)
            )


@in_parallel
def _continue_cubics(thread: int, piece: int, taylor: np.ndarray, offsets: np.ndarray, ghosts: np.ndarray) -> None:
    """`offsets` is (2, ends): from the boundary point to the first ghost node, and from there to the next."""
    for end in range(piece * NODES_PER_PIECE, min((piece + 1) * NODES_PER_PIECE, taylor.shape[1]), WIDTH):
        cubic = load(taylor[0], end), load(taylor[1], end), load(taylor[2], end), load(taylor[3], end)
        for depth in range(REACH):
            store(ghosts[depth], end, cubic_at(cubic, load(offsets[0], end) + depth * load(offsets[1], end)))

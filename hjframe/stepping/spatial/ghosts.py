"""The values beyond the ends of the segments, which the short kernel reads."""

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.kernels.buffers import aligned_zeros
from hjframe.scheme.differences import REACH
from hjframe.scheme.subdomain import Periodic, Subdomain


class Ghosts:
    def __init__(self, subdomain: Subdomain, periodic: Periodic, closure: Closure | None) -> None:
        self.subdomain, self.periodic, self._cuts = subdomain, periodic, subdomain.halo_places(periodic)
        self._ends, self._faces = (len(closure.ends), closure.ends.faces) if closure else (0, {})
        self.values = closure.ghosts if closure else aligned_zeros(REACH, subdomain.halo_size(periodic))
        """A row for each depth. It has a column for each end, which the closure fills, and then the halo."""
        self.has_halo = any(self._cuts)

    def start_of(self, side: int) -> int:
        """The first column of a grid's side, or -1 if the axis wraps round."""
        if self._cuts[side]:
            return self._ends + self._cuts[side].start
        return self._faces[side].start if side in self._faces else -1

    def fill_halo(self, field: np.ndarray) -> None:
        fields = [field] * len(self.periodic)
        self.values[:, self._ends :] = self.subdomain.halos(fields, self.periodic, range(1, REACH + 1))

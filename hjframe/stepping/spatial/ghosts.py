"""The values beyond the ends of the segments, which the short kernel reads."""

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.kernels.buffers import aligned_zeros
from hjframe.scheme.differences import RADIUS
from hjframe.scheme.subdomain import Periodic, Subdomain
from hjframe_geometry import EmbeddedMesh, Prism


class Ghosts:
    def __init__(self, subdomain: Subdomain, periodic: Periodic, closure: Closure | None) -> None:
        self.subdomain, self.periodic, self._cuts = subdomain, periodic, subdomain.halo_places(periodic)
        self._closure, self._ends = closure, len(closure.ends) if closure else 0
        self.values = closure.ghosts if closure else aligned_zeros(RADIUS, subdomain.halo_size(periodic))
        """A row for each depth. It has a column for each end, which the closure fills, and then the halo."""
        self.has_halo = any(self._cuts)

    def start_of(self, side: int) -> int:
        """The first column of a grid's side, or -1 if the axis wraps round."""
        if self._cuts[side]:
            return self._ends + self._cuts[side].start
        faces = self._closure.ends.faces if self._closure else {}
        return faces[side].start if side in faces else -1

    def at_ends(self, mesh: EmbeddedMesh | Prism, axis: int) -> np.ndarray | None:
        """(segments, 2) the columns for the two ends of each segment along this axis, unless it wraps round."""
        if self.periodic[axis]:
            return None
        assert self._closure
        ends, columns = self._closure.ends, np.empty((mesh.node_count, 2), np.int64)
        own = np.flatnonzero(ends.sides // 2 == axis)
        columns[ends.nodes[own], ends.sides[own] % 2] = own
        return columns[mesh.segments[axis].end_nodes, [0, 1]]

    def fill_halo(self, field: np.ndarray) -> None:
        fields = [field] * len(self.periodic)
        self.values[:, self._ends :] = self.subdomain.halos(fields, self.periodic, range(1, RADIUS + 1))

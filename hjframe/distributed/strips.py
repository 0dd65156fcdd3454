"""One rank's subdomain of an embedded domain: a run of columns with as many nodes as any other rank's, and an overlap.

The overlap is a copy of the nodes next to the run. A rank takes a whole step on both, as one process would, and its own
nodes come out right as long as they depend on nothing beyond the overlap. In each stage the overlap gets its slopes and
its values from the ranks that own it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hjframe.distributed.ranks import RankSubdomain
from hjframe.distributed.team import Team
from hjframe.scheme.subdomain import Periodic
from hjframe_geometry import HJError
from hjframe_geometry.skeleton import Skeleton, Strip

# What every step reaches, in cells: 8 for a fit at the outline, 3 for the slopes, and 9 for a path along a wall.
_FIXED_CELLS = 20
# The short kernel's safeguard needs up to this many more.
_SPARE_CELLS = 5
# An overlap that proves too narrow is made this much wider than it must be, so that it seldom does again.
_WIDENING = 1.25


class NarrowOverlapError(Exception):
    """Raised on all ranks at once. The last step is wrong, and must be taken again with this `overlap`."""

    def __init__(self, overlap: float) -> None:
        super().__init__(overlap)
        self.overlap = overlap


def balanced_cuts(skeleton: Skeleton, ranks: int) -> np.ndarray:
    """The first column of each rank, and then the number of columns. Stored runs rely on this choice."""
    starts = skeleton.column_starts
    filled = np.flatnonzero(np.diff(starts))
    if len(filled) < ranks:
        raise HJError(
            f"The domain has nodes on {len(filled)} grid lines along x, too few for {ranks} ranks. Use fewer."
        )
    middles, steps = (starts[filled] + starts[filled + 1]) / 2, np.arange(1, ranks)
    before = np.searchsorted(middles, skeleton.node_count * steps / ranks)
    # Each rank gets a column, however unlike their lengths are.
    before = steps + np.maximum.accumulate(before - steps).clip(0, len(filled) - ranks)
    return np.array([0, *filled[before], len(starts) - 1])


class StripSubdomain(RankSubdomain):
    """`overlap` is a length. By default it is what the short kernel needs."""

    mesh: Strip
    stored: Skeleton

    def __init__(self, skeleton: Skeleton, team: Team, overlap: float | None = None) -> None:
        x, cuts = skeleton.grid.axes[0], balanced_cuts(skeleton, team.size)
        self.columns = range(*cuts[team.rank : team.rank + 2])
        """This rank's own."""
        self._cell = float(np.diff(x).max())
        self._overlap = (_FIXED_CELLS + _SPARE_CELLS) * self._cell if overlap is None else overlap
        self._distances: dict[str, float] = {}
        first = np.searchsorted(x, x[self.columns[0]] - self._overlap)
        stop = np.searchsorted(x, x[self.columns[-1]] + self._overlap, "right")
        super().__init__(mesh := skeleton.strip(range(first, stop)), skeleton, team)
        self.total_nodes, self._is_enough_for_anything = skeleton.node_count, self._overlap >= x[-1] - x[0]

        # A boundary point goes with its nearest node.
        nodes = mesh.in_whole.copy()
        on_outline = nodes >= skeleton.node_count
        nodes[on_outline] = skeleton.boundary.node[nodes[on_outline] - skeleton.node_count]
        owners = np.searchsorted(skeleton.column_starts[cuts[1:-1]], nodes, "right")
        self.own = owners == team.rank
        """Whether each point of `mesh` is this rank's."""
        self._real = mesh.in_whole[: mesh.node_count + on_outline.sum()]
        copies = np.flatnonzero(~self.own)
        order, self._read = self._fetcher(mesh.in_whole[copies], owners[copies], self._real.searchsorted)
        self._copies = copies[order]

    def part_of(self, field: np.ndarray) -> np.ndarray:
        return field[self.mesh.in_whole]

    def stored_index(self, index: np.ndarray) -> np.ndarray:
        return self.mesh.in_whole[index]

    def stretches(self, values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The nodes are one stretch, and each boundary point is another."""
        nodes, on_outline = np.split(own := np.flatnonzero(self.own), [own.searchsorted(self.mesh.node_count)])
        yield self.mesh.in_whole[nodes[:1]], values[nodes]
        if len(on_outline):
            yield self.mesh.in_whole[on_outline], values[on_outline]

    def own_places(self, places: np.ndarray) -> np.ndarray:
        return np.flatnonzero(np.isin(self._real[self.mesh.node_count :], self.stored.node_count + places))

    def false_places(self, taken: Sequence[np.ndarray]) -> np.ndarray:
        """Those at the edge of the overlap."""
        return np.arange(len(self._real), self.mesh.size) - self.mesh.node_count

    def refresh(self, fields: np.ndarray) -> None:
        fields[..., self._copies] = self._read(fields)

    def join(self, values: np.ndarray, periodic: Periodic) -> None:
        self.refresh(values)

    def depends_on(self, cause: str, cells: float = 0, length: float = 0) -> None:
        self._distances[cause] = max(self._distances.get(cause, 0), cells * self._cell + length)

    def confirm_overlap(self) -> None:
        # Only some ranks may have met each cause.
        needed = _FIXED_CELLS * self._cell + self.maximum(np.array([sum(self._distances.values())], float)).item()
        if needed > self._overlap and not self._is_enough_for_anything:
            raise NarrowOverlapError(_WIDENING * needed)

    def outside_overlap(self, nodes: np.ndarray) -> np.ndarray:
        return self.own[nodes]

    def owned(self, nodes: np.ndarray) -> int:
        return int(self.own[nodes].sum())

"""The subdomain: the part of a mesh that one process solves on, and its view of the rest."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from hjframe.kernels.active import Active
from hjframe.kernels.buffers import padded
from hjframe.scheme.axis import Approximation, Axis
from hjframe.scheme.tiles import Tiles
from hjframe_geometry.points import Mesh, background, node_count, nodes_at_depth

Read: TypeAlias = Callable[[np.ndarray], np.ndarray]
Periodic: TypeAlias = tuple[bool, ...]
"""Whether each axis is."""
_Item = TypeVar("_Item")


class Subdomain:
    """All of the mesh. Under MPI it is a box of a grid or a strip of a domain.

    All ranks must then make the same calls in one order, `depends_on` apart.
    """

    is_split = False

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = self.whole = self.stated = mesh
        """`whole` has all of the background grid, and all that a stencil at the boundary reads.

        `stated` is the mesh that the user sees.
        """
        self.total_nodes = node_count(mesh)

    @functools.cached_property
    def active(self) -> Active:
        """The nodes of `mesh` that a step visits."""
        return Active(node_count(self.mesh))

    @property
    def joined_axes(self) -> tuple[int, ...]:
        """The periodic axes that it joins by itself."""
        return ()

    def as_stated(self, values: np.ndarray) -> np.ndarray:
        """A field on `mesh`, at the points of the problem's own."""
        return values

    def from_stated(self, values: Any) -> Any:
        """The reverse."""
        return values

    def in_whole(self, nodes: np.ndarray) -> np.ndarray:
        """The flat indices in `whole` of these points of `mesh`."""
        return nodes

    def axis(self, number: int, tiles: Callable[[], Tiles], periodic: bool, approximation: Approximation) -> Axis:
        """What differentiates along the axis with this number."""
        return Axis(tiles, background(self.mesh).axes[number], periodic, approximation)

    def own_places(self, places: np.ndarray) -> np.ndarray:
        """What lies here of these sides of a grid, or boundary points of a domain."""
        return places

    def false_places(self, taken: Sequence[np.ndarray]) -> np.ndarray:
        """The places here that need ends, though no condition holds there. `taken` are those of the conditions."""
        return np.zeros(0, int)

    def reader(self, points: np.ndarray) -> tuple[np.ndarray, Read]:
        """`places` and `read`, such that ``read(field)[places]`` is the field at these points of `whole`."""
        return points, lambda field: field

    def join(self, values: np.ndarray, periodic: Periodic) -> None:
        """The two ends of a periodic axis are one node, and so is a node that two subdomains hold."""
        for axis, joined in enumerate(periodic):
            if joined:
                along = values.swapaxes(0, axis - len(periodic))
                along[-1] = along[0]

    def fill_ghosts(self, values: np.ndarray, periodic: Periodic) -> None:
        """In a grid's `values` with one more node at each end of each axis, set those that the whole grid has."""
        for axis, joined in enumerate(periodic):
            if joined:
                along = values.swapaxes(0, axis)
                along[0], along[-1] = along[-3], along[2]

    def halo_places(self, periodic: Periodic) -> list[range]:
        """For each side that is a cut between two subdomains, where the nodes beyond it are in a halo."""
        return [range(0)] * (2 * self.mesh.ndim)

    def halo_size(self, periodic: Periodic) -> int:
        return padded(self.halo_places(periodic)[-1].stop)

    def at_cuts(self, periodic: Periodic, depth: int) -> np.ndarray:
        """For each place in a halo, the node that is so far in from that cut. The spare places have the first node."""
        nodes = np.zeros(self.halo_size(periodic), np.int64)
        for side, places in enumerate(self.halo_places(periodic)):
            if places:
                nodes[places.start : places.stop] = nodes_at_depth(self.mesh.shape, side, depth)
        return nodes

    def halos(self, fields: Sequence[np.ndarray], periodic: Periodic, depths: Sequence[int]) -> np.ndarray:
        """For each depth, the values so far beyond the cuts. Each axis has its own of the `fields`."""
        return np.zeros((len(depths), 0))

    def halo(self, field: np.ndarray, periodic: Periodic, depth: int = 1) -> np.ndarray:
        return self.halos([field] * self.mesh.ndim, periodic, [depth])[0] if self.is_split else field[:0]

    def refresh(self, fields: np.ndarray) -> None:
        """In a field, or in each row of several, set the overlap with other subdomains to their values."""

    def depends_on(self, cause: str, cells: float = 0, length: float = 0) -> None:
        """Note that, for this cause, a node's new value depends on nodes up to `cells` and `length` away."""

    def confirm_overlap(self) -> None:
        """Raise an error if the overlap is narrower than what has been noted."""

    def outside_overlap(self, nodes: np.ndarray) -> np.ndarray | slice:
        """An index that leaves out those of these nodes that another subdomain computes."""
        return slice(None)

    def owned(self, nodes: np.ndarray) -> int:
        """How many of these nodes are not counted by another subdomain."""
        return len(nodes)

    def maximum(self, values: np.ndarray) -> np.ndarray:
        """The largest of each entry, over all subdomains."""
        return values

    def largest(self, values: np.ndarray) -> float:
        """Of all these values, in all subdomains."""
        return self.maximum(np.array([values.max()], float)).item()

    def spread(self, values: np.ndarray) -> float:
        """The largest less the least."""
        return self.largest(values) + self.largest(-values.min())

    def anywhere(self, found: object) -> bool:
        """Whether it is true in any subdomain."""
        return bool(found)

    def gather(self, item: _Item) -> list[_Item]:
        """The item of each subdomain."""
        return [item]

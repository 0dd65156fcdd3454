"""The part of a mesh that one process solves on, and its view of the rest."""

from collections.abc import Callable
from typing import TypeAlias, TypeVar

import numpy as np

from hjframe.boundary.assignment import Part
from hjframe.meshes import Mesh

Read: TypeAlias = Callable[[np.ndarray], np.ndarray]
_Item = TypeVar("_Item")


class Share:
    """All of the mesh. Under MPI it is a `Slab`, and all ranks must make the same calls in one order."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = self.whole = mesh
        self.offset = 0
        """The flat index in `whole` of the first point of `mesh`. The other points follow it in order."""

    def parts(self, parts: tuple[Part, ...]) -> tuple[Part, ...]:
        """What lies here of these parts of the boundary."""
        return parts

    def reader(self, points: np.ndarray) -> tuple[np.ndarray, Read]:
        """`places` and `read`, such that ``read(field)[places]`` is the field at these points of `whole`."""
        return points, lambda field: field

    def join(self, values: np.ndarray, periodic: tuple[bool, ...]) -> None:
        """The two ends of a periodic axis are one node."""
        for axis, joined in enumerate(periodic):
            if joined:
                along = values.swapaxes(0, axis)
                along[-1] = along[0]

    def halo_places(self, side: int, periodic: bool) -> range:
        """Where in a `halo` the nodes beyond this side are, if it is a cut. `periodic` is whether the first axis is."""
        return range(0)

    def halo(self, field: np.ndarray, periodic: bool, depth: int = 1) -> np.ndarray:
        """The other shares' rows of `field` at this `depth` beyond the cuts, the lower first."""
        return field[:0]

    def owned(self, nodes: np.ndarray) -> int:
        """How many of these nodes are not counted by another share."""
        return len(nodes)

    def maximum(self, values: np.ndarray) -> np.ndarray:
        """The largest of each entry, over all shares."""
        return values

    def anywhere(self, found: object) -> bool:
        """Whether it is true in any share."""
        return bool(found)

    def gather(self, item: _Item) -> list[_Item]:
        """The item of each share."""
        return [item]

"""What a grid is too coarse to resolve."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.polygons import Domain

if TYPE_CHECKING:
    from hjframe_geometry.mesh import Boundary, EmbeddedMesh

_PLACES_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Report:
    """One place ``(x, y)`` in each feature that the solver will not see as drawn, the largest first."""

    empty_parts: Floats
    """``(k, 2)``: parts of the domain that hold no node."""
    missed_holes: Floats
    """``(k, 2)``: holes on which no segment ends."""
    cut_off: Floats
    """``(k, 2)``: groups of nodes that no chain of links joins to the main body of their part."""
    closed_straits: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """``(k, 2)``: channels that no chain of links runs through, so that a front takes a longer way round."""

    def __bool__(self) -> bool:
        return bool(len(self.empty_parts) or len(self.missed_holes) or len(self.cut_off) or len(self.closed_straits))

    def __str__(self) -> str:
        if not self:
            return "The grid resolves every part and every hole of the domain."
        findings = (
            (self.empty_parts, "part", "with no node, left out of the solution"),
            (self.missed_holes, "hole", "between the segments, invisible to the solver"),
            (self.cut_off, "pocket", "cut off by a channel narrower than a cell"),
            (self.closed_straits, "strait", "closed, so that fronts go round"),
        )
        lines = [
            f"  {len(places)} {noun}{'s' * (len(places) > 1)} {fate}: {_list(places)}"
            for places, noun, fate in findings
            if len(places)
        ]
        return "\n".join(["The grid is too coarse for:", *lines, "Use more cells if these matter."])


def find_unresolved(mesh: "EmbeddedMesh") -> Report:
    from hjframe_geometry.straits import closed_straits  # It needs the mesh's cells, which need the mesh.

    ring_part = shapely.get_rings(shapely.get_parts(mesh.domain), return_index=True)[1]
    found = {"cut_off": mesh.points[_pockets(mesh, ring_part)], "closed_straits": closed_straits(mesh)}
    return replace(find_unmet(mesh.domain, mesh.boundary), **found)


def find_unmet(domain: Domain, boundary: "Boundary") -> Report:
    """The parts and the holes that no segment meets. That takes no knowledge of the nodes."""
    rings, ring_part = shapely.get_rings(parts := shapely.get_parts(domain), return_index=True)
    met = np.isin(np.arange(len(rings)), boundary.ring)
    is_hole = np.diff(ring_part, prepend=-1) == 0
    empty = ~np.isin(np.arange(len(parts)), ring_part[met]) & ~shapely.is_empty(parts)
    return Report(_places(parts[empty]), _places(shapely.polygons(rings[is_hole & ~met])), np.empty((0, 2)))


def linked_groups(mesh: "EmbeddedMesh") -> Ints:
    """For each node, the number of the group that its links join it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # The nodes of a segment along y are consecutive and linked, so a graph of those segments will do.
    columns = mesh.segments[1]
    column = np.repeat(np.arange(len(columns)), np.diff(columns.offsets))
    joins = []
    for step in (1, 5, 7):
        linked = mesh.links[:, step] >= 0
        pairs = np.array([column[linked], column[mesh.links[linked, step]]])
        joins.append(pairs[:, np.diff(pairs, prepend=-1).any(axis=0)])
    # SciPy 1.11 takes no wider indices.
    a, b = np.concatenate(joins, axis=1).astype(np.int32)
    graph = coo_array((np.ones(len(a)), (a, b)), shape=(len(columns), len(columns)))
    return connected_components(graph, directed=False)[1][column]


def _pockets(mesh: "EmbeddedMesh", ring_part: Ints) -> Ints:
    """A node in each linked group of nodes but the largest of its part."""
    columns, groups = mesh.segments[1], linked_groups(mesh)
    member = np.unique(groups[columns.offsets[:-1]], return_index=True)[1][
        np.argsort(-np.bincount(groups), kind="stable")
    ]
    _, main = np.unique(ring_part[mesh.boundary.ring[columns.ends[member, 0]]], return_index=True)
    return columns.end_nodes[np.delete(member, main), 0]


def _places(polygons: np.ndarray) -> Floats:
    return shapely.get_coordinates(shapely.point_on_surface(polygons[np.argsort(-shapely.area(polygons))]))


def _list(places: Floats) -> str:
    shown = ", ".join(f"({x:.8g}, {y:.8g})" for x, y in places[:_PLACES_SHOWN])
    return shown + (", ..." if len(places) > _PLACES_SHOWN else "")

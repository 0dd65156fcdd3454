"""Finding what a grid is too coarse to resolve."""

from dataclasses import replace

import numpy as np
import shapely

from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.mesh import Boundary, EmbeddedMesh
from hjframe_geometry.polygons import Domain
from hjframe_geometry.report import Report


def find_unresolved(mesh: EmbeddedMesh) -> Report:
    from hjframe_geometry.straits import closed_straits, linked_groups  # It brings in SciPy.

    ring_part = shapely.get_rings(shapely.get_parts(mesh.domain), return_index=True)[1]
    found = {
        "cut_off": mesh.points[_pockets(mesh, linked_groups(mesh), ring_part)],
        "closed_straits": closed_straits(mesh),
    }
    return replace(find_unmet(mesh.domain, mesh.boundary), **found)


def find_unmet(domain: Domain, boundary: Boundary) -> Report:
    """The parts and the holes that no segment meets. That takes no knowledge of the nodes."""
    rings, ring_part = shapely.get_rings(parts := shapely.get_parts(domain), return_index=True)
    met = np.isin(np.arange(len(rings)), boundary.ring)
    is_hole = np.diff(ring_part, prepend=-1) == 0
    empty = ~np.isin(np.arange(len(parts)), ring_part[met]) & ~shapely.is_empty(parts)
    return Report(_places(parts[empty]), _places(shapely.polygons(rings[is_hole & ~met])), np.empty((0, 2)))


def _pockets(mesh: EmbeddedMesh, groups: Ints, ring_part: Ints) -> Ints:
    """A node in each linked group of nodes but the largest of its part."""
    columns = mesh.segments[1]
    member = np.unique(groups[columns.offsets[:-1]], return_index=True)[1][
        np.argsort(-np.bincount(groups), kind="stable")
    ]
    _, main = np.unique(ring_part[mesh.boundary.ring[columns.ends[member, 0]]], return_index=True)
    return columns.end_nodes[np.delete(member, main), 0]


def _places(polygons: np.ndarray) -> Floats:
    return shapely.get_coordinates(shapely.point_on_surface(polygons[np.argsort(-shapely.area(polygons))]))

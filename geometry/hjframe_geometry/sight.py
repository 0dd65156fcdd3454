"""Which nodes can be seen from points of the outline."""

import numpy as np
import shapely

from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.mesh import EmbeddedMesh, find_nodes
from hjframe_geometry.outline import Outline

# A line of sight stops short of the outline by this share of its length, so as not to touch it there.
_SHORT = 1e-6


def reflex_vertices(mesh: EmbeddedMesh, least_turn: float) -> Floats:
    """``(v, 2)``: the corners that jut into the domain, turning by more than ``least_turn`` radians."""
    outline = Outline.of(mesh.domain)
    return outline.vertices[outline.turns < -least_turn]


def visible_nodes(mesh: EmbeddedMesh, points: Floats, cells: Floats) -> Ints:
    """``(len(points), m)``: the nodes within each point's number of ``cells`` and in its sight, and then -1."""
    steps = np.arange(-int(cells.max()), int(cells.max()) + 2)
    places = [np.interp(x, axis, np.arange(len(axis))) for axis, x in zip(mesh.grid.axes, points.T, strict=True)]
    # No node is on the grid's rim, so an index that is clipped finds none.
    i, j = (
        (place.astype(int)[:, None] + steps).clip(0, n - 1) for place, n in zip(places, mesh.grid.shape, strict=True)
    )
    near = np.hypot((i - places[0][:, None])[:, :, None], (j - places[1][:, None])[:, None]) <= cells[:, None, None]
    nodes = np.where(near, find_nodes(mesh, i[:, :, None], j[:, None]), -1).reshape(len(points), -1)

    which, column = np.nonzero(nodes >= 0)
    start = mesh.points[nodes[which, column]]
    shore = mesh.domain.boundary
    shapely.prepare(shore)
    lines = shapely.linestrings(np.stack([start, start + (1 - _SHORT) * (points[which] - start)], axis=1))
    hidden = shapely.intersects(shore, lines)
    nodes[which[hidden], column[hidden]] = -1
    return -np.sort(-nodes, axis=1)[:, : (nodes >= 0).sum(axis=1).max()].astype(np.int64)

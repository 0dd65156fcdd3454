"""Stations along the outline, and the nodes that can be seen from them."""

from typing import NamedTuple

import numpy as np
import shapely

from hjframe_geometry.arrays import Floats, Ints, norm
from hjframe_geometry.crossings import find_crossings
from hjframe_geometry.grid import Grid
from hjframe_geometry.mesh import EmbeddedMesh, find_nodes
from hjframe_geometry.outline import Outline
from hjframe_geometry.polygons import Domain

# A line of sight stops short of the outline by this share of its length, so as not to touch it there.
_SHORT = 1e-6


class Stations(NamedTuple):
    """Where the outline crosses a grid line or juts into the domain, ring after ring and in order along each."""

    points: Floats
    following: Ints
    arcs: Floats
    """The length of the outline from each to the `following` one."""
    turns: Floats
    """How far it turns away from the domain on the stretches to either side, in radians."""


def find_stations(domain: Domain, grid: Grid, least_turn: float) -> Stations:
    """A vertex is one if the outline turns there by more than `least_turn`."""
    outline = Outline.of(domain).snapped(grid)
    crossings, corners = find_crossings(outline, grid), np.flatnonzero(outline.turns < -least_turn)
    edge, points = np.append(corners, crossings.edge), np.vstack([outline.vertices[corners], crossings.points])
    starts, turned = (np.append(0, np.cumsum(each)) for each in (outline.lengths, (-outline.turns).clip(0)))
    place, kept = np.unique(starts[edge] + norm(points - outline.vertices[edge]) * (1 - 1e-12), return_index=True)
    ring, numbers = outline.ring[edge := edge[kept]], np.arange(len(kept))
    is_last = np.diff(ring, append=-1) != 0
    following = np.where(is_last, np.searchsorted(ring, ring), numbers + 1)
    arcs = place[following] - place + is_last * np.diff(starts[outline.ring_offsets])[ring]
    turns = (turned[edge[following] + 1] - turned[edge + 1]).clip(0)
    turns += (outline.turns[edge] < -least_turn) & (points[kept] == outline.vertices[edge]).all(axis=1)
    return Stations(points[kept], following, arcs, turns + turns[np.argsort(following)])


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
    return -np.sort(-nodes, axis=1)[:, : (nodes >= 0).sum(axis=1).max(initial=1)].astype(np.int64)

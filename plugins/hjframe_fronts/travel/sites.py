"""The places that get a time: a mesh's nodes, and then the outline's vertices and its crossings with the grid lines."""

import itertools
from typing import NamedTuple

import numpy as np

from hjframe_geometry import EmbeddedMesh, Grid
from hjframe_geometry.arrays import cross, dot, expand_ranges
from hjframe_geometry.crossings import find_crossings
from hjframe_geometry.links import STEPS
from hjframe_geometry.mesh import kept_on_mesh
from hjframe_geometry.outline import Outline
from hjframe_geometry.points import Mesh, plane_of


class Shore(NamedTuple):
    """The outline, cut into pieces that each lie in one cell. The shore site k is the site `node_count` + k."""

    following: np.ndarray
    """The site at which each one's piece ends."""
    ahead: np.ndarray
    behind: np.ndarray
    """(m, 2) unit vectors along the outline. The domain lies counter-clockwise from `ahead`, as far as `behind`."""
    idle: np.ndarray
    """Whether it is a vertex that no path needs: one that is on no grid line, and does not jut into the domain."""


class Sites(NamedTuple):
    points: np.ndarray
    """(n, d)"""
    links: np.ndarray
    """(node_count, 2d) the next node down and up each axis, or -1."""
    number: np.ndarray
    """The site at each node of the grid, in C order, or -1."""
    x: np.ndarray
    y: np.ndarray
    """The grid's first and last axes."""
    shore: Shore
    first: np.ndarray
    members: np.ndarray
    """The shore sites in the cell whose lowest corner is the grid's node c are members[first[c] : first[c + 1]]."""
    ashore: np.ndarray
    """Whether each site is in a cell that the outline meets."""
    of_mesh: np.ndarray
    """The site of each of an embedded mesh's boundary points."""


def find_sites(mesh: Mesh) -> Sites:
    return _on_grid(mesh) if isinstance(mesh, Grid) else _in_domain(plane_of(mesh))


def cells_at(grid: Grid, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a point and a cell that it is in or on. A cell is numbered as its lowest corner is."""
    owners, cells = np.arange(len(points)), np.zeros(len(points), np.int64)
    for axis, x in zip(grid.axes, points.T, strict=True):
        lowest, highest = (np.searchsorted(axis[1:-1], x[owners], side) for side in ("left", "right"))
        which, index = expand_ranges(lowest, highest + 1)
        owners, cells = owners[which], cells[which] * len(axis) + index
    return owners, cells


def corners_of(grid: Grid, cells: np.ndarray) -> np.ndarray:
    """(len(cells), 2^d) flat indices of the grid."""
    steps = np.array(list(itertools.product((0, 1), repeat=grid.ndim)))
    return cells[:, None] + steps @ (grid.size // np.cumprod(grid.shape))


def room_for_a_cell(sites: Sites) -> np.ndarray:
    return np.empty(np.diff(sites.first).max() + 5 if len(sites.members) else 5, np.int64)


def owners_of(sites: Sites, mesh: Mesh) -> np.ndarray:
    """The point of the mesh whose data each site takes. A vertex of the outline takes the nearest boundary point's."""
    owners, count = np.arange(len(sites.points), dtype=np.int32), len(sites.links)
    if len(sites.of_mesh):
        from scipy.spatial import KDTree

        owners[count:] = count + KDTree(mesh.points[count:]).query(sites.points[count:])[1]
        owners[sites.of_mesh] = np.arange(count, mesh.size)
    return owners


def on_the_mesh(sites: Sites, mesh: Mesh, values: np.ndarray) -> np.ndarray:
    """From a value for each site, to the shape of a frame."""
    return np.concatenate([values[: len(sites.links)], values[sites.of_mesh]]).reshape(mesh.shape)


def eight_neighbours(mesh: Mesh) -> np.ndarray:
    """`EmbeddedMesh.links`, for a plane grid too."""
    if isinstance(mesh, EmbeddedMesh):
        return np.array(mesh.links, np.int32)
    (rows, columns), ring = mesh.shape, np.empty((*mesh.shape, len(STEPS)), np.int32)
    number = np.pad(np.arange(mesh.size, dtype=np.int32).reshape(mesh.shape), 1, constant_values=-1)
    for k, (i, j) in enumerate(STEPS):
        ring[:, :, k] = number[1 + i : 1 + i + rows, 1 + j : 1 + j + columns]
    return ring.reshape(mesh.size, -1)


def twins_of(sites: Sites, turn: float) -> np.ndarray:
    """For each site on the two edges of a mesh that is a whole `turn` of the earth wide, that place on the other."""
    twins, (x, y) = np.full(len(sites.points), -1, np.int32), sites.points.T
    if turn:
        west, east = (np.flatnonzero(np.abs(x - edge) < 1e-9 * turn) for edge in (x.min(), x.min() + turn))
        _, left, right = np.intersect1d(y[west], y[east], return_indices=True)
        twins[west[left]], twins[east[right]] = east[right], west[left]
    return twins


def _on_grid(grid: Grid) -> Sites:
    number, links = np.arange(grid.size, dtype=np.int32), np.full((*grid.shape, 2 * grid.ndim), -1, np.int32)
    for axis in range(grid.ndim):
        nodes, own = np.moveaxis(number.reshape(grid.shape), axis, 0), np.moveaxis(links, axis, 0)
        own[1:, ..., 2 * axis], own[:-1, ..., 2 * axis + 1] = nodes[:-1], nodes[1:]
    none, (x, y) = number[:0], (np.array(grid.axes[axis]) for axis in (0, -1))
    shore, first = Shore(none, np.empty((0, 2)), np.empty((0, 2)), np.empty(0, bool)), np.zeros(grid.size + 1, np.int32)
    points, ashore = grid.points.reshape(grid.size, -1), np.zeros(grid.size, bool)
    return Sites(points, links.reshape(grid.size, -1), number, x, y, shore, first, none, ashore, none)


@kept_on_mesh
def _in_domain(mesh: EmbeddedMesh) -> Sites:
    grid, count = mesh.grid, mesh.node_count
    places, shore = _cut_outline(Outline.of(mesh.domain).snapped(grid), grid)
    number = np.full(grid.size, -1, np.int32)
    number.reshape(grid.shape)[*mesh.node_index.T] = np.arange(count)
    owners, cells = cells_at(grid, places)
    first = np.zeros(grid.size + 1, np.int32)
    np.cumsum(np.bincount(cells, minlength=grid.size), out=first[1:])
    members = (count + owners[np.argsort(cells, kind="stable")]).astype(np.int32)
    ashore = np.arange(count + len(places)) >= count
    ashore[number[corners_of(grid, cells)]] = True
    points, links = np.concatenate([mesh.points[:count], places]), np.array(mesh.links[:, :4], np.int32)
    of_mesh = (count + _matching(mesh, places, shore)).astype(np.int32)
    shore, (x, y) = shore._replace(following=(count + shore.following).astype(np.int32)), map(np.array, grid.axes)
    return Sites(points, links, number, x, y, shore, first, members, ashore, of_mesh)


def _cut_outline(outline: Outline, grid: Grid) -> tuple[np.ndarray, Shore]:
    crossings = find_crossings(outline, grid)
    edge = np.concatenate([np.arange(len(outline.vertices)), crossings.edge])
    places = np.concatenate([outline.vertices, crossings.points])
    order = np.lexsort((dot(places - outline.vertices[edge], outline.edges[edge]), edge))
    edge, flat = edge[order], _as_complex(places)[order]
    is_vertex = np.diff(edge, prepend=-1) > 0
    kept = is_vertex | ((flat != np.roll(flat, 1)) & (flat != _as_complex(outline.vertices)[outline.following[edge]]))
    edge, places, is_vertex = edge[kept], places[order[kept]], is_vertex[kept]
    following = np.where(
        np.roll(is_vertex, -1), np.flatnonzero(is_vertex)[outline.following[edge]], np.arange(len(edge)) + 1
    )
    along = outline.edges / outline.lengths[:, None]
    shore = Shore(following, along[edge], -along[np.where(is_vertex, outline.preceding[edge], edge)], is_vertex)
    _part_touching_rings(places, shore)
    shore.idle[...] &= cross(shore.ahead, shore.behind) >= 0
    for axis, x in zip(grid.axes, places.T, strict=True):
        shore.idle[shore.idle] = axis[np.searchsorted(axis, x[shore.idle])] != x[shore.idle]
    return places, shore


def _part_touching_rings(places: np.ndarray, shore: Shore) -> None:
    """Where rings touch, give each site one of the wedges of the domain that meet there. So no path gets through."""
    order = np.argsort(flat := _as_complex(places))
    for place in np.unique(flat[order[1:]][np.diff(flat[order]) == 0]):
        twins = order[slice(*(np.searchsorted(flat, place, side, order) for side in ("left", "right")))]
        leaving = twins[_angle(shore.ahead[twins], shore.behind[twins, None]).argmin(axis=1)]
        shore.following[twins], shore.ahead[twins] = shore.following[leaving], shore.ahead[leaving]


def _matching(mesh: EmbeddedMesh, places: np.ndarray, shore: Shore) -> np.ndarray:
    """The shore site of each boundary point. Of several at one place, it is the one that faces the point's node."""
    order, points = np.argsort(flat := _as_complex(places)), mesh.boundary_points
    first, runs = np.searchsorted(flat[order], _as_complex(points)), np.flatnonzero(np.diff(flat[order], append=np.inf))
    point, twin = expand_ranges(first, runs[np.searchsorted(runs, first)] + 1)
    twin, towards = order[twin], (mesh.points[mesh.boundary.node] - points)[point]
    misses = _angle(shore.ahead[twin], towards) > _angle(shore.ahead[twin], shore.behind[twin])
    return twin[np.lexsort((misses, point))][np.searchsorted(point, np.arange(len(points)))]


def _as_complex(points: np.ndarray) -> np.ndarray:
    """So that places sort and compare in one piece."""
    return points[:, 0] + 1j * points[:, 1]


def _angle(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Counter-clockwise, from 0 to 2π."""
    return np.arctan2(cross(start, end), dot(start, end)) % (2 * np.pi)

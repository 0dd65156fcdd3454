"""Level sets of a field on a 2D mesh, as shapely geometry.

Both are exact for the field that is linear on each triangle, a whole cell being four triangles about its
centre. So the contour is precisely the part of the region's boundary that is not the mesh's own.
"""

import math
from numbers import Real

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hjframe_geometry.arrays import Bools, Floats, cross
from hjframe_geometry.cells import CORNERS, tessellate
from hjframe_geometry.errors import HJError
from hjframe_geometry.fields import as_field
from hjframe_geometry.grid import Grid
from hjframe_geometry.mesh import EmbeddedMesh
from hjframe_geometry.polygons import Domain
from hjframe_geometry.prism import Mesh

# Below, a vertex is a row (x, y, height), where the height is the value less the level.


def contour(mesh: Mesh, values: ArrayLike, level: float = 0) -> shapely.MultiLineString:
    """The lines that part ``values <= level`` from the rest. They stop at the edge of the domain."""
    triangles, _ = _surface(mesh, values, level)
    lines = shapely.line_merge(shapely.multilinestrings(_distinct_lines(_level_steps(triangles))))
    return shapely.MultiLineString(list(shapely.get_parts(lines)))


def region(mesh: Mesh, values: ArrayLike, level: float = 0) -> Domain:
    """The part of the domain where ``values <= level``: a Polygon, perhaps empty, or a MultiPolygon."""
    triangles, rim = _surface(mesh, values, level)
    rim = np.where(rim[:, :1, 2:] <= 0, rim, rim[:, ::-1])  # the end that is in the region comes first
    low = rim[..., 2] <= 0
    leaving = rim[low[:, 0] & ~low[:, 1]]
    cut_rim = np.stack([leaving[:, 0, :2], _level_point(leaving[:, 0], leaving[:, 1])], axis=1)
    steps = np.concatenate([_level_steps(triangles), rim[low[:, 1], :, :2], cut_rim])

    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(_distinct_lines(steps))]))
    faces = faces[_enclosed(shapely.get_coordinates(shapely.point_on_surface(faces)), steps)]
    return shapely.union_all(faces) if len(faces) else shapely.Polygon()


def _surface(mesh: Mesh, values: ArrayLike, level: float) -> tuple[Floats, Floats]:
    """Triangles ``(t, 3, 3)``, among them all that the level cuts, and the outer edges ``(e, 2, 3)``."""
    if mesh.ndim != 2:
        raise HJError(f"Contours need a 2D mesh, and this one is {mesh.ndim}D. Use a 2D Grid and a slice.")
    if not isinstance(level, Real) or not math.isfinite(level):
        raise HJError(f"level must be one finite number, not {level!r}.")
    height = as_field(values, mesh.shape) - level
    if not np.isfinite(height).all():
        raise HJError("The values include NaN or infinity. Replace those first, as numpy.nan_to_num does.")
    return _grid_surface(mesh, height) if isinstance(mesh, Grid) else _embedded_surface(mesh, height)


def _grid_surface(grid: Grid, height: Floats) -> tuple[Floats, Floats]:
    (x, y), (nx, ny) = grid.axes, grid.shape
    low = np.array([height[di : nx - 1 + di, dj : ny - 1 + dj] <= 0 for di, dj in CORNERS])
    i, j = np.moveaxis(np.argwhere(low.any(axis=0) & ~low.all(axis=0))[:, None] + CORNERS, -1, 0)
    sides = [np.column_stack([x, np.full(nx, y[k]), height[:, k]]) for k in (0, -1)]
    sides += [np.column_stack([np.full(ny, x[k]), y, height[k]]) for k in (0, -1)]
    rim = np.concatenate([np.stack([side[:-1], side[1:]], axis=1) for side in sides])
    return _fans(np.stack([x[i], y[j], height[i, j]], axis=-1)), rim


def _embedded_surface(mesh: EmbeddedMesh, height: Floats) -> tuple[Floats, Floats]:
    cells = tessellate(mesh)
    vertices = np.column_stack([cells.points, cells.extend(height)])
    low = (vertices[:, 2] <= 0)[cells.quads]
    quads = cells.quads[low.any(axis=1) & ~low.all(axis=1)]

    # An outer edge touches the outline and belongs to one cell only.
    shore_cells = cells.quads[cells.quads.max(axis=1) >= mesh.node_count], cells.triangles
    edges = np.hstack([[corners.ravel(), np.roll(corners, 1, axis=1).ravel()] for corners in shore_cells]).T
    edges, uses = np.unique(np.sort(edges[edges.max(axis=1) >= mesh.node_count]), axis=0, return_counts=True)
    return np.concatenate([_fans(vertices[quads]), vertices[cells.triangles]]), vertices[edges[uses % 2 == 1]]


def _fans(quads: Floats) -> Floats:
    centre = np.broadcast_to(np.sum(quads / 4, axis=1, keepdims=True), quads.shape)
    return np.stack([quads, np.roll(quads, -1, axis=1), centre], axis=2).reshape(-1, 3, 3)


def _level_steps(triangles: Floats) -> Floats:
    """``(k, 2, 2)``: the piece of the contour in each triangle that has one."""
    start, end = triangles, np.roll(triangles, -1, axis=1)
    cut = (start[..., 2] <= 0) != (end[..., 2] <= 0)
    start, end = start[cut], end[cut]
    rising = start[:, 2:] <= 0
    return _level_point(np.where(rising, start, end), np.where(rising, end, start)).reshape(-1, 2, 2)


def _level_point(low: Floats, high: Floats) -> Floats:
    """Where the height is zero. Going from low to high, both cells of an edge get the same bits."""
    fraction = (low[:, 2:] / 2) / (low[:, 2:] / 2 - high[:, 2:] / 2)
    return low[:, :2] + fraction * (high[:, :2] - low[:, :2])


def _distinct_lines(steps: Floats) -> np.ndarray:
    """The steps as shapely lines, without the repeats and points that arise where a value is the level."""
    ends = np.unique(np.sort(steps @ [1, 1j]), axis=0)
    ends = ends[ends[:, 0] != ends[:, 1]]
    return shapely.linestrings(np.stack([ends.real, ends.imag], axis=-1))


def _enclosed(points: Floats, steps: Floats) -> Bools:
    """Whether a ray from each point in the direction of +x crosses an odd number of the steps."""
    rays = shapely.box(*points.T, steps[..., 0].max(initial=0), points[:, 1])
    ray, step = shapely.STRtree(shapely.linestrings(steps)).query(rays)
    a, b = steps[step, 0] - points[ray], steps[step, 1] - points[ray]
    crosses = ((a[:, 1] > 0) != (b[:, 1] > 0)) & ((cross(a, b) > 0) == (b[:, 1] > 0))
    return np.bincount(ray[crosses], minlength=len(points)) % 2 == 1

"""Clip the cells that the outline passes through, and triangulate what lies inside."""

import numpy as np
import shapely

from hjframe_geometry.arrays import Floats, Ints, cross, distinct_indices, dot
from hjframe_geometry.crossings import Crossings
from hjframe_geometry.grid import Grid
from hjframe_geometry.outline import Outline
from hjframe_geometry.polygons import Domain


def clip_cells(
    domain: Domain, outline: Outline, grid: Grid, crossings: Crossings, touched: Ints
) -> tuple[Ints, Floats]:
    """The ``touched`` cells that prove to be whole, ``(q, 2)``, and the rest as triangles, ``(t, 3, 2)``."""
    # Crossings lie exactly on the grid lines, so shapely splits the lines at the mesh's own points.
    lines = shapely.union_all(np.concatenate([_rings(outline, crossings), _cell_sides(grid, touched)]))
    faces = shapely.get_parts(shapely.polygonize([lines]))

    box = shapely.bounds(faces)
    cell = np.column_stack([np.searchsorted(grid.axes[k], box[:, k], side="right") - 1 for k in (0, 1)])
    cell = np.minimum(cell, np.subtract(grid.shape, 2))
    (x, y), (i, j) = grid.axes, cell.T
    cell_box = np.column_stack([x[i], y[j], x[i + 1], y[j + 1]])
    # The cell sides also enclose land, and the blocks of untouched cells.
    kept = np.isin(cell @ [len(y), 1], touched @ [len(y), 1]) & np.all(box[:, 2:] <= cell_box[:, 2:], axis=1)
    kept &= shapely.intersects(domain, shapely.point_on_surface(faces))

    whole = kept & (shapely.get_num_coordinates(faces) == 5)
    whole[whole] = shapely.equals(faces[whole], shapely.box(*cell_box[whole].T))
    return cell[whole], _triangulate(faces[kept & ~whole])


def _rings(outline: Outline, crossings: Crossings) -> np.ndarray:
    """The rings as lines, with every crossing as a vertex."""
    edge = np.concatenate([np.arange(len(outline.ring)), crossings.edge, np.arange(len(outline.ring))])
    along = dot(crossings.points - outline.vertices[crossings.edge], outline.edges[crossings.edge])
    infinity = np.full(len(outline.ring), np.inf)
    order = np.lexsort((np.concatenate([-infinity, along, infinity]), edge))
    points = np.concatenate([outline.vertices, crossings.points, outline.vertices[outline.following]])
    _, ring = np.unique(outline.ring[edge[order]], return_inverse=True)
    return shapely.remove_repeated_points(shapely.linestrings(points[order], indices=ring))


def _cell_sides(grid: Grid, cells: Ints) -> np.ndarray:
    """Each side of the given cells, once."""
    x, y = grid.axes
    i, j = distinct_indices(np.vstack([cells, np.add(cells, [0, 1])])).T
    along_x = np.column_stack([x[i], y[j], x[i + 1], y[j]])
    i, j = distinct_indices(np.vstack([cells, np.add(cells, [1, 0])])).T
    along_y = np.column_stack([x[i], y[j], x[i], y[j + 1]])
    return shapely.linestrings(np.concatenate([along_x, along_y]).reshape(-1, 2, 2))


def _triangulate(faces: np.ndarray) -> Floats:
    """``(t, 3, 2)``, counter-clockwise."""
    pieces = shapely.constrained_delaunay_triangles(faces)
    corners = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3]
    clockwise = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) < 0
    return np.where(clockwise[:, None, None], corners[:, ::-1], corners)

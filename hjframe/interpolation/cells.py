"""Interpolation on an embedded domain: bilinear in a whole cell, and linear on the triangles of a cut one."""

import math
from typing import NamedTuple

import numpy as np

from hjframe.interpolation.grids import locate, located_value, wrapped
from hjframe.kernels import inline, kernel
from hjframe_geometry import EmbeddedMesh
from hjframe_geometry.cells import tessellate
from hjframe_geometry.mesh import kept_on_mesh
from hjframe_geometry.outline import rounding


class Cells(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    points: np.ndarray
    pieces: np.ndarray
    """(k, 4) the corners of the quads and the triangles, by cell. A triangle's last is -1."""
    first: np.ndarray
    """Where each cell's pieces begin."""
    tolerance: float


@kept_on_mesh
def cells_of(mesh: EmbeddedMesh) -> Cells:
    tiles, (x, y) = tessellate(mesh), mesh.grid.axes
    centres = tiles.points[tiles.triangles].mean(axis=1)
    cut = np.searchsorted(x[1:-1], centres[:, 0]) * (len(y) - 1) + np.searchsorted(y[1:-1], centres[:, 1])
    order = np.argsort(owners := np.append(tiles.quad_cells, cut), kind="stable")
    pieces = np.vstack([tiles.quads, np.pad(tiles.triangles, ((0, 0), (0, 1)), constant_values=-1)])[order]
    first = np.searchsorted(owners[order], np.arange((len(x) - 1) * (len(y) - 1) + 1))
    return Cells(
        x.copy(),
        y.copy(),
        tiles.points.copy(),
        pieces.astype(np.int64),
        first.astype(np.int64),
        4 * float(rounding(mesh.grid)),
    )


@inline
def _cell_along(line: np.ndarray, x: float) -> int:
    low, high = 0, len(line) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if line[middle] < x else (low, middle)
    return low


@inline
def _in_quad(points: np.ndarray, corners: np.ndarray, x: float, y: float) -> tuple[float, float, float, float, float]:
    """The distance to it, and the weights of its corners at the nearest place in it."""
    (west, south), (east, north) = points[corners[0]], points[corners[2]]
    u, v = min(max((x - west) / (east - west), 0.0), 1.0), min(max((y - south) / (north - south), 0.0), 1.0)
    return max(west - x, x - east, south - y, y - north, 0.0), (1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v


@inline
def _on_side(ax: float, ay: float, bx: float, by: float) -> tuple[float, float]:
    """The distance from the origin to it, and how far along it the nearest place is."""
    share = min(max(-(ax * (bx - ax) + ay * (by - ay)) / max((bx - ax) ** 2 + (by - ay) ** 2, 1e-300), 0.0), 1.0)
    return math.hypot(ax + share * (bx - ax), ay + share * (by - ay)), share


@inline
def _in_triangle(
    points: np.ndarray, corners: np.ndarray, x: float, y: float
) -> tuple[float, float, float, float, float]:
    """As `_in_quad`."""
    ax, bx, cx = points[corners[0], 0] - x, points[corners[1], 0] - x, points[corners[2], 0] - x
    ay, by, cy = points[corners[0], 1] - y, points[corners[1], 1] - y, points[corners[2], 1] - y
    a, b, c = bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx
    # In a sliver the areas are all rounding error, and the nearest side is as good as the point itself.
    if min(a, b, c) >= 0 and a + b + c > 1e-8 * ((bx - ax) ** 2 + (by - ay) ** 2 + (cx - ax) ** 2 + (cy - ay) ** 2):
        return 0.0, a / (a + b + c), b / (a + b + c), c / (a + b + c), 0.0
    (ab, u), (bc, v), (ca, w) = _on_side(ax, ay, bx, by), _on_side(bx, by, cx, cy), _on_side(cx, cy, ax, ay)
    if ab <= min(bc, ca):
        return ab, 1 - u, u, 0.0, 0.0
    return (bc, 0.0, 1 - v, v, 0.0) if bc <= ca else (ca, w, 0.0, 1 - w, 0.0)


@inline
def _locate(cells: Cells, x: float, y: float) -> tuple[int, tuple[float, float, float, float]]:
    """The piece that holds a point, or -1 if it is outside; and the weights of its corners."""
    reach, rows, best, found = cells.tolerance, len(cells.y) - 1, -1, (np.inf, 0.0, 0.0, 0.0, 0.0)
    low, high = _cell_along(cells.y, y - reach), _cell_along(cells.y, y + reach)
    for i in range(_cell_along(cells.x, x - reach), _cell_along(cells.x, x + reach) + 1):
        for piece in range(cells.first[i * rows + low], cells.first[i * rows + high + 1]):
            corners = cells.pieces[piece]
            own = (
                _in_quad(cells.points, corners, x, y) if corners[3] >= 0 else _in_triangle(cells.points, corners, x, y)
            )
            if own[0] < found[0] and x == x and y == y:
                best, found = piece, own
    return best if found[0] <= reach else -1, found[1:]


@kernel
def interpolate(
    cells: Cells,
    table: np.ndarray,
    lines: np.ndarray,
    layout: np.ndarray,
    points: np.ndarray,
    out: np.ndarray,
    room: np.ndarray,
) -> None:
    """`table` is (columns, the cells' points, layers), and `out` has a row for each of these points, NaN outside.

    The `lines` and the `layout` are the `Lattice` of the background grid.
    """
    for k, point in enumerate(points):
        piece, weights = _locate(cells, wrapped(lines, layout, 0, point[0]), wrapped(lines, layout, 1, point[1]))
        is_inside = piece >= 0 and locate(lines, layout[2:], point[2:], room)
        out[k, :] = 0.0 if is_inside else np.nan
        for corner, weight in enumerate(weights):
            for column in range(out.shape[1] * (is_inside and weight > 0)):
                out[k, column] += weight * located_value(layout[2:], table[column, cells.pieces[piece, corner]], room)

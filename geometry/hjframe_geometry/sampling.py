"""The value and the gradient of a field."""

import itertools
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hjframe_geometry.arrays import Bools, Floats, Ints, cross, dot, real_array
from hjframe_geometry.cells import CORNERS, tessellate
from hjframe_geometry.errors import HJError
from hjframe_geometry.fields import as_field
from hjframe_geometry.fits import gradient_matrices
from hjframe_geometry.grid import Grid
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import EmbeddedMesh, Mesh
from hjframe_geometry.outline import rounding


def sample(mesh: Mesh, values: ArrayLike, points: ArrayLike, periodic: Sequence[int] = ()) -> Floats:
    """The field at ``points`` of shape ``(..., d)``, interpolated linearly within each cell.

    The result has shape ``(...)``. A point on the edge, to rounding, gets the value there, and a point
    outside gets NaN. On a 1D grid, ``points`` may be plain coordinates. The ``periodic`` axes have no outside.
    """
    field = as_field(values, mesh.shape)
    places = real_array(points)
    if places is not None and mesh.ndim == 1 and (places.ndim < 2 or places.shape[-1] != 1):
        places = places[..., None]
    if places is None or places.shape[-1:] != (mesh.ndim,):
        found = "are not real numbers" if places is None else f"have shape {places.shape}"
        raise HJError(f"The points {found}. Give an array of shape (..., {mesh.ndim}), one row a point.")
    flat = places.reshape(-1, mesh.ndim).copy()
    for axis in periodic:
        (low, high), x = mesh.bounds[axis], flat[:, axis]
        beyond = np.isfinite(x) & ((x < low) | (x > high))
        x[beyond] = low + (x[beyond] - low) % (high - low)
    result = np.full(len(flat), np.nan)
    if isinstance(mesh, Grid):
        near = _within(mesh, flat, 4 * np.spacing(np.abs(mesh.bounds).max(axis=1)))
        result[near] = _sample_grid(mesh, field, flat[near])
    else:
        near = _within(mesh.grid, flat, 4 * rounding(mesh.grid))
        result[near] = _sample_cells(mesh, field, flat[near])
    return result.reshape(places.shape[:-1])


def gradient(mesh: Mesh, values: ArrayLike) -> Floats:
    """``(*mesh.shape, d)``: the gradient at every point, to second order up to and on the boundary."""
    field = as_field(values, mesh.shape)
    require_memory(8 * (mesh.ndim + 6) * mesh.size, f"The gradient on {mesh}")
    result = np.empty((*mesh.shape, mesh.ndim))
    if isinstance(mesh, Grid):
        for k, axis in enumerate(mesh.axes):
            result[..., k] = np.gradient(field, axis, axis=k, edge_order=2 if len(axis) > 2 else 1)
        return result

    regular = np.zeros(mesh.size, dtype=bool)
    regular[: mesh.node_count] = np.all(mesh.links[:, :4] >= 0, axis=1)
    node = np.flatnonzero(regular)
    for k, x in enumerate(mesh.coordinates):
        lower, upper = mesh.links[node, 2 * k], mesh.links[node, 2 * k + 1]
        below, above = x[node] - x[lower], x[upper] - x[node]
        slopes = above * (field[node] - field[lower]) / below + below * (field[upper] - field[node]) / above
        result[node, k] = slopes / (below + above)
    # A difference across a cut, which may be 1e-12 of a cell, would be all noise.
    rest = np.flatnonzero(~regular)
    result[rest] = np.column_stack([matrix @ field for matrix in gradient_matrices(mesh, rest)])
    return result


def _within(grid: Grid, points: Floats, tolerance: float | Floats) -> Bools:
    lower, upper = grid.bounds.T
    return np.all((points >= lower - tolerance) & (points <= upper + tolerance), axis=1)


def _cell_of(grid: Grid, points: Floats) -> Ints:
    """``(d, k)``: the cell that holds each point, or the nearest one."""
    return np.array([np.searchsorted(axis[1:-1], x) for axis, x in zip(grid.axes, points.T, strict=True)])


def _corner_weights(grid: Grid, cell: Ints, points: Floats, corner: tuple[int, ...]) -> Floats:
    """The weight of one corner of each point's cell in multilinear interpolation."""
    weight = np.ones(len(points))
    for axis, i, x, upper in zip(grid.axes, cell, points.T, corner, strict=True):
        fraction = np.clip((x - axis[i]) / (axis[i + 1] - axis[i]), 0, 1)
        weight *= fraction if upper else 1 - fraction
    return weight


def _share(weight: Floats, values: Floats) -> Floats:
    """``weight * values``, in which an infinite value with no weight counts for nothing."""
    return weight * np.where(weight > 0, values, 0)


def _sample_grid(grid: Grid, field: Floats, points: Floats) -> Floats:
    cell = _cell_of(grid, points)
    result = np.zeros(len(points))
    for corner in itertools.product((0, 1), repeat=grid.ndim):
        result += _share(_corner_weights(grid, cell, points, corner), field[tuple((cell.T + corner).T)])
    return result


def _sample_cells(mesh: EmbeddedMesh, field: Floats, points: Floats) -> Floats:
    grid, cells = mesh.grid, tessellate(mesh)
    extended = cells.extend(field)
    tolerance = 4 * rounding(grid)
    result = np.full(len(points), np.nan)

    def from_quads(pending: Ints, nudge: tuple[float, ...]) -> Ints:
        cell = _cell_of(grid, points[pending] + nudge)
        flat = np.ravel_multi_index(tuple(cell), np.subtract(grid.shape, 1))
        quad = np.searchsorted(cells.quad_cells, flat)
        hit = quad < np.searchsorted(cells.quad_cells, flat, side="right")
        result[pending[hit]] = sum(
            _share(_corner_weights(grid, cell[:, hit], points[pending[hit]], corner), extended[vertex])
            for corner, vertex in zip(CORNERS, cells.quads[quad[hit]].T, strict=True)
        )
        return pending[~hit]

    if not len(pending := from_quads(np.arange(len(points)), (0, 0))):
        return result
    which, triangle = cells.triangle_tree.query_nearest(
        shapely.points(points[pending]), max_distance=tolerance, all_matches=False
    )
    vertices = cells.triangles[triangle]
    weights = _triangle_weights(cells.points[vertices] - points[pending[which], None])
    result[pending[which]] = _share(weights, extended[vertices]).sum(axis=1)
    # What remains is outside, or on an outline that runs along the side of a whole cell.
    pending = np.delete(pending, which)
    for nudge in itertools.product((-tolerance, tolerance), repeat=2):
        if len(pending):
            pending = from_quads(pending, nudge)
    return result


def _triangle_weights(corners: Floats) -> Floats:
    """``(k, 3)``: the barycentric coordinates of the nearest place to the origin in each triangle."""
    following = np.roll(corners, -1, axis=1)
    sides = following - corners
    fraction = np.clip(-dot(corners, sides) / dot(sides, sides), 0, 1)
    foot = corners + fraction[..., None] * sides
    nearest = np.eye(3)[np.argmin(dot(foot, foot), axis=1)]
    on_side = nearest * (1 - fraction) + np.roll(nearest * fraction, 1, axis=1)

    areas = np.roll(cross(corners, following), -1, axis=1)
    total = areas.sum(axis=1, keepdims=True)
    # In a sliver the areas are all rounding error, and the nearest side is as good as the point itself.
    inside = np.all(areas >= 0, axis=1) & (total[:, 0] > 1e-8 * dot(sides, sides).max(axis=1))
    return np.divide(areas, total, out=on_side, where=inside[:, None])

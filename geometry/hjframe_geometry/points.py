"""The three kinds of mesh as one: a flat list of points, of which the first are the nodes that evolve."""

from collections.abc import Sequence

import numpy as np

from hjframe_geometry import EmbeddedMesh, Grid, HJError, Prism
from hjframe_geometry.prism import Mesh as Mesh


def background(mesh: Mesh) -> Grid:
    return mesh if isinstance(mesh, Grid) else mesh.grid


def plane_of(mesh: EmbeddedMesh | Prism) -> EmbeddedMesh:
    return mesh.base if isinstance(mesh, Prism) else mesh


def node_count(mesh: Mesh) -> int:
    return mesh.size if isinstance(mesh, Grid) else mesh.node_count


def coordinates_at(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """(d, len(points)), for flat indices."""
    if isinstance(mesh, Grid):
        return np.array([axis[i] for axis, i in zip(mesh.axes, np.unravel_index(points, mesh.shape), strict=True)])
    if isinstance(mesh, Prism):
        planar, *further = np.unravel_index(points, mesh.shape)
        return np.array([*mesh.base.points[planar].T, *map(np.take, mesh.grid.axes[2:], further)])
    return np.ascontiguousarray(mesh.points[points].T)


def place(mesh: Mesh, point: int) -> str:
    return format_point(coordinates_at(mesh, np.array([point]))[:, 0])


def format_point(coordinates: np.ndarray) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in coordinates) + ")"


def on_mesh(array: np.ndarray, mesh: Mesh, what: str) -> np.ndarray:
    """As a field. It may instead have a value for each node of the background grid, or be one on a prism's base."""
    if array.shape == mesh.shape:
        return array
    if isinstance(mesh, Prism) and array.shape in (mesh.base.shape, mesh.base.grid.shape):
        return on_mesh(array, mesh.base, what).repeat(mesh.layers).reshape(mesh.shape)
    if isinstance(mesh, Grid) or array.shape != mesh.grid.shape:
        raise HJError(
            f"The array for {what} has the shape {array.shape}, but the mesh has {mesh.shape}. Give one value for "
            "each of mesh.points; a grid of N cells has N + 1 nodes, in ij order."
        )
    return interpolated(mesh.grid.axes, array, mesh.coordinates)


def interpolated(axes: Sequence[np.ndarray], values: np.ndarray, x: Sequence[np.ndarray]) -> np.ndarray:
    """Linear in each cell of the grid that has these `axes`, and level beyond it."""
    from scipy.ndimage import map_coordinates

    indices = [np.interp(each, axis, np.arange(len(axis))) for axis, each in zip(axes, x, strict=True)]
    return map_coordinates(values, np.broadcast_arrays(*indices), float, order=1, mode="nearest")


def nodes_at_depth(shape: tuple[int, ...], side: int, depth: int = 0) -> np.ndarray:
    """The flat indices of a grid's nodes that are `depth` cells in from a side, which is 2 × axis + (0 or 1)."""
    axis, upper = divmod(side, 2)
    ranges = [[n - 1 - depth if upper else depth] if a == axis else range(n) for a, n in enumerate(shape)]
    return np.ravel_multi_index(np.ix_(*ranges), shape).ravel()

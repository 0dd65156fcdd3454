"""The two kinds of mesh as one: a flat list of points, of which the first are the nodes that evolve."""

import numpy as np

from hjframe_geometry import Grid
from hjframe_geometry.mesh import Mesh as Mesh


def background(mesh: Mesh) -> Grid:
    return mesh if isinstance(mesh, Grid) else mesh.grid


def node_count(mesh: Mesh) -> int:
    return mesh.size if isinstance(mesh, Grid) else mesh.node_count


def coordinates_at(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """(d, len(points)), for flat indices."""
    if isinstance(mesh, Grid):
        return np.array([axis[i] for axis, i in zip(mesh.axes, np.unravel_index(points, mesh.shape), strict=True)])
    return np.ascontiguousarray(mesh.points[points].T)


def place(mesh: Mesh, point: int) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in coordinates_at(mesh, np.array([point]))[:, 0]) + ")"

"""The gradient of a field at the points of its mesh."""

import numpy as np
from numpy.typing import ArrayLike

from hjframe_geometry.arrays import Floats
from hjframe_geometry.fields import as_field
from hjframe_geometry.fits import gradient_matrices
from hjframe_geometry.grid import Grid
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import Mesh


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

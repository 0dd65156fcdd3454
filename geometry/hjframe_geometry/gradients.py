"""The gradient of a field at the points of its mesh."""

import numpy as np
from numpy.typing import ArrayLike

from hjframe_geometry.arrays import Floats
from hjframe_geometry.fields import as_field
from hjframe_geometry.fits import gradient_matrices
from hjframe_geometry.grid import Grid
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import EmbeddedMesh
from hjframe_geometry.points import background, plane_of
from hjframe_geometry.prism import Mesh


def gradient(mesh: Mesh, values: ArrayLike) -> Floats:
    """``(*mesh.shape, d)``: the gradient at every point, to second order up to and on the boundary."""
    field = as_field(values, mesh.shape)
    require_memory(8 * (mesh.ndim + 6) * mesh.size, f"The gradient on {mesh}")
    result = np.empty((*mesh.shape, mesh.ndim))
    for k, axis in list(enumerate(background(mesh).axes))[0 if isinstance(mesh, Grid) else 2 :]:
        result[..., k] = np.gradient(field, axis, axis=k - mesh.ndim, edge_order=2 if len(axis) > 2 else 1)
    if not isinstance(mesh, Grid):
        plane = plane_of(mesh)
        _in_plane(plane, field.reshape(plane.size, -1), result.reshape(plane.size, -1, mesh.ndim))
    return result


def _in_plane(mesh: EmbeddedMesh, layers: Floats, out: Floats) -> None:
    regular = np.zeros(mesh.size, dtype=bool)
    regular[: mesh.node_count] = np.all(mesh.links[:, :4] >= 0, axis=1)
    node, rest = np.flatnonzero(regular), np.flatnonzero(~regular)
    for k, (x, fit) in enumerate(zip(mesh.points.T[:, :, None], gradient_matrices(mesh, rest), strict=True)):
        lower, upper = mesh.links[node, 2 * k], mesh.links[node, 2 * k + 1]
        below, above = x[node] - x[lower], x[upper] - x[node]
        slopes = above * (layers[node] - layers[lower]) / below + below * (layers[upper] - layers[node]) / above
        out[node, :, k] = slopes / (below + above)
        # A difference across a cut, which may be 1e-12 of a cell, would be all noise.
        out[rest, :, k] = fit @ layers

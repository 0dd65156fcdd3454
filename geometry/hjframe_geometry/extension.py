"""Continue a field from the mesh's points to the other corners of its cut cells."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from hjframe_geometry.arrays import Floats, Ints, norm
from hjframe_geometry.fits import gradient_matrices
from hjframe_geometry.mesh import EmbeddedMesh

# An extrapolation is shortened until the magnitudes of its weights add up to no more than this.
_MAX_AMPLIFICATION = 8.0


def extension_matrix(mesh: EmbeddedMesh, points: Floats, cells: list[Ints]) -> sparse.csr_array:
    """The matrix that takes a field to ``points[mesh.size:]``, each by a linear step from a mesh point."""
    extra = points[mesh.size :]
    if not len(extra):
        return sparse.csr_array((0, mesh.size))
    anchor = _nearest_by_water(mesh, points, cells)
    stranded = anchor < 0
    anchor[stranded] = mesh.node_count + KDTree(mesh.boundary_points).query(extra[stranded])[1]
    step = np.where(stranded[:, None], 0, extra - mesh.points[anchor])

    distinct, which = np.unique(anchor, return_inverse=True)
    by_x, by_y = gradient_matrices(mesh, distinct)
    rise = by_x[which].multiply(step[:, :1]) + by_y[which].multiply(step[:, 1:])
    damping = _MAX_AMPLIFICATION / np.maximum(abs(rise).sum(axis=1), _MAX_AMPLIFICATION)
    start = sparse.csr_array((np.ones(len(extra)), (np.arange(len(extra)), anchor)), shape=rise.shape)
    return sparse.csr_array(start + rise.multiply(damping[:, None]))


def _nearest_by_water(mesh: EmbeddedMesh, points: Floats, cells: list[Ints]) -> Ints:
    """For each extra point, the mesh point that is nearest along the edges of the cells, or -1."""
    edges = np.hstack([[corners.ravel(), np.roll(corners, 1, axis=1).ravel()] for corners in cells])
    # Every extra point is kept in the numbering, and comes last in it.
    used, local = np.unique(np.append(edges, np.arange(mesh.size, len(points))), return_inverse=True)
    low, high = np.sort(local[: edges.size].reshape(2, -1), axis=0)
    a, b = (end.astype(np.int32) for end in np.divmod(np.unique(low * len(used) + high), len(used)))
    graph = sparse.csr_array((norm(points[used[a]] - points[used[b]]), (a, b)), shape=(len(used), len(used)))
    known = np.searchsorted(used, mesh.size)
    *_, source = dijkstra(graph, directed=False, indices=np.arange(known), min_only=True, return_predecessors=True)
    return np.where(source[known:] >= 0, used[np.maximum(source[known:], 0)], -1)

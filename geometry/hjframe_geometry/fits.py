"""Gradients near the outline, by least squares over points that are on the same side of every wall."""

import numpy as np
from scipy import sparse

from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.links import STEPS
from hjframe_geometry.mesh import EmbeddedMesh

_BATCH = 4096
# The least spread of the points, in cells, from which a slope or a second derivative is taken.
_SLOPE_SPREAD = 1e-4
_BEND_SPREAD = 2e-2


def gradient_matrices(mesh: EmbeddedMesh, at: Ints) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Two ``(len(at), n)`` matrices that take a field to its x and y derivatives at the points ``at``.

    They are exact for quadratics, or for linear fields where the domain is too thin to fit a quadratic.
    """
    ends = np.full((mesh.node_count, 4), -1, dtype=np.int32)
    for axis, along in enumerate(mesh.segments):
        ends[along.end_nodes, [2 * axis, 2 * axis + 1]] = mesh.node_count + along.ends
    batches = [_fit(mesh, ends, batch) for batch in np.array_split(at, len(at) // _BATCH + 1)]
    by_x, by_y = (sparse.csr_array(sparse.vstack(blocks)) for blocks in zip(*batches, strict=True))
    return by_x, by_y


def _fit(mesh: EmbeddedMesh, ends: Ints, at: Ints) -> list[sparse.csr_array]:
    node = np.where(at < mesh.node_count, at, mesh.boundary.node[np.maximum(at - mesh.node_count, 0)])
    stencil = _stencils(mesh, ends, node)
    stencil = np.where(stencil >= 0, stencil, at[:, None])  # a point adds nothing to its own fit
    index = mesh.node_index[node]
    cell = np.column_stack([(axis[i + 1] - axis[i - 1]) / 2 for axis, i in zip(mesh.grid.axes, index.T, strict=True)])
    offset = (mesh.points[stencil] - mesh.points[at, None]) / cell[:, None]

    weight = 1 / (1 + np.sum(offset**2, axis=-1, keepdims=True))
    linear = weight * offset
    quadratic = weight * offset[..., [0, 0, 1]] * offset[..., [0, 1, 1]]
    # The quadratic terms explain only what the linear ones cannot, so dropping some costs no slope.
    slope = _pseudo_inverse(linear, _SLOPE_SPREAD)
    aliased = slope @ quadratic
    slope -= aliased @ _pseudo_inverse(quadratic - linear @ aliased, _BEND_SPREAD)
    slope *= weight.swapaxes(1, 2) / cell[..., None]

    columns = np.column_stack([stencil, at])
    entries = np.concatenate([slope, -slope.sum(axis=-1, keepdims=True)], axis=-1)
    rows = np.repeat(np.arange(len(at)), columns.shape[1])
    return [
        sparse.coo_array((entries[:, k].ravel(), (rows, columns.ravel())), shape=(len(at), mesh.size)).tocsr()
        for k in (0, 1)
    ]


def _stencils(mesh: EmbeddedMesh, ends: Ints, node: Ints) -> Ints:
    """The nodes within two links of each node, and the segment ends next to those within one; -1 pads."""
    near = np.column_stack([node, mesh.links[node]])
    window = np.full((len(node), 5, 5), -1)
    for (i, j), via in zip([(0, 0), *STEPS], near.T, strict=True):
        for (di, dj), reached in zip([(0, 0), *STEPS], [via, *mesh.links[via].T], strict=True):
            np.copyto(window[:, 2 + i + di, 2 + j + dj], reached, where=(via >= 0) & (reached >= 0))
    shore = np.where(near[..., None] >= 0, ends[near], -1)
    return np.hstack([window.reshape(-1, 25), shore.reshape(-1, 36)])


def _pseudo_inverse(matrices: Floats, cutoff: float) -> Floats:
    """The pseudo-inverse of each tall matrix, without the singular values under ``cutoff``."""
    transposed = matrices.swapaxes(1, 2)
    squares, vectors = np.linalg.eigh(transposed @ matrices)
    inverse = np.divide(1, squares, out=np.zeros_like(squares), where=squares > cutoff**2)
    return (vectors * inverse[:, None]) @ vectors.swapaxes(1, 2) @ transposed

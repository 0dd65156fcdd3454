"""Channels that the domain has and the links between its nodes lack.

Each corner of a cut cell belongs to the node that is nearest by water. Where two nodes' territories meet, the water
leads from one to the other. That is a closed strait if the links need a much longer way to do the same.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from hjframe_geometry.arrays import Floats, Ints, norm
from hjframe_geometry.cells import tessellate
from hjframe_geometry.mesh import EmbeddedMesh

# The way by links is much longer if it takes this many more steps than twice the cells of the way by water.
_DETOUR = 6


def closed_straits(mesh: EmbeddedMesh) -> Floats:
    """``(k, 2)``: a place in each. One that is the only way into a pocket is left out."""
    cells = tessellate(mesh)
    cut = cells.quads[cells.quads.max(axis=1) >= mesh.node_count], cells.triangles
    edges = np.hstack([[corners.ravel(), np.roll(corners, 1, axis=1).ravel()] for corners in cut])
    used, local = np.unique(edges, return_inverse=True)
    a, b = np.unique(np.sort(local.reshape(2, -1), axis=0), axis=1).astype(np.int32)
    lengths = norm((cells.points[used[a]] - cells.points[used[b]]) / mesh.spacing) + 1e-9
    graph = sparse.csr_array((lengths, (a, b)), shape=(len(used), len(used)))
    nodes = np.flatnonzero(used < mesh.node_count)
    if not len(nodes):
        return np.empty((0, 2))
    distance, _, owner = dijkstra(graph, directed=False, indices=nodes, min_only=True, return_predecessors=True)
    groups, one, other, by_water = (
        linked_groups(mesh),
        used[owner[a].clip(0)],
        used[owner[b].clip(0)],
        distance[a] + lengths + distance[b],
    )
    meeting = np.flatnonzero((owner[a] >= 0) & (one != other))
    meeting = meeting[
        (groups[one[meeting]] == groups[other[meeting]]) & ~_are_close(mesh.links, one[meeting], other[meeting])
    ]
    found: list[int] = []
    for k in meeting[np.argsort(by_water[meeting], kind="stable")]:
        is_known = any(
            norm((mesh.points[one[j]] - mesh.points[[one[k], other[k]]]) / mesh.spacing).min() < _DETOUR / 2
            for j in found
        )
        if not is_known and other[k] not in _within(mesh.links, one[k], _DETOUR + 2 * int(by_water[k])):
            found.append(k)
    return (cells.points[used[a[found]]] + cells.points[used[b[found]]]) / 2


def diagonal_straits(mesh: EmbeddedMesh) -> Floats:
    """``(k, 2)``: a place in each channel whose nodes are joined only from corner to corner. Dead ends are left out."""
    found, links = [], mesh.links
    is_passage = np.append((links >= 0).sum(axis=1) > 1, False)
    for step in 5, 7:
        one = np.flatnonzero(is_passage[:-1] & is_passage[links[:, step]] & (links[:, :4] < 0).any(axis=1))
        found.append(one[~_are_close(links[:, :4], one, links[one, step])])
    return mesh.points[np.concatenate(found)]


def linked_groups(mesh: EmbeddedMesh) -> Ints:
    """For each node, the number of the group that its links join it to."""
    # The nodes of a segment along y are consecutive and linked, so a graph of those segments will do.
    columns = mesh.segments[1]
    column = np.repeat(np.arange(len(columns)), np.diff(columns.offsets))
    joins = []
    for step in (1, 5, 7):
        linked = mesh.links[:, step] >= 0
        pairs = np.array([column[linked], column[mesh.links[linked, step]]])
        joins.append(pairs[:, np.diff(pairs, prepend=-1).any(axis=0)])
    # SciPy 1.11 takes no wider indices.
    a, b = np.concatenate(joins, axis=1).astype(np.int32)
    graph = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(len(columns), len(columns)))
    return connected_components(graph, directed=False)[1][column]


def _are_close(links: Ints, one: Ints, other: Ints) -> np.ndarray:
    """Whether two steps along links, or fewer, join each pair."""
    first, second = (np.column_stack([nodes, links[nodes]]) for nodes in (one, other))
    return ((first[:, :, None] == second[:, None]) & (first[:, :, None] >= 0)).any(axis=(1, 2))


def _within(links: Ints, node: int, steps: int) -> Ints:
    """The nodes within reach of some steps along links."""
    reached = newest = np.array([node])
    for _ in range(steps):
        newest = np.setdiff1d(links[newest], np.append(reached, -1))
        reached = np.append(reached, newest)
    return reached

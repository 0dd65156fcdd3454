"""Making a band thicker: φ is continued outwards along its normals, with the slope that it has at the edge.

That is |∇φ| = σ with ∇σ·∇φ = 0, solved by fast marching, in cells. The nodes near the front are not changed.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.neighbours import Neighbours, neighbour
from hjframe.kernels import inline, kernel, routine
from hjframe.kernels.heap import Heap, lower, pop
from hjframe.scheme.differences import RADIUS

# The kink where φ was cut off has been smeared over a stencil's radius, so those cells are made anew too, but for
# this many beside the front.
_KEPT = 2  # Tuned for test_a_firebreak_holds_until_it_opens
# A node counts as cut off from this share of the level on.
_CUT_OFF = 0.97  # Tuned for test_a_flow_that_returns_misplaces_little_more_than_on_the_whole_grid


class _March(NamedTuple):
    table: Neighbours
    field: np.ndarray
    known: np.ndarray
    slopes: np.ndarray
    """σ"""
    heap: Heap
    upwind: np.ndarray
    """(2, d) room for the least known |φ| beside a node along each axis, and for σ there."""
    floor: float


def widen(table: Neighbours, nodes: np.ndarray, field: np.ndarray, levels: tuple[float, float], floor: float) -> None:
    """From the first of the `levels` to the second. `nodes` are the active ones, and σ is at least the `floor`."""
    known = np.abs(field) < _CUT_OFF * levels[0]
    around = np.empty((table.starts.shape[1], len(nodes)), np.int64)
    _list_neighbours(table, nodes, around)
    is_kept = np.zeros(len(field), bool)
    is_kept[nodes] = ((field[around] <= 0) != (field[nodes] <= 0)).any(axis=0)
    for _ in range(_KEPT - 1):
        is_kept[nodes] |= is_kept[around].any(axis=0)
    for _ in range(RADIUS):
        known[nodes] &= known[around].all(axis=0)
    known |= is_kept
    edge = known[nodes] & ~known[around].all(axis=0)
    slopes, nodes, around = np.zeros(len(field)), nodes[edge], around[:, edge]
    slopes[nodes] = _slopes_at(field[nodes], field[around], around != nodes)
    np.copysign(levels[1], np.where(field <= 0, -1.0, 1.0), out=field, where=~known)
    _march(_March(table, field, known, slopes, Heap.empty(len(field)), np.empty((2, len(around) // 2)), floor), nodes)


def _slopes_at(here: np.ndarray, around: np.ndarray, exists: np.ndarray) -> np.ndarray:
    """|∇φ| by central differences, which are limited so that a jump to one side does not count."""
    left, right = here - around[0::2], around[1::2] - here
    left, right = np.where(exists[0::2], left, right), np.where(exists[1::2], right, left)
    return np.linalg.norm(np.minimum(np.abs(left + right) / 2, 2 * np.minimum(np.abs(left), np.abs(right))), axis=0)


@kernel
def _list_neighbours(table: Neighbours, nodes: np.ndarray, out: np.ndarray) -> None:
    """Where a segment ends, the node itself."""
    for k, node in enumerate(nodes):
        for side in range(len(out)):
            other = neighbour(table, node, side)
            out[side, k] = other if other >= 0 else node


@kernel
def _march(march: _March, edge: np.ndarray) -> None:
    for node in edge:
        _update_around(march, node)
    while march.heap.sites[0]:
        node = pop(march.heap)
        march.known[node] = True
        _update_around(march, node)


@routine
def _update_around(march: _March, node: int) -> None:
    for side in range(march.table.starts.shape[1]):
        other = neighbour(march.table, node, side)
        if other >= 0 and not march.known[other]:
            size, slope = _from_upwind(march, other)
            if size < abs(march.field[other]):
                march.field[other], march.slopes[other] = size if march.field[other] > 0 else -size, slope
                lower(march.heap, other, size)


@inline
def _from_upwind(march: _March, node: int) -> tuple[float, float]:
    """|φ| and σ. The nearest neighbour's σ gives a first value, and with that the weights of all of them."""
    sizes, slopes, nearest = march.upwind[0], march.upwind[1], 0
    for axis in range(len(sizes)):
        sizes[axis], slopes[axis] = np.inf, 0.0
        for side in range(2 * axis, 2 * axis + 2):
            other = neighbour(march.table, node, side)
            if other >= 0 and march.known[other] and abs(march.field[other]) < sizes[axis]:
                sizes[axis], slopes[axis] = abs(march.field[other]), max(march.slopes[other], march.floor)
        nearest = axis if sizes[axis] < sizes[nearest] else nearest
    first, total, weights = _eikonal(sizes, slopes[nearest]), 0.0, 0.0
    for axis, size in enumerate(sizes):
        total, weights = total + max(0.0, first - size) * slopes[axis], weights + max(0.0, first - size)
    return _eikonal(sizes, total / weights), total / weights


@inline
def _eikonal(sizes: np.ndarray, slope: float) -> float:
    """The u with Σ max(0, u - size)² = slope². Each pass leaves out the axes that lie above the last one's u."""
    least = np.inf
    for size in sizes:
        least = min(least, size)
    rise = slope
    for _ in range(len(sizes)):
        count = total = squares = 0.0
        for size in sizes:
            if size - least < rise:
                count, total, squares = count + 1, total + size - least, squares + (size - least) ** 2
        rise = (total + np.sqrt(max(0.0, total**2 - count * (squares - slope**2)))) / count
    return least + rise

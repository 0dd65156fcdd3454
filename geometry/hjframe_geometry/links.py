"""Which neighbouring nodes can see each other."""

import numpy as np
import shapely

from hjframe_geometry.arrays import Ints, distinct_indices
from hjframe_geometry.crossings import Crossings
from hjframe_geometry.grid import Grid
from hjframe_geometry.outline import Outline
from hjframe_geometry.polygons import Domain
from hjframe_geometry.segments import Segments

STEPS = ((-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1), (-1, 1), (1, -1))
"""The step in grid index of each column of the links. Column ``k ^ 1`` is the way back from column ``k``."""


def link_nodes(domain: Domain, grid: Grid, nodes: Ints, segments: tuple[Segments, Segments], touched: Ints) -> Ints:
    """``(node_count, 8)``: the node one step away in each direction, or -1 if the step meets the outline.

    ``nodes`` are grid indices, ``(node_count, 2)``, and ``touched`` are the `touched_cells`.
    """
    # No node is on the grid's rim, so every step stays on the grid.
    first, last = nodes[0, 0] - 1, nodes[-1, 0] + 1
    number = np.full((last + 1 - first, grid.shape[1]), -1, dtype=np.int32)
    flat, at = number.ravel(), (nodes[:, 0] - first) * grid.shape[1] + nodes[:, 1]
    flat[at] = np.arange(len(at))
    links = np.empty((len(at), len(STEPS)), dtype=np.int32)
    for column, (di, dj) in enumerate(STEPS):
        links[:, column] = flat[at + (di * grid.shape[1] + dj)]

    for axis, along in enumerate(segments):
        links[along.end_nodes, [2 * axis, 2 * axis + 1]] = -1

    shore = domain.boundary
    shapely.prepare(shore)
    x, y = grid.axes
    i, j = touched[(first <= touched[:, 0]) & (touched[:, 0] < last)].T
    for column, j_left, j_right in ((5, j, j + 1), (7, j + 1, j)):
        left, right = number[i - first, j_left], number[i - first + 1, j_right]
        both = (left >= 0) & (right >= 0)
        steps = np.column_stack([x[i], y[j_left], x[i + 1], y[j_right]])[both].reshape(-1, 2, 2)
        blocked = shapely.intersects(shore, shapely.linestrings(steps))
        links[left[both][blocked], column] = -1
        links[right[both][blocked], column ^ 1] = -1
    return links


def touched_cells(outline: Outline, grid: Grid, crossings: Crossings) -> Ints:
    """``(k, 2)``, in C order: the cells of the grid that the outline meets, if only on their rim."""
    points = np.concatenate([outline.vertices, crossings.points])
    columns, rows = (
        [np.clip(np.searchsorted(axis, values, side) - 1, 0, len(axis) - 2) for side in ("left", "right")]
        for axis, values in zip(grid.axes, points.T, strict=True)
    )
    return distinct_indices(np.vstack([np.column_stack([i, j]) for i in columns for j in rows]))

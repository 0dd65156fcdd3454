"""Which neighbouring nodes can see each other."""

import numpy as np
import shapely

from hjframe_geometry.arrays import Bools, Ints
from hjframe_geometry.crossings import Crossings
from hjframe_geometry.grid import Grid
from hjframe_geometry.outline import Outline
from hjframe_geometry.polygons import Domain
from hjframe_geometry.segments import Segments

STEPS = ((-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, 1), (-1, 1), (1, -1))
"""The step in grid index of each column of the links. Column ``k ^ 1`` is the way back from column ``k``."""


def link_nodes(domain: Domain, grid: Grid, number: Ints, segments: tuple[Segments, Segments], touched: Bools) -> Ints:
    """``(node_count, 8)``: the node one step away in each direction, or -1 if the step meets the outline."""
    flat = number.ravel()
    at = np.flatnonzero(flat >= 0)
    links = np.empty((len(at), len(STEPS)), dtype=np.int32)
    for column, (di, dj) in enumerate(STEPS):
        # No node is on the grid's rim, so every step stays on the grid.
        links[:, column] = flat[at + (di * grid.shape[1] + dj)]

    for axis, along in enumerate(segments):
        links[along.end_nodes, [2 * axis, 2 * axis + 1]] = -1

    shore = domain.boundary
    shapely.prepare(shore)
    x, y = grid.axes
    i, j = np.nonzero(touched)
    for column, j_left, j_right in ((5, j, j + 1), (7, j + 1, j)):
        left, right = number[i, j_left], number[i + 1, j_right]
        both = (left >= 0) & (right >= 0)
        steps = np.column_stack([x[i], y[j_left], x[i + 1], y[j_right]])[both].reshape(-1, 2, 2)
        blocked = shapely.intersects(shore, shapely.linestrings(steps))
        links[left[both][blocked], column] = -1
        links[right[both][blocked], column ^ 1] = -1
    return links


def touched_cells(outline: Outline, grid: Grid, crossings: Crossings) -> Bools:
    """For each cell of the grid, whether the outline meets it, if only on its rim."""
    points = np.concatenate([outline.vertices, crossings.points])
    touched = np.zeros(np.subtract(grid.shape, 1), dtype=bool)
    columns, rows = (
        [np.clip(np.searchsorted(axis, values, side) - 1, 0, len(axis) - 2) for side in ("left", "right")]
        for axis, values in zip(grid.axes, points.T, strict=True)
    )
    for i in columns:
        for j in rows:
            touched[i, j] = True
    return touched

"""Where the outline meets the grid lines, and which nodes that leaves strictly inside."""

from dataclasses import dataclass

import numpy as np

from hjframe_geometry.arrays import Bools, Floats, Ints, expand_ranges
from hjframe_geometry.grid import Grid
from hjframe_geometry.memory import require_memory
from hjframe_geometry.outline import Outline, rounding, snap

_BYTES_PER_CROSSING = 250


@dataclass(frozen=True, eq=False)
class Crossings:
    """Every place where an edge crosses or touches a grid line that it does not run along."""

    points: Floats
    """``(c, 2)``. One that is within rounding of a node is exactly on it."""
    edge: Ints
    """``(c,)``: the edge of the outline."""
    axis: Ints
    """``(c,)``: the axis along which the grid line runs."""
    index: Ints
    """``(c, 2)``: on each axis, the first grid index at or above the point."""
    on_line: Bools
    """``(c, 2)``: whether the point's coordinate is exactly that of `index`."""


def find_crossings(outline: Outline, grid: Grid) -> Crossings:
    """The crossings of an outline that has been snapped to ``grid``."""
    spans = [_lines_spanned(outline, grid, across=1 - axis) for axis in (0, 1)]
    count = sum(int((stop - start).sum()) for start, stop in spans)
    require_memory(_BYTES_PER_CROSSING * count, f"An outline that crosses the grid lines {count:,} times")

    points, edges = [], []
    for axis, span in enumerate(spans):
        edge, line = expand_ranges(*span)
        start, end = outline.vertices[edge], outline.vertices[outline.following[edge]]
        level = grid.axes[1 - axis][line]
        fraction = (level - start[:, 1 - axis]) / (end - start)[:, 1 - axis]
        point = np.where((level == end[:, 1 - axis])[:, None], end, start + fraction[:, None] * (end - start))
        point[:, axis] = snap(point[:, axis], grid.axes[axis], rounding(grid))
        point[:, 1 - axis] = level
        points.append(point)
        edges.append(edge)

    place = np.concatenate(points)
    index = np.column_stack([np.searchsorted(grid.axes[k], place[:, k]) for k in (0, 1)])
    on_line = np.column_stack([grid.axes[k][index[:, k]] == place[:, k] for k in (0, 1)])
    return Crossings(place, np.concatenate(edges), np.repeat([0, 1], [len(e) for e in edges]), index, on_line)


def are_inside(outline: Outline, grid: Grid, crossings: Crossings, i: Ints, j: Ints) -> Bools:
    """Whether the grid nodes with these indices are inside and not on the outline.

    Both axes use this one answer. It is exact: a node that rounding could put on the wrong side of a
    crossing has had the crossing snapped onto it, and so counts as on the outline.
    """
    x = outline.vertices[:, 0]
    right_end = np.maximum(x, x[outline.following])[crossings.edge]
    # An edge does not count at its right end, so a vertex counts once where the ring passes through the
    # line, and an even number of times where it turns back.
    counted = (crossings.axis == 1) & (crossings.points[:, 0] < right_end)
    places, nodes = crossings.index @ [grid.shape[1], 1], i * grid.shape[1] + j
    flips = np.sort(places[counted])
    below = np.searchsorted(flips, nodes, "right") - np.searchsorted(flips, nodes - j)
    return (below % 2 == 1) & ~np.isin(nodes, places[crossings.on_line.all(axis=1)])


def _lines_spanned(outline: Outline, grid: Grid, across: int) -> tuple[Ints, Ints]:
    """For each edge, the range of grid indices on axis ``across`` that it reaches, both ends included."""
    a = outline.vertices[:, across]
    b = a[outline.following]
    start = np.searchsorted(grid.axes[across], np.minimum(a, b), side="left")
    stop = np.searchsorted(grid.axes[across], np.maximum(a, b), side="right")
    return start, np.where(a == b, start, stop)

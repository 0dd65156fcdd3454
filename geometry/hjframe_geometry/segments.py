"""Cut the grid lines into segments: runs of nodes between two points of the outline."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hjframe_geometry.arrays import Bools, Floats, Ints, frozen
from hjframe_geometry.crossings import Crossings, are_inside
from hjframe_geometry.grid import Grid
from hjframe_geometry.outline import Outline


@dataclass(frozen=True, eq=False)
class Segments:
    """The ``m`` segments that run along one axis. Every node is in exactly one."""

    offsets: Ints
    """``(m + 1,)``: segment ``k`` holds ``nodes[offsets[k]:offsets[k + 1]]``."""
    nodes: Ints
    """``(node_count,)``: point indices, in increasing coordinate within a segment."""
    first: Ints
    """``(m,)``: the grid index, along the axis, of each segment's first node."""
    ends: Ints
    """``(m, 2)``: the lower and upper boundary point. Add ``node_count`` for its point index."""
    cuts: Floats
    """``(m, 2)``: the distance from each end to its nearest node; positive, and at most one cell."""

    def __len__(self) -> int:
        return len(self.first)

    @property
    def end_nodes(self) -> Ints:
        """``(m, 2)``: the first and last node of each segment."""
        return np.column_stack([self.nodes[self.offsets[:-1]], self.nodes[self.offsets[1:] - 1]])


class Chords(NamedTuple):
    """The ``m`` segments along one axis, without their nodes. They are in order of their line, and then along it."""

    line: Ints
    """``(m,)``: the grid index on the other axis."""
    first: Ints
    stop: Ints
    """``(m,)``: each segment's nodes have the grid indices ``first:stop``."""
    ends: Ints
    cuts: Floats
    """As in `Segments`."""

    def with_nodes(self, nodes: Ints) -> Segments:
        offsets = np.concatenate([[0], np.cumsum(self.stop - self.first)])
        return Segments(*map(frozen, (offsets, nodes.astype(np.intp), self.first, self.ends, self.cuts)))


def find_chords(outline: Outline, grid: Grid, crossings: Crossings) -> tuple[tuple[Chords, Chords], Ints]:
    """The chords of both axes, and for each boundary point the crossing that it is."""
    pairs = [_pairs(outline, grid, crossings, axis) for axis in (0, 1)]
    used = np.concatenate(pairs).ravel()
    identity = np.column_stack([_feature(outline, crossings, used), crossings.points[used]])
    _, chosen, ends = np.unique(identity, axis=0, return_index=True, return_inverse=True)
    ends_by_axis = np.split(ends.reshape(-1, 2), [len(pairs[0])])

    def along(axis: int) -> Chords:
        first, stop = _node_range(crossings, pairs[axis], axis)
        lower, upper = crossings.points[pairs[axis], axis].T
        cuts = np.column_stack([grid.axes[axis][first] - lower, upper - grid.axes[axis][stop - 1]])
        return Chords(crossings.index[pairs[axis][:, 0], 1 - axis], first, stop, ends_by_axis[axis], cuts)

    return (along(0), along(1)), used[chosen]


def _pairs(outline: Outline, grid: Grid, crossings: Crossings, axis: int) -> Ints:
    """``(m, 2)``: the pairs of consecutive crossings on a line that have nodes of the domain between them."""
    # This takes in the other axis's crossings that lie on a node: a grazing edge can put a node on the
    # outline without meeting this line anywhere near it.
    which = np.flatnonzero(crossings.on_line[:, 1 - axis])
    line = crossings.index[:, 1 - axis]
    facing, lean = _tie_breaks(outline, crossings, which, axis)
    which = which[np.lexsort((lean, facing, crossings.points[which, axis], line[which]))]

    pairs = np.column_stack([which[:-1], which[1:]])
    first, stop = _node_range(crossings, pairs, axis)
    holds_nodes = (line[pairs[:, 0]] == line[pairs[:, 1]]) & (first < stop)
    pairs, first = pairs[holds_nodes], first[holds_nodes]
    i, j = (line[pairs[:, 0]], first) if axis else (first, line[pairs[:, 0]])
    return pairs[are_inside(outline, grid, crossings, i, j)]


def _node_range(crossings: Crossings, pairs: Ints, axis: int) -> tuple[Ints, Ints]:
    """The range of grid indices strictly between each pair of crossings."""
    lower, upper = pairs.T
    return crossings.index[lower, axis] + crossings.on_line[lower, axis], crossings.index[upper, axis]


def _tie_breaks(outline: Outline, crossings: Crossings, which: Ints, axis: int) -> tuple[Floats, Floats]:
    """Sort keys for crossings at one place, as where rings touch, so that a segment ends on its own shore.

    Edges by which the line leaves the domain come first. Of several, a segment sees the one that leans
    furthest towards it.
    """
    edge = crossings.edge[which]
    direction = outline.edges[edge] / outline.lengths[edge, None]
    facing = np.sign(direction[:, 0] if axis else -direction[:, 1])
    at_start, at_end = _at_vertex(outline, crossings, which)
    run = direction[:, axis]
    return facing, np.select([at_start, at_end], [run, -run], facing * np.abs(run))


def _feature(outline: Outline, crossings: Crossings, which: Ints) -> Ints:
    """What each crossing lies on: ``2k`` for vertex ``k``, and ``2k + 1`` for edge ``k``."""
    edge = crossings.edge[which]
    at_start, at_end = _at_vertex(outline, crossings, which)
    return np.select([at_start, at_end], [2 * edge, 2 * outline.following[edge]], 2 * edge + 1)


def _at_vertex(outline: Outline, crossings: Crossings, which: Ints) -> tuple[Bools, Bools]:
    """Whether each crossing is the start of its edge, and whether it is the end."""
    edge, points = crossings.edge[which], crossings.points[which]
    start, end = outline.vertices[edge], outline.vertices[outline.following[edge]]
    return np.all(points == start, axis=1), np.all(points == end, axis=1)

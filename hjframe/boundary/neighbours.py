"""The two neighbours of each node along each axis, on any mesh.

A *side* is 2 × axis for the lower neighbour, and one more for the upper.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.ends import Ends
from hjframe.kernels import WIDTH, Lanes, inline, kernel, load
from hjframe.kernels.access import gather_or_nan, stack_rows
from hjframe.kernels.buffers import padded
from hjframe.kernels.foreign import Pinned
from hjframe.scheme.subdomain import Subdomain
from hjframe.scheme.weights import GHOSTS, cell_widths, is_uniform
from hjframe_geometry import Grid
from hjframe_geometry.points import background, node_count, nodes_at_depth


class Neighbours(NamedTuple):
    """Most vectors of nodes have consecutive neighbours, so one index stands for all eight."""

    starts: np.ndarray
    """(vectors, 2d) the first of those neighbours, or else ~r for the row r of `scattered`."""
    scattered: np.ndarray
    """(rows, WIDTH) a node; `size` + a place in the halo; or ~e where the segment stops at the end e."""
    per_width: np.ndarray
    """(2d, nodes and halo) one over the distance to each neighbour. On a uniform mesh one vector stands for all."""
    size: int


def find_neighbours(subdomain: Subdomain, periodic: tuple[bool, ...], ends: Ends) -> Neighbours:
    mesh, count = subdomain.mesh, node_count(subdomain.mesh)
    index_type = np.int32 if (2 * mesh.ndim + 1) * mesh.size < 2**31 else np.int64
    starts = np.empty((padded(count) // WIDTH, 2 * mesh.ndim), index_type)
    scattered: list[np.ndarray] = []
    for side in range(2 * mesh.ndim):
        # The spare lanes of the last vector are their own neighbours.
        table: np.ndarray = np.arange(padded(count), dtype=index_type)
        own, halo = np.flatnonzero(ends.sides == side), subdomain.halo_places(periodic)[side]
        if isinstance(mesh, Grid):
            _step_along_axis(table[:count].reshape(mesh.shape), side, periodic[side // 2] and not halo)
        elif side >= 4:
            _step_along_axis(table[:count].reshape(1, -1, *mesh.shape[1:]), side, periodic[side // 2])
        else:
            table[:count] = mesh.links[:, side]
        table[ends.nodes[own]] = ~own
        if halo:
            table[nodes_at_depth(mesh.shape, side)] = mesh.size + np.array(halo)
        vectors, jumps = table.reshape(-1, WIDTH), np.zeros(len(table), bool)
        np.not_equal(table[1:], table[:-1] + 1, out=jumps[:-1])
        jumps[WIDTH - 1 :: WIDTH] = False
        apart = (vectors[:, 0] < 0) | (vectors[:, -1] >= count) | jumps.view(np.uint64).astype(bool)
        starts[:, side] = np.where(apart, -np.cumsum(apart) - sum(len(rows) for rows in scattered), vectors[:, 0])
        scattered.append(vectors[apart])
    return Neighbours(starts, np.concatenate(scattered), _per_width(subdomain, periodic), mesh.size)


def _step_along_axis(nodes: np.ndarray, side: int, periodic: bool) -> None:
    """Move each index on by one node. The last node of a periodic axis is its first, and is nobody's neighbour."""
    axis, upper = divmod(side, 2)
    step = (2 * upper - 1) * nodes.strides[axis] // nodes.itemsize
    nodes += step
    if periodic:
        np.moveaxis(nodes, axis, 0)[slice(-2, None) if upper else slice(1)] -= step * (nodes.shape[axis] - 1)


def _per_width(subdomain: Subdomain, periodic: tuple[bool, ...]) -> np.ndarray:
    mesh, whole = subdomain.mesh, background(subdomain.whole)
    if all(map(is_uniform, whole.axes)):
        return np.repeat(1 / whole.spacing, 2 * WIDTH).reshape(-1, WIDTH)
    count = node_count(mesh)
    table = np.zeros((2 * mesh.ndim, padded(count) + WIDTH + subdomain.halo_size(periodic)))
    index = (
        np.unravel_index(subdomain.in_whole(np.arange(count)), whole.shape)
        if isinstance(mesh, Grid)
        else mesh.node_index.T
    )
    for side, line in enumerate(table):
        axis, upper = divmod(side, 2)
        widths, cells = cell_widths(whole.axes[axis], periodic[axis]), GHOSTS - 1 + upper + index[axis]
        line[:count] = 1 / widths[cells]
        if halo := subdomain.halo_places(periodic)[side]:
            line[count + halo.start : count + halo.stop] = 1 / widths[cells[-upper] + 2 * upper - 1]
    return table


def neighbours_of_all(table: Neighbours, side: int, vectors: np.ndarray | slice = slice(None)) -> np.ndarray:
    """As `Neighbours.scattered` has them, for every lane of these `vectors`."""
    starts = table.starts[vectors, side]
    others = starts[:, None] + np.arange(WIDTH, dtype=starts.dtype)
    others[starts < 0] = table.scattered[~starts[starts < 0]]
    return others.ravel()


@inline
def neighbour(table: Neighbours, node: int, side: int) -> int:
    vector, lane = np.uint64(node) // np.uint64(WIDTH), np.uint64(node) % np.uint64(WIDTH)
    start = table.starts[vector, np.uint64(side)]
    return start + np.int64(lane) if start >= 0 else table.scattered[np.uint64(~start), lane]


@inline
def onward(table: Neighbours, first: int, side: int) -> int:
    """For the `WIDTH` nodes from `first` on: the first of their neighbours if those are consecutive too, or else -1."""
    if first < 0:
        return -1
    lower, upper = np.uint64(first >> 3), np.uint64((first + WIDTH - 1) >> 3)
    start = np.int64(table.starts[lower, np.uint64(side)])
    in_order = table.starts[upper, np.uint64(side)] == start + WIDTH * np.int64(upper - lower)
    return int(start + (first & 7)) if start >= 0 and in_order else -1


@inline
def value_at(table: Neighbours, field: np.ndarray, halo: np.ndarray, other: int) -> float:
    """At a neighbour that is not an end."""
    return field[np.uint64(other)] if other < table.size else halo[np.uint64(other - table.size)]


@inline
def beside(table: Neighbours, field: np.ndarray, halo: np.ndarray, vector: int, side: int) -> Lanes:
    """`field` at the neighbours of a vector of nodes, or NaN where a segment ends."""
    start = table.starts[np.uint64(vector), np.uint64(side)]
    if start >= 0:
        return load(field, start)
    if not len(halo):
        return gather_or_nan(field, table.scattered, ~start * WIDTH)
    values = stack_rows(1)
    for lane, other in enumerate(table.scattered[np.uint64(~start)]):
        values[lane] = value_at(table, field, halo, other) if other >= 0 else np.nan
    return load(values, 0)


class NodeMask(NamedTuple):
    """A set of nodes."""

    vectors: np.ndarray
    lanes: np.ndarray
    """For each of them, a byte with a bit for each node."""

    def occupied(self) -> "NodeMask":
        """Without the vectors that hold none."""
        kept = self.lanes.nonzero()[0]
        return NodeMask(self.vectors[kept], self.lanes[kept])


class Surroundings:
    """Finds some nodes' neighbours, in a time that follows their number. The nodes `at_cuts` are always among them."""

    def __init__(self, table: Neighbours, at_cuts: np.ndarray) -> None:
        self.table, self._at_cuts, self._spread = table, np.unique(at_cuts // WIDTH), Pinned(_spread)
        self._marks = np.zeros(len(table.starts) + 1, np.uint8)
        self._found = NodeMask(np.empty(len(self._marks), np.int64), np.empty_like(self._marks))

    def __call__(self, some: NodeMask) -> NodeMask:
        """Those nodes and all beside them, in no order."""
        count = self._spread(self.table, some, self._at_cuts, self._marks, self._found)
        return NodeMask(self._found.vectors[:count].copy(), self._found.lanes[:count].copy())


@kernel
def _spread(table: Neighbours, some: NodeMask, always: np.ndarray, marks: np.ndarray, found: NodeMask) -> int:
    """The `marks` are clear before and after."""
    count = 0
    for vector in always:
        count = _mark(marks, found.vectors, count, vector, 255)
    for k, vector in enumerate(some.vectors):
        lanes = np.int64(some.lanes[np.uint64(k)])
        count = _mark(marks, found.vectors, count, vector, lanes)
        for side in range(table.starts.shape[1] if lanes else 0):
            start = np.int64(table.starts[np.uint64(vector), np.uint64(side)])
            if start >= 0:
                count = _mark(marks, found.vectors, count, start >> 3, (lanes << (start & 7)) & 255)
                count = _mark(marks, found.vectors, count, (start >> 3) + 1, (lanes << (start & 7)) >> WIDTH)
                continue
            for lane in range(WIDTH):
                other = np.int64(table.scattered[np.uint64(~start), lane])
                if 0 <= other < table.size:
                    count = _mark(marks, found.vectors, count, other >> 3, (lanes >> lane & 1) << (other & 7))
    for k, vector in enumerate(found.vectors[:count]):
        found.lanes[np.uint64(k)], marks[np.uint64(vector)] = marks[np.uint64(vector)], 0
    return count


@inline
def _mark(marks: np.ndarray, listed: np.ndarray, count: int, vector: int, lanes: int) -> int:
    """Returns the new length of the list."""
    before = marks[np.uint64(vector)]
    marks[np.uint64(vector)], listed[np.uint64(count)] = before | lanes, vector
    return count + ((before == 0) & (lanes != 0))


@kernel
def list_ends(table: Neighbours, vectors: np.ndarray, ends: np.ndarray) -> int:
    """The `ends` at the nodes of these vectors, node by node. Returns how many there are."""
    count = 0
    for vector in vectors:
        starts, least = table.starts[np.uint64(vector)], 0
        for start in starts:
            least = min(least, start)
        for lane in range(WIDTH if least < 0 else 0):
            for start in starts:
                if start < 0 and table.scattered[np.uint64(~start), lane] < 0:
                    ends[np.uint64(count)] = ~table.scattered[np.uint64(~start), lane]
                    count += 1
    return count


@inline
def per_widths(table: Neighbours, vector: int, side: int) -> Lanes:
    return load(table.per_width[np.uint64(side)], width_column(table, vector * WIDTH))


@inline
def width_column(table: Neighbours, node: int) -> int:
    return node if table.per_width.shape[1] > WIDTH else 0


@inline
def per_width(table: Neighbours, node: int, side: int) -> float:
    return table.per_width[np.uint64(side), np.uint64(width_column(table, node))]

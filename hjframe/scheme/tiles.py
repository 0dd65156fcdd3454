"""The segments along one axis, bundled side by side into tiles that a sweep holds in cache.

A tile has one segment in each lane and one node of each in a row. Whatever the mesh was, this is all that a
sweep sees of it.
"""

import math
from typing import NamedTuple

import numpy as np

from hjframe.kernels import WIDTH
from hjframe.kernels.buffers import padded, whole_vectors
from hjframe.scheme.weights import GHOSTS, cell_widths, is_uniform
from hjframe_geometry import EmbeddedMesh, Prism
from hjframe_geometry.segments import Segments

MARGIN = GHOSTS
"""The rows of a buffer that come before the tile's first node."""
END_COST = 12
"""What a segment's two ends cost, in rows."""

SIDE_BY_SIDE, END_TO_END, SCATTERED = range(3)
# Segments are sorted by length only within bands of at most this many nodes, so that a thread keeps to its own part.
_BAND = 2**15
_NO_LINES = np.zeros(0, np.int64), np.zeros(0, np.int64)


class Tiles(NamedTuple):
    """Row r of tile k is the points ``index[start[k] + r * index_step :][:WIDTH] + r * stride``."""

    index: np.ndarray  # type: ignore[assignment]
    start: np.ndarray
    index_step: int
    stride: int
    layout: np.ndarray
    """(tiles,) which way of copying suits the tile."""
    span: np.ndarray
    """(tiles, 2, WIDTH) the rows of each segment's first and last node, as floats to compare in lanes."""
    spots: np.ndarray
    """(tiles, 2, WIDTH) where those nodes are in a flat buffer."""
    rows: np.ndarray
    """(tiles, 3) the row at which every segment has begun, that at which one first ends, and the last."""
    origin: np.ndarray
    """(tiles,) the grid index of row 0."""
    ends: np.ndarray
    """(tiles, 2, WIDTH) the boundary point at each end."""
    reach: np.ndarray
    """(tiles, 2, 3, WIDTH) the offsets from each end node to its boundary point and its two ghost nodes."""
    fresh: np.ndarray
    """A node in each cache line, listed under the first tile to touch it. On a grid the stride tells as much."""
    fresh_start: np.ndarray
    """(tiles + 1,) where each tile's part of `fresh` begins."""


def grid_tiles(shape: tuple[int, ...], axis: int, nodes: np.ndarray, lower: int, upper: int) -> Tiles:
    """The lines of a grid, with these `nodes`. Their boundary points count from `lower` and from `upper`."""
    length, stride = shape[axis], math.prod(shape[axis + 1 :])
    count = math.prod(shape) // length
    lines = _bundles(np.arange(count))
    index = lines // stride * stride * length + lines % stride
    layout = np.where((np.diff(index) == 1).all(axis=1), SIDE_BY_SIDE, SCATTERED)
    if stride == 1:
        layout[:] = END_TO_END
    first = np.zeros_like(lines)
    span = np.stack([first, first + length - 1], axis=1)
    ends = np.stack([lower + lines, upper + lines], axis=1)
    reach = _reach(nodes, span, np.zeros(span.shape))
    start = np.arange(len(lines)) * WIDTH
    return Tiles(index.ravel(), start, 0, stride, layout, *_extent(span), first[:, 0].copy(), ends, reach, *_NO_LINES)


def embedded_tiles(mesh: EmbeddedMesh | Prism, axis: int) -> Tiles:
    """The segments of an embedded domain, each with its two cut cells."""
    segments, nodes = mesh.segments[axis], mesh.grid.axes[axis]
    lengths, uniform = np.diff(segments.offsets), is_uniform(nodes)
    # Where all cells share their weights, segments may start in one row. Otherwise they keep their places.
    likeness = (lengths,) if uniform else (segments.first, np.log2(lengths + WIDTH).astype(int))
    bands = 2 * -(-mesh.node_count // (2 * _BAND))
    work = np.cumsum(lengths + END_COST) - 1
    band = work * bands // (work[-1] + 1)
    # Every other band is reversed, so that a tile which spans two has like lengths too.
    chosen = _bundles(np.lexsort((*likeness[:-1], likeness[-1] * (band % 2 * 2 - 1), band)))
    first, lengths, offsets = segments.first[chosen], lengths[chosen], segments.offsets[chosen]
    origin = first.min(axis=1)
    begin = np.zeros_like(first) if uniform else first - origin[:, None]
    span, spots, rows = _extent(np.stack([begin, begin + lengths - 1], axis=1))
    ends = np.ascontiguousarray(segments.ends[chosen].transpose(0, 2, 1), dtype=np.int64)
    reach = _reach(nodes, np.stack([first, first + lengths - 1], 1), segments.cuts[chosen].transpose(0, 2, 1))

    tiles = np.arange(len(chosen))
    if axis == mesh.ndim - 1:
        # Nodes are numbered along this axis, so a segment is one run of memory.
        index = segments.nodes[offsets] - begin
        start, index_step, stride, layout = tiles * WIDTH, 0, 1, END_TO_END
    else:
        counts = rows[:, 2] + 1
        before = np.cumsum(counts) - counts
        tile = np.repeat(tiles, counts)
        along = (np.arange(len(tile)) - before[tile])[:, None] - begin[tile]
        within = np.clip(along, 0, lengths[tile] - 1)
        # A lane that has no node in a row is pointed at its boundary point, where no slope is wanted.
        index = np.where(along == within, segments.nodes[offsets[tile] + within], mesh.node_count + ends[tile, 0])
        start, index_step, stride, layout = before * WIDTH, WIDTH, 0, SCATTERED
    index, origin = index.ravel().astype(np.int64), origin.astype(np.int64)
    layouts, fresh = np.full(len(tiles), layout), _fresh_lines(segments, chosen)
    return Tiles(index, start, index_step, stride, layouts, span, spots, rows, origin, ends, reach, *fresh)


def _fresh_lines(segments: Segments, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    of_segment, of_node = np.empty(len(segments), np.int64), np.full(padded(len(segments.nodes)), len(chosen))
    of_segment[chosen] = np.arange(len(chosen))[:, None]
    of_node[segments.nodes] = np.repeat(of_segment, np.diff(segments.offsets))
    earliest = np.minimum.reduceat(of_node, np.arange(0, len(of_node), WIDTH))
    order = np.argsort(earliest, kind="stable")
    return WIDTH * order, np.searchsorted(earliest[order], np.arange(len(chosen) + 1))


def _bundles(segments: np.ndarray) -> np.ndarray:
    """(tiles, WIDTH). The last segment fills the spare lanes, which then just repeat its work."""
    return whole_vectors(segments).reshape(-1, WIDTH)


def _extent(span: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows = np.column_stack([span[:, 0].max(axis=1), span[:, 1].min(axis=1), span[:, 1].max(axis=1)])
    return span.astype(float), ((MARGIN + span) * WIDTH + np.arange(WIDTH)).astype(np.int64), rows.astype(np.int64)


def _reach(axis: np.ndarray, end_nodes: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    widths = cell_widths(axis, periodic=False)
    outward = np.array([-1, 1])[:, None]
    beyond = end_nodes + GHOSTS + (outward - 1) // 2
    near, far = widths[beyond], widths[beyond + outward]
    return np.ascontiguousarray(outward[:, None] * np.stack([cuts, near, near + far], axis=2))

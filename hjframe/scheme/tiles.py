"""The segments along one axis, bundled side by side into tiles that a sweep holds in cache.

A tile has one segment in each lane and one node of each in a row. Whatever the mesh was, this is all that a
sweep sees of it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hjframe.kernels import WIDTH, gather, inline, kernel, load, put, row, scatter, store, transpose
from hjframe.kernels.buffers import whole_vectors
from hjframe.scheme.weights import GHOSTS, cell_widths, is_uniform
from hjframe_geometry import EmbeddedMesh, Grid

MARGIN = GHOSTS
"""The rows of a buffer that come before the tile's first node."""

_SIDE_BY_SIDE, _END_TO_END, _SCATTERED = range(3)
_BLOCK = np.arange(WIDTH) * WIDTH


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
    rows: np.ndarray
    """(tiles, 3) the row at which every segment has begun, that at which one first ends, and the last."""
    origin: np.ndarray
    """(tiles,) the grid index of row 0."""
    ends: np.ndarray
    """(tiles, 2, WIDTH) the boundary point at each end."""
    reach: np.ndarray
    """(tiles, 2, 3, WIDTH) the offsets from each end node to its boundary point and its two ghost nodes."""


def grid_tiles(grid: Grid, axis: int, lower: int, upper: int) -> Tiles:
    """The lines of a grid. The boundary points at their two ends count from `lower` and from `upper`."""
    length, stride = grid.shape[axis], math.prod(grid.shape[axis + 1 :])
    count = grid.size // length
    lines = _bundles(np.arange(count))
    index = lines // stride * stride * length + lines % stride
    layout = np.where((np.diff(index) == 1).all(axis=1), _SIDE_BY_SIDE, _SCATTERED)
    if stride == 1:
        layout[:] = _END_TO_END
    first = np.zeros_like(lines)
    span = np.stack([first, first + length - 1], axis=1)
    ends = np.stack([lower + lines, upper + lines], axis=1)
    reach = _reach(grid.axes[axis], span, np.zeros(span.shape))
    start = np.arange(len(lines)) * WIDTH
    return Tiles(index.ravel(), start, 0, stride, layout, *_extent(span), first[:, 0].copy(), ends, reach)


def embedded_tiles(mesh: EmbeddedMesh, axis: int) -> Tiles:
    """The segments of an embedded domain, each with its two cut cells."""
    segments, nodes = mesh.segments[axis], mesh.grid.axes[axis]
    lengths, uniform = np.diff(segments.offsets), is_uniform(nodes)
    if uniform:
        # All cells share their weights, so segments may start in one row, and those of a length go together.
        chosen = _bundles(np.argsort(-lengths, kind="stable"))
    else:
        size_class = np.log2(lengths + WIDTH).astype(int)
        chosen = _bundles(np.lexsort((segments.first, -size_class)))
    first, lengths, offsets = segments.first[chosen], lengths[chosen], segments.offsets[chosen]
    origin = first.min(axis=1)
    begin = np.zeros_like(first) if uniform else first - origin[:, None]
    span, rows = _extent(np.stack([begin, begin + lengths - 1], axis=1))
    ends = np.ascontiguousarray(segments.ends[chosen].transpose(0, 2, 1), dtype=np.int64)
    reach = _reach(nodes, np.stack([first, first + lengths - 1], 1), segments.cuts[chosen].transpose(0, 2, 1))

    tiles = np.arange(len(chosen))
    if axis == mesh.ndim - 1:
        # Nodes are numbered along this axis, so a segment is one run of memory.
        index = segments.nodes[offsets] - begin
        start, index_step, stride, layout = tiles * WIDTH, 0, 1, _END_TO_END
    else:
        counts = rows[:, 2] + 1
        before = np.cumsum(counts) - counts
        tile = np.repeat(tiles, counts)
        along = (np.arange(len(tile)) - before[tile])[:, None] - begin[tile]
        index = segments.nodes[offsets[tile] + np.clip(along, 0, lengths[tile] - 1)]
        start, index_step, stride, layout = before * WIDTH, WIDTH, 0, _SCATTERED
    index, origin = index.ravel().astype(np.int64), origin.astype(np.int64)
    return Tiles(index, start, index_step, stride, np.full(len(tiles), layout), span, rows, origin, ends, reach)


def _bundles(segments: np.ndarray) -> np.ndarray:
    """(tiles, WIDTH). The last segment fills the spare lanes, which then just repeat its work."""
    return whole_vectors(segments).reshape(-1, WIDTH)


def _extent(span: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    rows = np.column_stack([span[:, 0].max(axis=1), span[:, 1].min(axis=1), span[:, 1].max(axis=1)])
    return span.astype(float), rows.astype(np.int64)


def _reach(axis: np.ndarray, end_nodes: np.ndarray, cuts: np.ndarray) -> np.ndarray:
    widths = cell_widths(axis, periodic=False)
    outward = np.array([-1, 1])[:, None]
    beyond = end_nodes + GHOSTS + (outward - 1) // 2
    near, far = widths[beyond], widths[beyond + outward]
    return np.ascontiguousarray(outward[:, None] * np.stack([cuts, near, near + far], axis=2))


@inline
def upcoming(tiles: Tiles, tile: int, field: np.ndarray, wanted: bool) -> tuple[Any, int]:
    """The byte address of a grid's tile in `field`, and the stride at which one row at a time covers it."""
    if not wanted or tile == len(tiles.rows) or tiles.index_step:
        return np.int64(tiles.rows.ctypes.data), 0
    address = np.int64(field.ctypes.data) + 8 * (tiles.index[tiles.start[tile]] + WIDTH - 1)
    return address, 8 * max(tiles.stride, WIDTH)


@inline
def _full_rows(tiles: Tiles, tile: int) -> tuple[int, int]:
    """The rows in which every lane has a node, and which are therefore copied as whole vectors."""
    begin, end = tiles.rows[tile, 0], tiles.rows[tile, 1] + 1
    return (begin, end) if end - begin >= WIDTH else (0, 0)


@kernel
def read_tile(tiles: Tiles, tile: int, field: np.ndarray, buffer: np.ndarray) -> None:
    index, (begin, end) = tiles.index[tiles.start[tile] :], _full_rows(tiles, tile)
    if tiles.layout[tile] == _SIDE_BY_SIDE:
        for r in range(begin, end):
            put(buffer, MARGIN + r, load(field, index[0] + r * tiles.stride))
    elif tiles.layout[tile] == _END_TO_END:
        for block in range(begin, end, WIDTH):
            r = min(block, end - WIDTH)
            transpose(field, index, r, buffer, _BLOCK, (MARGIN + r) * WIDTH)
    else:
        for r in range(begin, end):
            put(buffer, MARGIN + r, gather(field, index, r * tiles.index_step, r * tiles.stride))
    for lane in range(WIDTH):
        first, stop = int(tiles.span[tile, 0, lane]), int(tiles.span[tile, 1, lane]) + 1
        for ragged in range(first, begin), range(max(first, end), stop):
            for r in ragged:
                buffer[MARGIN + r, lane] = field[index[r * tiles.index_step + lane] + r * tiles.stride]


@kernel
def write_tile(tiles: Tiles, tile: int, field: np.ndarray, buffer: np.ndarray) -> None:
    index, (begin, end) = tiles.index[tiles.start[tile] :], _full_rows(tiles, tile)
    if tiles.layout[tile] == _SIDE_BY_SIDE:
        for r in range(begin, end):
            store(field, index[0] + r * tiles.stride, row(buffer, MARGIN + r))
    elif tiles.layout[tile] == _END_TO_END:
        for block in range(begin, end, WIDTH):
            r = min(block, end - WIDTH)
            transpose(buffer, _BLOCK, (MARGIN + r) * WIDTH, field, index, r)
    else:
        for r in range(begin, end):
            scatter(field, index, r * tiles.index_step, r * tiles.stride, row(buffer, MARGIN + r))
    for lane in range(WIDTH):
        first, stop = int(tiles.span[tile, 0, lane]), int(tiles.span[tile, 1, lane]) + 1
        for ragged in range(first, begin), range(max(first, end), stop):
            for r in ragged:
                field[index[r * tiles.index_step + lane] + r * tiles.stride] = buffer[MARGIN + r, lane]

"""The short kernel on an embedded domain, a block of nodes at a time, so that the slopes never leave the cache.

Nodes are numbered along the last axis. So on either axis most cells lie in *runs*, in which each of a stencil's six
nodes follows that of the cell before, and these are read straight from the field. The rest are within three nodes
of an end, and their stencils are *gathered*. A run may write past its cells, so the gathered ones come last.
"""

from typing import NamedTuple

import numpy as np

from hjframe.kernels import WIDTH, load, routine, scatter
from hjframe.kernels.buffers import aligned_zeros, padded, whole_vectors
from hjframe.scheme.differences import RADIUS, STENCIL, Differences, differentiate
from hjframe_geometry import EmbeddedMesh, Prism
from hjframe_geometry.segments import Segments

# A block repeats the cells that lead into it from the column before. So it has this many columns, and this many nodes.
_COLUMNS, _LEAST_BLOCK = 8, 2048
# A cell gives φ⁺ at its lower node and φ⁻ at its upper one. These are their places in its stencil.
_LOWER, _UPPER = RADIUS - 1, RADIUS


class Runs(NamedTuple):
    size: int
    """The nodes in a block."""
    rows: np.ndarray
    """(2d,) where a block's first node is in a thread's buffer, for φ⁻ and φ⁺ on each axis. Each row has margins."""
    ghosts: np.ndarray
    runs: np.ndarray
    """(runs, 7) the stencil of the first cell, and the number of cells."""
    gathered: np.ndarray
    """(6, cells) their stencils, in which ~k stands for the entry k of `ghosts`."""
    places: np.ndarray
    """(2, cells) where their φ⁻ and φ⁺ go in the buffer."""
    firsts: np.ndarray
    """(d × blocks + 1, 2) where the runs and the gathered cells begin, for each block and each axis in turn."""
    rooms: np.ndarray
    """(8,) where the buffer has room for their stencils and their slopes."""

    @classmethod
    def of(
        cls, mesh: EmbeddedMesh | Prism, ends: list[np.ndarray | None], ghosts: np.ndarray, gather_all: bool
    ) -> "Runs":
        """`ends` has, for each axis, the (segments, 2) columns of `ghosts`, or None if it wraps round.

        With `gather_all` there are fewer calls.
        """
        column = int(np.bincount(mesh.node_index[:, 0]).max())
        size, margin = padded(max(_COLUMNS * column, _LEAST_BLOCK)), padded(2 * column) + WIDTH
        rows = margin + np.arange(2 * mesh.ndim) * ((size + 2 * margin) // WIDTH | 1) * WIDTH
        cells = [_cells(mesh.segments[axis], ends[axis], ghosts.shape[1], gather_all) for axis in range(mesh.ndim)]
        runs, gathered, places = [], [], []
        for begin in range(0, mesh.node_count, size):
            for axis, (all_runs, all_stencils) in enumerate(cells):
                runs.append(_runs_within(all_runs, begin, begin + size))
                nodes = all_stencils[[_UPPER, _LOWER]] - begin
                inside = (nodes >= 0) & (nodes < size)
                chosen = whole_vectors(np.flatnonzero(inside.any(axis=0)))
                gathered.append(all_stencils[:, chosen])
                places.append(np.where(inside[:, chosen], nodes[:, chosen] + rows[2 * axis : 2 * axis + 2, None], 0))
        counts = np.array([[0, 0], *([len(each), other.shape[1]] for each, other in zip(runs, gathered, strict=True))])
        rooms = rows[-1] + size + margin + np.arange(STENCIL + 2) * (counts[:, 1].max() + WIDTH)
        index_type = np.int32 if mesh.size < 2**31 else np.int64
        stencils, targets = (np.ascontiguousarray(np.hstack(each), index_type) for each in (gathered, places))
        return cls(size, rows, ghosts.ravel(), np.vstack(runs), stencils, targets, counts.cumsum(axis=0), rooms)

    def workspace(self, threads: int) -> tuple[np.ndarray, np.ndarray]:
        """For each thread, a buffer and its `rows`."""
        return aligned_zeros(threads, 2 * self.rooms[-1] - self.rooms[-2]), np.tile(self.rows, (threads, 1))


def _cells(segments: Segments, ends: np.ndarray | None, stride: int, gather_all: bool) -> tuple[np.ndarray, np.ndarray]:
    """One axis's runs and gathered cells, as in `Runs`. `stride` is that between the depths of the ghosts."""
    count, lengths = len(segments.nodes), np.diff(segments.offsets)
    # The segments are laid end to end in a line, with their ghost nodes.
    starts, depths = (
        segments.offsets[:-1] + 2 * RADIUS * np.arange(len(segments)) + RADIUS,
        np.arange(RADIUS),
    )
    line, place = np.zeros(count + 2 * RADIUS * len(segments), np.int64), np.empty(count, np.int64)
    below, above = starts[:, None] - 1 - depths, (starts + lengths)[:, None] + depths
    line[below], line[above] = (-1, -1) if ends is None else ~(depths * stride + ends.T[:, :, None])
    line[on_segments := np.flatnonzero(line == 0)] = segments.nodes
    place[segments.nodes] = on_segments

    stencils = np.lib.stride_tricks.sliding_window_view(line, STENCIL)
    is_regular = (line[place - _LOWER] >= 0) & (line[place + 1] >= 0) & (line[place + RADIUS] >= 0) & (not gather_all)
    is_regular &= (line[place - 1] >= 0) & (line[place + 2] >= 0)
    lower, gathered = np.flatnonzero(is_regular), np.concatenate([starts - 1, place[~is_regular]])
    windows, begins = place[lower] - _LOWER, np.arange(len(lower)) == 0
    # A run goes straight on through gathered cells, as long as the stencil comes out in the same shape.
    for k in range(STENCIL):
        begins[1:] |= np.diff(line[windows + k] - lower) != 0
    counts = lower[np.roll(begins, -1)] - lower[begins] + 1
    if ends is None:
        line[below], line[above] = line[below + lengths[0] - 1], line[above - lengths[0] + 1]
    return np.column_stack([stencils[windows[begins]], counts]), stencils[gathered - _LOWER].T


def _runs_within(runs: np.ndarray, begin: int, end: int) -> np.ndarray:
    """The parts of them that give a slope at any of these nodes."""
    skipped = np.maximum(begin - runs[:, _UPPER], 0)
    counts = np.minimum(runs[:, -1], end - runs[:, _LOWER]) - skipped
    return np.column_stack([runs[:, :-1] + skipped[:, None], counts])[counts > 0]


@routine
def run_slopes(
    cells: Runs,
    axis: int,
    rule: Differences,
    field: np.ndarray,
    span: tuple[int, int, bool],
    buffer: np.ndarray,
    rows: np.ndarray,
) -> None:
    """As `hjframe.scheme.blocks.block_slopes`."""
    origin, own = span[0], span[0] // cells.size * len(rule.widths) + axis
    first, stop = cells.firsts[own], cells.firsts[own + 1]
    left, right = rows[2 * axis] - origin, rows[2 * axis + 1] - origin
    for run in cells.runs[first[0] : stop[0]]:
        differentiate(rule, axis, field, run, run[-1], buffer[left + run[_UPPER] :], buffer[right + run[_LOWER] :])
    count, rooms = stop[1] - first[1], cells.rooms
    for k in range(STENCIL):
        values = buffer[rooms[k] :]
        for i, index in enumerate(cells.gathered[k, first[1] : stop[1]]):
            values[np.uint64(i)] = field[np.uint64(index)] if index >= 0 else cells.ghosts[np.uint64(~index)]
    if count:
        differentiate(rule, axis, buffer, rooms, count, buffer[rooms[STENCIL] :], buffer[rooms[STENCIL + 1] :])
    for side in range(2):
        for i in range(0, count, WIDTH):
            scatter(buffer, cells.places[side], first[1] + i, 0, load(buffer, rooms[STENCIL + side] + i))

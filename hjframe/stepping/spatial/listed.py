"""The short kernel in a band, whose vectors of nodes are listed.

Each vector takes the cells above its nodes, which give it φ⁺. They give φ⁻ to the nodes a stride further on, so that
waits in a ring until it is due. That serves the vectors that are *deep* in a grid. Any other takes the cells below it
too, and finds its stencils by going from neighbour to neighbour.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.neighbours import Neighbours, neighbour, onward
from hjframe.kernels import WIDTH, Lanes, inline, load, routine, row, splat, store, where
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.scheme.differences import RADIUS, STENCIL, Differences, differentiate
from hjframe_geometry import Grid
from hjframe_geometry.points import Mesh

# The rows of a thread's buffer: a layer below the stencils, theirs, the cells' φ⁻, and then φ⁻ and φ⁺ for each axis.
_STENCILS, _FROM_CELLS, _SLOPES = 1, 1 + STENCIL, 2 + STENCIL
_LANES = np.arange(float(WIDTH))


class Listed(NamedTuple):
    size: int
    """The nodes in a block."""
    vectors: np.ndarray
    marks: np.ndarray
    """Those of the `Active` nodes."""
    table: Neighbours
    strides: np.ndarray
    is_deep: np.ndarray
    """Whether each vector's stencils are clear of a grid's sides, and so follow from the `strides`."""
    ghosts: np.ndarray
    rooms: np.ndarray
    rings: np.ndarray
    """Where the rows of a thread's buffer begin; and where each axis's ring does, and the last one ends."""

    @classmethod
    def of(cls, mesh: Mesh, table: Neighbours, marks: np.ndarray, ghosts: np.ndarray, size: int) -> "Listed":
        """With no vectors yet."""
        is_deep = np.zeros((len(marks), WIDTH), bool)
        if isinstance(mesh, Grid):
            is_deep.ravel()[: mesh.size].reshape(mesh.shape)[(slice(RADIUS, -RADIUS - 1),) * mesh.ndim] = True
        strides = mesh.size // np.cumprod(mesh.shape) if isinstance(mesh, Grid) else np.ones(mesh.ndim, np.int64)
        rooms = (2 * size + WIDTH) * np.arange(_SLOPES + 2 * mesh.ndim + 1)
        rings = rooms[-1] + np.cumsum([0, *(padded(stride) + 4 * WIDTH for stride in strides)])
        return cls(
            size, np.zeros(0, np.int64), marks, table, strides, np.array(is_deep.all(axis=1)), ghosts, rooms, rings
        )

    def workspace(self, threads: int) -> tuple[np.ndarray, np.ndarray]:
        """For each thread, a buffer; and where its rows of slopes begin, with room for the first node of its piece."""
        return aligned_zeros(threads, self.rings[-1]), np.tile(np.pad(self.rooms[_SLOPES:], (0, WIDTH)), (threads, 1))


@routine
def listed_slopes(
    band: Listed,
    axis: int,
    rule: Differences,
    field: np.ndarray,
    span: tuple[int, int, bool],
    buffer: np.ndarray,
    rows: np.ndarray,
) -> None:
    """As `hjframe.scheme.blocks.block_slopes`, with the `span` in places."""
    (begin, end, follows), pitch, stride = span, band.rooms[1], band.strides[axis]
    vectors = band.vectors[begin // WIDTH : (end + WIDTH - 1) // WIDTH]
    if not follows:
        rows[2 * len(band.strides)] = WIDTH * vectors[0]
    # The cells below the first nodes are in another thread's piece. Those below a vector come after all the others.
    first_served, cells = rows[2 * len(band.strides)] + stride, WIDTH * len(vectors)
    for k, vector in enumerate(vectors):
        is_deep = band.is_deep[np.uint64(vector)]
        if is_deep:
            for depth in range(1 - RADIUS, RADIUS + 1):
                store(buffer, (RADIUS + depth) * pitch + WIDTH * k, load(field, WIDTH * vector + depth * stride))
        else:
            _by_neighbours(band, field, vector, axis, buffer[WIDTH * k :], pitch)
        if not is_deep or WIDTH * vector < first_served:
            if is_deep:
                store(buffer, WIDTH * k, load(field, WIDTH * vector - RADIUS * stride))
            for layer in range(STENCIL):
                store(buffer, (_STENCILS + layer) * pitch + cells, load(buffer, layer * pitch + WIDTH * k))
            cells += WIDTH
    from_cells, left, right = buffer[_FROM_CELLS * pitch :], buffer[rows[2 * axis] :], buffer[rows[2 * axis + 1] :]
    differentiate(rule, axis, buffer, band.rooms[_STENCILS:], cells, from_cells, right)

    ring, cells = buffer[band.rings[axis] : band.rings[axis + 1]], WIDTH * len(vectors)
    for k, vector in enumerate(vectors):
        node, is_deep = WIDTH * vector, band.is_deep[np.uint64(vector)]
        slope = _pass_on(ring, node, stride, from_cells, WIDTH * k)
        if not is_deep or node < first_served:
            slope, cells = load(from_cells, cells), cells + WIDTH
        if is_deep:
            slope = _at_the_edge(band.marks, node - stride, slope)
        store(left, WIDTH * k, slope)


@inline
def _by_neighbours(band: Listed, field: np.ndarray, vector: int, axis: int, out: np.ndarray, pitch: int) -> None:
    """Those of the cells above and below."""
    store(out, RADIUS * pitch, row(field, vector))
    for side in range(2 * axis, 2 * axis + 2):
        step, first = pitch if side % 2 else -pitch, np.int64(band.table.starts[np.uint64(vector), side])
        second = onward(band.table, first, side)
        third = onward(band.table, second, side)
        if third >= 0:
            for depth, start in enumerate((first, second, third)):
                store(out, RADIUS * pitch + (depth + 1) * step, load(field, start))
        else:
            _node_by_node(band, field, vector, side, out, RADIUS * pitch, step)


@inline
def _node_by_node(band: Listed, field: np.ndarray, vector: int, side: int, out: np.ndarray, at: int, step: int) -> None:
    """Past an end that is not in the band, where the closure is idle and φ is flat, φ keeps its value."""
    for lane in range(WIDTH):
        node, beyond = WIDTH * vector + lane, 0
        for depth in range(1, RADIUS + 1):
            other = neighbour(band.table, node, side)
            node = other if other >= 0 else node
            is_ghost = other < 0 and band.marks[np.uint64(node >> 3)]
            out[np.uint64(at + depth * step + lane)] = (
                band.ghosts[beyond, ~other] if is_ghost else field[np.uint64(node)]
            )
            beyond += other < 0


@inline
def _pass_on(ring: np.ndarray, node: int, stride: int, slopes: np.ndarray, at: int) -> Lanes:
    """Leave the `slopes` for the nodes a stride further on, and take these nodes' own. The ring has two margins."""
    length = len(ring) - 2 * WIDTH
    own = np.int64(np.uint64(node) % np.uint64(length))
    ahead = own + stride - length * (own + stride >= length)
    store(ring, WIDTH + ahead, load(slopes, at))
    if ahead > length - WIDTH:
        store(ring, WIDTH + ahead - length, load(slopes, at))
    return load(ring, WIDTH + own)


@inline
def _at_the_edge(marks: np.ndarray, below: int, slope: Lanes) -> Lanes:
    """Where the node `below` is not active, nothing was left in the ring. φ is flat there."""
    first, second = marks[np.uint64(below >> 3)], marks[np.uint64((below + WIDTH - 1) >> 3)]
    is_active = where(load(_LANES, 0) < WIDTH - (below & 7), splat(first * 1.0), splat(second * 1.0))
    return where(is_active > 0.0, slope, 0.0)

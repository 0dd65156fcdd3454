"""The short kernel on a grid, a block of whole lines at a time, so that the slopes never leave the cache.

Eight consecutive nodes go together, whatever the axis. A cell gives φ⁺ at its lower node and φ⁻ at its upper one,
which is a whole stride further on. So a thread takes its blocks in order, and φ⁻ waits in its buffer until it is due.
"""

import math
from typing import NamedTuple

import numpy as np

from hjframe.kernels import WIDTH, inline, load, routine, store
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.scheme.differences import RADIUS, STENCIL, Differences, differentiate

# A block has about this many nodes, if its lines are short enough.
_BLOCK = 1024
# The nodes that are read for the cells whose stencils pass one end of a line.
_END_LAYERS = STENCIL + RADIUS - 1


class Blocks(NamedTuple):
    size: int
    """The nodes in a block: whole lines, and whole vectors."""
    lengths: np.ndarray
    strides: np.ndarray
    ghosts: np.ndarray
    """(RADIUS, places) the values 1, 2 and 3 nodes beyond the sides."""
    sides: np.ndarray
    """(2d,) where each side's places begin, or -1 if its axis wraps round."""
    rooms: np.ndarray
    """(2d + 2,) where the rows of a thread's buffer begin: φ⁻ and φ⁺ for each axis, and one for the stencils beside a
    side. The last is the end."""

    @classmethod
    def of(cls, shape: tuple[int, ...], ghosts: np.ndarray, sides: list[int]) -> "Blocks":
        length, strides = shape[-1], [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        lines = min(padded(_BLOCK // length or 1), math.prod(shape[:-1]))
        size = padded(lines * length)
        # φ⁻ is moved back to the start of its room only after a stride or more, so no value is moved twice.
        rows = [each for stride in strides for each in (size + 2 * stride, size)]
        rows.append(max(STENCIL * size * (len(shape) > 1), 2 * lines * (_END_LAYERS + 2 * RADIUS) + WIDTH))
        # The odd vector keeps two rows from being a multiple of 4 KiB apart.
        rooms = np.cumsum([0, *((padded(row) // WIDTH + 2 | 1) * WIDTH for row in rows)])
        return cls(size, np.array(shape), np.array(strides), ghosts, np.array(sides), rooms)

    def workspace(self, threads: int) -> tuple[np.ndarray, np.ndarray]:
        """For each thread, a buffer; and where its rows of slopes begin at present, with room for `STENCIL` more."""
        rows = np.tile(np.pad(self.rooms[: len(self.sides)], (0, 2 * WIDTH)), (threads, 1))
        return aligned_zeros(threads, self.rooms[-1]), rows


class _Slopes(NamedTuple):
    origin: int
    """The node of ``left[0]``."""
    left: np.ndarray
    right: np.ndarray
    staged: np.ndarray
    """Room for the layers of a stencil."""


class _Run(NamedTuple):
    """Consecutive nodes, of which the first has this `place` in a side and is in this `layer` of the axis."""

    node: int
    size: int
    place: int
    layer: int


@routine
def block_slopes(
    blocks: Blocks,
    axis: int,
    rule: Differences,
    field: np.ndarray,
    span: tuple[int, int, bool],
    buffer: np.ndarray,
    rows: np.ndarray,
) -> None:
    """Leave φ⁻ and φ⁺ in `buffer`, from ``rows[2 * axis]`` and the next on.

    `span` is the block's first node, the one after its last, and whether it follows the thread's previous block.
    """
    begin, end, follows = span
    stride, room, offsets = blocks.strides[axis], blocks.rooms[2 * axis], rows[len(blocks.sides) :]
    rows[2 * axis + 1] = blocks.rooms[2 * axis + 1]
    is_last = axis == len(blocks.strides) - 1
    start = rows[2 * axis] + blocks.size if follows and not is_last else room
    if start >= room + stride:
        copy(buffer, start, buffer, room, stride)
        start = room
    rows[2 * axis] = start
    out = _Slopes(begin, buffer[start:], buffer[rows[2 * axis + 1] :], buffer[blocks.rooms[-2] :])
    if is_last:
        _along_lines(blocks, rule, field, (begin, end), out, offsets)
        return
    if not follows:
        # The cells that lead up to the first nodes are in another thread's blocks.
        for at in range(max(0, begin - stride), begin, blocks.size):
            _across_lines(blocks, axis, rule, field, (at, min(at + blocks.size, begin)), out, offsets)
    _across_lines(blocks, axis, rule, field, (begin, end), out, offsets)


@inline
def copy(source: np.ndarray, start: int, target: np.ndarray, to: int, count: int) -> None:
    """In whole vectors."""
    for k in range(0, count, WIDTH):
        store(target, to + k, load(source, start + k))


@routine
def _across_lines(
    blocks: Blocks,
    axis: int,
    rule: Differences,
    field: np.ndarray,
    nodes: tuple[int, int],
    out: _Slopes,
    offsets: np.ndarray,
) -> None:
    """The cells above this range of nodes, and at the lower side the cell below."""
    (begin, end), (origin, left, right, staged) = nodes, out
    length, stride = blocks.lengths[axis], blocks.strides[axis]
    node, (layer, within) = begin, divmod(begin, stride)
    outer, index = divmod(layer, length)
    while node < end:
        # Away from the sides, the stencils of many layers are consecutive.
        layers = length - RADIUS - index if RADIUS - 1 <= index < length - RADIUS else 1
        count = min(end - node, layers * stride - within)
        run = _Run(node, count, outer * stride + within, index)
        if index == 0 and node >= origin:
            values = staged if _stage(blocks, axis, field, run, -1, offsets, staged) else field
            kept = load(left, node - origin + count)
            differentiate(rule, axis, values, offsets, count, left[node - origin :], right[node - begin :])
            store(left, node - origin + count, kept)
        values = staged if _stage(blocks, axis, field, run, 0, offsets, staged) else field
        differentiate(rule, axis, values, offsets, count, left[node - origin + stride :], right[node - begin :])
        node, within, index = node + count, 0, index + layers
        if index == length:
            outer, index = outer + 1, 0


@inline
def _stage(
    blocks: Blocks, axis: int, field: np.ndarray, run: _Run, cell: int, offsets: np.ndarray, staged: np.ndarray
) -> bool:
    """Set the `offsets` in `field` of the stencils of cells at one distance above a run's nodes.

    Returns whether they need ghost nodes. Then their layers are copied to `staged`, and the offsets are in that.
    """
    last, first = blocks.lengths[axis] - 1, run.layer + cell + 1 - RADIUS
    has_ghosts = blocks.sides[2 * axis] >= 0 and not 0 <= first <= last + 1 - STENCIL
    for k in range(STENCIL):
        layer = first + k
        at = run.node + (_wrapped(layer, last) - run.layer) * blocks.strides[axis]
        offsets[k] = k * blocks.size if has_ghosts else at
        if has_ghosts and 0 <= layer <= last:
            copy(field, at, staged, offsets[k], run.size)
        elif has_ghosts:
            depth, side = _ghost_layer(blocks, axis, layer)
            copy(blocks.ghosts[depth], side + run.place, staged, offsets[k], run.size)
    return has_ghosts


@inline
def _along_lines(
    blocks: Blocks, rule: Differences, field: np.ndarray, nodes: tuple[int, int], out: _Slopes, offsets: np.ndarray
) -> None:
    """The last axis. The lines are taken as one, which is wrong only in the cells whose stencils pass an end."""
    (begin, end), axis, length = nodes, len(blocks.strides) - 1, blocks.lengths[-1]
    for k in range(STENCIL):
        offsets[k] = begin + k
    if end - begin >= STENCIL:
        differentiate(rule, axis, field, offsets, end - begin + 1 - STENCIL, out.left[RADIUS:], out.right[RADIUS - 1 :])

    # Those cells are done again, with all the lines side by side: their lower ends, and then their upper ones.
    lines, last = (end - begin) // length, length - 1
    width, firsts = 2 * lines, (-RADIUS, length + RADIUS - _END_LAYERS)
    for upper, first in enumerate(firsts):
        for k in range(_END_LAYERS):
            _stage_across(blocks, field, begin, lines, first + k, out.staged[k * width + upper * lines :])
    for k in range(STENCIL):
        offsets[k] = k * width
    left = out.staged[_END_LAYERS * width :]
    right = left[RADIUS * width + WIDTH :]
    differentiate(rule, axis, out.staged, offsets, RADIUS * width, left, right)
    for upper, first in enumerate(firsts):
        for cell in range(RADIUS):
            below, at = first + RADIUS - 1 + cell, cell * width + upper * lines
            for line in range(lines if 0 <= below <= last else 0):
                out.right[np.uint64(line * length + below)] = right[np.uint64(at + line)]
            for line in range(lines if 0 <= below + 1 <= last else 0):
                out.left[np.uint64(line * length + below + 1)] = left[np.uint64(at + line)]


@inline
def _stage_across(blocks: Blocks, field: np.ndarray, begin: int, lines: int, layer: int, out: np.ndarray) -> None:
    """The value in this `layer` of the last axis, for the lines from the node `begin` on."""
    length, last = blocks.lengths[-1], blocks.lengths[-1] - 1
    if blocks.sides[-1] < 0 or 0 <= layer <= last:
        source, at, stride = field, begin + _wrapped(layer, last), length
    else:
        depth, side = _ghost_layer(blocks, len(blocks.strides) - 1, layer)
        source, at, stride = blocks.ghosts[depth], side + begin // length, 1
    for line in range(lines):
        out[np.uint64(line)] = source[np.uint64(at + line * stride)]


@inline
def _wrapped(layer: int, last: int) -> int:
    return layer if 0 <= layer <= last else layer % last


@inline
def _ghost_layer(blocks: Blocks, axis: int, layer: int) -> tuple[int, int]:
    """The row of `ghosts` for one that lies beyond a side, and its first column."""
    return max(-layer, layer + 1 - blocks.lengths[axis]) - 1, blocks.sides[2 * axis + (layer > 0)]

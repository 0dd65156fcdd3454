"""Multilinear interpolation on a grid of any dimension, of φ and of its differences at the nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hjframe.kernels import inline, kernel
from hjframe_geometry import Grid

# The columns of a layout: where an axis starts among the lines, its nodes, its stride, and whether it wraps round.
START, COUNT, STRIDE, WRAPS = range(4)
# The rows of a kernel's room for one point: its cell along each axis, how far across that it is, and its width.
CELL, SHARE, WIDTH = range(3)
# A point that is this share of the largest coordinate outside the grid is on its side.
_ROUNDING = 4 * float(np.finfo(float).eps)


class Lattice(NamedTuple):
    lines: np.ndarray
    """The axes, one after another."""
    layout: np.ndarray

    @classmethod
    def of(cls, grid: Grid, periodic: Sequence[int]) -> "Lattice":
        ends, wraps = np.cumsum(grid.shape), np.isin(range(grid.ndim), periodic)
        layout = np.column_stack([ends - grid.shape, grid.shape, grid.size // np.cumprod(grid.shape), wraps])
        return cls(np.concatenate(grid.axes), layout.astype(np.int64))


@inline
def wrapped(lines: np.ndarray, layout: np.ndarray, axis: int, x: float) -> float:
    low, high = lines[layout[axis, START]], lines[layout[axis, START] + layout[axis, COUNT] - 1]
    return low + (x - low) % (high - low) if layout[axis, WRAPS] and not low <= x <= high else x


@inline
def locate(lines: np.ndarray, layout: np.ndarray, point: np.ndarray, room: np.ndarray) -> bool:
    """Fill the `room`, and return whether the point is inside."""
    for axis in range(len(layout)):
        first, last = layout[axis, START], layout[axis, START] + layout[axis, COUNT] - 1
        low, high, x = lines[first], lines[last], wrapped(lines, layout, axis, point[axis])
        slack = _ROUNDING * max(abs(low), abs(high))
        if not low - slack <= x <= high + slack:
            return False
        while last - first > 1:
            middle = (first + last) // 2
            first, last = (middle, last) if lines[middle] < x else (first, middle)
        room[CELL, axis], room[WIDTH, axis] = first - layout[axis, START], lines[last] - lines[first]
        room[SHARE, axis] = min(max((x - lines[first]) / room[WIDTH, axis], 0.0), 1.0)
    return True


@inline
def _corner(layout: np.ndarray, room: np.ndarray, corner: int) -> tuple[int, float]:
    """Its node and its weight. The bits of `corner` say along which axes it is the upper one."""
    node, weight = 0, 1.0
    for axis in range(len(layout)):
        upper = corner >> axis & 1
        node += (int(room[CELL, axis]) + upper) * layout[axis, STRIDE]
        weight *= room[SHARE, axis] if upper else 1 - room[SHARE, axis]
    return node, weight


@inline
def located_value(layout: np.ndarray, field: np.ndarray, room: np.ndarray) -> float:
    """An infinite value with no weight counts for nothing."""
    total = 0.0
    for corner in range(1 << len(layout)):
        node, weight = _corner(layout, room, corner)
        total += weight * field[node] if weight > 0 else 0.0
    return total


@inline
def _difference(line: np.ndarray, wraps: bool, field: np.ndarray, node: int, stride: int, index: int) -> float:
    """The slope at a node of the parabola through three, which has that number along this axis."""
    cells, start = len(line) - 1, node - index * stride
    if cells == 1:
        return (field[start + stride] - field[start]) / (line[1] - line[0])
    middle = index if wraps else min(max(index, 1), cells - 1)
    before, after = (middle - 1) % cells, middle % cells
    left, right = line[before + 1] - line[before], line[after + 1] - line[after]
    below = (field[start + (before + 1) * stride] - field[start + before * stride]) / left
    above = (field[start + (after + 1) * stride] - field[start + after * stride]) / right
    return below + (above - below) * (left + 2 * (line[index] - line[middle])) / (left + right)


@kernel
def interpolate(
    lines: np.ndarray, layout: np.ndarray, field: np.ndarray, points: np.ndarray, out: np.ndarray, room: np.ndarray
) -> None:
    """Each row of `out` gets φ and, if it is longer, ∇φ. They are NaN outside."""
    for k, point in enumerate(points):
        own, is_inside = out[k], locate(lines, layout, point, room)
        own[:] = 0.0 if is_inside else np.nan
        if not is_inside:
            continue
        own[0] = located_value(layout, field, room)
        for corner in range((1 << len(layout)) * (len(own) > 1)):
            node, weight = _corner(layout, room, corner)
            for axis in range(len(layout) * (weight > 0)):
                start, count, stride, wraps = layout[axis]
                index = int(room[CELL, axis]) + (corner >> axis & 1)
                own[1 + axis] += weight * _difference(
                    lines[start : start + count], wraps > 0, field, node, stride, index
                )

"""φ'' along an axis by second differences, at a vector of nodes and on either side of them. It is never stored."""

from typing import Any

import numpy as np

from hjframe.boundary.neighbours import Neighbours, neighbour, onward, per_width, width_column
from hjframe.kernels import WIDTH, Lanes, inline, load, put, routine, row, splat, stack_rows, where
from hjframe.kernels.lanes import rounded

# The cells on each side of a node that may be read.
_CELLS = 3
_ROWS = 2 * _CELLS


@inline
def bends_nearby(
    table: Neighbours, field: np.ndarray, halos: np.ndarray, vector: int, axis: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Below the nodes, at them and above them. `halos` has the two rows beyond each cut."""
    lower, upper = table.starts[np.uint64(vector), 2 * axis], table.starts[np.uint64(vector), 2 * axis + 1]
    lowest, highest = onward(table, lower, 2 * axis), onward(table, upper, 2 * axis + 1)
    if min(lowest, highest) < 0:
        found = stack_rows(3)
        _near_ends(table, field, halos, vector, axis, found)
        return row(found, 0), row(found, 1), row(found, 2)
    down, up, first = table.per_width[2 * axis], table.per_width[2 * axis + 1], WIDTH * vector
    w0, w1 = load(down, width_column(table, lower)), load(down, width_column(table, first))
    w2, w3 = load(up, width_column(table, first)), load(up, width_column(table, upper))
    below, here, above = load(field, lower), load(field, first), load(field, upper)
    s0, s1 = (below - load(field, lowest)) * w0, (here - below) * w1
    s2, s3 = (above - here) * w2, (load(field, highest) - above) * w3
    return _bend(s0, s1, w0, w1), _bend(s1, s2, w1, w2), _bend(s2, s3, w2, w3)


@inline
def _bend(lower_slope: Lanes, upper_slope: Lanes, per_lower: Lanes, per_upper: Lanes) -> Lanes:
    """Its bits do not depend on which nodes share the vector, and so not on how a mesh is split."""
    return rounded((rounded(upper_slope) - rounded(lower_slope)) * (0.5 * (per_lower + per_upper)))


@routine
def _near_ends(table: Neighbours, field: np.ndarray, halos: np.ndarray, vector: int, axis: int, found: Any) -> None:
    """An end node has no φ'' of its own. It takes that of the second node in, so that it has two to compare.

    Where there is still none the nearest stands in, or else 0.
    """
    slopes, widths = stack_rows(_ROWS), stack_rows(_ROWS)
    for cell in range(_ROWS):
        put(slopes, cell, splat(np.nan))
    for lane in range(WIDTH):
        node = WIDTH * vector + lane
        at_end = min(neighbour(table, node, 2 * axis), neighbour(table, node, 2 * axis + 1)) < 0
        for side in range(2 * axis, 2 * axis + 2):
            _walk(table, field, halos, node, side, _CELLS - 1 + at_end, slopes, widths)
    has_lower, has_upper = _is_number(row(slopes, _CELLS - 1)), _is_number(row(slopes, _CELLS))
    lower, upper, missing = _at(slopes, widths, -1), _at(slopes, widths, 1), splat(np.nan)
    below, above = where(has_lower, _or_else(lower, upper), missing), where(has_upper, _or_else(upper, lower), missing)
    here = _or_else(_at(slopes, widths, 0), where(has_lower, _at(slopes, widths, -2), _at(slopes, widths, 2)))
    here = _or_else(here, _or_else(below, _or_else(above, splat(0.0))))
    put(found, 0, _or_else(below, here))
    put(found, 1, here)
    put(found, 2, _or_else(above, here))


@inline
def _walk(
    table: Neighbours, field: np.ndarray, halos: np.ndarray, node: int, side: int, cells: int, slopes: Any, widths: Any
) -> None:
    """Fill the node's lane of the rows for the cells on this side, as far as the segment goes."""
    way, value, depth = 2 * (side & 1) - 1, field[np.uint64(node)], 0
    at = WIDTH * (_CELLS - 1 + (side & 1)) + (node & 7)
    for _ in range(cells):
        other = node if depth else neighbour(table, node, side)
        if other < 0 or depth == len(halos):
            return
        is_beyond = other >= table.size and halos.shape[1] > 0
        following = halos[depth, other - table.size] if is_beyond else field[np.uint64(other)]
        widths[at] = per_width(table, node, side)
        slopes[at] = way * (following - value) * widths[at]
        node, value, depth, at = other, following, depth + is_beyond, at + way * WIDTH


@inline
def _at(slopes: Any, widths: Any, offset: int) -> Lanes:
    cell = _CELLS + offset
    return _bend(row(slopes, cell - 1), row(slopes, cell), row(widths, cell - 1), row(widths, cell))


@inline
def _is_number(value: Lanes) -> Lanes:
    return value == value


@inline
def _or_else(value: Lanes, other: Lanes) -> Lanes:
    return where(_is_number(value), value, other)

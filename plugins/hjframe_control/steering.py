"""The gradient that a path on a grid steers by.

It is the difference of φ across one cell. On a ridge of φ two ways down are as good as each other, and their mean is
neither. So on an axis along which φ falls both ways, the gradient is taken a cell away, down the steeper one.
"""

import numpy as np

from hjframe.interpolation import WIDTH, locate, located_value
from hjframe.kernels import inline, kernel

# The rows of the room, after those for interpolation: the widths of the point's cell, and two copies of the point.
_WIDTHS, _HERE, _MOVED, ROWS = range(3, 7)


@inline
def _value(grid: tuple, frames: tuple, point: np.ndarray, room: np.ndarray) -> float:
    (lines, layout), (earlier, later, weight) = grid, frames
    if not locate(lines, layout, point, room):
        return np.nan
    value = located_value(layout, earlier, room)
    return (1 - weight) * value + weight * located_value(layout, later, room) if weight else value


@inline
def _slopes(grid: tuple, frames: tuple, room: np.ndarray, axis: int, cells: float) -> tuple[float, float]:
    """Down and up this axis from the point in the row `_HERE`. They are NaN where that would leave the grid."""
    point, x, reach = room[_HERE], room[_HERE, axis], cells * room[_WIDTHS, axis]
    middle, point[axis] = _value(grid, frames, point, room), x - reach
    below, point[axis] = _value(grid, frames, point, room), x + reach
    above, point[axis] = _value(grid, frames, point, room), x
    return (middle - below) / reach, (above - middle) / reach


@inline
def _go_to(grid: tuple, point: np.ndarray, room: np.ndarray) -> bool:
    """Unless it is outside."""
    if not locate(grid[0], grid[1], point, room):
        return False
    for axis, x in enumerate(point):
        room[_HERE, axis], room[_WIDTHS, axis] = x, room[WIDTH, axis]
    return True


@kernel
def steer(
    lines: np.ndarray,
    layout: np.ndarray,
    earlier: np.ndarray,
    later: np.ndarray,
    weight: float,
    points: np.ndarray,
    out: np.ndarray,
    room: np.ndarray,
) -> int:
    """Between two frames, of which the `later` has this weight. Returns the first point that is outside, or -1."""
    grid, frames = (lines, layout), (earlier, later, weight)
    for k, point in enumerate(points):
        if not _go_to(grid, point, room):
            return k
        for axis, x in enumerate(point):
            below, above = _slopes(grid, frames, room, axis, 1.0)
            room[_MOVED, axis] = x + (below > 0 > above) * (-1 if below > -above else 1) * room[_WIDTHS, axis]
        _go_to(grid, room[_MOVED], room)
        for axis in range(len(point)):
            below, above = _slopes(grid, frames, room, axis, 0.5)
            out[k, axis] = above if below != below else below if above != above else (below + above) / 2
    return -1

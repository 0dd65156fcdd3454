"""The slope that an open end holds: one with neither data nor a wall.

Where the flow leaves, φ is extrapolated, and the end takes note of the normal slope. Where it enters or stands, that
slope is held. This is a Neumann condition, so it has a comparison principle, which no extrapolation from downwind has.
"""

import numpy as np

from hjframe.boundary.neighbours import neighbour, per_width
from hjframe.boundary.state import Fitted, State, Task, like
from hjframe.kernels import Lanes, inline, load, maximum, minimum, put, row, store, where
from hjframe.kernels.access import fetch


@inline
def note_slope(state: State, task: Task, at: int, own: Fitted) -> None:
    """At a vector of open ends, whose `Fitted.plane` is made. One that holds no slope yet takes the present one."""
    slope, held = row(own.plane, 1), load(state.verdict.held, at)
    if task.on_grid:
        # A fit that spans a kink or a jump has a slope that φ has nowhere, and that slope would go on entering.
        secant = _outward_secant(state, task.field, at)
        slope = secant + row(own.quality, 0) * (_minmod(slope, 2.0 * secant) - secant)
        put(own.plane, 1, slope)
    store(state.verdict.held, at, where(held == held, held, slope))


@inline
def _outward_secant(state: State, field: np.ndarray, at: int) -> Lanes:
    """The minmod of the slopes in the two outermost cells of a grid."""
    table, nodes, inward = state.layout.table, state.layout.nodes, state.geometry.sides[like(state, at)] ^ 1
    first = nodes[np.uint64(at)]
    second = neighbour(table, first, inward)
    third, middle = neighbour(table, second, inward), fetch(field, nodes, at, second - first)
    outer = (fetch(field, nodes, at, 0) - middle) * per_width(table, first, inward)
    if third < 0:
        return outer
    return _minmod(outer, (middle - fetch(field, nodes, at, third - first)) * per_width(table, second, inward))


@inline
def _minmod(a: Lanes, b: Lanes) -> Lanes:
    return maximum(minimum(a, b), minimum(maximum(a, b), 0.0))

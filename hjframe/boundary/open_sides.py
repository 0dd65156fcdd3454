"""A grid's open sides: those with neither data nor a wall.

Where the flow leaves, φ is continued as the cubic, and the end takes note of the normal slope. Where it enters or
stands, that slope is held. This is a Neumann condition, so it has a comparison principle, which no extrapolation from
downwind has. With no data to obey, the cubic is a fixed linear map of the nodes, and no monotone step is needed.
"""

import numpy as np

from hjframe.boundary.cubic import free_series, judge, project, residual
from hjframe.boundary.fit import Fit, Stencil, at_node, stencil_of
from hjframe.boundary.flow import hold_slope, increment, slope_in_side
from hjframe.boundary.neighbours import neighbour, per_width
from hjframe.boundary.state import (
    FIRST_STAGE,
    LATER_STAGE,
    Fitted,
    Piece,
    State,
    Task,
    Workload,
    fitted,
    like,
    piece_of,
    put_series,
)
from hjframe.hamiltonian.probe import VALUE_AND_GRADIENT, Probe, evaluate_hamiltonian
from hjframe.kernels import WIDTH, Lanes, inline, load, maximum, minimum, row, splat, store, where
from hjframe.kernels.access import fetch
from hjframe.kernels.threads import in_parallel


@in_parallel
def close_open_sides(
    thread: int, number: int, occasion: int, work: Workload, fit: Fit, state: State, task: Task, field: np.ndarray
) -> None:
    piece, verdict = piece_of(work, thread, number), state.verdict
    for vector in range(piece.first, piece.stop):
        at, kind, stencil, own = vector * WIDTH, fit.kinds[vector], stencil_of(fit, vector), fitted(piece, vector)
        free_series(fit.responses[kind], stencil, field, own.jet)
        if occasion != LATER_STAGE:
            quality = quality_of(fit.tables[kind], stencil, field, task.noise, own)
            outer, inner = _outward_secants(state, task.field, at)
            slope = row(own.jet, 1) * load(state.geometry.axis[0], like(state, at))
            store(piece.rows[0], at - piece.first * WIDTH, note_slope(verdict.held, at, slope, outer, inner, quality))
            store(verdict.trust, at, quality * (0.0 if task.diffusive else 1.0))
    if occasion == FIRST_STAGE and not task.diffusive:
        _follow_flow(piece, state, task)
    for vector in range(piece.first, piece.stop):
        at, jet = vector * WIDTH, fitted(piece, vector).jet
        slope = load(verdict.held, at) * load(state.geometry.axis[0], like(state, at))
        cubic = row(jet, 0), row(jet, 1), row(jet, 2), row(jet, 3)
        put_series(state, at, cubic, at_node(stencil_of(fit, vector), field, 0), slope)


@inline
def quality_of(table: np.ndarray, stencil: Stencil, field: np.ndarray, noise: float, fit: Fitted) -> Lanes:
    project(table, stencil, field, fit, table)
    judge(table, residual(fit), noise, fit)
    return row(fit.quality, 0)


@inline
def note_slope(held: np.ndarray, at: int, cubic: Lanes, outer: Lanes, inner: Lanes, quality: Lanes) -> Lanes:
    """The normal slope, from the cubic's and those of the two outermost cells. Ends that hold none yet take it.

    A fit that spans a kink or a jump has a slope that φ has nowhere, and that slope would go on entering.
    """
    secant, old = _minmod(outer, inner), load(held, at)
    slope = secant + quality * (_minmod(cubic, 2.0 * secant) - secant)
    store(held, at, where(old == old, old, slope))
    return slope


@inline
def leaving_speed(behind: Lanes, inside: Lanes, ahead: Lanes, step: Lanes) -> Lanes:
    """From H at three normal slopes. The flow leaves only if H rises on both sides, since a game's H has corners."""
    return minimum((inside - behind) / step, (ahead - inside) / step)


@inline
def _follow_flow(piece: Piece, state: State, task: Task) -> None:
    d, first, count, w = len(task.cells), piece.first * WIDTH, (piece.stop - piece.first) * WIDTH, piece.rows
    slopes, inside, steps, ahead, p, found = w[0], w[1], w[2], w[3], w[4 : 4 + d], w[4 + d :]
    probe = Probe(task.hamiltonian[VALUE_AND_GRADIENT], piece.chosen[:count])
    for i in range(count):
        probe.slots[i] = first + i
    for i in range(0, count, WIDTH):
        if len(task.values):
            store(task.values, first + i, row(fitted(piece, (first + i) // WIDTH).anchor, 0))
        for axis in range(d):
            slope_in_side(state, task, first + i, axis, p[axis, i:])
    for shift in 0.0, 1.0, -1.0:
        for i in range(0, count, WIDTH):
            side, step = state.geometry.sides[like(state, first + i)], load(steps, i) if shift else splat(0.0)
            store(p[side >> 1], i, (2 * (side & 1) - 1) * (load(slopes, i) + shift * step))
        evaluate_hamiltonian(probe, p, found)
        for i in range(0, count, WIDTH):
            axis = state.geometry.sides[like(state, first + i)] >> 1
            if not shift:
                store(inside, i, load(found, i))
                store(steps, i, increment(task, p, found, i) / task.cells[axis])
                continue
            if shift > 0:
                store(ahead, i, load(found, i))
                continue
            speed = leaving_speed(load(found, i), load(inside, i), load(ahead, i), load(steps, i))
            fastest = splat(task.speeds[axis])
            leaves = hold_slope(state.verdict.held, first + i, load(slopes, i), speed, fastest, splat(task.renews))
            store(state.verdict.trust, first + i, load(state.verdict.trust, first + i) * leaves)


@inline
def _outward_secants(state: State, field: np.ndarray, at: int) -> tuple[Lanes, Lanes]:
    """The slopes in the two outermost cells of a grid."""
    table, nodes, inward = state.layout.table, state.layout.nodes, state.geometry.sides[like(state, at)] ^ 1
    first = nodes[np.uint64(at)]
    second = neighbour(table, first, inward)
    third, middle = neighbour(table, second, inward), fetch(field, nodes, at, second - first)
    outer = (fetch(field, nodes, at, 0) - middle) * per_width(table, first, inward)
    if third < 0:
        return outer, outer
    return outer, (middle - fetch(field, nodes, at, third - first)) * per_width(table, second, inward)


@inline
def _minmod(a: Lanes, b: Lanes) -> Lanes:
    return maximum(minimum(a, b), minimum(maximum(a, b), 0.0))

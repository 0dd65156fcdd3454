"""A grid's open sides: those with neither data nor a wall.

Where the flow leaves, φ is continued as the cubic, and the end takes note of the normal slope. Where it enters or
stands, that slope is held. This is a Neumann condition, so it has a comparison principle, which no extrapolation from
downwind has. With no data to obey, the cubic is a fixed linear map of the nodes, and no monotone step is needed.
"""

import numpy as np

from hjframe.boundary.cubic import free_series, judge, project, residual
from hjframe.boundary.fit import Fit, at_node, stencil_of
from hjframe.boundary.flow import hold_slope, increment, slope_in_side
from hjframe.boundary.neighbours import neighbour, per_width
from hjframe.boundary.state import (
    FIRST_STAGE,
    LATER_STAGE,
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
            project(fit.tables[kind], stencil, field, own, fit.tables[kind])
            judge(fit.tables[kind], residual(own), task.noise, own)
            # A fit that spans a kink or a jump has a slope that φ has nowhere, and that slope would go on entering.
            secant, quality = _outward_secant(state, task.field, at), row(own.quality, 0)
            slope = _minmod(row(own.jet, 1) * load(state.geometry.axis[0], like(state, at)), 2.0 * secant)
            slope, held = secant + quality * (slope - secant), load(verdict.held, at)
            store(piece.rows[0], at - piece.first * WIDTH, slope)
            store(verdict.held, at, where(held == held, held, slope))
            store(verdict.trust, at, quality * (0.0 if task.diffusive else 1.0))
    if occasion == FIRST_STAGE and not task.diffusive:
        _follow_flow(piece, state, task)
    for vector in range(piece.first, piece.stop):
        at, jet = vector * WIDTH, fitted(piece, vector).jet
        slope = load(verdict.held, at) * load(state.geometry.axis[0], like(state, at))
        cubic = row(jet, 0), row(jet, 1), row(jet, 2), row(jet, 3)
        put_series(state, at, cubic, at_node(stencil_of(fit, vector), field, 0), slope)


@inline
def _follow_flow(piece: Piece, state: State, task: Task) -> None:
    """The flow leaves if H rises with the normal slope on both sides of the present one. A game's H has corners."""
    d, first, count, w = len(task.cells), piece.first * WIDTH, (piece.stop - piece.first) * WIDTH, piece.rows
    slopes, inside, steps, speeds, p, found = w[0], w[1], w[2], w[3], w[4 : 4 + d], w[4 + d :]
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
            speed = (load(found, i) - load(inside, i)) / (shift * load(steps, i))
            if shift > 0:
                store(speeds, i, speed)
                continue
            speed, fastest = minimum(speed, load(speeds, i)), splat(task.speeds[axis])
            leaves = hold_slope(state.verdict.held, first + i, load(slopes, i), speed, fastest, splat(task.renews))
            store(state.verdict.trust, first + i, load(state.verdict.trust, first + i) * leaves)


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

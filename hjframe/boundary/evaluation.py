"""The kernel that closes all ends but a grid's open sides. It gives each segment a Taylor series: the cubic as far as
it is trusted, and for the rest a straight line through two nodes.
"""

import numpy as np

from hjframe.boundary.cubic import (
    DISAGREEMENT,
    boundary_value,
    constrain,
    fading,
    project,
    take_refined,
    tangent_plane,
)
from hjframe.boundary.data import ORDERS
from hjframe.boundary.fit import RESOLVED, Fit, at_node, stencil_of
from hjframe.boundary.flow import decide
from hjframe.boundary.refinement import refine
from hjframe.boundary.state import (
    FIRST_STAGE,
    LATER_STAGE,
    NO_CONDITION,
    Conditions,
    Fitted,
    Piece,
    State,
    Task,
    Workload,
    fitted,
    has_data,
    like,
    piece_of,
    put_series,
)
from hjframe.kernels import WIDTH, Lanes, any_lane, gather, inline, load, put, routine, row, splat, store, where
from hjframe.kernels.threads import in_parallel
from hjframe.scheme.convolution import cubic_at


@in_parallel
def evaluate(
    thread: int, number: int, occasion: int, work: Workload, fit: Fit, state: State, task: Task, field: np.ndarray
) -> None:
    piece = piece_of(work, thread, number)
    is_fitted = task.on_grid or piece.open or _has_resolved(piece, fit)
    if is_fitted:
        _fit_cubics(piece, occasion, fit, state, task, field)
    for vector in range(piece.first, piece.stop):
        at, own, zero = vector * WIDTH, fitted(piece, vector), splat(0.0)
        if not is_fitted:
            store(state.verdict.trust, at, zero)
        if not _is_used(state, at):
            cubic = zero, zero, zero, zero
        else:
            cubic = _along_segments(fit.tables[fit.kinds[vector]], state, at, own)
            if occasion != LATER_STAGE and not task.on_grid:
                miss = cubic_at(cubic, load(fit.check_offsets, at)) - gather(field, fit.check_nodes, at, 0)
                agreement = fading(abs(miss) * row(own.per_spread, 0) / DISAGREEMENT)
                store(state.verdict.trust, at, load(state.verdict.trust, at) * agreement)
        trust, value, slope = load(state.verdict.trust, at), cubic[0], cubic[1]
        if any_lane(~(trust == 1.0)):
            value, slope = _line(fit, state, at, task.diffusive, field, own)
            # A segment of one node has no line. Unless it is wholly the monotone scheme's, it takes the cubic's slope.
            kept = where((_per_chord(fit, at) == 0.0) & (trust > 0.0), cubic[1], 0.0)
            value, slope = value + kept * load(state.geometry.offset, like(state, at)), slope + kept
        put_series(state, at, cubic, value, slope)


@inline
def _has_resolved(piece: Piece, fit: Fit) -> bool:
    """If not, the monotone closure applies whatever the flow does."""
    resolved = False
    for vector in range(piece.first, piece.stop):
        resolved |= any_lane(row(fit.tables[fit.kinds[vector]], RESOLVED) > 0.0)
    return resolved


@inline
def _fit_cubics(piece: Piece, occasion: int, fit: Fit, state: State, task: Task, field: np.ndarray) -> None:
    """And give the verdict, unless this is a later stage."""
    verdict, judging = state.verdict, occasion != LATER_STAGE
    for vector in range(piece.first, piece.stop):
        at = vector * WIDTH
        if judging or task.diffusive or _is_used(state, at):
            upcoming = fit.tables[fit.kinds[min(vector + 1, len(fit.kinds) - 1)]]
            project(fit.tables[fit.kinds[vector]], stencil_of(fit, vector), field, fitted(piece, vector), upcoming)
        if piece.changing and occasion != NO_CONDITION:
            _stage_data(state.conditions, task.weights, at)
        if judging:
            _presume(state, at, occasion == FIRST_STAGE and task.diffusive)
    _make_cubics(piece, fit, state, task)
    for vector in range(piece.first, piece.stop if judging and piece.open else 0):
        held, table = row(verdict.held, vector), fit.tables[fit.kinds[vector]]
        put(verdict.held, vector, where(held == held, held, tangent_plane(table, fitted(piece, vector))[1]))
    if occasion == FIRST_STAGE and not task.diffusive:
        decide(piece, fit, state, task)
        if has_data(state, piece.first * WIDTH):
            _make_cubics(piece, fit, state, task)
    for at in range(piece.first * WIDTH, piece.stop * WIDTH if judging else 0, WIDTH):
        store(
            verdict.inward, at, where(row(fitted(piece, at // WIDTH).quality, 0) > 0.0, load(verdict.inward, at), 0.0)
        )
    refined = task.refines and piece.refiner != 0 and refine(piece, state, task)
    for vector in range(piece.first, piece.stop):
        at, own = vector * WIDTH, fitted(piece, vector)
        if refined:
            take_refined(fit.tables[fit.kinds[vector]], own)
        if judging:
            store(verdict.trust, at, load(verdict.trust, at) * row(own.quality, 0))


@inline
def _is_used(state: State, at: int) -> bool:
    return any_lane(load(state.verdict.trust, at) > 0.0)


@inline
def _presume(state: State, at: int, binding: bool) -> None:
    """The verdict before the flow is known: no data acts, unless it is `binding` everywhere."""
    verdict, acts = state.verdict, splat(has_data(state, at) * 1.0)
    store(verdict.imposed, at, acts if binding else splat(0.0))
    store(verdict.trust, at, acts if binding else splat(1.0))
    store(verdict.inward, at, splat(0.0))


@inline
def _stage_data(conditions: Conditions, weights: np.ndarray, at: int) -> None:
    for k, (along, j) in enumerate(((0, 0), (1, 0), (2, 0), (0, ORDERS))):
        total = splat(0.0)
        for term in range(ORDERS + 1):
            total += weights[j, term] * load(conditions.jets[along, term], at)
        store(conditions.data[k], at, total)


@routine
def _make_cubics(piece: Piece, fit: Fit, state: State, task: Task) -> None:
    for vector in range(piece.first, piece.stop):
        at, table = vector * WIDTH, fit.tables[fit.kinds[vector]]
        if _is_used(state, at):
            constrain(table, state, at, task.noise, fitted(piece, vector))


@inline
def _line(fit: Fit, state: State, at: int, binding: bool, field: np.ndarray, own: Fitted) -> tuple[Lanes, Lanes]:
    """Its value at the boundary point, and its slope along the axis."""
    stencil, per_chord, example = stencil_of(fit, at // WIDTH), _per_chord(fit, at), like(state, at)
    value, inner = at_node(stencil, field, 0), at_node(stencil, field, stencil.size)
    slope = (value - inner) * per_chord
    if binding:
        # The monotone closure takes no second derivatives, so at a grid's side the line itself obeys the relation.
        a, b = load(state.conditions.of_value, example), load(state.conditions.of_slope, example)
        along = load(state.conditions.of_tangent, example) * row(own.jet, 1)
        across = (load(state.conditions.data[0], example) - a * value - along) / b
        is_imposed = (b != 0.0) & (load(state.verdict.imposed, at) > 0.0)
        slope = where(is_imposed, load(state.geometry.axis[0], example) * across, slope)
    return value + slope * load(state.geometry.offset, example), slope


@inline
def _per_chord(fit: Fit, at: int) -> Lanes:
    return row(fit.per_chord, fit.kinds[at // WIDTH])


@inline
def _along_segments(table: np.ndarray, state: State, at: int, own: Fitted) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The cubic's Taylor series."""
    example = like(state, at)
    jet, n, s = own.jet, load(state.geometry.axis[0], example), load(state.geometry.axis[1], example)
    fixed = where(load(state.conditions.of_slope, example) == 0.0, load(state.verdict.imposed, at), 0.0)
    third = s * s * (s * row(jet, 6) + 3.0 * n * row(jet, 7)) + n * n * (3.0 * s * row(jet, 8) + n * row(jet, 9))
    return (
        boundary_value(table, fixed, own),
        s * row(jet, 1) + n * row(jet, 2),
        s * s * row(jet, 3) + n * (2.0 * s * row(jet, 4) + n * row(jet, 5)),
        third,
    )

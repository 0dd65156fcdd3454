"""The closure at each stage, compiled: the cubic as far as it is trusted, and the fallback for the rest.

So smooth data gets third order, while a kink, a thin place or growing noise gets a closure that stays bounded.
"""

import numpy as np

from hjframe.boundary.cubic import constrain, measure, refit_value, take_refined
from hjframe.boundary.data import ORDERS
from hjframe.boundary.fallback import make_plane
from hjframe.boundary.fit import CONSTRAINT_ROWS, Fit
from hjframe.boundary.flow import decide
from hjframe.boundary.refinement import refine
from hjframe.boundary.slots import (
    ACROSS,
    ALONG,
    CHANGING,
    CUBIC,
    DATA,
    DECIDE,
    DIRECTIONS,
    EXTRAPOLATE,
    FREE,
    IMPOSE,
    IMPOSED,
    MODE,
    REFINER_ADDRESS,
    SMOOTH,
    TAYLOR,
    VALUE,
    Slots,
    Stage,
)
from hjframe.kernels import WIDTH, Lanes, any_lane, inline, kernel, load, prefetch, row, splat, store
from hjframe.kernels.threads import share_out


@inline
def _stage_data(slots: Slots, weights: np.ndarray, at: int) -> None:
    """Fill the five rows of the state from DATA on."""
    for k, (along, j) in enumerate(((0, 0), (1, 0), (2, 0), (0, ORDERS), (0, ORDERS + 1))):
        total = splat(0.0)
        for term in range(ORDERS + 1):
            total += weights[j, term] * load(slots.data[along, term], at)
        store(slots.state[DATA + k], at, total)


@inline
def _finish(table: np.ndarray, slots: Slots, at: int, mode: Lanes, seen: np.ndarray) -> None:
    state, smooth, jet = slots.state, row(seen, SMOOTH), seen[CUBIC:]
    refit_value(table, state, at, mode, seen)
    for own, term in (VALUE, 0), (ACROSS, 2), (ALONG, 1):
        fallback = load(state[own], at)
        store(state[own], at, fallback + smooth * (row(jet, term) - fallback))
    for axis in range(slots.axes):
        n, s = load(state[DIRECTIONS + 2 * axis], at), load(state[DIRECTIONS + 2 * axis + 1], at)
        first = n * load(state[ACROSS], at) + s * load(state[ALONG], at)
        second = s * s * row(jet, 3) + n * (2.0 * s * row(jet, 4) + n * row(jet, 5))
        third = s * s * (s * row(jet, 6) + 3.0 * n * row(jet, 7))
        third += n * n * (3.0 * s * row(jet, 8) + n * row(jet, 9))
        for order, derivative in enumerate((load(state[VALUE], at), first, smooth * second, smooth * third)):
            store(state[np.uint64(TAYLOR + 4 * axis + order)], at, derivative)


@inline
def _fetch(array: np.ndarray, offset: int, rows: int) -> None:
    """Start to bring in the entry at `offset` bytes of these first rows."""
    for r in range(rows):
        prefetch(np.int64(array.ctypes.data) + offset + r * array.strides[0])


@inline
def _fit_piece(
    piece: np.ndarray, seen: np.ndarray, free: bool, fit: Fit, slots: Slots, stage: Stage, field: np.ndarray
) -> None:
    """The cubic and the plane of each vector."""
    state, measured = slots.state, stage.task == DECIDE and not free
    for vector in range(piece[0], piece[1]):
        at, own, table = vector * WIDTH, seen[vector - piece[0]], fit.tables[fit.kinds[vector]]
        # The tables are too large to stay in cache, so each vector fetches the next one's.
        following = min(vector + 1, len(fit.kinds) - 1)
        upcoming = fit.tables[fit.kinds[following]]
        if not measured:
            _fetch(state, 8 * WIDTH * following, len(state))
            measure(table, fit.nodes[vector], field, own, upcoming)
            if piece[CHANGING] and stage.task != EXTRAPOLATE:
                _stage_data(slots, stage.weights, at)
        if not free and any_lane(load(state[MODE], following * WIDTH) == IMPOSED):
            _fetch(upcoming[-CONSTRAINT_ROWS:], 0, CONSTRAINT_ROWS)
        mode = splat(FREE) if free else load(state[MODE], at)
        bent = constrain(table, state, at, mode, stage.noise, own)
        make_plane(table, state, at, mode, not free and slots.axes > 1, bent, own)


@inline
def _evaluate(thread: int, number: int, fit: Fit, slots: Slots, stage: Stage, field: np.ndarray) -> None:
    piece, seen = slots.pieces[number], slots.seen[thread]
    # The first turn leaves every point free, and the second imposes the modes. DECIDE takes both.
    for turn in range(stage.task == IMPOSE, 1 + (stage.task != EXTRAPOLATE)):
        free = turn == 0
        _fit_piece(piece, seen, free, fit, slots, stage, field)
        refined = not free and stage.refines and piece[REFINER_ADDRESS] != 0 and refine(thread, piece, slots, stage)
        for vector in range(piece[0], piece[1]):
            at, own, table = vector * WIDTH, seen[vector - piece[0]], fit.tables[fit.kinds[vector]]
            if refined:
                take_refined(table, own)
            _finish(table, slots, at, splat(FREE) if free else load(slots.state[MODE], at), own)
        if free and stage.task == DECIDE:
            decide(thread, piece, fit, slots, stage)


@kernel
def evaluate(fit: Fit, slots: Slots, stage: Stage, field: np.ndarray) -> None:
    share_out(slots.crew, _evaluate, (fit, slots, stage, field))

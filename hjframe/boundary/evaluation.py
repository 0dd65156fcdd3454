"""The closure at each stage, compiled: the cubic as far as it is trusted, and the fallback for the rest.

So smooth data gets third order, while a kink, a thin place or growing noise gets a closure that stays bounded.
"""

import numpy as np

from hjframe.boundary.cubic import constrain, measure, refit_value, take_refined
from hjframe.boundary.fallback import make_plane
from hjframe.boundary.fit import CONSTRAINT_ROWS, NEAR_WEIGHTS, ORTHONORMAL, TERMS, Fit
from hjframe.boundary.slots import (
    ACROSS,
    ALONG,
    ANCHOR,
    CUBIC,
    DIRECTIONS,
    FREE,
    IMPOSED,
    MODE,
    PIECE,
    REFINING,
    SMOOTH,
    SPARE,
    TAYLOR,
    VALUE,
    Slots,
)
from hjframe.kernels import WIDTH, Lanes, any_lane, inline, kernel, load, prefetch, put, row, splat, store
from hjframe.kernels.threads import share_out

UNDECIDED, DECIDED, NEW_STAGE = range(3)
"""The tasks: a field with every point free and nothing limited; that field again, with the modes; another with them."""


@inline
def _finish(table: np.ndarray, slots: Slots, at: int, mode: Lanes, seen: np.ndarray, jet: np.ndarray) -> None:
    state, smooth = slots.state, row(seen, SMOOTH)
    refit_value(table, state, at, mode, seen, jet)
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
def _evaluate(thread: int, piece: int, task: int, fit: Fit, slots: Slots, field: np.ndarray, noise: float) -> None:
    """Variation below `noise` × the stencil's extent squared is too slight to be judged rough."""
    state, scratch, count = slots.state, slots.scratch[thread], len(fit.kinds)
    for vector in range(piece * PIECE, min((piece + 1) * PIECE, count)):
        at, table, following = vector * WIDTH, fit.tables[fit.kinds[vector]], min(vector + 1, count - 1)
        mode = splat(FREE) if task == UNDECIDED else load(state[MODE], at)
        # A vector with a point that is being refined is left for `finish_refined`.
        waits = task != UNDECIDED and any_lane(load(state[REFINING], at) > 0.0)
        seen = slots.seen[vector] if waits or task != NEW_STAGE else scratch
        jet = (seen if waits else scratch)[CUBIC:]
        # The tables are too large to stay in cache, so each vector fetches the next one's.
        upcoming = fit.tables[fit.kinds[following]]
        _fetch(state, 8 * (at + WIDTH), len(state))
        if task == DECIDED:
            _fetch(upcoming, 0, NEAR_WEIGHTS)
        else:
            measure(table, fit.nodes[vector], field, seen, scratch[SPARE:], upcoming)
        if task != NEW_STAGE:
            _fetch(slots.seen[following], 0, CUBIC)
        if task != UNDECIDED and any_lane(load(state[MODE], following * WIDTH) == IMPOSED):
            _fetch(upcoming[-CONSTRAINT_ROWS:], 0, CONSTRAINT_ROWS)
        bent = constrain(table, state, at, mode, noise, seen, jet, scratch[SPARE:])
        make_plane(table, state, at, mode, task != UNDECIDED and slots.axes > 1, bent, seen)
        if not waits:
            _finish(table, slots, at, mode, seen, jet)


@kernel
def evaluate(task: int, fit: Fit, slots: Slots, field: np.ndarray, noise: float) -> None:
    share_out(slots.crew, _evaluate, (task, fit, slots, field, noise))


@kernel
def copy_jets(seen: np.ndarray, chosen: np.ndarray, jets: np.ndarray) -> None:
    for column, slot in enumerate(chosen):
        for term in range(TERMS):
            jets[term, np.uint64(column)] = seen[np.uint64(slot // WIDTH), CUBIC + term, slot % WIDTH]


@inline
def _first_from(ordered: np.ndarray, least: int) -> int:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < least else (low, middle)
    return low


@inline
def _finish_refined(thread: int, piece: int, fit: Fit, slots: Slots, chosen: np.ndarray, jets: np.ndarray) -> None:
    refined, column = slots.scratch[thread], _first_from(chosen, piece * PIECE * WIDTH)
    while column < len(chosen) and chosen[column] < (piece + 1) * PIECE * WIDTH:
        vector = chosen[column] // WIDTH
        for term in range(TERMS):
            put(refined, term, splat(np.nan))
        while column < len(chosen) and chosen[column] // WIDTH == vector:
            for term in range(TERMS):
                refined[term, chosen[column] % WIDTH] = jets[term, np.uint64(column)]
            column += 1
        following = chosen[min(column, len(chosen) - 1)] // WIDTH
        _fetch(fit.tables[fit.kinds[following]], 0, ORTHONORMAL)
        _fetch(slots.seen[following, ANCHOR:], 0, SPARE - ANCHOR)
        _fetch(slots.state, 8 * WIDTH * following, len(slots.state))
        at, table, seen = vector * WIDTH, fit.tables[fit.kinds[vector]], slots.seen[vector]
        take_refined(table, refined, seen, seen[CUBIC:])
        _finish(table, slots, at, load(slots.state[MODE], at), seen, seen[CUBIC:])


@kernel
def finish_refined(fit: Fit, slots: Slots, chosen: np.ndarray, jets: np.ndarray) -> None:
    """Take the refined `jets` of the `chosen` slots, which are in order, and finish their vectors."""
    share_out(slots.crew, _finish_refined, (fit, slots, chosen, jets))

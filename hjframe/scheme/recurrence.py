"""The recurrence D_i = e^(-ν) D_(i-1) + Σ w_m δ_m along the rows of a tile: (2.35), in the form of `weights.py`.

A buffer's last row is spare: it brings in a value for each lane, since `Lanes` cannot be a kernel's argument.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from hjframe.kernels import Lanes, inline, prefetch, put, routine, row, where
from hjframe.scheme.copying import Upcoming
from hjframe.scheme.tiles import MARGIN

FORGOTTEN = 1e-18
"""A carry that has decayed to this share of itself is dropped."""
# Added in every cell, so that a decaying tail never reaches the subnormal numbers, which are very slow.
_FLOOR = 1e-120
# In this many rows the differences of a stencil come round to their own registers again.
_BLOCK = 4

_Weights: TypeAlias = tuple[float, ...]
_Stencil: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]
"""Four differences, and the value that they lead to."""


class Sweep(NamedTuple):
    """target = gain × D[source], where D is D_L if `step` is 1 and D_R if it is -1."""

    step: int
    gain: float
    source: np.ndarray
    corrections: np.ndarray
    """What a nonlinear quadrature adds to the integral over each cell. It may be empty."""
    target: np.ndarray
    ahead: Upcoming
    """Every two rows fetch one cache line of it."""


@inline
def _weights(w: np.ndarray, gain: float) -> _Weights:
    return gain * w[0], gain * w[1], gain * w[2], gain * w[3], gain * w[4], w[5]


@inline
def _stencil(source: np.ndarray, r: int, step: int) -> _Stencil:
    back2, back1, here = row(source, r - 2 * step), row(source, r - step), row(source, r)
    on1, on2 = row(source, r + step), row(source, r + 2 * step)
    return back1 - back2, here - back1, on1 - here, on2 - on1, on2


@inline
def _integral(w: _Weights, stencil: _Stencil, newest: Lanes) -> tuple[Lanes, _Stencil]:
    """One cell's part in D, and the stencil of the next."""
    d0, d1, d2, d3, furthest = stencil
    d4 = newest - furthest
    return _FLOOR + w[0] * d0 + w[1] * d1 + w[2] * d2 + w[3] * d3 + w[4] * d4, (d1, d2, d3, d4, newest)


@routine
def recur(sweep: Sweep, table: np.ndarray, graded: bool, ragged: int, last: int, start_rows: np.ndarray) -> None:
    """Over `last` cells. Each lane takes its start value, from the spare row, at its row in `start_rows`.

    All of those lie within the first `ragged` cells.
    """
    step, gain, source, corrections, target, ahead = sweep
    r, cell = (MARGIN, 0) if step > 0 else (MARGIN + last, last - 1)
    start, begins = row(target, len(target) - 1), row(start_rows, 0) + MARGIN
    total, w, stencil = start, _weights(table[0], gain), _stencil(source, r, step)
    put(target, r, total)
    blocks = 0 if graded else (last - ragged) // _BLOCK
    for count in range(last - blocks * _BLOCK):
        r += step
        if graded:
            w = _weights(table[np.uint64(cell)], gain)
        integral, stencil = _integral(w, stencil, row(source, r + 2 * step))
        if len(corrections):
            integral -= gain * row(corrections, cell)
        total = w[5] * total + integral
        if count < ragged:
            total = where(begins == r, start, total)
        put(target, r, total)
        prefetch(ahead[0] + (count >> 1) * ahead[1])
        cell += step
    # The flag is a constant in each call, so that neither copy of the loop has a test in it.
    if len(corrections):
        _recur_in_blocks(sweep, True, w, r, cell, blocks)
    else:
        _recur_in_blocks(sweep, False, w, r, cell, blocks)


@inline
def _recur_in_blocks(sweep: Sweep, corrected: bool, w: _Weights, r: int, cell: int, blocks: int) -> None:
    """The bulk of a uniform axis, on from the row r. Unrolled, it has half the instructions."""
    step, gain, source, corrections, target, ahead = sweep
    total, stencil, (wanted, stride) = row(target, r), _stencil(source, r, step), ahead
    for _ in range(blocks):
        for _ in range(_BLOCK):
            r += step
            integral, stencil = _integral(w, stencil, row(source, r + 2 * step))
            if corrected:
                integral -= gain * row(corrections, cell)
            total = w[5] * total + integral
            put(target, r, total)
            cell += step
        prefetch(wanted)
        prefetch(wanted + stride)
        wanted += 2 * stride


@routine
def add_carry(table: np.ndarray, graded: bool, step: int, last: int, target: np.ndarray) -> None:
    """Add the decaying exponential that the value in the spare row sends into the line."""
    r, cell = (MARGIN, 0) if step > 0 else (MARGIN + last, last - 1)
    carry, decay = row(target, len(target) - 1), 1.0
    put(target, r, row(target, r) + carry)
    for _ in range(last):
        decay *= table[cell * graded, 5]
        if decay < FORGOTTEN:
            break
        r += step
        cell += step
        put(target, r, row(target, r) + decay * carry)

"""Whether a boundary condition acts, decided point by point as the viscosity solution decides it.

The interior's normal slope and the one that the data asks for make a Riemann problem at the boundary. The data
matters if a wave of that problem enters: if ∇_p H · n ≤ 0 inside, or a chord of H towards the data points in.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.fit import REACH, Fit
from hjframe.boundary.hamiltonian import Probe, evaluate_hamiltonian
from hjframe.boundary.slots import (
    ACROSS,
    ALONG,
    BLIND,
    FINAL_DATA,
    FREE,
    HELD,
    HELD_SLOPE,
    IMPOSED,
    INWARD,
    MODE,
    OF_SLOPE,
    OF_VALUE,
    SLACK,
    VALUE,
    Slots,
    Stage,
)
from hjframe.boundary.stencils import CELLS
from hjframe.kernels import WIDTH, Lanes, any_lane, inline, load, maximum, row, splat, store, where

# Flow within this angle of the tangent, or this slow beside the fastest, counts as grazing.
_GRAZING, _STILL = 0.02, 1e-3
# A change of slope beyond this share of the solution's range is no mere error of the fit.
_FAR = 0.25
_CHORDS = (1.0, 0.4, 0.1)
_BISECTIONS = 30
# A front that creeps round a wall is singular there, and lags if the fit is bent all the way to the wall's slope.
# So where the flow grazes an outline the fit keeps this share of its own slope. Each step leaves less of it.
_LOOSEST, _FIRM_FROM = 0.75, 0.5

# The rows of the work space. The slopes p follow, and then H and ∂H/∂p there.
_MODE, _CHANGE, _IS_FAR, _MARGIN, _ROUNDING, _INWARD, _UNATTAINED, _INSIDE, _SONIC, _SLOPES = range(10)


def work_rows(ndim: int) -> int:
    return _SLOPES + 2 * ndim + 1


class _Points(NamedTuple):
    """The slots of a piece. Column i of `work` is the slot `first` + i."""

    first: int
    count: int  # type: ignore[assignment]
    state: np.ndarray
    normal: np.ndarray
    tangent: np.ndarray
    work: np.ndarray
    found: np.ndarray
    """The rows of `work` with H and ∂H/∂p."""


@inline
def decide(thread: int, piece: np.ndarray, fit: Fit, slots: Slots, stage: Stage) -> None:
    """Set the mode, the held slope and the slack of each slot, from its free plane and its data at the step's end."""
    d, work, count = len(slots.geometry) // 2 - 1, slots.work[thread], (piece[1] - piece[0]) * WIDTH
    normal, tangent = slots.geometry[:d], slots.geometry[d : 2 * d]
    points = _Points(piece[0] * WIDTH, count, slots.state, normal, tangent, work, work[_SLOPES + d :])
    probe = Probe(stage.hamiltonian[0], slots.chosen[thread, :count])
    for i in range(count):
        probe.slots[i], work[_CHANGE, i], work[_SONIC, i] = points.first + i, 0.0, 0.0

    _try_slopes(points, probe, 0.0)
    if _weigh(points, fit, stage):
        for part in _CHORDS:
            _try_slopes(points, probe, part)
            if not _test_chord(points, part == 1):
                break
    if _settle(points, slots.axes == 1):
        # A value beyond the slope at which the flow turns is never attained. That slope holds instead.
        part = 1.0
        for _ in range(_BISECTIONS):
            part /= 2
            _try_slopes(points, probe, part)
            _bisect(points, part)


@inline
def _try_slopes(points: _Points, probe: Probe, part: float) -> None:
    """Find H with this part of the change made to the normal slope."""
    state, work, d = points.state, points.work, len(points.normal)
    for i in range(0, points.count, WIDTH):
        at = points.first + i
        across = load(state[ACROSS], at) + (load(work[_SONIC], i) + part * load(work[_CHANGE], i))
        along = load(state[ALONG], at) if d <= 2 else splat(1.0)
        for axis in range(d):
            store(
                work[_SLOPES + axis], i, across * load(points.normal[axis], at) + along * load(points.tangent[axis], at)
            )
    evaluate_hamiltonian(probe, work[_SLOPES:], points.found)


@inline
def _outward(points: _Points, i: int) -> Lanes:
    total = splat(0.0)
    for axis in range(len(points.normal)):
        total += load(points.found[1 + axis], i) * load(points.normal[axis], points.first + i)
    return total


@inline
def _weigh(points: _Points, fit: Fit, stage: Stage) -> bool:
    """Which way the interior flows, and what change of slope the data asks for. Returns whether there is data."""
    state, any_data = points.state, False
    for i in range(0, points.count, WIDTH):
        at = points.first + i
        local = fastest = splat(0.0)
        for axis in range(len(points.normal)):
            local = maximum(local, abs(load(points.found[1 + axis], i)))
            fastest += stage.speeds[axis] * abs(load(points.normal[axis], at))
        h, outward, margin = load(points.found, i), _outward(points, i), _GRAZING * local + _STILL * fastest
        a, b = load(state[OF_VALUE], at), load(state[OF_SLOPE], at)
        miss = load(state[FINAL_DATA], at) - a * (load(state[VALUE], at) - stage.dt * h) - b * load(state[ACROSS], at)
        has_data, cell = (a != 0.0) | (b != 0.0), row(fit.tables[fit.kinds[at // WIDTH]], REACH) * (1 / CELLS)
        change = where(has_data, miss / (a * cell + b), 0.0)
        mode = where(has_data, where(outward > margin, FREE, IMPOSED), where(outward < -margin, BLIND, FREE))
        far = where(abs(change) > _FAR * stage.slope_range, 1.0, 0.0)
        rounding, inward = 1e-10 * (abs(h) + fastest * stage.slope_range), maximum(splat(0.0), -outward / fastest)
        unattained = where((mode == IMPOSED) & (b == 0.0), far, 0.0)
        for k, value in enumerate((mode, change, far, margin, rounding, inward, unattained, h)):
            store(points.work[k], i, value)
        any_data |= any_lane(has_data)
    return any_data


@inline
def _test_chord(points: _Points, whole: bool) -> bool:
    """Impose the data where the chord to the slopes last tried points in. Returns whether a shorter one still might."""
    work, open_question = points.work, False
    for i in range(0, points.count, WIDTH):
        change, far = load(work[_CHANGE], i), load(work[_IS_FAR], i) > 0.0
        fall = load(work[_INSIDE], i) - load(points.found, i)
        points_in = (where(change < 0.0, -fall, fall) > load(work[_ROUNDING], i)) & (change != 0.0)
        mode = where(points_in if whole else points_in & far, IMPOSED, load(work[_MODE], i))
        store(work[_MODE], i, mode)
        open_question |= any_lane(far & (mode == FREE))
        if whole:
            leaves = _outward(points, i) > load(work[_MARGIN], i)
            store(work[_UNATTAINED], i, where(leaves, load(work[_UNATTAINED], i), 0.0))
    return open_question


@inline
def _settle(points: _Points, on_grid: bool) -> bool:
    """Write the decision to the slots. Returns whether any value cannot be attained."""
    state, work, any_unattained = points.state, points.work, False
    for i in range(0, points.count, WIDTH):
        at = points.first + i
        unattained, slope = load(work[_UNATTAINED], i) > 0.0, load(state[ACROSS], at)
        mode = where(unattained, HELD, load(work[_MODE], i))
        inward = where(mode == IMPOSED, load(work[_INWARD], i), 0.0)
        if not on_grid:
            # Where a flow enters an outline with no data, extrapolation would feed on itself. The slope that
            # the point had when the flow turned inwards is held instead, which is well posed.
            slope = where((mode == BLIND) & (load(state[MODE], at) == HELD), load(state[HELD_SLOPE], at), slope)
            mode = where(mode == BLIND, HELD, mode)
            slack = _LOOSEST * maximum(splat(0.0), 1.0 - inward * (1 / _FIRM_FROM))
            store(state[SLACK], at, where(load(state[OF_SLOPE], at) == 0.0, 0.0, slack))
        store(state[MODE], at, mode)
        store(state[HELD_SLOPE], at, slope)
        store(state[INWARD], at, inward)
        any_unattained |= any_lane(unattained)
    return any_unattained


@inline
def _bisect(points: _Points, part: float) -> None:
    """Keep the part of the change that was last tried, wherever the flow still enters."""
    work, held = points.work, points.state[HELD_SLOPE]
    for i in range(0, points.count, WIDTH):
        enters = (load(work[_UNATTAINED], i) > 0.0) & (_outward(points, i) <= 0.0)
        kept = where(enters, part * load(work[_CHANGE], i), 0.0)
        store(work[_SONIC], i, load(work[_SONIC], i) + kept)
        store(held, points.first + i, load(held, points.first + i) + kept)

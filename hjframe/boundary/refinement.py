"""Handing a condition's inflow points to its `refiner` or its `refine` method, and taking what comes back."""

import numpy as np

from hjframe.boundary.data import ORDERS
from hjframe.boundary.fit import TERMS
from hjframe.boundary.hamiltonian import Probe
from hjframe.boundary.inflow import LEAST_INWARD, SPARE_ROWS, CompiledInflow, Inflow, leave_inflow
from hjframe.boundary.slots import CHANGING, CUBIC, INWARD, REFINER_ADDRESS, SPARE, Slots, Stage
from hjframe.hamiltonian.flux import Local
from hjframe.kernels import WIDTH, call, gather, inline, load, put, splat, store
from hjframe.protocols import RefiningCondition
from hjframe_geometry import HJError

# The rows of the work space. The first are those of `Slots.geometry`.
_INWARD, _DATA = 6, 7
_JET = _DATA + ORDERS**2
_RESULT, _SPARE = _JET + TERMS, _JET + 2 * TERMS
WORK_ROWS = _SPARE + SPARE_ROWS


def refine_in_python(
    condition: RefiningCondition, hamiltonian: Local, slots: Slots, count: int, t: float, dt: float
) -> None:
    """What stands for a `refiner`. The crew is then of one, so the points are in the first thread's work space."""
    rows, d = slots.work[0, :_RESULT, :count].copy(), len(slots.geometry) // 2 - 1
    geometry, data = (rows[:d], rows[d : 2 * d], rows[2 * d : 2 * d + 2]), rows[_DATA:_JET]
    local = hamiltonian.subset(slots.chosen[0, :count].copy())
    inflow = Inflow(t, dt, *geometry, rows[_INWARD], data.reshape(ORDERS, ORDERS, -1), rows[_JET:], local)
    if (refined := condition.refine(inflow)) is None:
        return
    if np.shape(refined) != inflow.jet.shape:
        raise HJError(
            f"The refine method of {type(condition).__name__} gave the shape {np.shape(refined)}. It must "
            f"give that of inflow.jet, {inflow.jet.shape}, or None."
        )
    slots.work[0, _RESULT:_SPARE, :count] = refined


@inline
def _choose(inward: np.ndarray, begin: int, end: int, chosen: np.ndarray) -> int:
    """List the slots where the flow enters, in whole vectors, and return how many that is."""
    count = 0
    for slot in range(begin, end):
        chosen[np.uint64(count)] = slot
        count += inward[np.uint64(slot)] > LEAST_INWARD
    while count % WIDTH:
        chosen[count] = chosen[count - 1]
        count += 1
    return count


@inline
def _pack(slots: Slots, stage: Stage, changing: bool, chosen: np.ndarray, work: np.ndarray) -> None:
    for i in range(0, len(chosen), WIDTH):
        for k in range(len(slots.geometry)):
            store(work[k], i, gather(slots.geometry[k], chosen, i, 0))
        store(work[_INWARD], i, gather(slots.state[INWARD], chosen, i, 0))
        for k in range(ORDERS**2):
            store(work[_DATA + k], i, splat(0.0))
        for along in range(ORDERS):
            for k in range(ORDERS + 1 if changing else 1):
                term = gather(slots.data[along, k], chosen, i, 0)
                for j in range(ORDERS):
                    staged = work[_DATA + along * ORDERS + j]
                    store(staged, i, load(staged, i) + stage.weights[j, k] * term)
        for k in range(TERMS):
            store(work[_RESULT + k], i, splat(np.nan))


@inline
def refine(thread: int, piece: np.ndarray, slots: Slots, stage: Stage) -> bool:
    """Put the refined jets, or NaN, in the spare rows of the piece's vectors. Returns whether it has any inflow."""
    first, work, seen, d = piece[0], slots.work[thread], slots.seen[thread], len(slots.geometry) // 2 - 1
    count = _choose(slots.state[INWARD], first * WIDTH, piece[1] * WIDTH, slots.chosen[thread])
    if not count:
        return False
    chosen = slots.chosen[thread, :count]
    _pack(slots, stage, piece[CHANGING] > 0, chosen, work)
    for column, slot in enumerate(chosen):
        own, lane = seen[slot // WIDTH - first], np.uint64(slot % WIDTH)
        for k in range(TERMS):
            work[_JET + k, np.uint64(column)] = own[CUBIC + k, lane]
    inflow = CompiledInflow(
        work[:d],
        work[d : 2 * d],
        work[2 * d : 2 * d + 2],
        work[_INWARD],
        work[_DATA:_JET],
        work[_JET:_RESULT],
        Probe(stage.hamiltonian[0], chosen),
        Probe(stage.hamiltonian[1], chosen),
        work[_RESULT:_SPARE],
        work[_SPARE:],
    )
    call(piece[REFINER_ADDRESS], (leave_inflow(inflow), count))
    for own in seen[: piece[1] - first]:
        for k in range(TERMS):
            put(own, SPARE + k, splat(np.nan))
    for column, slot in enumerate(chosen):
        own, lane = seen[slot // WIDTH - first], np.uint64(slot % WIDTH)
        for k in range(TERMS):
            own[SPARE + k, lane] = work[_RESULT + k, np.uint64(column)]
    return True

"""Handing a condition's inflow points to its `refiner` or its `refine` method, and taking what comes back."""

import numpy as np

from hjframe.boundary.data import ORDERS
from hjframe.boundary.fit import TERMS
from hjframe.boundary.inflow import LEAST_INWARD, SPARE_ROWS, CompiledInflow, Inflow, leave_inflow
from hjframe.boundary.state import Piece, State, Task, Workload, fitted
from hjframe.hamiltonian.probe import BY_VALUE, DERIVATIVES, VALUE_AND_GRADIENT, Connection, Probe
from hjframe.kernels import WIDTH, call, gather, inline, load, put, splat, store
from hjframe.protocols import RefiningCondition
from hjframe_geometry import HJError

# The rows of the work space. The first are those of `Geometry.frame`.
_INWARD, _DATA = 6, 7
_JET = _DATA + ORDERS**2
_RESULT, _SPARE = _JET + TERMS, _JET + 2 * TERMS
WORK_ROWS = _SPARE + SPARE_ROWS


def refine_in_python(
    condition: RefiningCondition, hamiltonian: Connection, work: Workload, count: int, dt: float
) -> None:
    """What stands for a `refiner`. There is then one thread, so the points are in the first work space."""
    rows, d = work.rows[0, :_RESULT, :count].copy(), hamiltonian.ndim
    geometry, data = (rows[:d], rows[d : 2 * d], rows[2 * d : 2 * d + 2]), rows[_DATA:_JET]
    local, t = hamiltonian.local.subset(work.chosen[0, :count].copy()), hamiltonian.time
    inflow = Inflow(t, dt, *geometry, rows[_INWARD], data.reshape(ORDERS, ORDERS, -1), rows[_JET:], local)
    if (refined := condition.refine(inflow)) is None:
        return
    if np.shape(refined) != inflow.jet.shape:
        raise HJError(
            f"The refine method of {type(condition).__name__} gave the shape {np.shape(refined)}. It must "
            f"give that of inflow.jet, {inflow.jet.shape}, or None."
        )
    work.rows[0, _RESULT:_SPARE, :count] = refined


@inline
def _choose(inward: np.ndarray, begin: int, stop: int, chosen: np.ndarray) -> int:
    """List the ends where the flow enters, in whole vectors, and return how many that is."""
    count = 0
    for end in range(begin, stop):
        chosen[np.uint64(count)] = end
        count += inward[np.uint64(end)] > LEAST_INWARD
    while count % WIDTH:
        chosen[count] = chosen[count - 1]
        count += 1
    return count


@inline
def _pack(state: State, task: Task, changing: bool, chosen: np.ndarray, work: np.ndarray) -> None:
    for i in range(0, len(chosen), WIDTH):
        for k in range(len(state.geometry.curve)):
            store(work[k], i, gather(state.geometry.curve[k], chosen, i, 0))
        store(work[_INWARD], i, gather(state.verdict.inward, chosen, i, 0))
        for k in range(ORDERS**2):
            store(work[_DATA + k], i, splat(0.0))
        for along in range(ORDERS):
            for k in range(ORDERS + 1 if changing else 1):
                term = gather(state.conditions.jets[along, k], chosen, i, 0)
                for j in range(ORDERS):
                    staged = work[_DATA + along * ORDERS + j]
                    store(staged, i, load(staged, i) + task.weights[j, k] * term)
        for k in range(TERMS):
            store(work[_RESULT + k], i, splat(np.nan))


@inline
def refine(piece: Piece, state: State, task: Task) -> bool:
    """Put the refined jets, or NaN, in the spare rows of the piece's vectors. Returns whether it has any inflow."""
    work, d = piece.rows, len(state.geometry.curve) // 2 - 1
    count = _choose(state.verdict.inward, piece.first * WIDTH, piece.stop * WIDTH, piece.chosen)
    if not count:
        return False
    chosen = piece.chosen[:count]
    _pack(state, task, piece.changing, chosen, work)
    for column, end in enumerate(chosen):
        own, lane = fitted(piece, end // WIDTH), np.uint64(end % WIDTH)
        for k in range(TERMS):
            work[_JET + k, np.uint64(column)] = own.jet[k, lane]
        if len(task.values):
            task.values[end] = own.jet[0, lane]
    inflow = CompiledInflow(
        work[:d],
        work[d : 2 * d],
        work[2 * d : 2 * d + 2],
        work[_INWARD],
        work[_DATA:_JET],
        work[_JET:_RESULT],
        Probe(task.hamiltonian[VALUE_AND_GRADIENT], chosen),
        Probe(task.hamiltonian[DERIVATIVES], chosen),
        work[_RESULT:_SPARE],
        work[_SPARE:],
        Probe(task.hamiltonian[BY_VALUE], chosen),
    )
    call(piece.refiner, (leave_inflow(inflow), count))
    for vector in range(piece.first, piece.stop):
        for k in range(TERMS):
            put(fitted(piece, vector).spare, k, splat(np.nan))
    for column, end in enumerate(chosen):
        own, lane = fitted(piece, end // WIDTH), np.uint64(end % WIDTH)
        for k in range(TERMS):
            own.spare[k, lane] = work[_RESULT + k, np.uint64(column)]
    return True

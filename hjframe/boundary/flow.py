"""Whether the flow enters, decided at each end as the viscosity solution decides it.

The interior's normal slope and the one that the data asks for make a Riemann problem at the boundary. The data
matters if a wave of that problem enters: if ∇_p H · n ≤ 0 inside, or a chord of H towards the data points in.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.corners import distrust_in_corners
from hjframe.boundary.cubic import fading, tangent_plane
from hjframe.boundary.fit import DEPTH, Fit
from hjframe.boundary.neighbours import neighbour, per_width, value_at
from hjframe.boundary.state import Piece, State, Task, fitted, has_data, like
from hjframe.boundary.stencils import CELLS
from hjframe.hamiltonian.probe import VALUE_AND_GRADIENT, Probe, evaluate_hamiltonian
from hjframe.kernels import WIDTH, Lanes, any_lane, inline, load, maximum, routine, row, splat, store, where
from hjframe.kernels.access import fetch
from hjframe.kernels.lanes import rounded
from hjframe.scheme.differences import RADIUS

# Flow *grazes* if its normal speed is below this share of the fastest. It then takes data. This chooses between two
# consistent closures, the cubic and the monotone one, and so moves the error but not the limit.
_GRAZING = 1e-3  # Tuned for test_rounding_decides_nothing_where_the_flow_runs_along_an_outline
# H is differenced over this share of the slope, so that a corner of H nearby is seen. The second is for a flat φ.
_INCREMENT, _LEAST_SLOPE = 0.1, 0.01  # Tuned for test_odd_speeds_beside_an_open_side_make_no_new_minimum
# The chord towards the data is tried at this many lengths, each half the last. A convex H needs only the first.
_CHORDS = 4


class _Rows(NamedTuple):
    """Column i is the end `first` + i."""

    value: np.ndarray
    across: np.ndarray
    along: np.ndarray
    """The interior's φ, ∂φ/∂n and ∂φ/∂s."""
    change: np.ndarray
    """Of the normal slope, that the data asks for."""
    inside: np.ndarray
    """H at the interior's slope."""
    grazing: np.ndarray
    """The normal speed up to which the flow grazes."""
    increment: np.ndarray
    doubt: np.ndarray
    """How far the normal speed by one-sided differences of H can lie below that of the `velocity`."""
    velocity: np.ndarray
    """∇_p H, by differences over which φ changes by ± `increment` in a cell."""
    tangential: np.ndarray
    """The part of the interior's gradient that lies along the boundary."""
    p: np.ndarray
    found: np.ndarray
    """H and ∂H/∂p at the slopes `p`."""


_SCALARS = _Rows._fields.index("velocity")


def work_rows(ndim: int) -> int:
    return _SCALARS + 1 + 4 * ndim


@routine
def decide(piece: Piece, fit: Fit, state: State, task: Task) -> None:
    """From the unconstrained fits, set the verdict. Its trust is 0 where the flow enters with no data, and else 1."""
    d, w = len(state.geometry.curve) // 2 - 1, piece.rows
    scalars, vectors = (w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]), w[_SCALARS:]
    velocity, tangential, p, found = vectors[:d], vectors[d : 2 * d], vectors[2 * d : 3 * d], vectors[3 * d :]
    rows = _Rows(*scalars, velocity, tangential, p, found)
    first, count = piece.first * WIDTH, (piece.stop - piece.first) * WIDTH
    probe = Probe(task.hamiltonian[VALUE_AND_GRADIENT], piece.chosen[:count])
    for i in range(count):
        probe.slots[i] = first + i
    for vector in range(piece.first, piece.stop):
        i, table = vector * WIDTH - first, fit.tables[fit.kinds[vector]]
        phi, normal_slope, tangential_slope = tangent_plane(table, fitted(piece, vector))
        store(rows.value, i, phi)
        if len(task.values):
            store(task.values, vector * WIDTH, phi)
        store(rows.across, i, normal_slope)
        # The fit gives the slope along the boundary if that lies in the plane of x and y.
        example, tangent = like(state, vector * WIDTH), state.geometry.curve[d:]
        is_planar = d <= 2 or tangent[0, example] != 0 or tangent[1, example] != 0
        store(rows.along, i, tangential_slope if is_planar else splat(0.0))
        for axis in range(d):
            if is_planar and axis < 2:
                store(tangential[axis], i, tangential_slope * load(tangent[axis], example))
            else:
                slope_in_side(state, task, vector * WIDTH, axis, tangential[axis, i:])
        store(rows.change, i, splat(0.0))
    _evaluate(probe, state, rows, 0.0)
    _find_velocity(probe, state, rows, task, piece)
    undecided = False
    for i in range(0, count, WIDTH):
        cell = row(fit.tables[fit.kinds[(first + i) // WIDTH]], DEPTH) * (1 / CELLS)
        undecided |= _by_characteristic(state, task, rows, i, first + i, cell, piece)
        if len(fit.facing):
            flow = load(rows.velocity[0], i), load(rows.velocity[1], i)
            misfit = row(fitted(piece, (first + i) // WIDTH).misfit, 0) * float(task.cells_across)
            distrust_in_corners(fit.facing, state, first + i, flow, load(rows.grazing, i), misfit)
    for halvings in range(_CHORDS if undecided else 0):
        part = 1 / (1 << halvings)
        _evaluate(probe, state, rows, part)
        for i in range(0, count, WIDTH):
            _by_chord(state.verdict.imposed, rows, i, first + i, part)


@inline
def increment(task: Task, p: np.ndarray, found: np.ndarray, i: int) -> Lanes:
    """How far φ changes across a cell as H is differenced about the slopes `p`, where it has been `found`."""
    size, crossing = splat(_LEAST_SLOPE * task.rise), 1e-300
    for axis, cell in enumerate(task.cells):
        size, crossing = size + cell * abs(load(p[axis], i)), crossing + task.speeds[axis] / cell
    return _INCREMENT * (size + 1e-6 * abs(load(found, i)) / crossing)


@inline
def hold_slope(held: np.ndarray, at: int, slope: Lanes, outward: Lanes, fastest: Lanes, share: Lanes) -> Lanes:
    """Returns how far a flow at the speed `outward` leaves by open ends. They note that × `share` of the `slope`."""
    leaves = fading(1.0 - outward / (_GRAZING * fastest + 1e-300))
    store(held, at, load(held, at) + share * leaves * (slope - load(held, at)))
    return leaves


@inline
def slope_in_side(state: State, task: Task, at: int, axis: int, out: np.ndarray) -> None:
    """The slope along this axis at a vector of a grid's ends, or 0 if it is their normal.

    It is the mean of the two differences, or the only one at the edge of the side.
    """
    table, field, first = state.layout.table, task.field, state.layout.nodes[np.uint64(at)]
    if state.geometry.curve[axis, like(state, at)] != 0:
        store(out, 0, splat(0.0))
        return
    stride = state.layout.strides[axis]
    if table.per_width.shape[1] == WIDTH and not state.layout.at_edges[np.uint64(at) // np.uint64(WIDTH)] >> axis & 1:
        here, per_cell = fetch(field, state.layout.nodes, at, 0), per_width(table, first, 2 * axis)
        below, above = fetch(field, state.layout.nodes, at, -stride), fetch(field, state.layout.nodes, at, stride)
        store(out, 0, 0.5 * (rounded((here - below) * per_cell) + rounded((above - here) * per_cell)))
        return
    for lane in range(WIDTH):
        node, total, count = state.layout.nodes[np.uint64(at + lane)], 0.0, 0
        for side in range(2 * axis, 2 * axis + 2):
            other = neighbour(table, node, side)
            if other >= 0:
                rise = value_at(table, field, task.halo, other) - field[np.uint64(node)]
                total, count = total + (rise if side % 2 else -rise) * per_width(table, node, side), count + 1
        out[lane] = 0.5 * total if count == 2 else total


@inline
def _evaluate(probe: Probe, state: State, rows: _Rows, part: float) -> None:
    """Find H with this part of the change made to the normal slope."""
    for i in range(0, len(probe.slots), WIDTH):
        across, example = load(rows.across, i) + part * load(rows.change, i), like(state, probe.slots[i])
        for axis in range(len(rows.p)):
            store(rows.p[axis], i, across * load(state.geometry.curve[axis], example) + load(rows.tangential[axis], i))
    evaluate_hamiltonian(probe, rows.p, rows.found)


@inline
def _find_velocity(probe: Probe, state: State, rows: _Rows, task: Task, piece: Piece) -> None:
    """After `_evaluate` at the interior's slope. The gradient itself would jump at a corner of H, as a game's has."""
    count = len(probe.slots)
    for i in range(0, count, WIDTH):
        bend = _bend(state, task, fitted(piece, piece.first + i // WIDTH).jet, probe.slots[i])
        store(rows.increment, i, maximum(bend, increment(task, rows.p, rows.found, i)))
        store(rows.inside, i, load(rows.found, i))
        store(rows.doubt, i, splat(0.0))
    for axis in range(len(rows.p)):
        p, velocity, per_cell = rows.p[axis], rows.velocity[axis], 1 / task.cells[axis]
        for sign in 1.0, -1.0:
            for i in range(0, count, WIDTH):
                store(p, i, load(p, i) + sign * per_cell * load(rows.increment, i))
            evaluate_hamiltonian(probe, rows.p, rows.found)
            for i in range(0, count, WIDTH):
                store(p, i, load(p, i) - sign * per_cell * load(rows.increment, i))
                half = sign * (load(rows.found, i) - load(rows.inside, i)) / (2.0 * per_cell * load(rows.increment, i))
                if sign < 0:
                    normal = load(state.geometry.curve[axis], like(state, probe.slots[i]))
                    store(rows.doubt, i, load(rows.doubt, i) + abs(normal * (half - load(velocity, i))))
                store(velocity, i, half if sign > 0 else half + load(velocity, i))


@inline
def _bend(state: State, task: Task, jet: np.ndarray, at: int) -> Lanes:
    """How much φ's rise across a cell changes within a stencil, at ends with no data that meet facets.

    A cubic fits a kink that steps have rounded. The flow must then leave at all the slopes about it, or the part that
    enters would feed on the cubic.
    """
    d, example, across, along = len(task.cells), like(state, at), splat(0.0), splat(0.0)
    for axis, cell in enumerate(task.cells):
        across += cell * abs(load(state.geometry.curve[axis], example))
        along += cell * abs(load(state.geometry.curve[d + axis], example))
    bend = along * (along * abs(row(jet, 3)) + across * abs(row(jet, 4))) + across * across * abs(row(jet, 5))
    return bend * (RADIUS if task.has_facets and not has_data(state, at) else 0.0)


@inline
def _by_characteristic(state: State, task: Task, rows: _Rows, i: int, at: int, cell: Lanes, piece: Piece) -> bool:
    """Returns whether data that has not been imposed differs enough from the interior to make a wave."""
    conditions, verdict, example = state.conditions, state.verdict, like(state, at)
    outward = fastest = splat(0.0)
    for axis in range(len(rows.p)):
        normal = load(state.geometry.curve[axis], example)
        outward, fastest = outward + load(rows.velocity[axis], i) * normal, fastest + task.speeds[axis] * abs(normal)
    grazing = _GRAZING * fastest + 1e-300
    a, b, h = load(conditions.of_value, example), load(conditions.of_slope, example), load(rows.inside, i)
    is_given, across = (a != 0.0) | (b != 0.0), load(rows.across, i)
    miss = load(conditions.data[3], example) - a * (load(rows.value, i) - task.dt * h) - b * across
    miss -= load(conditions.of_tangent, example) * load(rows.along, i)
    change = where(is_given, miss / (a * cell + b), 0.0)
    store(verdict.inward, at, where(is_given, maximum(splat(0.0), -outward / fastest), 0.0))
    # At a corner of H the velocity is the mean of a fan, and part of that may enter.
    outward -= load(rows.doubt, i)
    imposed = where(is_given, fading(outward / grazing), 0.0)
    leaves = where(is_given, 1.0, fading(-outward / grazing))
    if piece.open:
        # The monotone closure reads the slope even where the flow leaves. One that it had made would feed on itself.
        share = row(fitted(piece, at // WIDTH).quality, 0) * load(state.geometry.is_smooth, example) * task.renews
        leaves = hold_slope(verdict.held, at, across, outward, fastest, share)
    store(verdict.imposed, at, imposed)
    store(verdict.trust, at, leaves)
    # A change that is within the differencing has no wave of its own.
    change *= 1.0 - fading(abs(change) * cell / load(rows.increment, i))
    store(rows.change, i, change)
    store(rows.grazing, i, grazing)
    return any_lane((imposed < 1.0) & (change != 0.0))


@inline
def _by_chord(imposed: np.ndarray, rows: _Rows, i: int, at: int, part: float) -> None:
    change = part * load(rows.change, i)
    enters = fading(2.0 + (load(rows.found, i) - load(rows.inside, i)) / (change * load(rows.grazing, i)))
    store(imposed, at, maximum(load(imposed, at), where(change == 0.0, 0.0, enters)))

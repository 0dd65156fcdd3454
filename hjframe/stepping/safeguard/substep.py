"""One step of the monotone scheme at some nodes: φ_new = φ - δ Ĥ(p⁻, p⁺), with Godunov's flux and first differences.

Where a segment ends, the slope comes from `hjframe.boundary.monotone`. It may depend on the node's own new value,
so that no cut cell limits δ. That is one equation in one unknown, which rises with it: Newton's method solves it.

If H depends on φ, δ becomes δ/max(1 + z/2, c + z), with z = δ ∂H/∂φ and c the CFL number. That is the trapezium rule
for the term, made as much more implicit as keeps the step monotone. So no discount limits δ either.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.monotone import EndSlopes, example_for, partner
from hjframe.boundary.neighbours import Neighbours, neighbour, per_width, value_at
from hjframe.hamiltonian.flux import FLAT
from hjframe.hamiltonian.godunov import Scan, Search, godunov
from hjframe.hamiltonian.narrowing import INSET
from hjframe.hamiltonian.probe import BY_VALUE, VALUE_AND_GRADIENT, Probe, evaluate_hamiltonian
from hjframe.kernels import WIDTH, gather, inline, kernel, load, maximum, splat, store, where
from hjframe.kernels.threads import in_parallel
from hjframe.kernels.workspace import of_thread, work_rows

# A slope this many times the slopes nearby stands for an infinite one.
_VERTICAL = 1e3
_MOST_ITERATIONS = 60


class Substep(NamedTuple):
    """What is known beforehand."""

    nodes: np.ndarray
    """In whole vectors."""
    field: np.ndarray
    halo: np.ndarray
    given: np.ndarray
    """`MonotoneClosure.given` at the new time."""
    length: float
    cfl: float
    sonic: float
    """As in `Monotone`."""
    scan: Scan
    hamiltonian: np.ndarray
    """`Connection.entries`"""


class Results(NamedTuple):
    """With a column for each of the nodes. The last is empty unless it is wanted."""

    values: np.ndarray
    rates: np.ndarray
    """Σ |∂H/∂p_i|/Δx_i over the explicit terms. The step is monotone if δ times this is at most 1."""
    slopes: np.ndarray
    """(d, n) those at which Godunov's flux is attained: the upwind slopes."""


class _Sides(NamedTuple):
    """(2d, n). The outward slope is `start` - `penalty` × the change in the unknown."""

    start: np.ndarray
    penalty: np.ndarray
    weight: np.ndarray
    """How fast the slope falls with the node's old value."""
    walled: np.ndarray
    """±1 while the slope is infinite instead, because nothing may enter."""
    slopes: np.ndarray
    """p⁻ and p⁺."""
    inward: np.ndarray
    """How fast the flux falls as the outward slope on this side rises."""


class _Unknowns(NamedTuple):
    guess: np.ndarray
    """The first guess at the node's change in this step."""
    change: np.ndarray
    """What has been added to that. Kept apart, it has the digits that a tiny cut calls for."""
    least: np.ndarray
    most: np.ndarray
    """A bracket for the change."""
    vertical: np.ndarray
    """The slope that stands for an infinite one."""
    length: np.ndarray
    """δ/(1 + δλ)"""


class Workspace(NamedTuple):
    """The first axis is the thread, and the last the node within a piece."""

    sides: _Sides
    unknowns: _Unknowns
    at_ends: np.ndarray
    """The columns of the nodes at which a segment ends."""
    search: Search

    @classmethod
    def empty(cls, ndim: int, threads: int, width: int) -> "Workspace":
        sides = work_rows(_Sides, threads, width, **dict.fromkeys(_Sides._fields, 2 * ndim))
        return cls(
            sides,
            work_rows(_Unknowns, threads, width),
            np.zeros((threads, width + WIDTH), np.int64),
            Search.empty(threads, ndim, width),
        )


@in_parallel
def substep(
    thread: int, piece: int, table: Neighbours, ends: EndSlopes, step: Substep, work: Workspace, results: Results
) -> None:
    sides, unknowns, found = of_thread(work.sides, thread), of_thread(work.unknowns, thread), work.search.rows[thread]
    first, d = piece * len(unknowns.guess), len(sides.start) // 2
    nodes = step.nodes[first : first + len(unknowns.guess)]
    at_ends = work.at_ends[thread, : _differences(table, step, nodes, sides, work.at_ends[thread])]
    for column in at_ends:
        _close_ends(table, ends, step, nodes[column], sides, unknowns, np.uint64(column))
    for _ in range(_MOST_ITERATIONS):
        godunov(Probe(step.hamiltonian[VALUE_AND_GRADIENT], nodes), sides.slopes, step.scan, work.search, thread)
        _find_inward_speeds(sides, found, len(nodes))
        _find_lengths(step, nodes, found[1 + d :], unknowns.length)
        unsettled = False
        for column in at_ends:
            if _open_walls(sides, np.uint64(column)) or _newton(sides, unknowns, found, np.uint64(column)):
                _set_slopes(sides, unknowns, np.uint64(column))
                unsettled = True
        if not unsettled:
            break
    for i in range(0, len(nodes), WIDTH):
        rate = splat(0.0)
        for side in range(2 * d):
            rate += load(sides.inward[side], i) * load(sides.weight[side], i)
        store(results.values, first + i, gather(step.field, nodes, i, 0) - load(unknowns.length, i) * load(found, i))
        store(results.rates, first + i, rate)
        for axis in range(len(results.slopes)):
            store(results.slopes[axis], first + i, load(found[1 + d + axis], i))
    for column in at_ends:
        for side in range(2 * d):
            if sides.penalty[side, column] != 0:
                solved = unknowns.guess[column] + unknowns.change[column]
                results.values[first + column] = step.field[nodes[column]] + solved


@inline
def _differences(table: Neighbours, step: Substep, nodes: np.ndarray, sides: _Sides, at_ends: np.ndarray) -> int:
    """The slopes to the neighbours, and their `weight`. Lists the columns that are `at_ends`, and returns how many."""
    count = 0
    for column, node in enumerate(nodes):
        least = 0
        for side in range(len(sides.slopes)):
            other, place = neighbour(table, node, side), (np.uint64(side), np.uint64(column))
            least = min(least, other)
            sides.slopes[place] = value_at(table, step.field, step.halo, max(other, 0))
            sides.weight[place] = per_width(table, node, side)
        at_ends[np.uint64(count)] = column
        count += least < 0
    for i in range(0, len(nodes), WIDTH):
        here = gather(step.field, nodes, i, 0)
        for side in range(len(sides.slopes)):
            outward = (load(sides.slopes[side], i) - here) * load(sides.weight[side], i)
            store(sides.slopes[side], i, outward if side % 2 else -outward)
    return count


@inline
def _end_slope(
    table: Neighbours, ends: EndSlopes, given: np.ndarray, field: np.ndarray, halo: np.ndarray, node: int, end: int
) -> tuple[float, float]:
    """The formula of `EndSlopes`, and the sum of its weights."""
    example = example_for(ends, end)
    slope, weight = ends.penalty[example] * (given[end] - field[node]) if ends.penalty[example] else given[end], 0.0
    for k in range(ends.weights.shape[1]):
        slope += ends.weights[example, k] * (
            value_at(table, field, halo, partner(ends, example, k, node)) - field[node]
        )
        weight += ends.weights[example, k]
    return slope, weight


@kernel
def outline_slopes(
    table: Neighbours, ends: EndSlopes, given: np.ndarray, field: np.ndarray, nodes: np.ndarray, out: np.ndarray
) -> None:
    """The outward slope at every end of an embedded domain, whose outermost `nodes` these are."""
    for end, node in enumerate(nodes):
        out[end] = _end_slope(table, ends, given, field, field[:0], node, end)[0]


@inline
def _close_ends(
    table: Neighbours, ends: EndSlopes, step: Substep, node: int, sides: _Sides, unknowns: _Unknowns, column: int
) -> None:
    """Fill the rest of a node's column."""
    stiffest = 0
    for side in range(len(sides.start)):
        other, weight, penalty, walled = neighbour(table, node, side), sides.weight[side, column], 0.0, 0.0
        if other >= 0:
            slope = sides.slopes[side, column] if side % 2 else -sides.slopes[side, column]
        else:
            end = ~other
            penalty, walled = ends.penalty[example_for(ends, end)], ends.walled[example_for(ends, end)]
            slope, weight = _end_slope(table, ends, step.given, step.field, step.halo, node, end)
        sides.start[side, column], sides.penalty[side, column] = slope, penalty
        sides.weight[side, column], sides.walled[side, column] = abs(weight), -walled if step.scan.bend < 0 else walled
        stiffest = side if penalty > sides.penalty[stiffest, column] else stiffest
    unknowns.change[column], unknowns.least[column], unknowns.most[column] = 0.0, -np.inf, np.inf
    # Beside a small cut, the guess is that φ runs straight on to the data.
    guess, penalty = 0.0, sides.penalty[stiffest, column]
    if penalty > per_width(table, node, stiffest) and sides.penalty[stiffest ^ 1, column] == 0:
        guess = (sides.start[stiffest, column] + sides.start[stiffest ^ 1, column]) / penalty
    elif penalty > per_width(table, node, stiffest):
        guess = sides.start[stiffest, column] / penalty
    # A solution that is flat has no scale of its own, and any will do.
    size = 0.0
    for slope_range in step.scan.slope_ranges:
        size = max(size, slope_range)
    size = max(size if size > FLAT else 1.0, step.sonic)
    for side in range(len(sides.start)):
        size += abs(sides.start[side, column]) / max(1.0, sides.penalty[side, column] / per_width(table, node, side))
        sides.start[side, column] -= guess * sides.penalty[side, column]
    unknowns.guess[column], unknowns.vertical[column] = guess, _VERTICAL * size
    _set_slopes(sides, unknowns, column)


@inline
def _set_slopes(sides: _Sides, unknowns: _Unknowns, column: int) -> None:
    change, limit = unknowns.change[column], unknowns.vertical[column]
    for side in range(len(sides.start)):
        slope = sides.start[side, column] - sides.penalty[side, column] * change
        slope = limit * sides.walled[side, column] if sides.walled[side, column] else min(max(slope, -limit), limit)
        sides.slopes[side, column] = slope if side % 2 else -slope


@inline
def _find_inward_speeds(sides: _Sides, found: np.ndarray, count: int) -> None:
    d = len(sides.slopes) // 2
    for side in range(2 * d):
        for i in range(0, count, WIDTH):
            slope, opposite = load(sides.slopes[side], i), load(sides.slopes[side ^ 1], i)
            elsewhere = abs(load(found[1 + d + side // 2], i) - slope) > 2 * INSET * abs(slope - opposite)
            speed = load(found[1 + side // 2], i)
            store(sides.inward[side], i, where(elsewhere, 0.0, maximum(splat(0.0), -speed if side % 2 else speed)))


@inline
def _find_lengths(step: Substep, nodes: np.ndarray, slopes: np.ndarray, lengths: np.ndarray) -> None:
    probe = Probe(step.hamiltonian[BY_VALUE], nodes)
    if probe.entry[0]:
        evaluate_hamiltonian(probe, slopes, lengths)
    for i in range(0, len(nodes), WIDTH):
        product = step.length * load(lengths, i) if probe.entry[0] else splat(0.0)
        # Growth that is taken implicitly would pass through a pole in a long step.
        store(lengths, i, step.length / maximum(1.0 + 0.5 * maximum(splat(-1.0), product), step.cfl + product))


@inline
def _open_walls(sides: _Sides, column: int) -> bool:
    """If even an infinite slope lets the flow in, no state constraint exists, and the walls reflect instead."""
    enters = False
    for side in range(len(sides.start)):
        enters |= sides.walled[side, column] != 0 and sides.inward[side, column] > 0
    for side in range(len(sides.start) if enters else 0):
        sides.walled[side, column] = 0.0
    return enters


@inline
def _newton(sides: _Sides, unknowns: _Unknowns, found: np.ndarray, column: int) -> bool:
    """Improve the unknown of guess + change + δ Ĥ = 0. Returns whether it was not yet good enough."""
    derivative, implicit, length = 1.0, False, unknowns.length[column]
    for side in range(len(sides.start)):
        if sides.penalty[side, column] != 0:
            implicit = True
            if abs(sides.slopes[side, column]) < unknowns.vertical[column]:
                derivative += length * sides.inward[side, column] * sides.penalty[side, column]
    guess, change, fall = unknowns.guess[column], unknowns.change[column], length * found[0, column]
    residual = guess + change + fall
    if not (implicit and abs(residual) > 1e-12 * (abs(guess) + abs(change) + abs(fall))) and abs(residual) != np.inf:
        return False
    if residual > 0:
        unknowns.most[column] = change
    else:
        unknowns.least[column] = change
    least, most, better = unknowns.least[column], unknowns.most[column], change - residual / derivative
    unknowns.change[column] = better if least < better < most or most - least == np.inf else 0.5 * (least + most)
    return unknowns.change[column] != change

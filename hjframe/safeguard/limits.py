"""How far the kernel scheme's result v may lie from the monotone scheme's, m, at a rough node.

With u the old values and r = H(0, x, t),

    |v - m|  ≤  δ Σ_i max |H(p ± b_i e_i) - H(p)|  +  θ min(|m - u + Δt r|, Σ_i ν_i Δx_i² |φ''_i|).

Here δ is m's substep, p the central slope, b_i is Δx_i × the minmod of φ'' within one node, and ν_i the axis's
Courant number, up to 1. The first term is the most that a TVD scheme adds to one substep: with twice as much, rounding
errors grow. The second lets a kink stay sharper than that would keep it, while a front's speed stays within θ of the
monotone one. Within two nodes of the boundary it is left out, and beside an unresolved outline b is halved, since a
pocket could use them to keep drifting. Both vanish for a plane.

Besides, v + δr stays within the range of the values that m is made from, so no extremum grows.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.hamiltonian import Probe, evaluate_hamiltonian
from hjframe.kernels import WIDTH, inline, kernel, load, maximum, splat, store
from hjframe.kernels.threads import Crew, share_out
from hjframe.safeguard.neighbours import Neighbours, neighbour, per_width, value_at
from hjframe.safeguard.roughness import Roughness, bends_nearby

# With 0 a front is half a cell later across a jump in speed. With 0.25, fronts on patchy speeds run 1.5% early.
_THETA = 0.1
UNRESOLVED = -np.inf
"""In `Roughness.shares`, marks the nodes of an outline that follow the monotone scheme wholly."""


class Steps(NamedTuple):
    """The two schemes' steps. The `Roughness` has its nodes in whole vectors."""

    old: np.ndarray
    new: np.ndarray
    """The fields u and v."""
    monotone: np.ndarray
    """m, at the rough nodes."""
    before: np.ndarray
    halo: np.ndarray
    """The field that m's last substep began with."""
    sources: np.ndarray
    """At the rough nodes, what r has besides H."""
    dt: float
    substep: float
    courants: np.ndarray
    """Each axis's α Δt/Δx, or 1 if that is less."""


class _Rows(NamedTuple):
    least: np.ndarray
    most: np.ndarray
    """Of `Steps.before` within one node."""
    bent: np.ndarray
    """Σ ν Δx² |φ''|"""
    centre: np.ndarray
    """H(p)"""
    correction: np.ndarray
    """The first term, over δ."""
    shifted: np.ndarray
    central: np.ndarray
    minmods: np.ndarray
    p: np.ndarray
    found: np.ndarray


def work_rows(ndim: int) -> int:
    return 7 + 4 * ndim


@kernel
def find_changes(
    crew: Crew, table: Neighbours, rough: Roughness, steps: Steps, entry: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """What to add to v at each rough node. `entry` is the `Probe.entry` of H."""
    share_out(crew, _piece, (table, rough, steps, entry, work, out))


@inline
def _piece(
    thread: int,
    piece: int,
    table: Neighbours,
    rough: Roughness,
    steps: Steps,
    entry: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    d, w, first = table.starts.shape[1] // 2, work[thread], piece * work.shape[2]
    by_axis = w[6:]
    rows = _Rows(
        w[0], w[1], w[2], w[3], w[4], w[5], by_axis[:d], by_axis[d : 2 * d], by_axis[2 * d : 3 * d], by_axis[3 * d :]
    )
    probe = Probe(entry, rough.nodes[first : first + work.shape[2]])
    for column, node in enumerate(probe.slots):
        _survey(table, rough, steps, node, rows, column)
    _second_order_correction(probe, rows)
    _evaluate(probe, rows, 0.0, 0, 0.0)
    for column, node in enumerate(probe.slots):
        u, v, m = steps.old[node], steps.new[node], steps.monotone[first + column]
        r = steps.sources[first + column] + (rows.found[0, column] if abs(rows.found[0, column]) < np.inf else 0.0)
        sharpening = min(abs(m - u + steps.dt * r), rows.bent[column])
        tolerance = steps.substep * rows.correction[column] + _THETA * sharpening
        lower = max(m - tolerance, min(m, rows.least[column] - steps.substep * r))
        upper = min(m + tolerance, max(m, rows.most[column] - steps.substep * r))
        out[first + column] = rough.shares[node] * (min(max(v, lower), upper) - v)


@inline
def _survey(table: Neighbours, rough: Roughness, steps: Steps, node: int, rows: _Rows, column: int) -> None:
    least = most = here = steps.before[np.uint64(node)]
    bent, inland, in_pocket = 0.0, True, False
    for axis in range(len(rows.p)):
        total, count = 0.0, 0
        for side in range(2 * axis, 2 * axis + 2):
            other = neighbour(table, node, side)
            inland &= other >= table.size or (other >= 0 and neighbour(table, other, side) >= 0)
            in_pocket |= 0 <= other < table.size and rough.shares[other] == UNRESOLVED
            if other >= 0:
                value = value_at(table, steps.before, steps.halo, other)
                least, most, count = min(least, value), max(most, value), count + 1
                total += (value - here if side % 2 else here - value) * per_width(table, node, side)
        bends = bends_nearby(table, rough.bends[2 * axis], rough.halo, node, axis)
        width = 1 / max(per_width(table, node, 2 * axis), per_width(table, node, 2 * axis + 1))
        rows.central[axis, column] = 0.5 * total if count == 2 else total
        rows.minmods[axis, column] = width * max(min(bends), -max(bends), 0.0)
        bent += steps.courants[axis] * width * width * max(max(bends), -min(bends))
    for axis in range(len(rows.p) if in_pocket else 0):
        rows.minmods[axis, column] *= 0.5
    rows.least[column], rows.most[column], rows.bent[column] = least, most, bent * inland


@inline
def _evaluate(probe: Probe, rows: _Rows, central: float, axis: int, minmod: float) -> None:
    """H at this multiple of the central slope, shifted along `axis` by that multiple of its b."""
    for i in range(0, len(probe.slots), WIDTH):
        for k in range(len(rows.p)):
            shift = minmod * load(rows.minmods[k], i) if k == axis else splat(0.0)
            store(rows.p[k], i, central * load(rows.central[k], i) + shift)
    evaluate_hamiltonian(probe, rows.p, rows.found)


@inline
def _second_order_correction(probe: Probe, rows: _Rows) -> None:
    _evaluate(probe, rows, 1.0, 0, 0.0)
    for i in range(0, len(probe.slots), WIDTH):
        store(rows.centre, i, load(rows.found, i))
        store(rows.correction, i, splat(0.0))
    for axis in range(len(rows.p)):
        for sign in -1.0, 1.0:
            _evaluate(probe, rows, 1.0, axis, sign)
            for i in range(0, len(probe.slots), WIDTH):
                earlier = load(rows.shifted, i) if sign > 0 else splat(0.0)
                store(rows.shifted, i, maximum(earlier, abs(load(rows.found, i) - load(rows.centre, i))))
        for i in range(0, len(probe.slots), WIDTH):
            store(rows.correction, i, load(rows.correction, i) + load(rows.shifted, i))

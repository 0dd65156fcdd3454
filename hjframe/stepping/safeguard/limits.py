"""How far the kernel scheme's result v may lie from the monotone scheme's, m, at a rough node.

With u the old values and r = H(0, x, t),

    |v - m|  ≤  δ Σ_i max |H(p ± b_i e_i) - H(p)|  +  θ min(|m - u + Δt r|, Σ_i ν_i Δx_i² |φ''_i|).

Here δ is m's substep, p the central slope, b_i is Δx_i × the minmod of φ'' within one node, and ν_i the axis's
Courant number, up to 1. The first term is the most that a TVD scheme adds to one substep: with twice as much, rounding
errors grow. The second lets a kink stay sharper than that would keep it, while a front's speed stays within θ of the
monotone one. Within two nodes of the boundary it is left out, and beside an unresolved outline b is halved, since the
nodes of a narrow inlet could use that freedom to move away from the solution, step after step. Both vanish for a plane.

If H depends on φ, m is of first order in time even for a plane. So z/(1 + z²) |m - u| is allowed too, where z
is δ|∂H/∂φ|.

Besides, v + δr stays within the range of the values that m is made from, so no extremum grows. If H depends on φ,
r is taken at v, as it is in m.
"""

from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.probe import BY_VALUE, VALUE_AND_GRADIENT, Probe, evaluate_hamiltonian
from hjframe.kernels import WIDTH, Lanes, inline, load, maximum, minimum, put, row, splat, store, where
from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.threads import in_parallel
from hjframe.stepping.safeguard.bends import bends_nearby
from hjframe.stepping.safeguard.neighbours import Neighbours, beside, is_inland, per_widths
from hjframe.stepping.safeguard.roughness import Roughness

# With 0 a front is half a cell later across a jump in speed. With 0.25, fronts on patchy speeds run 1.5% early.
_THETA = 0.1
UNRESOLVED = -np.inf
"""In `Roughness.shares`, marks the nodes of an outline that follow the monotone scheme wholly."""


class Steps(NamedTuple):
    """The two schemes' steps."""

    old: np.ndarray
    new: np.ndarray
    """The fields u and v."""
    monotone: np.ndarray
    """m at each rough node. Where H has no value at the first differences it is NaN, and nothing is limited."""
    firsts: np.ndarray
    """Where each rough vector's nodes begin in that."""
    before: np.ndarray
    halo: np.ndarray
    """The field that m's last substep began with."""
    sources: np.ndarray
    """A field of what r has besides H, or empty."""
    dt: float
    substep: float
    courants: np.ndarray
    """Each axis's α Δt/Δx, or 1 if that is less."""
    has_pockets: bool
    """Whether any node is `UNRESOLVED`."""
    rounding: float
    """A smaller change is not counted."""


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
    discount: np.ndarray
    shifted: np.ndarray
    monotone: np.ndarray
    central: np.ndarray
    minmods: np.ndarray
    p: np.ndarray
    found: np.ndarray


class Work(NamedTuple):
    """The first axis is the thread, and the last the node within a piece."""

    rows: np.ndarray
    nodes: np.ndarray
    last_node: int

    @classmethod
    def empty(cls, ndim: int, count: int, threads: int, width: int) -> "Work":
        """For a mesh of `count` nodes."""
        return cls(aligned_zeros(threads, 9 + 4 * ndim, width), np.zeros((threads, width), np.int64), count - 1)


@in_parallel
def limit(
    thread: int,
    piece: int,
    table: Neighbours,
    rough: Roughness,
    steps: Steps,
    entries: np.ndarray,
    work: Work,
    changed: np.ndarray,
) -> None:
    """Change v, and mark the nodes that are `changed`. `entries` are the `Connection`'s."""
    d, w, each = table.starts.shape[1] // 2, work.rows[thread], work.nodes.shape[1] // WIDTH
    central, minmods, p, found = w[8 : 8 + d], w[8 + d : 8 + 2 * d], w[8 + 2 * d : 8 + 3 * d], w[8 + 3 * d :]
    rows = _Rows(w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], central, minmods, p, found)
    vectors = rough.vectors[piece * each : (piece + 1) * each]
    probe = Probe(entries[VALUE_AND_GRADIENT], work.nodes[thread, : WIDTH * len(vectors)])
    for k, vector in enumerate(vectors):
        place = steps.firsts[np.uint64(piece * each + k)]
        for lane in range(WIDTH):
            node, column = WIDTH * vector + lane, np.uint64(WIDTH * k + lane)
            is_rough = rough.shares[np.uint64(node)] > 0
            value = steps.monotone[np.uint64(place if is_rough else 0)]
            probe.slots[column], rows.monotone[column] = min(node, work.last_node), value if is_rough else np.nan
            place += is_rough
    for k, vector in enumerate(vectors):
        _survey(table, rough, steps, vector, abs(row(rows.monotone, k)) < np.inf, rows, k)
    _second_order_correction(probe, rows)
    if entries[BY_VALUE, 0]:
        evaluate_hamiltonian(Probe(entries[BY_VALUE], probe.slots), rows.central, rows.discount)
    _evaluate(probe, rows, 0.0, 0, 0.0)
    for k, vector in enumerate(vectors):
        u, v, m, r = row(steps.old, vector), row(steps.new, vector), row(rows.monotone, k), row(rows.found, k)
        r = where(abs(r) < np.inf, r, 0.0) + (row(steps.sources, vector) if len(steps.sources) else splat(0.0))
        sharpening = minimum(abs(m - u + steps.dt * r), row(rows.bent, k))
        tolerance = steps.substep * row(rows.correction, k) + _THETA * sharpening
        least, most = row(rows.least, k) - steps.substep * r, row(rows.most, k) - steps.substep * r
        if entries[BY_VALUE, 0]:
            z = steps.substep * row(rows.discount, k)
            z, here = where(abs(z) < np.inf, maximum(z, -0.5), 0.0), row(steps.before, vector)
            tolerance += abs(z) / (1.0 + z * z) * abs(m - u)
            least, most = (least + z * here) / (1.0 + z), (most + z * here) / (1.0 + z)
        lower, upper = maximum(m - tolerance, minimum(m, least)), minimum(m + tolerance, maximum(m, most))
        change = where(abs(m) < np.inf, row(rough.shares, vector) * (minimum(maximum(v, lower), upper) - v), 0.0)
        put(steps.new, vector, v + change)
        put(rows.monotone, k, abs(change))
        for lane in range(WIDTH):
            changed[np.uint64(WIDTH * vector + lane)] |= rows.monotone[np.uint64(WIDTH * k + lane)] > steps.rounding


@inline
def _survey(table: Neighbours, rough: Roughness, steps: Steps, vector: int, wanted: Lanes, rows: _Rows, k: int) -> None:
    least = most = here = row(steps.before, vector)
    bent, pocket = splat(0.0), splat(1.0)
    for side in range(table.starts.shape[1] if steps.has_pockets else 0):
        pocket = where(beside(table, rough.shares, steps.halo, vector, side) == UNRESOLVED, 0.5, pocket)
    for axis in range(len(rows.p)):
        below = beside(table, steps.before, steps.halo, vector, 2 * axis)
        above = beside(table, steps.before, steps.halo, vector, 2 * axis + 1)
        least, most = minimum(minimum(least, below), above), maximum(maximum(most, below), above)
        lower, upper = per_widths(table, vector, 2 * axis), per_widths(table, vector, 2 * axis + 1)
        left, right = (here - below) * lower, (above - here) * upper
        central = 0.5 * (where(left == left, left, right) + where(right == right, right, left))
        a, b, c = bends_nearby(table, rough.bends[axis], rough.halo, vector, axis)
        low, high, width = minimum(a, minimum(b, c)), maximum(a, maximum(b, c)), 1.0 / maximum(lower, upper)
        put(rows.central[axis], k, where(wanted & (central == central), central, 0.0))
        minmod = maximum(maximum(low, -high), 0.0)
        put(rows.minmods[axis], k, where(wanted, pocket * width * minmod, 0.0))
        bent += steps.courants[axis] * width * width * maximum(high, -low)
    put(rows.least, k, least)
    put(rows.most, k, most)
    put(rows.bent, k, bent * is_inland(table, vector))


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

"""How far the kernel scheme's result v may lie from the monotone scheme's, m, at a rough node.

With u the old values and r = H(0, x, t), |v - m| is brought down to the *tolerance*

    τ  =  δ Σ_i max |H(p ± b_i e_i) - H(p)|  +  θ min(|m - u + Δt r|, Δt Σ_i α_i Δx_i |φ''_i|).

Here δ is m's substep, p the central slope, and b_i is Δx_i × the minmod of φ'' within one node. The first term is the
most that a TVD scheme adds to one substep. The second lets a kink stay sharper than that, while a front's speed stays
within θ of the monotone one. Both vanish for a plane. The long kernel moves a kink by more than it sharpens it, so with
that kernel τ shrinks above CFL 1, and is 0 unless H is convex. Where |v - m| is many times τ, v says nothing even of
the sign of m's error, so the bound falls back to 0, as Froese and Oberman's filter does.

If H depends on φ, m is of first order in time even for a plane. So z/(1 + z²) |m - u| is allowed too, where z
is δ|∂H/∂φ|.

Besides, v + δr stays within the range of the values that m is made from, so no extremum grows. If H depends on φ,
r is taken at v, as it is in m.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.neighbours import Neighbours, beside, per_widths
from hjframe.hamiltonian.probe import BY_VALUE, VALUE_AND_GRADIENT, Probe, evaluate_hamiltonian
from hjframe.kernels import WIDTH, Lanes, inline, load, maximum, minimum, put, routine, row, splat, store, where
from hjframe.kernels.threads import in_parallel
from hjframe.kernels.workspace import of_thread, work_rows
from hjframe.stepping.safeguard.bends import bends_nearby
from hjframe.stepping.safeguard.roughness import Roughness

# With 0 a front is later across a jump in speed.
_THETA = 0.1  # Tuned for test_arrival_across_a_jump_of_20_to_1
# The multiple of τ from which the bound falls, to reach 0 at twice that.
_FALLS_FROM = 8.0  # Tuned for test_a_channel_one_node_wide_delays_no_front
# The range holds in full from this share of roughness on. Under a front's H a new extremum would spread for good.
_RANGE_FROM = 0.01  # Tuned for test_a_jump_in_speed_makes_no_new_minimum


class Steps(NamedTuple):
    """The two schemes' steps."""

    old: np.ndarray
    new: np.ndarray
    """The fields u and v."""
    monotone: np.ndarray
    """m in each rough vector. It is NaN at a smooth node, and where H has no value at the first differences."""
    before: np.ndarray
    halo: np.ndarray
    """The field that m's last substep began with."""
    dt: float
    substep: float
    speeds: np.ndarray
    """α, or 0 to leave out the second term, which would smear a shock in a long step."""
    factor: float
    """On τ."""


class _Rows(NamedTuple):
    least: np.ndarray
    most: np.ndarray
    """Of `Steps.before` within one node."""
    centre: np.ndarray
    """H(p)"""
    shifted: np.ndarray
    """H(p - b_i e_i)"""
    correction: np.ndarray
    """The first term, over δ."""
    bent: np.ndarray
    """Σ α Δx |φ''|"""
    discount: np.ndarray
    central: np.ndarray
    """This and the rest have a row for each axis, and `found` has one more."""
    minmods: np.ndarray
    p: np.ndarray
    found: np.ndarray


class Buffers(NamedTuple):
    """The first axis is the thread, and the last the node within a piece."""

    rows: _Rows
    nodes: np.ndarray
    last_node: int

    @classmethod
    def empty(cls, ndim: int, count: int, threads: int, width: int) -> "Buffers":
        """For a mesh of `count` nodes."""
        rows = work_rows(_Rows, threads, width, central=ndim, minmods=ndim, p=ndim, found=1 + ndim)
        return cls(rows, np.zeros((threads, width), np.int64), count - 1)


@in_parallel
def limit(
    thread: int, piece: int, table: Neighbours, rough: Roughness, steps: Steps, entries: np.ndarray, work: Buffers
) -> None:
    """Change v. `entries` are the `Connection`'s."""
    rows, each = of_thread(work.rows, thread), work.nodes.shape[1] // WIDTH
    vectors, monotone = rough.vectors[piece * each : (piece + 1) * each], steps.monotone[WIDTH * piece * each :]
    probe = Probe(entries[VALUE_AND_GRADIENT], work.nodes[thread, : WIDTH * len(vectors)])
    for k, vector in enumerate(vectors):
        for lane in range(WIDTH):
            probe.slots[np.uint64(WIDTH * k + lane)] = min(WIDTH * vector + lane, work.last_node)
        _survey(table, rough, steps, vector, abs(row(monotone, k)) < np.inf, rows, k)
    if steps.factor:
        _second_order_correction(probe, rows)
    if entries[BY_VALUE, 0]:
        evaluate_hamiltonian(Probe(entries[BY_VALUE], probe.slots), rows.central, rows.discount)
    _evaluate(probe, rows, 0.0, 0, 0.0)
    for k, vector in enumerate(vectors):
        m, share = row(monotone, k), row(rough.shares, vector)
        limited = _limited(steps, rows, entries[BY_VALUE, 0] != 0, vector, k, m, share)
        put(steps.new, vector, where(abs(m) < np.inf, limited, row(steps.new, vector)))


@inline
def _limited(steps: Steps, rows: _Rows, discounted: bool, vector: int, k: int, m: Lanes, share: Lanes) -> Lanes:
    """v, as far as the limits act by this `share`."""
    v, r, change = row(steps.new, vector), row(rows.found, k), m - row(steps.old, vector)
    r = where(abs(r) < np.inf, r, 0.0)
    sharpening = _THETA * minimum(abs(change + steps.dt * r), steps.dt * row(rows.bent, k))
    tolerance = steps.factor * (steps.substep * row(rows.correction, k) + sharpening)
    least, most = row(rows.least, k) - steps.substep * r, row(rows.most, k) - steps.substep * r
    if discounted:
        z = steps.substep * row(rows.discount, k)
        z, here = where(abs(z) < np.inf, maximum(z, -0.5), 0.0), row(steps.before, vector)
        tolerance += abs(z) / (1.0 + z * z) * abs(change)
        least, most = (least + z * here) / (1.0 + z), (most + z * here) / (1.0 + z)
    tolerance = minimum(tolerance, maximum(splat(0.0), 2.0 * tolerance - abs(v - m) / _FALLS_FROM))
    near = _towards(v, m - tolerance, m + tolerance, share)
    return _towards(near, minimum(m, least), maximum(m, most), minimum(share / _RANGE_FROM, 1.0))


@inline
def _towards(value: Lanes, lower: Lanes, upper: Lanes, share: Lanes) -> Lanes:
    return value + share * (minimum(maximum(value, lower), upper) - value)


@inline
def _survey(table: Neighbours, rough: Roughness, steps: Steps, vector: int, wanted: Lanes, rows: _Rows, k: int) -> None:
    least = most = here = row(steps.before, vector)
    bent = splat(0.0)
    for axis in range(len(rows.p)):
        below = beside(table, steps.before, steps.halo, vector, 2 * axis)
        above = beside(table, steps.before, steps.halo, vector, 2 * axis + 1)
        least, most = minimum(minimum(least, below), above), maximum(maximum(most, below), above)
        lower, upper = per_widths(table, vector, 2 * axis), per_widths(table, vector, 2 * axis + 1)
        left, right = (here - below) * lower, (above - here) * upper
        central = 0.5 * (where(left == left, left, right) + where(right == right, right, left))
        put(rows.central[axis], k, where(wanted & (central == central), central, 0.0))
        if steps.factor:
            a, b, c = bends_nearby(table, rough.field, rough.halos, vector, axis)
            low, high, width = minimum(a, minimum(b, c)), maximum(a, maximum(b, c)), 1.0 / maximum(lower, upper)
            put(rows.minmods[axis], k, where(wanted, width * maximum(maximum(low, -high), 0.0), 0.0))
            bent += steps.speeds[axis] * width * maximum(high, -low)
    put(rows.least, k, least)
    put(rows.most, k, most)
    put(rows.bent, k, bent)
    put(rows.correction, k, splat(0.0))


@routine
def _evaluate(probe: Probe, rows: _Rows, central: float, axis: int, sign: float) -> None:
    """H at this multiple of the central slope, with that multiple of b added along `axis`."""
    for i in range(0, len(probe.slots), WIDTH):
        for k in range(len(rows.p)):
            shift = sign * load(rows.minmods[k], i) if k == axis and sign else splat(0.0)
            store(rows.p[k], i, central * load(rows.central[k], i) + shift)
    evaluate_hamiltonian(probe, rows.p, rows.found)


@inline
def _second_order_correction(probe: Probe, rows: _Rows) -> None:
    _evaluate(probe, rows, 1.0, 0, 0.0)
    for i in range(0, len(probe.slots), WIDTH):
        store(rows.centre, i, load(rows.found, i))
    for axis in range(len(rows.p)):
        _evaluate(probe, rows, 1.0, axis, -1.0)
        for i in range(0, len(probe.slots), WIDTH):
            store(rows.shifted, i, load(rows.found, i))
        _evaluate(probe, rows, 1.0, axis, 1.0)
        for i in range(0, len(probe.slots), WIDTH):
            below, above = load(rows.shifted, i) - load(rows.centre, i), load(rows.found, i) - load(rows.centre, i)
            store(rows.correction, i, load(rows.correction, i) + maximum(maximum(splat(0.0), abs(below)), abs(above)))

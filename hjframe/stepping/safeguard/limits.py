"""How far the kernel scheme's result v may lie from the monotone scheme's, m, at a rough node.

With u the old values and r = H(0, x, t), the *tolerance* is

    τ  =  δ Σ_i max |H(p ± b_i e_i) - H(p)|  +  θ max(0, min(|m - u + Δt r|, Σ_i ν_i Δx_i² |φ''_i|) - δ s).

Here δ is m's substep, p the central slope, b_i is Δx_i × the minmod of φ'' within one node, and ν_i the axis's
Courant number, up to 1. The first term is the most that a TVD scheme adds to one substep: with twice as much, rounding
errors grow. The second lets a kink stay sharper than that would keep it, while a front's speed stays within θ of the
monotone one. A shock keeps itself sharp, so its strength s is taken off: half the sum of |H(p⁻) - 2H(p) + H(p⁺)| over
the axes along which characteristics converge. Within two nodes of the boundary that term is left out, and beside an
unresolved outline b is halved, since the nodes of a narrow inlet could use that freedom to move away from the solution,
step after step. Both terms vanish for a plane.

|v - m| is brought down to τ. Where it is many times τ, v says nothing even of the sign of m's error, so the bound falls
back to 0, as Froese and Oberman's filter does.

If H depends on φ, m is of first order in time even for a plane. So z/(1 + z²) |m - u| is allowed too, where z
is δ|∂H/∂φ|.

Besides, v + δr stays within the range of the values that m is made from, so no extremum grows. If H depends on φ,
r is taken at v, as it is in m.
"""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.neighbours import Neighbours, beside, is_interior, per_widths
from hjframe.hamiltonian.probe import BY_VALUE, VALUE_AND_GRADIENT, Probe, evaluate_hamiltonian
from hjframe.kernels import WIDTH, Lanes, inline, load, maximum, minimum, put, routine, row, splat, store, where
from hjframe.kernels.lanes import as_bits
from hjframe.kernels.threads import in_parallel
from hjframe.kernels.workspace import of_thread, work_rows
from hjframe.scheme.gamma import Plan
from hjframe.stepping.safeguard.bends import bends_nearby
from hjframe.stepping.safeguard.roughness import Roughness

# With 0 a front is half a cell later across a jump in speed. With 0.25, fronts on patchy speeds run 1.5% early.
_THETA = 0.1
# The multiple of τ from which the bound falls, to reach 0 at twice that. With 1, a contact is smeared twice as much.
_FALLS_FROM = 4.0
# The long kernel moves a kink by more than it sharpens it. So above CFL 1 it has no θ, and its τ falls as this power of
# the CFL number. With 1, a shock at CFL 2 has a larger error than with first-order Lax-Friedrichs.
_LONG_POWER = 1.5
# What is left of τ if the long kernel takes a shorter step, as at orders 1 and 2, and H is not convex. It can then
# be more viscous than first differences are: with all of τ, a game has up to twice the error of Lax-Friedrichs.
_LONG_AND_CAPPED = 0.2
# The share of the cap on the slopes that takes its place in a long step. With three times as much, a wrong kink of
# H = sin p outlasts 3,200 cells.
_OF_CAP = 0.03
# The share from which the range holds in full. The second is for an H under which a new extremum would spread for good.
_RANGE_FROM, _RANGE_AT_ONCE = 1 / 3, 0.01


class Rule(NamedTuple):
    """What the limits are in one step."""

    factor: float
    """On τ."""
    theta: float
    cap: float
    """Neither τ/Δt nor the gap that counts as smooth exceeds this. It is O(√Δx), or infinite if H is convex or the
    slopes themselves are capped."""
    range_from: float
    spares_extrema: bool
    """Whether a smooth extremum may pass the range, at a node that is not wholly rough. In several substeps m flattens
    one so much that holding v to it would make a new kink, and so keep a smooth solution rough for good."""

    @classmethod
    def of(cls, plan: Plan, caps: list[float], convex: bool, has_corner: bool, has_value: bool) -> "Rule":
        """`caps` are those of `hjframe.scheme.cap`. The rest are traits of H."""
        if is_long := plan.is_long:
            factor = float(plan.cfl**-_LONG_POWER)
        else:
            factor = _LONG_AND_CAPPED if not (plan.short_axes or convex) else 1.0
        return cls(
            factor=factor,
            theta=0.0 if is_long else _THETA,
            cap=np.inf if plan.explicit or convex else _OF_CAP * float(plan.speeds @ caps),
            range_from=_RANGE_AT_ONCE if has_corner and not has_value else _RANGE_FROM,
            spares_extrema=is_long and not has_corner,
        )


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
    unresolved: np.ndarray
    """A field that is 1 at the nodes of an outline that follow the monotone scheme wholly. It is empty if none does."""
    dt: float
    substep: float
    courants: np.ndarray
    """Each axis's α Δt/Δx."""
    rule: Rule
    rounding: float
    """A smaller change is not counted."""


class _Rows(NamedTuple):
    least: np.ndarray
    most: np.ndarray
    """Of `Steps.before` within one node."""
    dip: np.ndarray
    peak: np.ndarray
    """How far a smooth minimum and a smooth maximum may pass those."""
    bent: np.ndarray
    """Σ ν Δx² |φ''|"""
    shock: np.ndarray
    """s"""
    centre: np.ndarray
    """H(p)"""
    correction: np.ndarray
    """The first term, over δ."""
    discount: np.ndarray
    shifted: np.ndarray
    monotone: np.ndarray
    central: np.ndarray
    """This and the rest have a row for each axis, and `found` has one more."""
    minmods: np.ndarray
    jumps: np.ndarray
    """(p⁺ - p⁻)/2"""
    p: np.ndarray
    found: np.ndarray


class Work(NamedTuple):
    """The first axis is the thread, and the last the node within a piece."""

    rows: _Rows
    nodes: np.ndarray
    last_node: int

    @classmethod
    def empty(cls, ndim: int, count: int, threads: int, width: int) -> "Work":
        """For a mesh of `count` nodes."""
        rows = work_rows(_Rows, threads, width, central=ndim, minmods=ndim, jumps=ndim, p=ndim, found=1 + ndim)
        return cls(rows, np.zeros((threads, width), np.int64), count - 1)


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
    """Change v, and note which lanes of each rough vector are `changed`. `entries` are the `Connection`'s."""
    rows, each = of_thread(work.rows, thread), work.nodes.shape[1] // WIDTH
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
    if steps.rule.theta:
        _shock_strength(probe, rows)
    if entries[BY_VALUE, 0]:
        evaluate_hamiltonian(Probe(entries[BY_VALUE], probe.slots), rows.central, rows.discount)
    _evaluate(probe, rows, 0.0, rows.jumps, 0, 0.0)
    for k, vector in enumerate(vectors):
        v = row(steps.new, vector)
        change = _limited(steps, rows, entries[BY_VALUE, 0] != 0, vector, k, row(rough.shares, vector)) - v
        change = where(abs(row(rows.monotone, k)) < np.inf, change, 0.0)
        put(steps.new, vector, v + change)
        changed[np.uint64(piece * each + k)] = as_bits(abs(change) > steps.rounding)


@inline
def _limited(steps: Steps, rows: _Rows, discounted: bool, vector: int, k: int, share: Lanes) -> Lanes:
    """v, as far as the limits act by this `share`."""
    u, v, m, r = row(steps.old, vector), row(steps.new, vector), row(rows.monotone, k), row(rows.found, k)
    r = where(abs(r) < np.inf, r, 0.0)
    sharpening = minimum(abs(m - u + steps.dt * r), row(rows.bent, k))
    sharpening -= minimum(sharpening, steps.substep * row(rows.shock, k))
    tolerance = minimum(
        steps.rule.factor * (steps.substep * row(rows.correction, k) + steps.rule.theta * sharpening),
        steps.dt * steps.rule.cap,
    )
    least, most = row(rows.least, k) - steps.substep * r, row(rows.most, k) - steps.substep * r
    if discounted:
        z = steps.substep * row(rows.discount, k)
        z, here = where(abs(z) < np.inf, maximum(z, -0.5), 0.0), row(steps.before, vector)
        tolerance += abs(z) / (1.0 + z * z) * abs(m - u)
        least, most = (least + z * here) / (1.0 + z), (most + z * here) / (1.0 + z)
    tolerance = minimum(tolerance, maximum(splat(0.0), 2.0 * tolerance - abs(v - m) * (1 / _FALLS_FROM)))
    least, most = (
        minimum(m, least) - (1.0 - share) * row(rows.dip, k),
        maximum(m, most) + (1.0 - share) * row(rows.peak, k),
    )
    near = _towards(v, m - tolerance, m + tolerance, share)
    return _towards(near, least, most, minimum(share * (1 / steps.rule.range_from), 1.0))


@inline
def _towards(value: Lanes, lower: Lanes, upper: Lanes, share: Lanes) -> Lanes:
    return value + share * (minimum(maximum(value, lower), upper) - value)


@inline
def _survey(table: Neighbours, rough: Roughness, steps: Steps, vector: int, wanted: Lanes, rows: _Rows, k: int) -> None:
    least = most = here = row(steps.before, vector)
    bent = dip = peak = splat(0.0)
    freedom = splat(1.0)
    for side in range(table.starts.shape[1] if len(steps.unresolved) else 0):
        freedom = where(beside(table, steps.unresolved, steps.halo, vector, side) > 0.0, 0.5, freedom)
    for axis in range(len(rows.p)):
        below = beside(table, steps.before, steps.halo, vector, 2 * axis)
        above = beside(table, steps.before, steps.halo, vector, 2 * axis + 1)
        least, most = minimum(minimum(least, below), above), maximum(maximum(most, below), above)
        lower, upper = per_widths(table, vector, 2 * axis), per_widths(table, vector, 2 * axis + 1)
        left, right = (here - below) * lower, (above - here) * upper
        central = 0.5 * (where(left == left, left, right) + where(right == right, right, left))
        a, b, c = bends_nearby(table, rough.field, rough.halos, vector, axis)
        low, high, width = minimum(a, minimum(b, c)), maximum(a, maximum(b, c)), 1.0 / maximum(lower, upper)
        put(rows.central[axis], k, where(wanted & (central == central), central, 0.0))
        put(rows.jumps[axis], k, where(wanted & (abs(right - left) < np.inf), 0.5 * (right - left), 0.0))
        minmod = maximum(maximum(low, -high), 0.0)
        put(rows.minmods[axis], k, where(wanted, freedom * width * minmod, 0.0))
        spared = 2.0 * steps.rule.spares_extrema * steps.courants[axis] * width * width
        dip, peak = dip + spared * maximum(low, 0.0), peak + spared * maximum(-high, 0.0)
        bent += min(1.0, steps.courants[axis]) * width * width * maximum(high, -low)
    put(rows.dip, k, dip)
    put(rows.peak, k, peak)
    put(rows.least, k, least)
    put(rows.most, k, most)
    put(rows.bent, k, bent * is_interior(table, vector))


@routine
def _evaluate(probe: Probe, rows: _Rows, central: float, shifts: np.ndarray, axis: int, sign: float) -> None:
    """H at this multiple of the central slope, with that multiple of the `shifts` added along `axis`."""
    for i in range(0, len(probe.slots), WIDTH):
        for k in range(len(rows.p)):
            shift = sign * load(shifts[k], i) if k == axis else splat(0.0)
            store(rows.p[k], i, central * load(rows.central[k], i) + shift)
    evaluate_hamiltonian(probe, rows.p, rows.found)


@inline
def _shock_strength(probe: Probe, rows: _Rows) -> None:
    """Characteristics converge where H bends one way and φ the other."""
    for axis in range(len(rows.p)):
        _evaluate(probe, rows, 1.0, rows.jumps, axis, -1.0)
        for i in range(0, len(probe.slots), WIDTH):
            store(rows.shifted, i, load(rows.found, i))
        _evaluate(probe, rows, 1.0, rows.jumps, axis, 1.0)
        for i in range(0, len(probe.slots), WIDTH):
            bend = load(rows.shifted, i) - 2.0 * load(rows.centre, i) + load(rows.found, i)
            strength = 0.5 * maximum(splat(0.0), where(load(rows.jumps[axis], i) < 0.0, bend, -bend))
            store(rows.shock, i, strength + load(rows.shock, i) if axis else strength)


@inline
def _second_order_correction(probe: Probe, rows: _Rows) -> None:
    _evaluate(probe, rows, 1.0, rows.minmods, 0, 0.0)
    for i in range(0, len(probe.slots), WIDTH):
        store(rows.centre, i, load(rows.found, i))
        store(rows.correction, i, splat(0.0))
    for axis in range(len(rows.p)):
        for sign in -1.0, 1.0:
            _evaluate(probe, rows, 1.0, rows.minmods, axis, sign)
            for i in range(0, len(probe.slots), WIDTH):
                earlier = load(rows.shifted, i) if sign > 0 else splat(0.0)
                store(rows.shifted, i, maximum(earlier, abs(load(rows.found, i) - load(rows.centre, i))))
        for i in range(0, len(probe.slots), WIDTH):
            store(rows.correction, i, load(rows.correction, i) + load(rows.shifted, i))

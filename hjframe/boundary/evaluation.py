"""The closure at each stage, compiled, for eight boundary points at a time.

Two polynomials are made at each point: the least-squares cubic, and a plane through the nearest node whose
slopes are limited by the range of the stencil. The cubic is trusted as far as it fits. So smooth data gets third
order, while a kink, a thin place or growing noise gets a closure that cannot make new extremes. The plane is
exact for linear data, and so lets go again once the kink has passed.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from hjframe.boundary.fit import (
    BREADTH,
    CONSTRAINTS,
    DEPTH,
    MEAN_SHIFT,
    NEAR,
    PER_MEAN_DEPTH,
    PER_N,
    PER_S,
    PER_WEIGHT,
    REACH,
    SHEAR,
    SHIFT,
    SOUND,
    TAPER,
    TERMS,
    Fit,
)
from hjframe.kernels import (
    WIDTH,
    Lanes,
    any_lane,
    gather,
    inline,
    kernel,
    load,
    maximum,
    minimum,
    prefetch,
    put,
    row,
    splat,
    sqrt,
    store,
    threaded,
    where,
)
from hjframe.kernels.buffers import aligned_zeros

FREE, IMPOSED, BLIND, HELD = 0.0, 1.0, 2.0, 3.0
"""Characteristics leave; they enter with data; they enter with none; or the normal slope is held."""

MEASURE, IMPOSE, REFINE, UNDECIDED = 1, 2, 4, 8
"""The parts of an evaluation. With the last, every point is free and nothing is limited."""

# The rows of `seen`, after the ten coefficients.
_SQUARES, _ANCHOR, _BELOW, _ABOVE, _LOCAL, _VARIATION, _SMOOTH, _SPARE = range(TERMS, TERMS + 8)

# The misfit, relative to the variation in the stencil, at which trust starts to fall and at which it is gone.
_CUBIC_MISFIT = (0.04, 0.1)
_PLANE_MISFIT, _EXACT_PLANE = (0.1, 0.25), 1e-4
# The same for the distance between a refined jet and the fitted one.
_DISAGREEMENT = (0.5, 1.0)


class Slots(NamedTuple):
    """The state of the boundary points. Each array is (…, b) but `seen`, which is (vectors, rows, WIDTH)."""

    coefficients: np.ndarray
    directions: np.ndarray
    mode: np.ndarray
    held_slope: np.ndarray
    slack: np.ndarray
    """How much of its departure from the relation the fit keeps."""
    refining: np.ndarray
    """1 where a condition refines the jet in this step."""
    data: np.ndarray
    """The stage's data and two derivatives along the curve, then the plain data at the stage's time."""
    seen: np.ndarray
    jet: np.ndarray
    refined: np.ndarray
    plane: np.ndarray
    """φ, ∂φ/∂n and ∂φ/∂s: of the fallback, and after `finish` of the blend."""
    taylor: np.ndarray
    """(directions, 4, b) the result: φ and three derivatives along each axis."""

    @classmethod
    def empty(cls, directions: np.ndarray) -> "Slots":
        count = directions.shape[-1]

        def rows(*shape: int) -> np.ndarray:
            return aligned_zeros(*shape, count)

        seen = aligned_zeros(count // WIDTH, _SPARE + TERMS, WIDTH)
        inputs = (rows(2), np.ascontiguousarray(directions), rows(), rows(), rows(), rows(), rows(4))
        return cls(*inputs, seen, rows(TERMS), rows(TERMS), rows(3), rows(len(directions), 4))


@inline
def _falling(value: Lanes, limits: tuple[float, float]) -> Lanes:
    """1 below the first limit and 0 above the second, or where `value` is NaN."""
    return minimum(maximum(splat(0.0), (limits[1] - value) * (1 / (limits[1] - limits[0]))), 1.0)


@inline
def _fetch_next(fit: Fit, kind: int, part: int) -> None:
    """The tables are too large to stay in cache, so each vector fetches the next one's, a little at a time."""
    for table in fit.places, fit.orthonormal, fit.constraints:
        start = np.int64(table.ctypes.data) + (kind + 1) * table.strides[0] + 2 * (part - 1) * table.strides[1]
        prefetch(start)
        prefetch(start + table.strides[1])


@inline
def _measure(fit: Fit, vector: int, field: np.ndarray, seen: np.ndarray) -> None:
    kind, nodes = fit.kinds[vector], fit.nodes[vector]
    places, near = fit.places[kind], fit.near[kind]
    anchor = gather(field, nodes, 0, 0)
    m0 = m1 = m2 = m3 = m4 = m5 = m6 = m7 = m8 = m9 = squares = below = above = local = splat(0.0)
    for j in range(1, len(nodes)):
        _fetch_next(fit, kind, j)
        rise = gather(field, nodes, j * WIDTH, 0) - anchor
        below, above = maximum(below, -rise), maximum(above, rise)
        if j < NEAR:
            local += row(near, j) * rise
        n, s = row(places, 2 * j), row(places, 2 * j + 1)
        nn, ss = n * n, s * s
        root = 1.0 - TAPER * (nn + ss)
        v = root * root * rise
        vs, vn = v * s, v * n
        squares += v * rise
        m0, m1, m2, m3, m4, m5 = m0 + v, m1 + vs, m2 + vn, m3 + v * ss, m4 + vs * n, m5 + v * nn
        m6, m7, m8, m9 = m6 + vs * ss, m7 + vn * ss, m8 + vs * nn, m9 + vn * nn
    per_weight = row(fit.sizes[kind], PER_WEIGHT)
    for i, moment in enumerate((m0, m1, m2, m3, m4, m5, m6, m7, m8, m9)):
        put(seen, _SPARE + i, per_weight * moment)
    for i in range(TERMS):
        y = splat(0.0)
        for j in range(i + 1):
            y += row(fit.orthonormal[kind], i * (i + 1) // 2 + j) * row(seen, _SPARE + j)
        put(seen, i, y)
    for i, found in enumerate((per_weight * squares, anchor, below, above, local)):
        put(seen, _SQUARES + i, found)


@inline
def _coefficient(fit: Fit, kind: int, seen: np.ndarray, y: int, term: int, terms: int) -> Lanes:
    """That of a monomial on the unit disc, in the fit of the first `terms`. The y start at this row of `seen`."""
    total = splat(0.0)
    for i in range(term, terms):
        total += row(fit.orthonormal[kind], i * (i + 1) // 2 + term) * row(seen, y + i)
    return total


@inline
def _write_jet(fit: Fit, kind: int, seen: np.ndarray, jet: np.ndarray, at: int) -> None:
    for term in range(TERMS):
        put(seen, _SPARE + term, _coefficient(fit, kind, seen, _SPARE, term, TERMS))
    a, b, h = row(fit.sizes[kind], PER_N), row(fit.sizes[kind], PER_S), row(fit.sizes[kind], SHEAR)
    c = seen[_SPARE:]
    # Derivatives in the sheared frame first. The true ∂/∂n is that frame's plus h ∂/∂s.
    s, n, ss, ns, nn = (b * row(c, 1), a * row(c, 2), 2 * b * b * row(c, 3), a * b * row(c, 4), 2 * a * a * row(c, 5))
    sss, nss = 6 * b * b * b * row(c, 6), 2 * a * b * b * row(c, 7)
    nns, nnn = 2 * a * a * b * row(c, 8), 6 * a * a * a * row(c, 9)
    lower = (row(seen, _ANCHOR) + row(c, 0), s, n + h * s, ss, ns + h * ss, nn + h * (2 * ns + h * ss))
    third = (sss, nss + h * sss, nns + h * (2 * nss + h * sss), nnn + h * (3 * nns + h * (3 * nss + h * sss)))
    for i, derivative in enumerate(lower + third):
        store(jet[i], at, derivative)


@inline
def _cubic(fit: Fit, vector: int, slots: Slots, mode: Lanes, noise: float) -> Lanes:
    """Make the constrained cubic and judge it. Returns the relative misfit of a plane."""
    kind, seen, at = fit.kinds[vector], slots.seen[vector], vector * WIDTH
    sizes, anchor = fit.sizes[kind], row(seen, _ANCHOR)
    spread = maximum(splat(0.0), row(seen, _SQUARES) - row(seen, 0) * row(seen, 0))
    misfit = row(seen, _SQUARES)
    for i in range(TERMS):
        put(seen, _SPARE + i, row(seen, i))
        misfit -= row(seen, i) * row(seen, i)
    if any_lane(mode == IMPOSED):
        value = load(slots.data[0], at) - load(slots.coefficients[0], at) * anchor
        data = (value, load(slots.data[1], at), load(slots.data[2], at))
        for c in range(CONSTRAINTS):
            rule, miss = fit.constraints[kind, c * (TERMS + CONSTRAINTS) :], splat(0.0)
            for j in range(c + 1):
                miss += row(rule, TERMS + j) * data[j]
            for i in range(TERMS):
                miss -= row(rule, i) * row(seen, i)
            miss = where(mode == IMPOSED, miss, 0.0)
            misfit += miss * miss
            miss *= 1.0 - load(slots.slack, at)
            for i in range(TERMS):
                put(seen, _SPARE + i, row(seen, _SPARE + i) + miss * row(rule, i))
    floor = noise * row(sizes, REACH) * row(sizes, REACH)
    scale = 1.0 / (spread + floor * floor)
    smooth = row(sizes, SOUND) * _falling(sqrt(abs(misfit) * scale), _CUBIC_MISFIT)
    put(seen, _SMOOTH, where(mode <= IMPOSED, smooth, 0.0))
    put(seen, _VARIATION, sqrt(scale))
    _write_jet(fit, kind, seen, slots.jet, at)
    bent = spread - row(seen, 1) * row(seen, 1) - row(seen, 2) * row(seen, 2)
    return sqrt(abs(bent) * scale)


@inline
def _plane(fit: Fit, vector: int, slots: Slots, mode: Lanes, limited: bool, bent: Lanes) -> None:
    kind, seen, at = fit.kinds[vector], slots.seen[vector], vector * WIDTH
    sizes = fit.sizes[kind]
    # The basis is nested, so its first terms are a fit of their own. With s² among them, a kink that crosses a
    # grid's side squarely leaves the normal slope alone.
    along = row(sizes, PER_S) * _coefficient(fit, kind, seen, 0, 1, 4)
    across = row(sizes, PER_N) * _coefficient(fit, kind, seen, 0, 2, 4) + row(sizes, SHEAR) * along
    if limited:
        # An outline's segments leave at a slant, where both slopes feed back. Over half the stencil's breadth
        # the tangential one must stay within the stencil's range, and the normal one needs a plane to stand on.
        room = 2.0 * minimum(row(seen, _BELOW), row(seen, _ABOVE)) / row(sizes, BREADTH)
        exact = (mode == HELD) & (bent < _EXACT_PLANE) & (row(sizes, SOUND) > 0.0)
        along = where(exact, along, maximum(-room, minimum(room, along)))
        across *= _falling(bent, _PLANE_MISFIT) * row(sizes, SOUND)
    across = where(mode == HELD, load(slots.held_slope, at), across)
    depth = -row(sizes, DEPTH)
    # The plane goes through a local mean, not through the node, so that a node which leads the rest is pulled back.
    means = fit.local_terms[kind]
    local = row(seen, _LOCAL) - (row(means, 1) - row(sizes, SHIFT)) * along - (row(means, 2) + depth) * across
    local = maximum(-row(seen, _BELOW), minimum(row(seen, _ABOVE), local))
    value = row(seen, _ANCHOR) + local + depth * across - row(sizes, SHIFT) * along

    # The least change that meets the relation: of the value for Dirichlet, and of the slope for Neumann.
    a, b, length = load(slots.coefficients[0], at), load(slots.coefficients[1], at), 0.5 * row(sizes, REACH)
    lift = a * length * length + b * maximum(-row(means, 2), 0.0)
    miss = where(mode == IMPOSED, (load(slots.data[3], at) - a * value - b * across) / (a * lift + b * b), 0.0)
    store(slots.plane[0], at, value + lift * miss)
    # A value that is given anchors the normal slope too: from it to the mean of the stencil.
    drop = value + lift * miss + row(sizes, MEAN_SHIFT) * along - row(seen, _ANCHOR) - row(seen, 0)
    chord = drop * row(sizes, PER_MEAN_DEPTH)
    store(slots.plane[1], at, where((mode == IMPOSED) & (b == 0.0), chord, across + b * miss))
    store(slots.plane[2], at, along)


@inline
def _refine(fit: Fit, vector: int, slots: Slots) -> None:
    """Take the refined jet. If it disagrees with the fit the data has a kink in store, and neither is trusted."""
    at, half = vector * WIDTH, 0.5 * row(fit.sizes[fit.kinds[vector]], REACH)
    apart = splat(0.0)
    for i, power in (9, 3), (5, 2), (2, 1):
        apart = (apart + abs(load(slots.refined[i], at) - load(slots.jet[i], at))) * half * (1 / power)
    seen, taken = slots.seen[vector], (apart < np.inf) & (load(slots.refining, at) > 0.0)
    agreement = _falling(apart * row(seen, _VARIATION), _DISAGREEMENT)
    put(seen, _SMOOTH, row(seen, _SMOOTH) * where(taken, agreement, 1.0))
    for i in range(TERMS if any_lane(taken) else 0):
        refined = load(slots.refined[i], at)
        store(slots.jet[i], at, where(taken & (abs(refined) < np.inf), refined, load(slots.jet[i], at)))


@inline
def _level(fit: Fit, vector: int, slots: Slots, mode: Lanes) -> None:
    """Unless the data fixes the value, refit it to the nearest nodes, which is far more accurate."""
    at, jet, means = vector * WIDTH, slots.jet, fit.local_terms[fit.kinds[vector]]
    value = row(slots.seen[vector], _ANCHOR) + row(slots.seen[vector], _LOCAL)
    for i in range(1, TERMS):
        value -= row(means, i) * load(jet[i], at)
    fixed = (mode == IMPOSED) & (load(slots.coefficients[1], at) == 0.0)
    store(jet[0], at, where(fixed, load(jet[0], at), value))


@inline
def _finish(vector: int, slots: Slots) -> None:
    at, jet, smooth = vector * WIDTH, slots.jet, row(slots.seen[vector], _SMOOTH)
    for i, j in enumerate((0, 2, 1)):
        fallback = load(slots.plane[i], at)
        store(slots.plane[i], at, fallback + smooth * (load(jet[j], at) - fallback))
    for axis in range(len(slots.directions)):
        n, s, out = (load(slots.directions[axis, 0], at), load(slots.directions[axis, 1], at), slots.taylor[axis])
        second = s * s * load(jet[3], at) + n * (2.0 * s * load(jet[4], at) + n * load(jet[5], at))
        third = s * s * (s * load(jet[6], at) + 3.0 * n * load(jet[7], at))
        third += n * n * (3.0 * s * load(jet[8], at) + n * load(jet[9], at))
        store(out[0], at, load(slots.plane[0], at))
        store(out[1], at, n * load(slots.plane[1], at) + s * load(slots.plane[2], at))
        store(out[2], at, smooth * second)
        store(out[3], at, smooth * third)


@kernel
def evaluate_run(begin: int, end: int, tasks: int, fit: Fit, slots: Slots, field: np.ndarray, noise: float) -> None:
    """Variation below `noise` × the stencil's extent squared is too slight to be judged rough."""
    decided = not tasks & UNDECIDED
    limited = decided and len(slots.directions) > 1
    for vector in range(begin, end):
        mode = load(slots.mode, vector * WIDTH) if decided else splat(FREE)
        # A vector with a point that is being refined is finished in a second call.
        waits = decided and any_lane(load(slots.refining, vector * WIDTH) > 0.0)
        if tasks & MEASURE:
            _measure(fit, vector, field, slots.seen[vector])
        if tasks & IMPOSE:
            _plane(fit, vector, slots, mode, limited, _cubic(fit, vector, slots, mode, noise))
        if tasks & REFINE and waits:
            _refine(fit, vector, slots)
        if tasks & (REFINE if waits else IMPOSE):
            _level(fit, vector, slots, mode)
            _finish(vector, slots)


@threaded
def evaluate(threads: int, tasks: int, fit: Fit, slots: Slots, field: np.ndarray, noise: float) -> None:
    for share in prange(threads):
        count, k = len(fit.kinds), np.int64(share)
        evaluate_run(k * count // threads, (k + 1) * count // threads, tasks, fit, slots, field, noise)

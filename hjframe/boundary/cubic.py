"""The least-squares cubic at eight boundary points at a time, and how far it can be trusted."""

import numpy as np

from hjframe.boundary.fit import (
    CONSTRAINTS,
    NEAR,
    PER_N,
    PER_S,
    PER_WEIGHT,
    REACH,
    SHEAR,
    SOUND,
    STRICTNESS,
    TAPER,
    TERMS,
    Fit,
)
from hjframe.boundary.slots import ANCHOR, IMPOSED, LOCAL, SMOOTH, SPARE, SQUARES, VARIATION, Slots
from hjframe.kernels import (
    WIDTH,
    Lanes,
    any_lane,
    gather,
    inline,
    load,
    maximum,
    minimum,
    prefetch,
    put,
    row,
    splat,
    sqrt,
    store,
    where,
)

# The misfit, relative to the variation in the stencil, at which trust starts to fall and at which it is gone.
_CUBIC_MISFIT = (0.04, 0.1)
# The same for the distance between a refined jet and the fitted one.
_DISAGREEMENT = (0.5, 1.0)


@inline
def falling(value: Lanes, limits: tuple[float, float]) -> Lanes:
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
def measure(fit: Fit, vector: int, field: np.ndarray, seen: np.ndarray) -> None:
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
        put(seen, SPARE + i, per_weight * moment)
    for i in range(TERMS):
        y = splat(0.0)
        for j in range(i + 1):
            y += row(fit.orthonormal[kind], i * (i + 1) // 2 + j) * row(seen, SPARE + j)
        put(seen, i, y)
    for i, found in enumerate((per_weight * squares, anchor, below, above, local)):
        put(seen, SQUARES + i, found)


@inline
def coefficient(fit: Fit, kind: int, seen: np.ndarray, y: int, term: int, terms: int) -> Lanes:
    """That of a monomial on the unit disc, in the fit of the first `terms`. The y start at this row of `seen`."""
    total = splat(0.0)
    for i in range(term, terms):
        total += row(fit.orthonormal[kind], i * (i + 1) // 2 + term) * row(seen, y + i)
    return total


@inline
def _write_jet(fit: Fit, kind: int, seen: np.ndarray, jet: np.ndarray, at: int) -> None:
    for term in range(TERMS):
        put(seen, SPARE + term, coefficient(fit, kind, seen, SPARE, term, TERMS))
    a, b, h = row(fit.sizes[kind], PER_N), row(fit.sizes[kind], PER_S), row(fit.sizes[kind], SHEAR)
    c = seen[SPARE:]
    # Derivatives in the sheared frame first. The true ∂/∂n is that frame's plus h ∂/∂s.
    s, n, ss, ns, nn = (b * row(c, 1), a * row(c, 2), 2 * b * b * row(c, 3), a * b * row(c, 4), 2 * a * a * row(c, 5))
    sss, nss = 6 * b * b * b * row(c, 6), 2 * a * b * b * row(c, 7)
    nns, nnn = 2 * a * a * b * row(c, 8), 6 * a * a * a * row(c, 9)
    lower = (row(seen, ANCHOR) + row(c, 0), s, n + h * s, ss, ns + h * ss, nn + h * (2 * ns + h * ss))
    third = (sss, nss + h * sss, nns + h * (2 * nss + h * sss), nnn + h * (3 * nns + h * (3 * nss + h * sss)))
    for i, derivative in enumerate(lower + third):
        store(jet[i], at, derivative)


@inline
def constrain(fit: Fit, vector: int, slots: Slots, mode: Lanes, noise: float) -> Lanes:
    """Make the constrained cubic and judge it. Returns the relative misfit of a plane."""
    kind, seen, at = fit.kinds[vector], slots.seen[vector], vector * WIDTH
    sizes, anchor = fit.sizes[kind], row(seen, ANCHOR)
    spread = maximum(splat(0.0), row(seen, SQUARES) - row(seen, 0) * row(seen, 0))
    misfit = row(seen, SQUARES)
    for i in range(TERMS):
        put(seen, SPARE + i, row(seen, i))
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
                put(seen, SPARE + i, row(seen, SPARE + i) + miss * row(rule, i))
    floor = noise * row(sizes, SOUND) * row(sizes, REACH) * row(sizes, REACH) + 1e-140
    scale = 1.0 / (spread + floor * floor)
    smooth = falling(row(sizes, STRICTNESS) * sqrt(abs(misfit) * scale), _CUBIC_MISFIT)
    put(seen, SMOOTH, where(mode <= IMPOSED, smooth, 0.0))
    put(seen, VARIATION, sqrt(scale))
    _write_jet(fit, kind, seen, slots.jet, at)
    bent = spread - row(seen, 1) * row(seen, 1) - row(seen, 2) * row(seen, 2)
    return sqrt(abs(bent) * scale)


@inline
def take_refined(fit: Fit, vector: int, slots: Slots) -> None:
    """Take the refined jet. If it disagrees with the fit the data has a kink in store, and neither is trusted."""
    at, half = vector * WIDTH, 0.5 * row(fit.sizes[fit.kinds[vector]], REACH)
    apart = splat(0.0)
    for i, power in (9, 3), (5, 2), (2, 1):
        apart = (apart + abs(load(slots.refined[i], at) - load(slots.jet[i], at))) * half * (1 / power)
    seen, taken = slots.seen[vector], (apart < np.inf) & (load(slots.refining, at) > 0.0)
    agreement = falling(apart * row(seen, VARIATION), _DISAGREEMENT)
    put(seen, SMOOTH, row(seen, SMOOTH) * where(taken, agreement, 1.0))
    for i in range(TERMS if any_lane(taken) else 0):
        refined = load(slots.refined[i], at)
        store(slots.jet[i], at, where(taken & (abs(refined) < np.inf), refined, load(slots.jet[i], at)))


@inline
def refit_value(fit: Fit, vector: int, slots: Slots, mode: Lanes) -> None:
    """Unless the data fixes the value, refit it to the nearest nodes, which is far more accurate."""
    at, jet, means = vector * WIDTH, slots.jet, fit.local_terms[fit.kinds[vector]]
    value = row(slots.seen[vector], ANCHOR) + row(slots.seen[vector], LOCAL)
    for i in range(1, TERMS):
        value -= row(means, i) * load(jet[i], at)
    fixed = (mode == IMPOSED) & (load(slots.coefficients[1], at) == 0.0)
    store(jet[0], at, where(fixed, load(jet[0], at), value))

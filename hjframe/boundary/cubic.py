"""The least-squares cubic at eight boundary points at a time, and how far it can be trusted.

`table` is theirs in the `Fit`, and they are the slots from `at` in `state`. `seen` is their part of `Slots.seen`.
"""

import numpy as np

from hjframe.boundary.fit import (
    CONSTRAINT_ROWS,
    CONSTRAINTS,
    LOCAL_TERMS,
    NEAR,
    NEAR_WEIGHTS,
    ORTHONORMAL,
    PER_N,
    PER_S,
    PER_WEIGHT,
    PLACES,
    REACH,
    SHEAR,
    SOUND,
    STRICTNESS,
    TAPER,
    TERMS,
)
from hjframe.boundary.slots import (
    ANCHOR,
    CUBIC,
    DATA,
    IMPOSED,
    LOCAL,
    OF_SLOPE,
    OF_VALUE,
    SLACK,
    SMOOTH,
    SPARE,
    SQUARES,
    VARIATION,
)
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
    where,
)

# The misfit, relative to the variation in the stencil, at which trust starts to fall and at which it is gone.
_CUBIC_MISFIT = (0.04, 0.1)
# The same for the distance between a refined jet and the fitted one.
_DISAGREEMENT = (0.5, 1.0)
# With this many rows for each node, a stencil of 32 fetches all of a table but its constraints.
_FETCHED = 5


@inline
def falling(value: Lanes, limits: tuple[float, float]) -> Lanes:
    """1 below the first limit and 0 above the second, or where `value` is NaN."""
    return minimum(maximum(splat(0.0), (limits[1] - value) * (1 / (limits[1] - limits[0]))), 1.0)


@inline
def measure(table: np.ndarray, nodes: np.ndarray, field: np.ndarray, seen: np.ndarray, upcoming: np.ndarray) -> None:
    """The fit with no constraint. The `upcoming` table is fetched meanwhile, a little at a time."""
    anchor, spare = gather(field, nodes, 0, 0), seen[SPARE:]
    m0 = m1 = m2 = m3 = m4 = m5 = m6 = m7 = m8 = m9 = squares = below = above = local = splat(0.0)
    for j in range(1, len(nodes)):
        for line in range(_FETCHED):
            prefetch(np.int64(upcoming.ctypes.data) + 8 * WIDTH * (_FETCHED * (j - 1) + line))
        rise = gather(field, nodes, j * WIDTH, 0) - anchor
        below, above = maximum(below, -rise), maximum(above, rise)
        if j < NEAR:
            local += row(table, NEAR_WEIGHTS + j) * rise
        n, s = row(table, PLACES + 2 * j), row(table, PLACES + 2 * j + 1)
        nn, ss = n * n, s * s
        root = 1.0 - TAPER * (nn + ss)
        v = root * root * rise
        vs, vn = v * s, v * n
        squares += v * rise
        m0, m1, m2, m3, m4, m5 = m0 + v, m1 + vs, m2 + vn, m3 + v * ss, m4 + vs * n, m5 + v * nn
        m6, m7, m8, m9 = m6 + vs * ss, m7 + vn * ss, m8 + vs * nn, m9 + vn * nn
    per_weight = row(table, PER_WEIGHT)
    for i, moment in enumerate((m0, m1, m2, m3, m4, m5, m6, m7, m8, m9)):
        put(spare, i, per_weight * moment)
    for i in range(TERMS):
        y = splat(0.0)
        for j in range(i + 1):
            y += row(table, ORTHONORMAL + i * (i + 1) // 2 + j) * row(spare, j)
        put(seen, i, y)
    for i, found in enumerate((per_weight * squares, anchor, below, above, local)):
        put(seen, SQUARES + i, found)


@inline
def coefficient(table: np.ndarray, y: np.ndarray, term: int, terms: int) -> Lanes:
    """That of a monomial on the unit disc, in the fit of the first `terms`."""
    total = splat(0.0)
    for i in range(term, terms):
        total += row(table, ORTHONORMAL + i * (i + 1) // 2 + term) * row(y, i)
    return total


@inline
def _write_jet(table: np.ndarray, anchor: Lanes, c: np.ndarray, jet: np.ndarray) -> None:
    """From the y in `c`, which become the coefficients of the monomials."""
    for term in range(TERMS):
        put(c, term, coefficient(table, c, term, TERMS))
    a, b, h = row(table, PER_N), row(table, PER_S), row(table, SHEAR)
    # Derivatives in the sheared frame first. The true ∂/∂n is that frame's plus h ∂/∂s.
    s, n, ss, ns, nn = (b * row(c, 1), a * row(c, 2), 2 * b * b * row(c, 3), a * b * row(c, 4), 2 * a * a * row(c, 5))
    sss, nss = 6 * b * b * b * row(c, 6), 2 * a * b * b * row(c, 7)
    nns, nnn = 2 * a * a * b * row(c, 8), 6 * a * a * a * row(c, 9)
    lower = (anchor + row(c, 0), s, n + h * s, ss, ns + h * ss, nn + h * (2 * ns + h * ss))
    third = (sss, nss + h * sss, nns + h * (2 * nss + h * sss), nnn + h * (3 * nns + h * (3 * nss + h * sss)))
    for i, derivative in enumerate(lower + third):
        put(jet, i, derivative)


@inline
def constrain(table: np.ndarray, state: np.ndarray, at: int, mode: Lanes, noise: float, seen: np.ndarray) -> Lanes:
    """Make the constrained cubic and judge it. Returns the relative misfit of a plane."""
    anchor, spare = row(seen, ANCHOR), seen[SPARE:]
    spread = maximum(splat(0.0), row(seen, SQUARES) - row(seen, 0) * row(seen, 0))
    misfit = row(seen, SQUARES)
    for i in range(TERMS):
        put(spare, i, row(seen, i))
        misfit -= row(seen, i) * row(seen, i)
    if any_lane(mode == IMPOSED):
        value = load(state[DATA], at) - load(state[OF_VALUE], at) * anchor
        data = (value, load(state[DATA + 1], at), load(state[DATA + 2], at))
        for c in range(CONSTRAINTS):
            rule, miss = table[c * (TERMS + CONSTRAINTS) - CONSTRAINT_ROWS :], splat(0.0)
            for j in range(c + 1):
                miss += row(rule, TERMS + j) * data[j]
            for i in range(TERMS):
                miss -= row(rule, i) * row(seen, i)
            miss = where(mode == IMPOSED, miss, 0.0)
            misfit += miss * miss
            miss *= 1.0 - load(state[SLACK], at)
            for i in range(TERMS):
                put(spare, i, row(spare, i) + miss * row(rule, i))
    floor = noise * row(table, SOUND) * row(table, REACH) * row(table, REACH) + 1e-140
    scale = 1.0 / (spread + floor * floor)
    smooth = falling(row(table, STRICTNESS) * sqrt(abs(misfit) * scale), _CUBIC_MISFIT)
    put(seen, SMOOTH, where(mode <= IMPOSED, smooth, 0.0))
    put(seen, VARIATION, sqrt(scale))
    _write_jet(table, anchor, spare, seen[CUBIC:])
    bent = spread - row(seen, 1) * row(seen, 1) - row(seen, 2) * row(seen, 2)
    return sqrt(abs(bent) * scale)


@inline
def take_refined(table: np.ndarray, seen: np.ndarray) -> None:
    """Take the refined jet. If it disagrees with the fit the data has a kink in store, and neither is trusted."""
    refined, jet = seen[SPARE:], seen[CUBIC:]
    half, apart = 0.5 * row(table, REACH), splat(0.0)
    for i, power in (9, 3), (5, 2), (2, 1):
        apart = (apart + abs(row(refined, i) - row(jet, i))) * half * (1 / power)
    taken, agreement = apart < np.inf, falling(apart * row(seen, VARIATION), _DISAGREEMENT)
    put(seen, SMOOTH, row(seen, SMOOTH) * where(taken, agreement, 1.0))
    for i in range(TERMS):
        put(jet, i, where(taken & (abs(row(refined, i)) < np.inf), row(refined, i), row(jet, i)))


@inline
def refit_value(table: np.ndarray, state: np.ndarray, at: int, mode: Lanes, seen: np.ndarray) -> None:
    """Unless the data fixes the value, refit it to the nearest nodes, which is far more accurate."""
    value, jet = row(seen, ANCHOR) + row(seen, LOCAL), seen[CUBIC:]
    for i in range(1, TERMS):
        value -= row(table, LOCAL_TERMS + i) * row(jet, i)
    fixed = (mode == IMPOSED) & (load(state[OF_SLOPE], at) == 0.0)
    put(jet, 0, where(fixed, row(jet, 0), value))

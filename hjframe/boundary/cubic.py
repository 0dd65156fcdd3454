"""The least-squares cubic at eight ends at a time, and how well it fits.

`table` is theirs in the `Fit`, and `at` is the first of their columns.
"""

import numpy as np

from hjframe.boundary.fit import (
    CONSTRAINT_ROWS,
    CONSTRAINTS,
    DEPTH,
    LOCAL_TERMS,
    NEAR,
    NEAR_WEIGHTS,
    ORTHONORMAL,
    PER_N,
    PER_S,
    PER_WEIGHT,
    PLACES,
    RESOLVED,
    SHEAR,
    TERMS,
    Stencil,
    at_node,
)
from hjframe.boundary.state import Fitted, State, like
from hjframe.kernels import (
    WIDTH,
    Lanes,
    any_lane,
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
from hjframe.kernels.triangular import triangular_product

# What a cubic may leave of φ's variation in the stencil. A wave of 15 cells leaves less, and a right-angled kink more
# than twice as much.
_MISFIT = 0.05  # Tuned for test_boundary_points_of_zero_speed_are_not_reached
DISAGREEMENT = 0.5  # Tuned for test_boundary_points_of_zero_speed_are_not_reached
"""How far the fit may be from a refined jet, or from a node that it must foretell, as a share of φ's variation."""
# With this many rows for each node, a stencil of 32 fetches all of a table but its constraints.
_FETCHED = 5

to_orthonormal, _to_monomials = triangular_product(TERMS, transposed=False), triangular_product(TERMS, transposed=True)


@inline
def fading(ratio: Lanes) -> Lanes:
    """1 up to 1, and 0 from 2 on, or where it is NaN. Every threshold acts by this ramp, so rounding flips nothing."""
    return minimum(maximum(splat(0.0), 2.0 - ratio), 1.0)


@inline
def project(table: np.ndarray, stencil: Stencil, field: np.ndarray, fit: Fitted, upcoming: np.ndarray) -> None:
    """The fit with no constraint. The `upcoming` table is fetched meanwhile, a little at a time."""
    anchor = at_node(stencil, field, 0)
    m0 = m1 = m2 = m3 = m4 = m5 = m6 = m7 = m8 = m9 = squares = local = splat(0.0)
    for j in range(1, stencil.size):
        for line in range(_FETCHED):
            prefetch(np.int64(upcoming.ctypes.data) + 8 * WIDTH * (_FETCHED * (j - 1) + line))
        v = at_node(stencil, field, j) - anchor
        if j < NEAR:
            local += row(table, NEAR_WEIGHTS + j) * v
        n, s = row(table, PLACES + 2 * j), row(table, PLACES + 2 * j + 1)
        nn, ss = n * n, s * s
        vs, vn = v * s, v * n
        squares += v * v
        m0, m1, m2, m3, m4, m5 = m0 + v, m1 + vs, m2 + vn, m3 + v * ss, m4 + vs * n, m5 + v * nn
        m6, m7, m8, m9 = m6 + vs * ss, m7 + vn * ss, m8 + vs * nn, m9 + vn * nn
    per_weight = row(table, PER_WEIGHT)
    for i, moment in enumerate((m0, m1, m2, m3, m4, m5, m6, m7, m8, m9)):
        put(fit.free, i, per_weight * moment)
    to_orthonormal(table[ORTHONORMAL:], fit.free)
    put(fit.anchor, 0, anchor)
    put(fit.squares, 0, per_weight * squares)
    put(fit.local, 0, local)


@inline
def free_series(responses: np.ndarray, stencil: Stencil, field: np.ndarray, out: np.ndarray) -> None:
    """The Taylor series along the segment that the fit with no constraint gives, straight from `Fit.responses`."""
    value = anchor = at_node(stencil, field, 0)
    first = second = third = splat(0.0)
    for j in range(1, stencil.size):
        rise, weights = at_node(stencil, field, j) - anchor, responses[np.uint64(j)]
        value, first = value + row(weights, 0) * rise, first + row(weights, 1) * rise
        second, third = second + row(weights, 2) * rise, third + row(weights, 3) * rise
    for order, term in enumerate((value, first, second, third)):
        put(out, order, term)


@inline
def _write_jet(table: np.ndarray, anchor: Lanes, c: np.ndarray, jet: np.ndarray) -> None:
    """From the y in `c`, which become the coefficients of the monomials."""
    _to_monomials(table[ORTHONORMAL:], c)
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
def residual(fit: Fitted) -> Lanes:
    """The mean square that the fit with no constraint leaves."""
    total = row(fit.squares, 0)
    for i in range(TERMS):
        total -= row(fit.free, i) * row(fit.free, i)
    return total


@inline
def judge(table: np.ndarray, squares: Lanes, noise: float, fit: Fitted) -> None:
    """Set the quality of a cubic that leaves this mean of `squares`."""
    spread = maximum(splat(0.0), row(fit.squares, 0) - row(fit.free, 0) * row(fit.free, 0))
    floor = noise * row(table, DEPTH) * row(table, DEPTH) + 1e-140
    per_spread = 1.0 / sqrt(spread + floor * floor)
    put(fit.misfit, 0, sqrt(abs(squares)) * per_spread)
    put(fit.quality, 0, row(table, RESOLVED) * fading(row(fit.misfit, 0) / _MISFIT))
    put(fit.per_spread, 0, per_spread)


@inline
def constrain(table: np.ndarray, state: State, at: int, noise: float, fit: Fitted) -> None:
    """Make the cubic that obeys the relation as far as it is imposed, and judge its quality."""
    anchor, y, conditions, imposed = row(fit.anchor, 0), fit.spare, state.conditions, load(state.verdict.imposed, at)
    misfit, example = residual(fit), like(state, at)
    for i in range(TERMS):
        put(y, i, row(fit.free, i))
    if any_lane(imposed > 0.0):
        data = (
            load(conditions.data[0], example) - load(conditions.of_value, example) * anchor,
            load(conditions.data[1], example) - load(conditions.of_value_along[0], example) * anchor,
            load(conditions.data[2], example) - load(conditions.of_value_along[1], example) * anchor,
        )
        for c in range(CONSTRAINTS):
            rule, miss = table[c * (TERMS + CONSTRAINTS) - CONSTRAINT_ROWS :], splat(0.0)
            for j in range(c + 1):
                miss += row(rule, TERMS + j) * data[j]
            for i in range(TERMS):
                miss -= row(rule, i) * row(fit.free, i)
            miss *= imposed
            misfit += miss * miss
            for i in range(TERMS):
                put(y, i, row(y, i) + miss * row(rule, i))
    judge(table, misfit, noise, fit)
    _write_jet(table, anchor, y, fit.jet)


@inline
def take_refined(table: np.ndarray, fit: Fitted) -> None:
    """Take the refined jet from `spare`, as far as it agrees with the fit. If it does not, a kink is in store."""
    refined, jet = fit.spare, fit.jet
    half, apart = 0.5 * row(table, DEPTH), splat(0.0)
    for i, power in (9, 3), (5, 2), (2, 1):
        apart = (apart + abs(row(refined, i) - row(jet, i))) * half * (1 / power)
    agreement = fading(apart * row(fit.per_spread, 0) / DISAGREEMENT)
    put(fit.quality, 0, row(fit.quality, 0) * where(apart < np.inf, agreement, 1.0))
    for i in range(TERMS):
        taken = (agreement > 0.0) & (abs(row(refined, i)) < np.inf)
        put(jet, i, where(taken, row(jet, i) + agreement * (row(refined, i) - row(jet, i)), row(jet, i)))


@inline
def boundary_value(table: np.ndarray, fixed: Lanes, fit: Fitted) -> Lanes:
    """The cubic's value as far as the data has `fixed` it. Refitted to the nearest nodes, it is far more accurate."""
    value = row(fit.anchor, 0) + row(fit.local, 0)
    for i in range(1, TERMS):
        value -= row(table, LOCAL_TERMS + i) * row(fit.jet, i)
    return value + fixed * (row(fit.jet, 0) - value)


@inline
def tangent_plane(table: np.ndarray, fit: Fitted) -> tuple[Lanes, Lanes, Lanes]:
    """The cubic's φ, ∂φ/∂n and ∂φ/∂s at the boundary point. One that does not fit is wild, and counts as level."""
    fits = row(fit.quality, 0) > 0.0
    value = where(fits, boundary_value(table, splat(0.0), fit), row(fit.anchor, 0))
    return value, where(fits, row(fit.jet, 2), 0.0), where(fits, row(fit.jet, 1), 0.0)

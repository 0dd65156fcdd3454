"""The WENO-Z quadrature and its nonlinear filter, on cells of any widths: equations (2.41) to (2.48) of the paper.

The three cubics p_r about a cell differ only by their third divided differences b_r. So each candidate
integral is J_1 + c_r (b_r - b_1), and WENO adds Σ (ω_r - d_r) c_r (b_r - b_1) to the linear rule.
"""

import functools
from typing import Any

import numpy as np

from hjframe.kernels import (
    WIDTH,
    Lanes,
    any_lane,
    callback,
    inline,
    load,
    maximum,
    minimum,
    put,
    row,
    splat,
    stack_rows,
    store,
)
from hjframe.plugin import DIFFERENCES, LIMITER, interpolatory_weights, stencil_nodes
from hjframe_plugins.quadratures.linear import Linear

# √ε, in units of the change in slope that a smooth solution has in one cell. The paper's fixed ε = 1e-6 has
# the dimension of a slope squared, so it misses kinks in some units and blunts smooth data in others.
_TOLERANCE = 4.0  # Tuned for test_weno_costs_little_on_coarse_smooth_data
# The short kernel resolves a jump in φ'', as at the edge of a fan, so its weights must answer to far less.
_SHORT_TOLERANCE = 0.03  # Tuned for test_a_contact_keeps_its_corner
# √β_0 and √β_2 differ by at most 1.5 |e|, where e is the pair of fourth differences b_0 - b_1 and b_2 - b_1. So where
# |e| is below this share of √ε, the Z weights move a slope by under √ε/1000. The short kernel takes the linear ones
# there, which cost far less. They give way to the Z weights as |e|² doubles, so no slope jumps.
_LINEAR_BELOW = 0.25
# These keep products of indicators within a double's range when a flat solution first meets data or an obstacle.
_CEILING, _FLOOR = 1e18, 1e-50
# The vectors of cells that the short kernel takes at a time.
_BATCH = 32
_KEPT, _PLACES = 5 * _BATCH, _BATCH // WIDTH

# The columns of the table.
_SLOPE, _BEND, _TWIST, _CELL, _LEVER, _SPREAD, _LEFT, _RIGHT = 0, 5, 9, 12, 13, 16, 17, 22


class Weno(Linear):
    """Leans away from kinks, and drops to the first partial sum at them: finds the viscosity solution."""

    def table(self, widths: np.ndarray, gamma: float) -> np.ndarray:
        """Differences are divided by true lengths, so that a cell can hand its own on to the next."""
        cell = widths[:, [2]]
        x = (0.5 - stencil_nodes(widths)) * cell
        bend, twist = 2 / (x[:, 2:] - x[:, :-2]), 3 / (x[:, 3:] - x[:, :-3])
        # p_r'' is `bend` at the centroid of its three nodes, and moves at the rate p_r''' to the midpoint, x = 0.
        lever = -cell * (x[:, :-2] + x[:, 1:-1] + x[:, 2:])[:, [1, 1, 2]] / 3
        left, right = np.split(_candidates(np.vstack([widths, widths[:, ::-1]]), gamma), 2)
        right[:, 3:] *= -1
        return np.hstack([1 / widths, bend, twist, cell, lever, np.sqrt(13 / 12) * cell**2, left, right])

    @property
    def limiter(self) -> Any:
        return _compiled(LIMITER, _limit)

    @property
    def differences(self) -> Any:
        return _compiled(DIFFERENCES, _z_differences)

    @property
    def nonconvex_differences(self) -> Any:
        """WENO-Z is compressive: it can keep a kink that should open into a fan. Jiang and Peng's weights do not."""
        return _compiled(DIFFERENCES, _jiang_peng_differences)


def _candidates(widths: np.ndarray, gamma: float) -> np.ndarray:
    """d_0, d_1, d_2, d_0 c_0 and d_2 c_2, for a sweep that meets the cells in the order of `widths`."""
    s, nu = stencil_nodes(widths), gamma * widths[:, 2]
    whole = interpolatory_weights(s, nu)
    # A cubic's weight on its outer node, which the middle cubic lacks, fixes both of its constants.
    upwind, downwind = interpolatory_weights(s[:, :4], nu)[:, 0], interpolatory_weights(s[:, 2:], nu)[:, -1]
    c0 = upwind * np.prod(s[:, 1:4] - s[:, [0]], axis=1) / 6
    c2 = downwind * np.prod(s[:, 2:5] - s[:, [5]], axis=1) / 6
    d0, d2, volume = whole[:, 0] / upwind, whole[:, -1] / downwind, widths[:, 2] ** 3
    return np.column_stack([d0, 1 - d0 - d2, d2, d0 * c0 * volume, d2 * c2 * volume])


@inline
def _indicator(second: Lanes, third: Lanes) -> Lanes:
    return minimum(1.0 + second * second + third * third, _CEILING)


@inline
def _correction(table: Any, at: int, z: Any, upwind: Lanes, downwind: Lanes) -> tuple[Lanes, Lanes]:
    """Σ (ω_r - d_r) c_r (b_r - b_1) as a numerator and a denominator, where ω_r ∝ d_r z_r."""
    total = table[at] * z[0] + table[at + 1] * z[1] + table[at + 2] * z[2]
    return (z[0] - total) * (table[at + 3] * upwind) + (z[2] - total) * (table[at + 4] * downwind), total


@functools.cache
def _compiled(signature: Any, function: Any) -> Any:
    return callback(signature)(function)


def _limit(
    values: Any, cells: int, table: Any, step: int, scale: float, left: Any, right: Any, smoothness: Any
) -> None:
    unit = _TOLERANCE * scale
    per_unit = 1 / unit
    v0, v1, v2, v3, v4 = row(values, 0), row(values, 1), row(values, 2), row(values, 3), row(values, 4)
    s0, s1 = (v1 - v0) * per_unit * table[_SLOPE], (v2 - v1) * per_unit * table[_SLOPE + 1]
    s2, s3 = (v3 - v2) * per_unit * table[_SLOPE + 2], (v4 - v3) * per_unit * table[_SLOPE + 3]
    a0, a1, a2 = (s1 - s0) * table[_BEND], (s2 - s1) * table[_BEND + 1], (s3 - s2) * table[_BEND + 2]
    b0, b1 = (a1 - a0) * table[_TWIST], (a2 - a1) * table[_TWIST + 1]
    for cell in range(cells):
        w, v5 = cell * step, row(values, cell + 5)
        s4 = (v5 - v4) * per_unit * table[w + _SLOPE + 4]
        a3 = (s4 - s3) * table[w + _BEND + 3]
        b2 = (a3 - a2) * table[w + _TWIST + 2]

        # (ε + β_r)/ε, with β_r = (Δx p_r'')² at the midpoint + 13/12 (Δx² p_r''')², which is (2.44).
        behind, ahead, spread = table[w + _CELL] * a1, table[w + _CELL] * a2, table[w + _SPREAD]
        q0 = _indicator(behind + table[w + _LEVER] * b0, spread * b0)
        q1 = _indicator(behind + table[w + _LEVER + 1] * b1, spread * b1)
        q2 = _indicator(ahead + table[w + _LEVER + 2] * b2, spread * b2)
        tau = abs(q0 - q2)

        # The weights (2.43) and the smoothness ξ of (2.46), cleared of fractions: one division serves all.
        z0, z1, z2 = _z_weights(q0, q1, q2)
        to_left, left_total = _correction(table, w + _LEFT, (z0, z1, z2), b0 - b1, b2 - b1)
        to_right, right_total = _correction(table, w + _RIGHT, (z2, z1, z0), b2 - b1, b0 - b1)
        low, high = minimum(q0, q2), maximum(q0, q2)
        smooth, rough = low * low * (high * high + tau * tau), high * high * (low * low + tau * tau)
        inverse = 1.0 / (left_total * right_total * rough)
        shared = unit * rough * inverse
        put(left, cell, to_left * (right_total * shared))
        put(right, cell, to_right * (left_total * shared))
        put(smoothness, cell, smooth * (left_total * right_total * inverse))
        v4, s3, a1, a2, b0, b1 = v5, s4, a2, a3, b1, b2


def _z_differences(
    values: Any, offsets: Any, cells: int, width: float, weights: Any, scale: float, left: Any, right: Any
) -> None:
    _differences(values, offsets, cells, width, scale, left, right, False)


def _jiang_peng_differences(
    values: Any, offsets: Any, cells: int, width: float, weights: Any, scale: float, left: Any, right: Any
) -> None:
    _differences(values, offsets, cells, width, scale, left, right, True)


@inline
def _differences(
    values: Any, offsets: Any, cells: int, width: float, scale: float, left: Any, right: Any, jiang_peng: bool
) -> None:
    """The short kernel's limit of the above, in undivided differences: d = (1, 6, 3)/10, and γc = -1/3 and 1/6."""
    o0, o1, o2, o3, o4, o5 = offsets[0], offsets[1], offsets[2], offsets[3], offsets[4], offsets[5]
    per_width, epsilon = 1 / width, (2 * _SHORT_TOLERANCE * scale * width) ** 2
    floor = _LINEAR_BELOW**2 / 4 * epsilon
    # The processor overlaps the turns of short loops far better than those of one long one.
    kept, places = stack_rows(_KEPT), stack_rows(_PLACES)
    for begin in range(0, cells, _BATCH * WIDTH):
        count = 0
        for k in range(begin, min(begin + _BATCH * WIDTH, cells), WIDTH):
            v1, v2, v3, v4 = load(values, o1 + k), load(values, o2 + k), load(values, o3 + k), load(values, o4 + k)
            s0, s1, s2, s3, s4 = v1 - load(values, o0 + k), v2 - v1, v3 - v2, v4 - v3, load(values, o5 + k) - v4
            # The second differences beside the cell, the two fourth ones, and the middle cubic's slopes.
            a1, a2 = s2 - s1, s3 - s2
            e0, e2 = s0 - s3 + 3 * a1, s4 - s1 - 3 * a2
            to_left = per_width * s2 + per_width / 6 * a1 + per_width / 3 * a2
            to_right = per_width * s2 - per_width / 6 * a2 - per_width / 3 * a1
            store(left, k, to_left if jiang_peng else _with_linear(to_left, per_width, e0, e2))
            store(right, k, to_right if jiang_peng else _with_linear(to_right, per_width, e2, e0))
            size = e0 * e0 + e2 * e2
            if jiang_peng or any_lane(size > floor):
                # This share of the fourth differences gets the nonlinear weights.
                b1, share = a2 - a1, splat(1.0) if jiang_peng else minimum(maximum(size * (1 / floor) - 1.0, 0.0), 1.0)
                put(kept, 5 * count, _fourfold_indicator(2 * a1 + (b1 + e0), b1 + e0, epsilon))
                put(kept, 5 * count + 1, _fourfold_indicator(a1 + a2, b1, epsilon))
                put(kept, 5 * count + 2, _fourfold_indicator(2 * a2 - (b1 + e2), b1 + e2, epsilon))
                put(kept, 5 * count + 3, share * e0)
                put(kept, 5 * count + 4, share * e2)
                places[count], count = k, count + 1
        for i in range(count):
            _weigh(kept, 5 * i, jiang_peng)
        for i in range(count):
            _correct(kept, 5 * i, per_width, left, right, int(places[i]), jiang_peng)


@inline
def _with_linear(slope: Lanes, per_width: float, upwind: Lanes, downwind: Lanes) -> Lanes:
    """The middle cubic's `slope`, plus Σ d_r γc_r (b_r - b_1)/Δx."""
    return slope + per_width / 30 * upwind - per_width / 20 * downwind


@inline
def _weigh(kept: Any, at: int, jiang_peng: bool) -> None:
    """Turn three indicators into weights. They are taken as shares of the outer two, to keep products in range."""
    per_outer = 1.0 / (row(kept, at) + row(kept, at + 2))
    q0, q1 = row(kept, at) * per_outer + _FLOOR, row(kept, at + 1) * per_outer + _FLOOR
    q2 = row(kept, at + 2) * per_outer + _FLOOR
    z0, z1, z2 = _jiang_peng_weights(q0, q1, q2) if jiang_peng else _z_weights(q0, q1, q2)
    put(kept, at, z0)
    put(kept, at + 1, z1)
    put(kept, at + 2, z2)


@inline
def _correct(kept: Any, at: int, per_width: float, left: Any, right: Any, k: int, jiang_peng: bool) -> None:
    """Add Σ ω_r γc_r (b_r - b_1)/Δx to the slopes, in place of any that the linear weights gave."""
    z0, z1, z2, e0, e2 = row(kept, at), row(kept, at + 1), row(kept, at + 2), row(kept, at + 3), row(kept, at + 4)
    to_left, to_right = load(left, k), load(right, k)
    if not jiang_peng:
        to_left, to_right = _with_linear(to_left, -per_width, e0, e2), _with_linear(to_right, -per_width, e2, e0)
    first, last, common = z0 * e0, z2 * e2, z0 + z2 + 6 * z1
    left_total, right_total = common + 2 * z2, common + 2 * z0
    inverse = (per_width / 3) / (left_total * right_total)
    store(left, k, to_left + (first - 1.5 * last) * right_total * inverse)
    store(right, k, to_right + (last - 1.5 * first) * left_total * inverse)


@inline
def _fourfold_indicator(twice_second: Lanes, third: Lanes, four_epsilon: float) -> Lanes:
    """4 (ε + β_r)"""
    return twice_second * twice_second + four_epsilon + 13 / 3 * third * third


@inline
def _jiang_peng_weights(q0: Lanes, q1: Lanes, q2: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The classical weights ω_r/d_r = 1/q_r², cleared of fractions."""
    z0, z1, z2 = q1 * q2, q0 * q2, q0 * q1
    return z0 * z0, z1 * z1, z2 * z2


@inline
def _z_weights(q0: Lanes, q1: Lanes, q2: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The WENO-Z weights ω_r/d_r of (2.43): 1 + τ/q_r with τ = |q_0 - q_2|, cleared of fractions."""
    tau, outer = abs(q0 - q2), q0 * q2
    product, middle = outer * q1, tau * q1
    return product + middle * q2, product + tau * outer, product + middle * q0

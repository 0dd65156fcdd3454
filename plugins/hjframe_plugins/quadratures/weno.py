"""The WENO-Z quadrature and its nonlinear filter, on cells of any widths.

The three cubics p_r about a cell differ only by their third divided differences b_r. So each candidate
integral is J_1 + c_r (b_r - b_1), and WENO adds Σ (ω_r - d_r) c_r (b_r - b_1) to the linear rule.
"""

import functools
from typing import Any

import numpy as np

from hjframe.kernels import Lanes, callback, inline, maximum, minimum, put, row
from hjframe.plugin import LIMITER, interpolatory_weights, stencil_nodes
from hjframe_plugins.quadratures.linear import Linear

# √ε, in units of the change in slope that a smooth solution has in one cell. The paper's fixed ε = 1e-6 has
# the dimension of a slope squared, so it misses kinks in some units and blunts smooth data in others.
_TOLERANCE = 4.0
# Keeps the products of ten indicators finite when a flat solution first meets its boundary data.
_CEILING = 1e18

# The columns of the table.
_SLOPE, _BEND, _TWIST, _LEVER, _LEFT, _RIGHT = 0, 5, 9, 12, 15, 19


class Weno(Linear):
    """Leans away from kinks, and drops to the first partial sum at them: finds the viscosity solution."""

    def table(self, widths: np.ndarray, gamma: float) -> np.ndarray:
        """Lengths are in units of the cell, with its midpoint at 0, so that all differences are slopes."""
        cell = widths[:, [2]]
        x = 0.5 - stencil_nodes(widths)
        bend, twist = 2 / (x[:, 2:] - x[:, :-2]), 3 / (x[:, 3:] - x[:, :-3])
        # p_r'' is `bend` at the centroid of its three nodes, and moves at the rate p_r''' to the midpoint.
        lever = -(x[:, :-2] + x[:, 1:-1] + x[:, 2:])[:, [1, 1, 2]] / 3
        left, right = np.split(_candidates(np.vstack([widths, widths[:, ::-1]]), gamma), 2)
        return np.hstack([1 / widths, bend, twist, lever, left * _units(cell), right * _units(-cell)])

    @property
    def limiter(self) -> Any:
        return _compiled()


def _units(cell: np.ndarray) -> np.ndarray:
    return np.hstack([np.ones_like(cell), np.ones_like(cell), cell, cell])


def _candidates(widths: np.ndarray, gamma: float) -> np.ndarray:
    """d_0, d_2, c_0, c_2 for a sweep that meets the cells in the order of `widths`."""
    s, nu = stencil_nodes(widths), gamma * widths[:, 2]
    whole = interpolatory_weights(s, nu)
    # A cubic's weight on its outer node, which the middle cubic lacks, fixes both of its constants.
    upwind, downwind = interpolatory_weights(s[:, :4], nu)[:, 0], interpolatory_weights(s[:, 2:], nu)[:, -1]
    c0 = upwind * np.prod(s[:, 1:4] - s[:, [0]], axis=1) / 6
    c2 = downwind * np.prod(s[:, 2:5] - s[:, [5]], axis=1) / 6
    return np.column_stack([whole[:, 0] / upwind, whole[:, -1] / downwind, c0, c2])


@inline
def _correction(table: Any, at: int, z: Any, upwind: Lanes, downwind: Lanes) -> tuple[Lanes, Lanes]:
    """Σ (ω_r - d_r) c_r (b_r - b_1) as a numerator and a denominator, where ω_r ∝ d_r z_r."""
    d0, d2 = table[at], table[at + 1]
    total = d0 * z[0] + (1 - d0 - d2) * z[1] + d2 * z[2]
    return (z[0] - total) * (d0 * table[at + 2]) * upwind + (z[2] - total) * (d2 * table[at + 3]) * downwind, total


@functools.cache
def _compiled() -> Any:
    return callback(LIMITER)(_limit)


def _limit(
    values: Any, cells: int, table: Any, step: int, scale: float, left: Any, right: Any, smoothness: Any
) -> None:
    unit = _TOLERANCE * scale
    per_unit = 1 / unit
    for cell in range(cells):
        w = cell * step
        v1, v2, v3, v4 = (row(values, cell + 1), row(values, cell + 2), row(values, cell + 3), row(values, cell + 4))
        s0 = (v1 - row(values, cell)) * table[w + _SLOPE]
        s1, s2 = (v2 - v1) * table[w + _SLOPE + 1], (v3 - v2) * table[w + _SLOPE + 2]
        s3, s4 = (v4 - v3) * table[w + _SLOPE + 3], (row(values, cell + 5) - v4) * table[w + _SLOPE + 4]
        a0, a1 = (s1 - s0) * (per_unit * table[w + _BEND]), (s2 - s1) * (per_unit * table[w + _BEND + 1])
        a2, a3 = (s3 - s2) * (per_unit * table[w + _BEND + 2]), (s4 - s3) * (per_unit * table[w + _BEND + 3])
        b0, b1 = (a1 - a0) * table[w + _TWIST], (a2 - a1) * table[w + _TWIST + 1]
        b2 = (a3 - a2) * table[w + _TWIST + 2]

        # (ε + β_r)/ε, with β_r = (Δx p_r'')² at the midpoint + 13/12 (Δx² p_r''')².
        m0, m1 = a1 + table[w + _LEVER] * b0, a1 + table[w + _LEVER + 1] * b1
        m2 = a2 + table[w + _LEVER + 2] * b2
        q0, q1 = 1.0 + m0 * m0 + 13 / 12 * b0 * b0, 1.0 + m1 * m1 + 13 / 12 * b1 * b1
        q2 = 1.0 + m2 * m2 + 13 / 12 * b2 * b2
        q0, q1, q2 = minimum(q0, _CEILING), minimum(q1, _CEILING), minimum(q2, _CEILING)
        tau = abs(q0 - q2)

        # The weights 1 + τ/q_r and the filter, cleared of fractions: one division then serves all three.
        z0, z1, z2 = (q0 + tau) * (q1 * q2), (q1 + tau) * (q0 * q2), (q2 + tau) * (q0 * q1)
        to_left, left_total = _correction(table, w + _LEFT, (z0, z1, z2), b0 - b1, b2 - b1)
        to_right, right_total = _correction(table, w + _RIGHT, (z2, z1, z0), b2 - b1, b0 - b1)
        low, high = minimum(q0, q2), maximum(q0, q2)
        smooth, rough = low * low * (high * high + tau * tau), high * high * (low * low + tau * tau)
        inverse = 1.0 / (left_total * right_total * rough)
        shared = unit * rough * inverse
        put(left, cell, to_left * (right_total * shared))
        put(right, cell, to_right * (left_total * shared))
        put(smoothness, cell, smooth * (left_total * right_total * inverse))

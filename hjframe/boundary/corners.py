"""Where the cubic cannot be trusted near a corner of a plane domain, because it has a mode there that grows.

Dirichlet data pins those modes. With slopes for data, let the flow be `own` along the end's outward normal, `other`
along that of the side that faces it, and `along` towards the corner as an oblique derivative carries φ.

- Where the flow runs out of an acute corner, slopes determine φ only if it enters by both sides. Even then an
  oscillating mode is left, so the cubic gives way at the first sign of a misfit.
- If an oblique derivative carries φ away from a side by which the flow leaves, the cubic takes its data from downwind.
"""

import numpy as np

from hjframe.boundary.cubic import fading
from hjframe.boundary.state import State
from hjframe.kernels import Lanes, inline, load, maximum, sqrt, store, where

# A flow is well clear of the tangent at this angle, in radians.
_CLEAR = 0.12  # Tuned for test_neither_a_pocket_nor_an_acute_corner_drifts
# That misfit, times the cells across the mesh. The mode can live on at that size, and make φ drift, so it must fall
# with Δx. A smooth solution's falls as Δx³.
_MISFIT = 0.01  # Tuned for test_nothing_grows_in_a_sharp_corner_that_the_flow_enters_by_both_edges

_Vector = tuple[Lanes, Lanes]


@inline
def distrust_in_corners(
    facing: np.ndarray, state: State, at: int, velocity: _Vector, grazing: Lanes, misfit: Lanes
) -> None:
    """At a vector of ends. `facing` is as in `Stencils`, and the `misfit` is times the cells across the mesh."""
    curve, conditions, unit = state.geometry.curve, state.conditions, _CLEAR * sqrt(_dot(velocity, velocity)) + grazing
    b, opposite = load(conditions.of_slope, at), (load(facing[0], at), load(facing[1], at))
    d = len(curve) // 2 - 1
    normal, tangent = (load(curve[0], at), load(curve[1], at)), (load(curve[d], at), load(curve[d + 1], at))
    flow, tilt = (velocity[0] / unit, velocity[1] / unit), load(conditions.of_tangent, at) / b
    own, other = _dot(flow, normal), _dot(flow, opposite)
    along = (_dot(flow, tangent) - tilt * own) * _dot(tangent, opposite)
    acute = maximum(fading(1.0 - own - other), fading(3.0 + maximum(own, other)) * fading(misfit / _MISFIT))
    oblique = 1.0 - fading(1.0 + along) * fading(1.0 + own) * fading(-other)
    trust = where(_dot(normal, opposite) < -1e-9, acute, 1.0) * where(abs(tilt) > 0.0, oblique, 1.0)
    is_safe = (_dot(opposite, opposite) == 0.0) | ((b == 0.0) & (load(conditions.of_value, at) != 0.0))
    store(state.verdict.trust, at, load(state.verdict.trust, at) * where(is_safe, 1.0, trust))


@inline
def _dot(a: _Vector, b: _Vector) -> Lanes:
    return a[0] * b[0] + a[1] * b[1]

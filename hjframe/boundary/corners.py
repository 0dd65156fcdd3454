"""Where the cubic cannot be trusted near a corner of a plane domain, because it has a mode there that grows.

n is the end's own outward normal and n' that of the side that faces it. Speeds are in units of a flow that is well
clear of the tangent. Each pair of numbers is a ramp, as in `flow.py`.
"""

import numpy as np

from hjframe.boundary.cubic import falling
from hjframe.boundary.state import State
from hjframe.kernels import Lanes, inline, load, maximum, minimum, store, where

# That unit, in grazing speeds.
_UNIT = 3.0
# The cosines of the angles, 85° and 80°, between which a corner becomes sharp.
_SHARP = (0.087, 0.174)
# The misfit at which the cubic gives way there, times the cells across the mesh. The mode can live on at that size,
# and make φ drift, so it must fall with Δx. A smooth solution's falls as Δx³.
_SHARP_MISFIT = (0.008, 0.02)

_Vector = tuple[Lanes, Lanes]


@inline
def distrust_in_corners(
    facing: np.ndarray, state: State, at: int, velocity: _Vector, grazing: Lanes, misfit: Lanes, cells: int
) -> None:
    """Lower the verdict's trust at a vector of ends. `facing` is n', or 0 where there is no corner."""
    curve, conditions, verdict = state.geometry.curve, state.conditions, state.verdict
    normal, tangent = (load(curve[0], at), load(curve[1], at)), (load(curve[2], at), load(curve[3], at))
    other = load(facing[0], at), load(facing[1], at)
    flow = velocity[0] / (_UNIT * grazing), velocity[1] / (_UNIT * grazing)
    of_slope = load(conditions.of_slope, at)
    tilt = load(conditions.of_tangent, at) / of_slope
    trust = _in_acute_corner(_dot(flow, normal), _dot(flow, other), -_dot(normal, other), misfit * float(cells))
    along = (_dot(flow, tangent) - tilt * _dot(flow, normal)) * _dot(tangent, other)
    trust = minimum(trust, where(abs(tilt) > 0.0, _with_oblique(_dot(flow, normal), _dot(flow, other), along), 1.0))
    in_corner, gives_value = _dot(other, other) > 0.0, (of_slope == 0.0) & (load(conditions.of_value, at) != 0.0)
    store(verdict.trust, at, load(verdict.trust, at) * where(gives_value, 1.0, where(in_corner, trust, 1.0)))
    # Slack would feed the modes.
    store(verdict.slack, at, where(in_corner, 0.0, load(verdict.slack, at)))


@inline
def _dot(a: _Vector, b: _Vector) -> Lanes:
    return a[0] * b[0] + a[1] * b[1]


@inline
def _in_acute_corner(own: Lanes, other: Lanes, cosine: Lanes, misfit: Lanes) -> Lanes:
    """The trust, given the flow along n and along n', and the cosine of the corner's angle.

    Where the flow runs out of the corner, slopes determine φ there only if it enters by both sides. Otherwise the
    cubic has a smooth mode that grows. In a sharp corner it has an oscillating one even then, which only a long kernel
    damps, so there it gives way at the first sign of a misfit.
    """
    runs_in, enters_by_both = falling(-own - other, (0.0, 1.0)), falling(maximum(own, other), (-2.0, -1.0))
    damped = maximum(falling(cosine, _SHARP), falling(misfit, _SHARP_MISFIT))
    return where(cosine > 1e-9, maximum(runs_in, damped * enters_by_both), 1.0)


@inline
def _with_oblique(own: Lanes, other: Lanes, along: Lanes) -> Lanes:
    """The trust where an oblique derivative acts, and carries φ towards the corner at the speed `along`.

    If it carries φ away from a side by which the flow leaves, the cubic would take its data from downwind.
    """
    return 1.0 - falling(along, (0.0, 1.0)) * falling(own, (0.0, 1.0)) * falling(-other, (1.0, 2.0))

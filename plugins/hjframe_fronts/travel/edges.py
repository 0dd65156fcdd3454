"""The quickest way to a place through an *edge*: a short line at whose two ends the front's time and slope are known.

Along the edge, T is the chord less a sag that has both of those slopes. That is of third order, so the cone at a source
or behind a corner needs no special care, and it never passes the two tangents, so a kink is safe too.
"""

from typing import NamedTuple

import numpy as np

from hjframe.kernels import inline
from hjframe_fronts.travel.crossing import WX, WY, Velocities, crossing

# The search ends once the time changes along the edge by less than this share of the step's.
_TOLERANCE, _MOST_TRIALS = 1e-3, 24


class Edge(NamedTuple):
    x: float
    y: float
    """From its start to its end."""
    rise: float
    """Of T."""
    first: float
    second: float
    """How far the slope of T is below the chord's at the start, and above it at the end. They have one sign."""
    is_sharp: bool
    """Whether T follows its two tangents, as it does if the velocities form a polygon."""


@inline
def edge_between(x: float, y: float, rise: float, slope: float, last_slope: float, is_sharp: bool) -> Edge:
    """The slopes are those of T at the two ends, for each unit of the edge's length. One that is not known is NaN."""
    first, second = rise - slope, last_slope - rise
    return Edge(x, y, rise, first, second, is_sharp) if first * second > 0 else Edge(x, y, rise, 0.0, 0.0, is_sharp)


@inline
def rise_at(edge: Edge, share: float) -> tuple[float, float]:
    """How much T has risen this share of the way along, and its slope there."""
    a, b, rest = edge.first, edge.second, 1 - share
    if a == 0:
        return share * edge.rise, edge.rise
    if edge.is_sharp:
        is_first = abs(a) * share < abs(b) * rest
        return share * edge.rise - (a * share if is_first else b * rest), edge.rise - (a if is_first else -b)
    per_mean = 1 / (a * share + b * rest)
    weight = a * b * per_mean
    return share * (edge.rise - weight * rest), edge.rise - weight * per_mean * (b * rest * rest - a * share * share)


@inline
def gradient_through(edge: Edge, share: float, x: float, y: float, time: float) -> tuple[float, float]:
    """∇T from its slope along the edge, and the `time` of the step (x, y). At a corner of the set, ∇F is not it."""
    slope, per_area = rise_at(edge, share)[1], 1 / (edge.x * y - edge.y * x)
    return (slope * y - time * edge.y) * per_area, (time * edge.x - slope * x) * per_area


@inline
def best_share(sets: Velocities, site: int, edge: Edge, x: float, y: float, guess: float) -> float:
    """Of the edge, for the `site`, which is at (x, y) from its start. It is NaN if the best way is by an end.

    The time's derivative along the edge is brought to 0 by false position, from a `guess`.
    """
    low, high, falling = 0.0, 1.0, _derivative(sets, site, edge, x, y, 0.0)[0]
    if not falling < 0:
        return np.nan
    rising, share, kept = _derivative(sets, site, edge, x, y, 1.0)[0], guess, 0
    if not rising > 0:
        return np.nan
    for _ in range(_MOST_TRIALS):
        if not low < share < high:
            share = (
                (low * rising - high * falling) / (rising - falling) if rising - falling < np.inf else (low + high) / 2
            )
        derivative, time = _derivative(sets, site, edge, x, y, share)
        if abs(derivative) < _TOLERANCE * time or high - low < _TOLERANCE:
            break
        # An end that is kept twice running counts for half, or it would be kept for good.
        if derivative < 0:
            low, falling, rising, kept = share, derivative, rising / 2 if kept > 0 else rising, 1
        else:
            high, rising, falling, kept = share, derivative, falling / 2 if kept < 0 else falling, -1
    return share


@inline
def _derivative(sets: Velocities, site: int, edge: Edge, x: float, y: float, share: float) -> tuple[float, float]:
    """With the step's time. Where a current forbids the step, it is infinite, and falls towards the current."""
    x, y = x - share * edge.x, y - share * edge.y
    time, px, py = crossing(sets, site, x, y)
    if time < np.inf:
        return rise_at(edge, share)[1] - px * edge.x - py * edge.y, time
    own = sets.ellipses[sets.rows[site]]
    return -np.inf if (own[WX] * y - own[WY] * x) * (own[WX] * edge.y - own[WY] * edge.x) > 0 else np.inf, 0.0

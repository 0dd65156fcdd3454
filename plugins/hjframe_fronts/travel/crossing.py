"""The time F(v) of a straight step v, where the speed depends on the direction.

A front's H is the support function of the set of velocities that it has: H(p) = max of p·v over that set. F(v) is the
least time τ for which v/τ is in the set, and its gradient is the front's slowness ∇T, with H(∇T) = 1. Where a current
outruns the front the set leaves out 0, and F is finite only in a cone.
"""

import math
from typing import NamedTuple

import numpy as np

from hjframe.kernels import inline

# The columns of `Velocities.ellipses`. The set is (v - w)·A(v - w) ≤ 1, and its margin is 1 - w·Aw.
WX, WY, AXX, AXY, AYY, MARGIN = range(6)
MATCHED = 1e-9
"""A margin that is no larger than this is rounding."""
# Two sets that differ by no more than this share are alike.
_ALIKE = 0.02
CORNERS = 64
_ANGLES = (np.arange(CORNERS + 1) + 0.25) * (2 * np.pi / CORNERS)
NORMALS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class Velocities(NamedTuple):
    ellipses: np.ndarray
    """(rows, 6). A is infinite where the front cannot move."""
    polygons: np.ndarray
    """(rows, CORNERS + 1, 2) the corners, anticlockwise. It is empty if the ellipses are exact."""
    rows: np.ndarray
    """That of each site."""


@inline
def is_barrier(sets: Velocities, site: int) -> bool:
    return sets.ellipses[np.uint64(sets.rows[np.uint64(site)]), AXX] == np.inf


@inline
def is_outrun(sets: Velocities, site: int) -> bool:
    """Whether a current is too strong for the front to hold its place there."""
    return sets.ellipses[np.uint64(sets.rows[np.uint64(site)]), MARGIN] < 0


@inline
def crossing(sets: Velocities, site: int, x: float, y: float) -> tuple[float, float, float]:
    """F and ∇F for the step (x, y), with this site's velocities."""
    row = np.uint64(sets.rows[np.uint64(site)])
    if len(sets.polygons):
        return _by_polygon(sets.polygons[row], x, y)
    own = sets.ellipses[row]
    ax, ay = own[AXX] * x + own[AXY] * y, own[AXY] * x + own[AYY] * y
    along, squared = own[WX] * ax + own[WY] * ay, x * ax + y * ay
    root = math.sqrt(along * along + own[MARGIN] * squared)
    if not (root > 0 and along + root > 0):
        return 0.0 if squared == 0 else np.inf, 0.0, 0.0
    time, per_root = squared / (along + root), 1 / root
    wx, wy = time * own[WX], time * own[WY]
    return time, (ax - own[AXX] * wx - own[AXY] * wy) * per_root, (ay - own[AXY] * wx - own[AYY] * wy) * per_root


@inline
def _by_polygon(corners: np.ndarray, x: float, y: float) -> tuple[float, float, float]:
    """By the edge through which the step leaves the set."""
    before = corners[0, 0] * y - corners[0, 1] * x
    for k in range(CORNERS):
        after = corners[k + 1, 0] * y - corners[k + 1, 1] * x
        if before >= 0 > after:
            area = np.float64(corners[k, 0]) * corners[k + 1, 1] - np.float64(corners[k, 1]) * corners[k + 1, 0]
            time = (before - after) / area
            if 0 < time < np.inf:
                return time, (corners[k + 1, 1] - corners[k, 1]) / area, (corners[k, 0] - corners[k + 1, 0]) / area
        before = after
    return 0.0 if x == y == 0 else np.inf, 0.0, 0.0


@inline
def edge_of_cone(sets: Velocities, site: int, turn: int) -> tuple[float, float]:
    """Where a current outruns the front, the last direction that it can take to the left if `turn` is 1, or right."""
    own = sets.ellipses[np.uint64(sets.rows[np.uint64(site)])]
    angle = math.atan2(own[WY], own[WX])
    for halvings in range(1, 30):
        tried = angle + turn * math.pi / 2**halvings
        angle = tried if crossing(sets, site, math.cos(tried), math.sin(tried))[0] < np.inf else angle
    return math.cos(angle), math.sin(angle)


@inline
def are_alike(sets: Velocities, one: int, other: int) -> bool:
    return sets.rows[np.uint64(one)] == sets.rows[np.uint64(other)] or difference(sets, one, other) <= _ALIKE


@inline
def difference(sets: Velocities, one: int, other: int) -> float:
    """How unlike two sites' sets are, as a share of their size."""
    a, b = sets.ellipses[np.uint64(sets.rows[one])], sets.ellipses[np.uint64(sets.rows[other])]
    trace = a[AXX] + a[AYY]
    shape = (abs(a[AXX] - b[AXX]) + 2 * abs(a[AXY] - b[AXY]) + abs(a[AYY] - b[AYY])) / (2 * trace)
    return shape + math.sqrt(((a[WX] - b[WX]) ** 2 + (a[WY] - b[WY]) ** 2) * trace / 2)

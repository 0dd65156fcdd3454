"""The part of T that is known in closed form, and that a difference would get wrong.

T has a cone at a point source, and another behind each corner that a front turns. Those are its *origins*. Each site
remembers the last one on its path, and each corner the one before it. That chain gives the length D of a path that is
straight but for its corners. Only T - sD is differenced, where s = 1/c is the slowness. That is exact if s is constant,
and consistent whatever the chain, since D has a continuous gradient.
"""

import math
from typing import NamedTuple

import numpy as np

from hjframe.kernels import inline
from hjframe_fronts.travel.sight import GRAZING
from hjframe_fronts.travel.sites import Sites

# No chain is followed further back. One step of the march passes only a few of its corners.
_MOST_CORNERS = 256


class Origins(NamedTuple):
    """The shore sites, and then the pieces of the source."""

    start: np.ndarray
    span: np.ndarray
    """(k, d): each is the line from `start` to `start` + `span`, which may be a point."""
    length: np.ndarray
    """D there."""
    before: np.ndarray
    """The origin of a corner's own path."""
    shade: np.ndarray
    """(m, 2): the normal of the edge of a corner's shadow, pointing into it."""
    beside: np.ndarray
    """(k, 2): the piece of the source that ends at a piece's start and the one that starts at its end, or -1."""
    slowness: np.ndarray

    @classmethod
    def of(cls, sites: Sites, pieces: np.ndarray, slowness: np.ndarray) -> "Origins":
        """`pieces` is (k, 2, d), and `slowness` that of the sites. The pieces' own is left to be filled in."""
        corners = sites.points[len(sites.links) :]
        start, span = np.vstack([corners, pieces[:, 0]]), np.vstack([0 * corners, pieces[:, 1] - pieces[:, 0]])
        ends = np.unique(pieces.reshape(-1, pieces.shape[2]), axis=0, return_inverse=True)[1].reshape(-1, 2)
        lines, beside = np.flatnonzero(ends[:, 0] != ends[:, 1]), np.full((len(start), 2), -1, np.int32)
        for end in range(2):
            meeting = np.full(2 * len(pieces), -1)
            meeting[ends[lines, 1 - end]] = len(corners) + lines
            beside[len(corners) + lines, end] = meeting[ends[lines, end]]
        chain = np.zeros(len(start)), np.zeros(len(corners), np.int32), np.zeros((len(corners), 2))
        return cls(start, span, *chain, beside, np.append(slowness[len(sites.links) :], np.full(len(pieces), np.inf)))


@inline
def seen_from(origins: Origins, origin: int, point: np.ndarray) -> int:
    """The last origin in this chain that a path to `point` has to pass."""
    for _ in range(_MOST_CORNERS):
        if origin >= len(origins.before):
            break
        dx, dy = point[0] - origins.start[origin, 0], point[1] - origins.start[origin, 1]
        if origins.shade[origin, 0] * dx + origins.shade[origin, 1] * dy > 0:
            break
        origin = origins.before[origin]
    for end in range(2):
        # Along the source's line, for as long as that comes nearer.
        while origins.beside[origin, end] >= 0 and _nearest_share(origins, origin, point) == end:
            if _nearest_share(origins, origins.beside[origin, end], point) == 1 - end:
                break
            origin = origins.beside[origin, end]
    return origin


@inline
def _nearest_share(origins: Origins, origin: int, point: np.ndarray) -> float:
    """Of the origin's span."""
    along = squared = 0.0
    for axis in range(len(point) if origin >= len(origins.before) else 0):
        along += (point[axis] - origins.start[origin, axis]) * origins.span[origin, axis]
        squared += origins.span[origin, axis] ** 2
    return min(along / squared, 1.0) if along > 0 else 0.0


@inline
def offset_from(origins: Origins, origin: int, point: np.ndarray, out: np.ndarray) -> float:
    """Put the step from the nearest place of the origin to `point` in `out`, and return its length."""
    share, squared = _nearest_share(origins, origin, point), 0.0
    for axis in range(len(point)):
        out[axis] = point[axis] - origins.start[origin, axis] - share * origins.span[origin, axis]
        squared += out[axis] * out[axis]
    return math.sqrt(squared)


@inline
def path_length(origins: Origins, origin: int, point: np.ndarray, spare: np.ndarray) -> float:
    """D, along the chain that ends in `origin`."""
    origin = seen_from(origins, origin, point)
    return origins.length[origin] + offset_from(origins, origin, point, spare)


@inline
def later_of(origins: Origins, one: int, other: int, point: np.ndarray, spare: np.ndarray) -> int:
    """The origin that is further along its chain. Of two pieces of the source, it is the nearer to `point`."""
    if one == other:
        return one
    if origins.length[one] != origins.length[other]:
        return one if origins.length[one] > origins.length[other] else other
    return one if offset_from(origins, one, point, spare) < offset_from(origins, other, point, spare) else other


@inline
def cast_shadow(sites: Sites, origins: Origins, corner: int, before: int, spare: np.ndarray) -> bool:
    """For a shore site whose path comes from the origin `before`. Returns whether that path can turn round it."""
    ahead, behind = sites.shore.ahead[corner], sites.shore.behind[corner]
    if ahead[0] * behind[1] - ahead[1] * behind[0] > -GRAZING or before == corner:
        return False
    distance = offset_from(origins, before, origins.start[corner], spare)
    dx, dy = spare[0], spare[1]
    first, second = dx * ahead[1] - dy * ahead[0], dx * behind[1] - dy * behind[0]
    if first * second < -GRAZING * distance * distance or not distance:
        return False
    side = math.copysign(1.0, first + second)
    origins.shade[corner, 0], origins.shade[corner, 1] = -side * dy, side * dx
    origins.before[corner], origins.length[corner] = before, origins.length[before] + distance
    return True

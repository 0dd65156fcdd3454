"""A site's time from those of the sites before it: by differences among nodes, and by straight steps in a cut cell."""

import math
from typing import NamedTuple

import numpy as np

from hjframe.kernels import aligned_zeros, inline
from hjframe_fronts.travel.origins import Origins, later_of, offset_from, path_length, seen_from
from hjframe_fronts.travel.sites import Sites

# A difference of second order would overshoot at a jump in slowness, which is a second difference above this share.
_JUMP = 0.1
# This share of an edge counts as its end.
_END = 1e-9
# In ground that is far slower than at its origin, a front is far flatter than sD. So s counts for no more than this
# multiple of the origin's.
_STEEPEST_CONE = 3.0


class Field(NamedTuple):
    """What each site has."""

    slowness: np.ndarray
    times: np.ndarray
    origin: np.ndarray
    """The last on its path. That of a corner which the front turns is the corner itself."""
    reach: np.ndarray
    """The distance from that origin."""
    passed: np.ndarray
    """Whether its time may be used."""

    @classmethod
    def of(cls, slowness: np.ndarray) -> "Field":
        """A site's entries lie together, since a large front does not fit in the cache."""
        rows = aligned_zeros(4 * len(slowness)).reshape(-1, 4)
        rows[:, 0], rows[:, 1] = slowness, np.inf
        return cls(rows[:, 0], rows[:, 1], rows.view(np.uint32)[:, 6], rows[:, 2], rows.view(bool)[:, -1])


class Scratch(NamedTuple):
    """Each has an entry for each axis."""

    offset: np.ndarray
    spare: np.ndarray
    point: np.ndarray
    upwind: np.ndarray
    """The side that has the earlier neighbour, or -1."""
    rate: np.ndarray
    base: np.ndarray
    """The upwind derivative of T is rate × (T - base)."""

    @classmethod
    def empty(cls, ndim: int) -> "Scratch":
        offset, spare, point, rate, base = np.empty((5, ndim))
        return cls(offset, spare, point, np.empty(ndim, np.int64), rate, base)


@inline
def _length_at(sites: Sites, field: Field, origins: Origins, site: int, own: int, later: int, work: Scratch) -> float:
    """D at a site beside one whose origin is `own`. The chain may go on from that to a `later` one."""
    origin = field.origin[site]
    if origin == own:
        return origins.length[own] + field.reach[site]
    chain = later if origins.length[origin] > origins.length[own] else own
    return path_length(origins, chain, sites.points[site], work.spare)


@inline
def by_differences(
    sites: Sites, field: Field, origins: Origins, node: int, origin: int, work: Scratch
) -> tuple[float, int, float]:
    """Solve |∇T| = s with upwind differences of T - sD. `origin` is a neighbour's. Returns T, origin and reach."""
    point, s, earliest, nearest = sites.points[node], field.slowness[node], np.inf, node
    for axis in range(len(point)):
        work.upwind[axis], least = -1, np.inf
        for side in range(2 * axis, 2 * axis + 2):
            other = sites.links[node, side]
            if other >= 0 and field.passed[other] and field.times[other] < least:
                work.upwind[axis], least = side, field.times[other]
        if work.upwind[axis] >= 0:
            other = sites.links[node, work.upwind[axis]]
            origin = later_of(origins, field.origin[other], origin, point, work.spare)
            earliest, nearest = (least, other) if least < earliest else (earliest, nearest)
    own = seen_from(origins, origin, point)
    distance = offset_from(origins, own, point, work.offset)
    length, per_distance = origins.length[own] + distance, 1 / max(distance, 1e-300)

    known, mean, cone = 0.0, s, min(s, _STEEPEST_CONE * origins.slowness[own])
    for axis, side in enumerate(work.upwind):
        slope = cone * work.offset[axis] * per_distance
        if side < 0:
            # Abreast of the origin neither neighbour is earlier, and yet there is a slope.
            other = sites.links[node, 2 * axis + (work.offset[axis] < 0)]
            abreast = other >= 0 and 2 * abs(work.offset[axis]) <= abs(sites.points[other, axis] - point[axis])
            work.rate[axis], known = 0.0, known + abreast * slope * slope
            continue
        near = sites.links[node, side]
        far, h = sites.links[near, side], abs(sites.points[near, axis] - point[axis])
        rest = field.times[near] + cone * (length - _length_at(sites, field, origins, near, own, origin, work))
        rate = 1 / h
        if _is_smooth(field, node, near, far):
            whole = abs(sites.points[far, axis] - point[axis])
            further = field.times[far] + cone * (length - _length_at(sites, field, origins, far, own, origin, work))
            rate, rest = rate + 1 / whole, rest + (rest - further) * h * h / (whole * whole - h * h)
        elif near == nearest:
            mean = 0.5 * (s + field.slowness[near])
        work.rate[axis], work.base[axis] = rate, rest - earliest + (slope if side % 2 else -slope) / rate
    return earliest + max(_solve(work, max(mean * mean - known * (mean / s) ** 2, 0.0)), 0.0), own, distance


@inline
def _is_smooth(field: Field, node: int, near: int, far: int) -> bool:
    """Whether the node's difference may take in the `far` one."""
    if far < 0 or not field.passed[far] or field.times[far] > field.times[near]:
        return False
    return abs(field.slowness[node] - 2 * field.slowness[near] + field.slowness[far]) <= _JUMP * field.slowness[node]


@inline
def _solve(work: Scratch, squared: float) -> float:
    """The T for which Σ rate² max(T - base, 0)² has this value."""
    while True:
        a = b = c = 0.0
        last, count = 0, 0
        for axis, rate in enumerate(work.rate):
            if rate:
                base = work.base[axis]
                a, b, c = a + rate * rate, b + rate * rate * base, c + (rate * base) ** 2
                last, count = axis if not count or base > work.base[last] else last, count + 1
        time = (b + math.sqrt(max(b * b - a * (c - squared), 0.0))) / a
        if count == 1 or time >= work.base[last]:
            return time
        work.rate[last] = 0.0


@inline
def through_edge(
    sites: Sites, field: Field, origins: Origins, one: int, other: int, point: np.ndarray, s: float, work: Scratch
) -> tuple[float, float, int]:
    """The path to `point`, whose slowness is s, by way of the edge between two sites.

    Returns T at the `work.point` where it crosses the edge, T at its end, and the origin. A miss takes for ever.
    """
    start, end = sites.points[one], sites.points[other]
    along = 0 if start[1] == end[1] else 1
    width, depth = end[along] - start[along], abs(point[1 - along] - start[1 - along])
    if not depth:
        return np.inf, np.inf, 0
    later = later_of(origins, field.origin[one], field.origin[other], point, work.spare)
    origin = seen_from(origins, later, point)
    first = field.times[one] - s * _length_at(sites, field, origins, one, origin, later, work)
    rise = field.times[other] - s * _length_at(sites, field, origins, other, origin, later, work) - first
    distance = offset_from(origins, origin, point, work.offset)
    # The sine of the path's angle with the edge's normal is the slope of T along the edge, over s.
    sine = work.offset[along] / distance + rise / (s * width)
    share = (point[along] - depth * sine / math.sqrt(max(1 - sine * sine, 0.0)) - start[along]) / width
    work.point[along], work.point[1 - along] = start[along] + share * width, start[1 - along]
    # A path by an end is the step from that site, which knows which side of the outline it is on.
    if not (_END < share < 1 - _END and start[along] != work.point[along] != end[along]):
        return np.inf, np.inf, origin
    there = first + share * rise + s * (origins.length[origin] + offset_from(origins, origin, work.point, work.spare))
    mean = 0.5 * (s + (1 - share) * field.slowness[one] + share * field.slowness[other])
    return there, there + mean * math.hypot(depth, point[along] - work.point[along]), origin

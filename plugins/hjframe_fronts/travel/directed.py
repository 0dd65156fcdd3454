"""Marching in the plane when the speed depends on the direction.

A site's time is the least over the sites and the edges of the cells that it is in, so no step jumps a barrier. A ray
may then come through an edge whose far end is later than the site. So a site that has been passed may still take a
better candidate, and is passed again.

Each site keeps the *apex* of its ray: the place on the source, or the last corner that the ray has gone round. A site
that is passed too early has a wrong slope, and a candidate that is too good is never taken back. So T may sag along an
edge by no more than the cone from the apex does, and in a uniform medium no time is early.

Where a current outruns the front, what can be reached from the apex is a cone, whose edge runs between the nodes. So
there a site also proposes a time straight from its apex, and a new cone is cast from each corner of the outline.
"""

import math
from typing import NamedTuple

import numpy as np

from hjframe.kernels import aligned_zeros, inline, kernel, routine
from hjframe.kernels.heap import Heap, lower, pop
from hjframe_fronts.travel.crossing import (
    Velocities,
    are_alike,
    crossing,
    difference,
    edge_of_cone,
    is_barrier,
    is_outrun,
)
from hjframe_fronts.travel.edges import Edge, best_share, edge_between, gradient_through, rise_at
from hjframe_fronts.travel.marching import may_step
from hjframe_fronts.travel.sight import GRAZING, cells_along, is_clear, is_edge, list_sites
from hjframe_fronts.travel.sites import Sites, eight_neighbours, room_for_a_cell
from hjframe_fronts.travel.sources import Seeds
from hjframe_geometry.points import Mesh

# The columns of `Fronts.rays`: T, ∇T, the direction that the ray has, its apex, and the number of its source.
TIME, PX, PY, DX, DY, AX, AY, SOURCE = range(8)
# For each of a node's eight neighbours, the two that end an edge from the node which faces it.
_PARTNERS = np.array([[2, 3], [2, 3], [0, 1], [0, 1], [0, 2], [1, 3], [0, 3], [1, 2]])
# A passed site ignores a candidate that is better by less than this share of the step's time.
_SLIGHT = 1e-3
# Rays are cast over this many cells from a point source or a corner.
_DIRECT = 8
# A ray that has turned by this angle has gone round something, and has a new apex.
_TURNED = 0.2
BEYOND = 3
"""The march goes on for this many cells beyond the last front that is asked for."""


class Fronts(NamedTuple):
    sites: Sites
    ring: np.ndarray
    """(nodes, 8) each one's neighbours, as in `hjframe_geometry.links`."""
    twins: np.ndarray
    """For each site, the one that is the same place a turn of the earth away, or -1."""
    rays: np.ndarray
    passed: np.ndarray
    is_settled: np.ndarray
    """Whether it was reached under an earlier H, and so takes no more candidates."""
    is_seeded: np.ndarray
    """Whether its ray comes straight from its apex, which is on the source."""
    via: np.ndarray
    """The corner of the outline that its ray was cast from, or -1."""
    since: np.ndarray
    """(1,) the time from which the front has not held the others. A candidate before that is not to be believed."""
    heap: Heap
    listed: np.ndarray
    on_line: np.ndarray
    """Each has room for the sites of one cell."""

    @classmethod
    def of(cls, mesh: Mesh, sites: Sites, twins: np.ndarray) -> "Fronts":
        rays = aligned_zeros(count := len(sites.points), 8)
        rays[:, TIME], flags = np.inf, np.zeros((3, count), bool)
        return cls(
            sites,
            eight_neighbours(mesh),
            twins,
            rays,
            flags[0],
            flags[1],
            flags[2],
            np.full(count, -1, np.int32),
            np.full(1, -np.inf),
            Heap.empty(count),
            room_for_a_cell(sites),
            room_for_a_cell(sites),
        )


class _Ray(NamedTuple):
    """A candidate. (x, y) is its last step, which takes the time `step`."""

    time: float
    px: float
    py: float
    x: float
    y: float
    step: float


@inline
def _is_better(fronts: Fronts, site: int, ray: _Ray) -> bool:
    wanted = fronts.rays[np.uint64(site), TIME] - _SLIGHT * ray.step * fronts.passed[np.uint64(site)]
    return fronts.since[0] <= ray.time < wanted and not fronts.is_settled[np.uint64(site)]


@inline
def _take(fronts: Fronts, site: int, ray: _Ray, ax: float, ay: float, source: float, is_seeded: bool) -> None:
    own, per_length = fronts.rays[np.uint64(site)], 1 / max(math.sqrt(ray.x * ray.x + ray.y * ray.y), 1e-300)
    own[TIME], own[PX], own[PY], own[DX], own[DY] = ray.time, ray.px, ray.py, ray.x * per_length, ray.y * per_length
    own[AX], own[AY], own[SOURCE], fronts.is_seeded[np.uint64(site)] = ax, ay, source, is_seeded
    fronts.via[np.uint64(site)] = -1
    lower(fronts.heap, site, ray.time)


@kernel
def initialise(fronts: Fronts, sets: Velocities, seeds: Seeds, start: float, source: int) -> None:
    """Let a source start."""
    sites = fronts.sites
    for k, site in enumerate(seeds.sites):
        (x, y), (ax, ay), (bx, by), seen = sites.points[site], seeds.parts[k, 0], seeds.parts[k, 1], seeds.starts[k]
        if is_barrier(sets, site):
            continue
        if (
            sites.ashore[site]
            and seeds.distances[k]
            and not is_clear(sites, seeds.cells[k], site, x, y, -1, seen[0], seen[1])
        ):
            continue
        if not seeds.distances[k]:
            _try_from(fronts, sets, site, site, x, y, start, source)
        edge = Edge(bx - ax, by - ay, 0.0, 0.0, 0.0, False)
        best, before = best_share(sets, site, edge, x - ax, y - ay, np.nan), fronts.rays[site, TIME]
        for share in 0.0, 1.0, best if best > 0 else 0.0:
            _try_from(fronts, sets, site, site, ax + share * (bx - ax), ay + share * (by - ay), start, source)
        own = fronts.rays[site]
        if len(sets.polygons) and best > 0 and start < own[TIME] < before:
            own[PX], own[PY] = gradient_through(edge, best, x - own[AX], y - own[AY], own[TIME] - start)
        if not (bx - ax or by - ay) or is_outrun(sets, site) or len(sets.polygons):
            for end in range(2 if bx - ax or by - ay else 1):
                _cast(fronts, sets, site, seeds.parts[k, end, 0], seeds.parts[k, end, 1], start, source, -1)


@routine
def _try_from(
    fronts: Fronts, sets: Velocities, site: int, near: int, x: float, y: float, start: float, source: int
) -> None:
    """From the place (x, y) of a source, which has the velocities of the site `near`."""
    dx, dy = fronts.sites.points[site, 0] - x, fronts.sites.points[site, 1] - y
    time, px, py = crossing(sets, site, dx, dy)
    ray = _Ray(start + (time + crossing(sets, near, dx, dy)[0]) / 2, px, py, dx, dy, time)
    if _is_better(fronts, site, ray):
        _take(fronts, site, ray, x, y, source, True)


@routine
def _cast(
    fronts: Fronts, sets: Velocities, near: int, x: float, y: float, start: float, source: float, via: int
) -> None:
    """Straight from (x, y), `near` a site. The first cells hold too few nodes for a slender front or a cone."""
    sites, row, column = fronts.sites, cells_along(fronts.sites.x, x).start, cells_along(fronts.sites.y, y).start
    for i in range(max(row - _DIRECT, 0), min(row + _DIRECT + 1, len(sites.x) - 1)):
        for j in range(max(column - _DIRECT, 0), min(column + _DIRECT + 1, len(sites.y) - 1)):
            _into_cell(fronts, sets, near, x, y, start, source, via, i * len(sites.y) + j)
    # Each site keeps one apex, so the edge of the wake of a round shape would be lost. It is followed while H is alike.
    for turn in range(-1, 2 if is_outrun(sets, near) else -1, 2):
        dx, dy = edge_of_cone(sets, near, turn)
        step = min((sites.x[1] - sites.x[0]) / abs(dx), (sites.y[1] - sites.y[0]) / abs(dy))
        for k in range(_DIRECT, len(sites.x) + len(sites.y)):
            u, v = x + k * step * dx, y + k * step * dy
            cell = cells_along(sites.x, u).start * len(sites.y) + cells_along(sites.y, v).start
            node = sites.number[cell] if sites.x[0] < u < sites.x[-1] and sites.y[0] < v < sites.y[-1] else -1
            if node < 0 or not are_alike(sets, near, node):
                break
            _into_cell(fronts, sets, near, x, y, start, source, via, cell)


@routine
def _into_cell(
    fronts: Fronts, sets: Velocities, near: int, x: float, y: float, start: float, source: float, via: int, cell: int
) -> None:
    for site in fronts.listed[: list_sites(fronts.sites, cell, fronts.listed)]:
        dx, dy = fronts.sites.points[site, 0] - x, fronts.sites.points[site, 1] - y
        time, px, py = crossing(sets, site, dx, dy)
        if start + (1 + _SLIGHT) * time < fronts.rays[site, TIME] and (dx or dy):
            ray = _Ray(start + _along_a_line(fronts, sets, x, y, site, near), px, py, dx, dy, time)
            if _is_better(fronts, site, ray):
                _take(fronts, site, ray, x, y, source, via < 0)
                fronts.via[site] = via


@routine
def _along_a_line(fronts: Fronts, sets: Velocities, x: float, y: float, target: int, like: int) -> float:
    """The time from (x, y), cell by cell. A shore or a barrier stops it, and so do velocities unlike a site's.

    Where a current outruns the front there may be no other way, so any velocities will do.
    """
    sites, (u, v), done, time = fronts.sites, fronts.sites.points[target], 0.0, 0.0
    dx, dy, rows, columns = u - x, v - y, cells_along(sites.x, x), cells_along(sites.y, y)
    i, j = rows.stop - 1 if dx > 0 else rows.start, columns.stop - 1 if dy > 0 else columns.start
    while done < 1 - 1e-9 and 0 <= i < len(sites.x) - 1 and 0 <= j < len(sites.y) - 1:
        along_x = (sites.x[i + (dx > 0)] - x) / dx if dx else np.inf
        along_y = (sites.y[j + (dy > 0)] - y) / dy if dy else np.inf
        share, cell, total = min(along_x, along_y, 1.0), i * len(sites.y) + j, 0.0
        listed = fronts.on_line[: list_sites(sites, cell, fronts.on_line)]
        for site in listed:
            is_known = not is_barrier(sets, site) and (is_outrun(sets, like) or are_alike(sets, like, site))
            total += crossing(sets, site, dx, dy)[0] if is_known else np.inf
        if not (len(listed) and total < np.inf and is_clear(sites, cell, -1, x, y, target, u, v)):
            return np.inf
        time, done = time + (share - done) * total / len(listed), share
        i, j = (i + (1 if dx > 0 else -1), j) if along_x < along_y else (i, j + (1 if dy > 0 else -1))
    return time


@kernel
def advance(fronts: Fronts, sets: Velocities, again: np.ndarray, since: float, until: float) -> None:
    """Pass the sites whose times are up to `until`, and those that a ray to them may need.

    First those that are to be passed `again` join the heap. The front has held the settled ones `since` then.
    """
    sites, heap, fronts.since[0] = fronts.sites, fronts.heap, since
    dx, dy = (sites.x[-1] - sites.x[0]) / (len(sites.x) - 1), (sites.y[-1] - sites.y[0]) / (len(sites.y) - 1)
    for site in again:
        if fronts.is_settled[site]:
            _set_out(fronts, sets, site, since)
        else:
            lower(heap, site, fronts.rays[site, TIME])
    while heap.sites[0]:
        site = pop(heap)
        own = fronts.rays[np.uint64(site)]
        if own[TIME] - until > BEYOND * (abs(own[PX]) * dx + abs(own[PY]) * dy) or is_barrier(sets, site):
            continue
        fronts.passed[site] = True
        if fronts.twins[site] >= 0:
            _hand_over(fronts, site, fronts.twins[site])
        if not sites.ashore[site]:
            _in_the_open(fronts, sets, site)
            continue
        for i in cells_along(sites.x, sites.points[site, 0]):
            for j in cells_along(sites.y, sites.points[site, 1]):
                _in_a_cell(fronts, sets, site, i * len(sites.y) + j, True)
        if site >= len(sites.links) and (is_outrun(sets, site) or len(sets.polygons)) and _juts(sites, site):
            _cast(fronts, sets, site, sites.points[site, 0], sites.points[site, 1], own[TIME], own[SOURCE], site)


@inline
def _juts(sites: Sites, site: int) -> bool:
    ahead, behind = sites.shore.ahead[site - len(sites.links)], sites.shore.behind[site - len(sites.links)]
    return ahead[0] * behind[1] - ahead[1] * behind[0] < -GRAZING


@routine
def _set_out(fronts: Fronts, sets: Velocities, site: int, time: float) -> None:
    """Propose the steps from a settled site at this time, as when a barrier beside it has opened."""
    sites, own = fronts.sites, fronts.rays[site]
    kept, own[TIME] = own[TIME], time
    for i in cells_along(sites.x, sites.points[site, 0]):
        for j in cells_along(sites.y, sites.points[site, 1]):
            if not is_barrier(sets, site):
                _in_a_cell(fronts, sets, site, i * len(sites.y) + j, False)
    own[TIME] = kept


@inline
def _hand_over(fronts: Fronts, site: int, twin: int) -> None:
    own, turn = fronts.rays[site], fronts.sites.points[twin, 0] - fronts.sites.points[site, 0]
    if own[TIME] < fronts.rays[twin, TIME] and not fronts.is_settled[twin]:
        ray = _Ray(own[TIME], own[PX], own[PY], own[DX], own[DY], 0.0)
        _take(fronts, twin, ray, own[AX] + turn, own[AY], own[SOURCE], fronts.is_seeded[site])


@inline
def _in_the_open(fronts: Fronts, sets: Velocities, site: int) -> None:
    ring, outrun = fronts.ring[np.uint64(site)], is_outrun(sets, site)
    for k in range(8):
        target, one, other = ring[k], ring[_PARTNERS[k, 0]], ring[_PARTNERS[k, 1]]
        if target < 0 or is_barrier(sets, target):
            continue
        # A diagonal step could slip between two nodes of a barrier.
        if k >= 4 and is_barrier(sets, one) and is_barrier(sets, other):
            continue
        is_held = (
            not (outrun or len(sets.polygons))
            and _is_behind_tangent(fronts, site, target)
            and are_alike(sets, site, target)
        )
        if not is_held:
            _by_a_step(fronts, sets, site, target, is_barrier(sets, one) or is_barrier(sets, other))
        if outrun:
            _from_the_apex(fronts, sets, site, target)
        for partner in one, other:
            if partner < 0 or not fronts.passed[np.uint64(partner)]:
                continue
            if not (is_held and _is_behind_tangent(fronts, partner, target)) or _lets_in(fronts, site, partner, target):
                _by_an_edge(fronts, sets, site, partner, target, -1)


@inline
def _is_behind_tangent(fronts: Fronts, site: int, target: int) -> bool:
    """Whether the site's time is no earlier than the target's plane wave has there. F is convex, so no step gains."""
    own, start, end = (
        fronts.rays[np.uint64(target)],
        fronts.sites.points[np.uint64(site)],
        fronts.sites.points[np.uint64(target)],
    )
    x, y = own[PX] * (end[0] - start[0]), own[PY] * (end[1] - start[1])
    return fronts.rays[np.uint64(site), TIME] + x + y >= own[TIME] - _SLIGHT * abs(x + y)


@inline
def _lets_in(fronts: Fronts, site: int, other: int, target: int) -> bool:
    """Whether the target's ray comes through the edge between two sites, or by one of its ends."""
    own, points = fronts.rays[np.uint64(target)], fronts.sites.points
    (x, y), a, b = points[np.uint64(target)], points[np.uint64(site)], points[np.uint64(other)]
    sides = ((x - a[0]) * own[DY] - (y - a[1]) * own[DX]) * ((x - b[0]) * own[DY] - (y - b[1]) * own[DX])
    return (
        sides <= 1e-9 * ((x - a[0]) ** 2 + (y - a[1]) ** 2)
        and (2 * x - a[0] - b[0]) * own[DX] + (2 * y - a[1] - b[1]) * own[DY] > 0
    )


@routine
def _in_a_cell(fronts: Fronts, sets: Velocities, site: int, cell: int, by_edges: bool) -> None:
    sites, barred = fronts.sites, False
    listed = fronts.listed[: list_sites(sites, cell, fronts.listed)]
    for other in listed:
        barred |= is_barrier(sets, other)
    for target in listed:
        if target != site and not is_barrier(sets, target) and may_step(sites, cell, site, target, barred):
            _by_a_step(fronts, sets, site, target, barred or site >= len(sites.links))
    for other in listed:
        if by_edges and not barred and fronts.passed[other] and is_edge(sites, cell, site, other):
            for target in listed:
                _by_an_edge(fronts, sets, site, other, target, cell)
    if by_edges and is_outrun(sets, site):
        for target in listed:
            _from_the_apex(fronts, sets, site, target)


@inline
def _by_a_step(fronts: Fronts, sets: Velocities, site: int, target: int, is_corner: bool) -> None:
    """The `site` may be a corner that the ray goes round."""
    own, points = fronts.rays[np.uint64(site)], fronts.sites.points
    x, y = (
        points[np.uint64(target), 0] - points[np.uint64(site), 0],
        points[np.uint64(target), 1] - points[np.uint64(site), 1],
    )
    if fronts.rays[np.uint64(target), TIME] > own[TIME] and (x or y):
        time, px, py = crossing(sets, target, x, y)
        if own[TIME] + time / 2 < fronts.rays[np.uint64(target), TIME]:
            ray = _Ray(own[TIME] + _mean(time, crossing(sets, site, x, y)[0]), px, py, x, y, time)
            if _is_better(fronts, target, ray):
                ax, ay = (points[site, 0], points[site, 1]) if is_corner else (own[AX], own[AY])
                _follow(fronts, sets, target, ray, site, ax, ay)


@inline
def _mean(here: float, before: float) -> float:
    """The trapezoidal rule, unless the step has only just become possible."""
    return (here + before) / 2 if before < np.inf else here


@routine
def _by_an_edge(fronts: Fronts, sets: Velocities, site: int, other: int, target: int, cell: int) -> None:
    """The way is checked against the outline, if a `cell` is given."""
    a, b, points = fronts.rays[np.uint64(site)], fronts.rays[np.uint64(other)], fronts.sites.points
    if not (fronts.rays[np.uint64(target), TIME] > min(a[TIME], b[TIME]) or len(sets.polygons)):
        return
    start, end, point = points[np.uint64(site)], points[np.uint64(other)], points[np.uint64(target)]
    ex, ey, x, y = end[0] - start[0], end[1] - start[1], point[0] - start[0], point[1] - start[1]
    if ex * y == ey * x:
        return
    if len(sets.polygons) and a[AX] == b[AX] and a[AY] == b[AY]:
        _across_a_kink(fronts, sets, site, other, target, cell)
    edge = edge_between(ex, ey, b[TIME] - a[TIME], _slope(a, ex, ey), _slope(b, ex, ey), len(sets.polygons) > 0)
    dx, dy = a[DX] + b[DX], a[DY] + b[DY]
    share = best_share(sets, target, edge, x, y, (x * dy - y * dx) / (ex * dy - ey * dx))
    if not 0 < share < 1:
        return
    x, y, rise = x - share * ex, y - share * ey, rise_at(edge, share)[0]
    time, px, py = crossing(sets, target, x, y)
    before = time
    if edge.is_sharp:
        px, py = gradient_through(edge, share, x, y, time)
    if sets.rows[np.uint64(site)] != sets.rows[np.uint64(target)]:
        before = (1 - share) * crossing(sets, site, x, y)[0] + share * crossing(sets, other, x, y)[0]
    start_time = a[TIME] + _mean(time, before)
    if not _is_better(fronts, target, _Ray(start_time + rise, px, py, x, y, time)):
        return
    ax, ay = a[AX] + share * (b[AX] - a[AX]), a[AY] + share * (b[AY] - a[AY])
    if edge.first > 0:
        # No candidate is then earlier than both ends of its edge, so the march ends.
        sag = min(_sag_of_cone(sets, site, start[0] - ax, start[1] - ay, edge, share), start_time - a[TIME])
        rise = max(rise, share * edge.rise - sag)
    ray, u, v = _Ray(start_time + rise, px, py, x, y, time), start[0] + share * ex, start[1] + share * ey
    if _is_better(fronts, target, ray) and (
        cell < 0 or is_clear(fronts.sites, cell, target, point[0], point[1], -1, u, v)
    ):
        _follow(fronts, sets, target, ray, site if share < 0.5 else other, ax, ay)


@routine
def _across_a_kink(fronts: Fronts, sets: Velocities, site: int, other: int, target: int, cell: int) -> None:
    """A polygon's cone has kinks, which two slopes cannot place. If the edge fits it, the ray is from its apex."""
    a, points = fronts.rays[site], fronts.sites.points
    (sx, sy), (ex, ey), (u, v) = points[site], points[other], points[target]
    sx, sy, ex, ey, x, y = sx - a[AX], sy - a[AY], ex - sx, ey - sy, u - a[AX], v - a[AY]
    share, rise = (sx * y - sy * x) / (ey * x - ex * y), fronts.rays[other, TIME] - a[TIME]
    if not (-1e-9 < share < 1 + 1e-9 and (x - sx - share * ex) * x + (y - sy - share * ey) * y > 0):
        return
    sag = _sag_of_cone(sets, site, sx, sy, Edge(ex, ey, 0.0, 0.0, 0.0, True), share)
    misfit = crossing(sets, site, sx + ex, sy + ey)[0] - crossing(sets, site, sx, sy)[0] - rise
    x, y = x - sx - share * ex, y - sy - share * ey
    time, px, py = crossing(sets, target, x, y)
    ray = _Ray(a[TIME] + share * rise - sag + _mean(time, crossing(sets, site, x, y)[0]), px, py, x, y, time)
    is_fit = abs(misfit) < sag / 2 + _SLIGHT * time < np.inf
    if (
        is_fit
        and _is_better(fronts, target, ray)
        and (cell < 0 or is_clear(fronts.sites, cell, target, u, v, -1, u - x, v - y))
    ):
        _follow(fronts, sets, target, ray, site, a[AX], a[AY])


@inline
def _sag_of_cone(sets: Velocities, site: int, x: float, y: float, edge: Edge, share: float) -> float:
    """How far the time from an apex is below its chord. The edge starts at (x, y) from the apex."""
    first, last = crossing(sets, site, x, y)[0], crossing(sets, site, x + edge.x, y + edge.y)[0]
    sag = (1 - share) * first + share * last - crossing(sets, site, x + share * edge.x, y + share * edge.y)[0]
    return sag if sag < np.inf else np.inf


@inline
def _slope(ray: np.ndarray, x: float, y: float) -> float:
    """Of T along a step. On the source it has none."""
    return ray[PX] * x + ray[PY] * y if ray[PX] or ray[PY] else np.nan


@inline
def _follow(fronts: Fronts, sets: Velocities, target: int, ray: _Ray, site: int, ax: float, ay: float) -> None:
    """Take a `ray` that comes from near this `site`. Its apex is kept no further back than the cone stays straight."""
    if is_outrun(sets, target):
        x, y = fronts.sites.points[target]
        length, step = math.hypot(x - ax, y - ay), math.hypot(ray.x, ray.y)
        longest = step * math.sqrt(2 / max(difference(sets, site, target), 1e-300))
        if abs((x - ax) * ray.y - (y - ay) * ray.x) > _TURNED * length * step:
            ax, ay = x - ray.x, y - ray.y
        elif length > longest:
            ax, ay = x - ray.x * max(1, longest / (2 * step)), y - ray.y * max(1, longest / (2 * step))
    _take(fronts, target, ray, ax, ay, fronts.rays[np.uint64(site), SOURCE], False)


@routine
def _from_the_apex(fronts: Fronts, sets: Velocities, site: int, target: int) -> None:
    """The `site`'s time, and what the way from its apex takes more."""
    own, points = fronts.rays[site], fronts.sites.points
    x, y = points[target, 0] - own[AX], points[target, 1] - own[AY]
    so_far = crossing(sets, site, points[site, 0] - own[AX], points[site, 1] - own[AY])[0]
    time, px, py = crossing(sets, site, x, y)
    step = math.hypot(points[target, 0] - points[site, 0], points[target, 1] - points[site, 1]) / math.hypot(x, y)
    ray = _Ray(own[TIME] + time - so_far, px, py, step * x, step * y, step * time)
    if not (so_far < time < np.inf and _is_better(fronts, target, ray)) or is_barrier(sets, target):
        return
    if not len(fronts.sites.members) or _along_a_line(fronts, sets, own[AX], own[AY], target, site) < np.inf:
        _follow(fronts, sets, target, ray, site, own[AX], own[AY])

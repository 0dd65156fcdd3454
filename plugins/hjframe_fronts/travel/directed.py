"""Marching in the plane when the speed depends on the direction.

A site's time is the least over the sites and the edges of the cells that it is in, so no step jumps a barrier. A ray
may then come through an edge whose far end is later than the site. So a site that has been passed may still take a
better candidate, and is passed again.

Each site keeps the *apex* of its ray: the place on the source, or the last corner that the ray has gone round. A site
that is passed too early has a wrong slope, and a candidate that is too good is never taken back. So T may sag along an
edge by no more than the cone from the apex does, and in a uniform medium no time is early.

Where a current outruns the front, what can be reached from the apex is a cone, whose edge runs between the nodes. So at
that edge a site proposes a time straight from there.
"""

import math
from typing import NamedTuple

import numpy as np

from hjframe.kernels import aligned_zeros, inline, kernel, routine
from hjframe.kernels.heap import Heap, lower, pop
from hjframe_fronts.travel.crossing import Velocities, are_alike, crossing, difference, is_barrier, is_outrun
from hjframe_fronts.travel.edges import Edge, best_share, edge_between, rise_at
from hjframe_fronts.travel.marching import may_step
from hjframe_fronts.travel.sight import cells_along, is_clear, is_edge, list_sites
from hjframe_fronts.travel.sites import Sites, eight_neighbours, room_for_a_cell
from hjframe_fronts.travel.sources import Seeds
from hjframe_geometry.points import Mesh

# The columns of `Fronts.rays`: T, ∇T, the direction that the ray has, its apex, and the number of its source.
TIME, PX, PY, DX, DY, AX, AY, SOURCE = range(8)
# For each of a node's eight neighbours, the two that end an edge from the node which faces it.
_PARTNERS = np.array([[2, 3], [2, 3], [0, 1], [0, 1], [0, 2], [1, 3], [0, 3], [1, 2]])
# A passed site ignores a candidate that is better by less than this share of the step's time.
_SLIGHT = 1e-3
# A point source reaches straight out over this many cells, as far as their velocities are alike.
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
    since: np.ndarray
    """(1,) the time from which the front has not held the others. A candidate before that is not to be believed."""
    heap: Heap
    listed: np.ndarray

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
            np.full(1, -np.inf),
            Heap.empty(count),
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
        best = best_share(sets, site, Edge(bx - ax, by - ay, 0.0, 0.0, 0.0), x - ax, y - ay, np.nan)
        for share in 0.0, 1.0, best if best > 0 else 0.0:
            _try_from(fronts, sets, site, site, ax + share * (bx - ax), ay + share * (by - ay), start, source)
        if ax == bx and ay == by and sites.number[seeds.cells[k]] == site:
            _sow_widely(fronts, sets, seeds.cells[k], ax, ay, start, source)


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


@inline
def _sow_widely(fronts: Fronts, sets: Velocities, cell: int, x: float, y: float, start: float, source: int) -> None:
    """The first few cells hold too few nodes for a slender front, or for a narrow cone."""
    sites, centre, (row, column) = fronts.sites, fronts.sites.number[cell], divmod(cell, len(fronts.sites.y))
    for radius in range(1, _DIRECT + 1):
        rows = range(max(row - radius, 0), min(row + radius + 1, len(sites.x)))
        columns = range(max(column - radius, 0), min(column + radius + 1, len(sites.y)))
        for is_clear_all_round in False, True:
            for i in rows:
                for j in columns:
                    site = sites.number[i * len(sites.y) + j]
                    if site < 0 or sites.ashore[site] or not are_alike(sets, centre, site):
                        return
                    if is_clear_all_round and max(abs(i - row), abs(j - column)) == radius:
                        _try_from(fronts, sets, site, centre, x, y, start, source)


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
        is_held = not outrun and _is_behind_tangent(fronts, site, target) and are_alike(sets, site, target)
        if not is_held:
            _by_a_step(fronts, sets, site, target, is_barrier(sets, one) or is_barrier(sets, other))
        for partner in one, other:
            if partner >= 0 and fronts.passed[np.uint64(partner)]:
                if not (is_held and _is_behind_tangent(fronts, partner, target)) or _lets_in(
                    fronts, site, partner, target
                ):
                    _by_a_edge(fronts, sets, site, partner, target, -1)
            elif outrun and partner >= 0 and not is_barrier(sets, partner):
                _along_the_cone(fronts, sets, site, partner, target)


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
                _by_a_edge(fronts, sets, site, other, target, cell)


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
def _by_a_edge(fronts: Fronts, sets: Velocities, site: int, other: int, target: int, cell: int) -> None:
    """The way is checked against the outline, if a `cell` is given."""
    a, b, points = fronts.rays[np.uint64(site)], fronts.rays[np.uint64(other)], fronts.sites.points
    if not fronts.rays[np.uint64(target), TIME] > min(a[TIME], b[TIME]):
        return
    start, end, point = points[np.uint64(site)], points[np.uint64(other)], points[np.uint64(target)]
    ex, ey, x, y = end[0] - start[0], end[1] - start[1], point[0] - start[0], point[1] - start[1]
    if ex * y == ey * x:
        return
    edge = edge_between(ex, ey, b[TIME] - a[TIME], _slope(a, ex, ey), _slope(b, ex, ey))
    dx, dy = a[DX] + b[DX], a[DY] + b[DY]
    share = best_share(sets, target, edge, x, y, (x * dy - y * dx) / (ex * dy - ey * dx))
    if not 0 < share < 1:
        return
    x, y, rise = x - share * ex, y - share * ey, rise_at(edge, share)[0]
    time, px, py = crossing(sets, target, x, y)
    before = time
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
def _along_the_cone(fronts: Fronts, sets: Velocities, site: int, partner: int, target: int) -> None:
    """If the `partner` lies outside the site's cone, so that the edge between them is only partly reached."""
    own, points = fronts.rays[site], fronts.sites.points
    if crossing(sets, site, points[partner, 0] - own[AX], points[partner, 1] - own[AY])[0] < np.inf:
        return
    x, y = points[target, 0] - own[AX], points[target, 1] - own[AY]
    so_far = crossing(sets, site, points[site, 0] - own[AX], points[site, 1] - own[AY])[0]
    time, px, py = crossing(sets, site, x, y)
    step = math.hypot(points[target, 0] - points[site, 0], points[target, 1] - points[site, 1]) / math.hypot(x, y)
    ray = _Ray(own[TIME] + time - so_far, px, py, step * x, step * y, step * time)
    if so_far < time < np.inf and _is_better(fronts, target, ray):
        _follow(fronts, sets, target, ray, site, own[AX], own[AY])

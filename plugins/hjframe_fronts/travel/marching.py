"""Fast marching: the sites are passed in the order of their times, and each proposes a time to those beside it.

In a cut cell a site's quickest path can come through an edge whose far end is later than the site itself. So a site
that has been passed may still take a better candidate, and is then passed again.
"""

import math
from typing import NamedTuple

import numpy as np

from hjframe.kernels import inline, kernel
from hjframe.kernels.heap import Heap, lower, pop
from hjframe_fronts.travel.origins import Origins, cast_shadow, offset_from, seen_from
from hjframe_fronts.travel.sight import along_shore, cells_along, is_clear, is_edge, list_sites, sees
from hjframe_fronts.travel.sites import Sites, find_sites, on_the_mesh, room_for_a_cell
from hjframe_fronts.travel.sources import Seeds, Source, find_seeds
from hjframe_fronts.travel.updates import Field, Scratch, by_differences, through_edge
from hjframe_geometry.points import Mesh, background

# A passed site ignores a candidate that is better by less than the time to cross this share of a cell.
_SLIGHT = 1e-4


class March(NamedTuple):
    sites: Sites
    field: Field
    origins: Origins
    heap: Heap
    work: Scratch
    listed: np.ndarray
    """Room for the sites of one cell."""
    slight: float
    labels: np.ndarray
    """For each site, the number of the source that it is reached from."""
    starts: np.ndarray
    """For each piece of the sources, the time at which it starts."""

    def on_mesh(self, mesh: Mesh) -> np.ndarray:
        """The times, in the shape of a frame."""
        return on_the_mesh(self.sites, mesh, self.field.times)


def march(mesh: Mesh, sites: Sites, sources: list[Source], slowness: np.ndarray, until: float = math.inf) -> March:
    """`slowness` is infinite at a barrier. A time beyond `until` may be left too large."""
    count, grid, field = len(sites.points), background(mesh), Field.of(slowness)
    pieces, labels = np.concatenate([source.pieces for source in sources]), np.full(count, -1, np.int32)
    owners = np.repeat(np.arange(len(sources), dtype=np.int32), [len(source.pieces) for source in sources])
    for number, source in sorted(enumerate(sources), key=lambda each: -each[1].start):
        inside = source.holds(sites, mesh)
        field.times[inside], labels[inside] = source.start, number
    seeds, origins = find_seeds(grid, sites, pieces), Origins.of(sites, pieces, slowness)
    # A piece has the slowness of its nearest site.
    order = np.argsort(-seeds.distances, kind="stable")
    origins.slowness[len(origins.before) + seeds.pieces[order]] = slowness[seeds.sites[order]]
    parts = origins, Heap.empty(count), Scratch.empty(mesh.ndim), room_for_a_cell(sites)
    starts = np.array([source.start for source in sources], float)[owners]
    state = March(sites, field, *parts, _SLIGHT * float(grid.spacing.min()), labels, starts)
    _run(state, seeds, owners, float(until))
    return state


def distances(mesh: Mesh, source: Source) -> np.ndarray:
    """Within the domain."""
    sites = find_sites(mesh)
    return march(mesh, sites, [source], np.ones(len(sites.points))).on_mesh(mesh)


def nearest_pieces(mesh: Mesh, source: Source) -> np.ndarray:
    """For each point, the piece of the source that is nearest within the domain, or -1."""
    sites = find_sites(mesh)
    state = march(mesh, sites, [source], np.ones(len(sites.points)))
    origins, before = state.field.origin.astype(np.int64), state.origins.before
    origins[np.isinf(state.field.times)] = -1
    for _ in before:
        if not len(turning := np.flatnonzero((origins >= 0) & (origins < len(before)))):
            break
        origins[turning] = before[origins[turning]]
    return on_the_mesh(sites, mesh, np.maximum(origins - len(before), -1))


@kernel
def _run(state: March, seeds: Seeds, owners: np.ndarray, until: float) -> None:
    sites, field, heap = state.sites, state.field, state.heap
    for k, site in enumerate(seeds.sites):
        start, point, time = seeds.starts[k], sites.points[site], seeds.distances[k] * field.slowness[site]
        in_sight = not (sites.ashore[site] and time) or is_clear(
            sites, seeds.cells[k], site, point[0], point[1], -1, start[0], start[1]
        )
        time += state.starts[seeds.pieces[k]]
        if in_sight and (time < field.times[site] or (time == field.times[site] < np.inf and not heap.places[site])):
            _try(state, site, time, len(state.origins.before) + seeds.pieces[k], owners[seeds.pieces[k]])
    while heap.sites[0] and heap.keys[1] <= until:
        site = pop(heap)
        field.passed[site] = True
        for side in range(sites.links.shape[1] if site < len(sites.links) else 0):
            node = sites.links[site, side]
            if node >= 0 and field.times[node] > field.times[site] and field.slowness[node] < np.inf:
                time, origin, reach = by_differences(sites, field, state.origins, node, field.origin[site], state.work)
                if _is_better(state, node, time):
                    field.times[node], field.origin[node], field.reach[node] = time, origin, reach
                    state.labels[node] = state.labels[_earliest_beside(state, node, site)]
                    lower(heap, node, time)
        if sites.ashore[site]:
            for i in cells_along(sites.x, sites.points[site, 0]):
                for j in cells_along(sites.y, sites.points[site, 1]):
                    _cross_cell(state, site, i * len(sites.y) + j)


@inline
def _earliest_beside(state: March, node: int, site: int) -> int:
    """Among its neighbours, of which the `site` is one."""
    for other in state.sites.links[node]:
        if other >= 0 and state.field.times[other] < state.field.times[site]:
            site = other
    return site


@inline
def _is_better(state: March, site: int, time: float) -> bool:
    field = state.field
    return time < field.times[site] - (state.slight * field.slowness[site] if field.passed[site] else 0.0)


@inline
def _try(state: March, site: int, time: float, origin: int, label: int) -> None:
    """By a straight step from a place that has this origin."""
    corner = site - len(state.sites.links)
    origin = seen_from(state.origins, origin, state.sites.points[site])
    turns = corner >= 0 and cast_shadow(state.sites, state.origins, corner, origin, state.work.spare)
    field, origin = state.field, corner if turns else origin
    field.times[site], field.origin[site], state.labels[site] = time, origin, label
    field.reach[site] = offset_from(state.origins, origin, state.sites.points[site], state.work.spare)
    lower(state.heap, site, time)


@inline
def _cross_cell(state: March, site: int, cell: int) -> None:
    """Propose a time to each site of a cut cell, straight from `site` and through each edge that it ends."""
    sites, field, work, start = state.sites, state.field, state.work, state.sites.points[site]
    if sites.first[cell] == sites.first[cell + 1]:
        return
    listed = state.listed[: list_sites(sites, cell, state.listed)]
    barred = has_barrier(field, listed)
    for target in listed:
        point = sites.points[target]
        length = math.hypot(point[0] - start[0], point[1] - start[1])
        time = field.times[site] + 0.5 * (field.slowness[site] + field.slowness[target]) * length
        if length and _is_better(state, target, time) and may_step(sites, cell, site, target, barred):
            _try(state, target, time, field.origin[site], state.labels[site])
    for other in listed:
        if barred or not (field.passed[other] and is_edge(sites, cell, site, other)):
            continue
        for target in listed:
            if field.times[target] > min(field.times[site], field.times[other]):
                point, s = sites.points[target], field.slowness[target]
                _, time, origin = through_edge(sites, field, state.origins, site, other, point, s, work)
                if _is_better(state, target, time) and is_clear(
                    sites, cell, target, point[0], point[1], -1, work.point[0], work.point[1]
                ):
                    _try(state, target, time, origin, state.labels[site])


@inline
def has_barrier(field: Field, listed: np.ndarray) -> bool:
    barred = False
    for site in listed:
        barred |= field.slowness[site] == np.inf
    return barred


@inline
def may_step(sites: Sites, cell: int, one: int, other: int, barred: bool) -> bool:
    """In a cell that is `barred`, a step across the middle could slip between two nodes of a barrier."""
    return (
        (along_shore(sites, one, other) or is_edge(sites, cell, one, other))
        if barred
        else sees(sites, cell, one, other)
    )

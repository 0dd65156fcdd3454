"""Fast marching: the sites are passed in the order of their times, and each offers a time to those beside it.

In a cut cell a site's quickest path can come through a gate whose far end is later than the site itself. So a site
that has been passed may still take a better offer, and is then passed again.
"""

import math
from typing import NamedTuple

import numpy as np

from hjframe.kernels import inline, kernel
from hjframe.kernels.heap import Heap, lower, pop
from hjframe.travel.origins import Origins, cast_shadow, offset_from, seen_from
from hjframe.travel.sight import along_shore, cells_along, is_clear, is_gate, list_sites, sees
from hjframe.travel.sites import Sites, find_sites
from hjframe.travel.sources import Seeds, Source, find_seeds
from hjframe.travel.updates import Field, Work, by_differences, through_gate
from hjframe_geometry.points import Mesh, background, node_count

# A passed site ignores an offer that is better by less than the time to cross this share of a cell.
_SLIGHT = 1e-4


class March(NamedTuple):
    sites: Sites
    field: Field
    origins: Origins
    heap: Heap
    work: Work
    listed: np.ndarray
    """Room for the sites of one cell."""
    slight: float

    def on_mesh(self, mesh: Mesh) -> np.ndarray:
        """The times, in the shape of a frame."""
        times = self.field.times
        return np.concatenate([times[: node_count(mesh)], times[self.sites.of_mesh]]).reshape(mesh.shape)


def march(mesh: Mesh, sites: Sites, source: Source, slowness: np.ndarray, until: float = math.inf) -> March:
    """`slowness` is infinite at a barrier. A time beyond `until` may be left too large."""
    count, grid = len(sites.points), background(mesh)
    field = Field.of(slowness)
    field.times[source.covers(sites.points)] = 0
    listed = np.empty(np.diff(sites.first).max() + 5 if len(sites.members) else 5, np.int64)
    parts = Origins.of(sites, source.pieces), Heap.empty(count), Work.empty(mesh.ndim), listed
    state = March(sites, field, *parts, _SLIGHT * float(grid.spacing.min()))
    _run(state, find_seeds(grid, sites, source.pieces), until)
    return state


def distances(mesh: Mesh, source: Source) -> np.ndarray:
    """Within the domain."""
    sites = find_sites(mesh)
    return march(mesh, sites, source, np.ones(len(sites.points))).on_mesh(mesh)


@kernel
def _run(state: March, seeds: Seeds, until: float) -> None:
    sites, field, heap = state.sites, state.field, state.heap
    for k, site in enumerate(seeds.sites):
        start, point, time = seeds.starts[k], sites.points[site], seeds.distances[k] * field.slowness[site]
        in_sight = not (sites.ashore[site] and time) or is_clear(
            sites, seeds.cells[k], site, point[0], point[1], -1, start[0], start[1]
        )
        if in_sight and time < field.times[site]:
            _offer(state, site, time, len(state.origins.before) + seeds.pieces[k])
    while heap.sites[0] and heap.keys[1] <= until:
        site = pop(heap)
        field.passed[site] = True
        for side in range(sites.links.shape[1] if site < len(sites.links) else 0):
            node = sites.links[site, side]
            if node >= 0 and field.times[node] > field.times[site] and field.slowness[node] < np.inf:
                time, origin, reach = by_differences(sites, field, state.origins, node, field.origin[site], state.work)
                if _is_better(state, node, time):
                    field.times[node], field.origin[node], field.reach[node] = time, origin, reach
                    lower(heap, node, time)
        if sites.ashore[site]:
            for i in cells_along(sites.x, sites.points[site, 0]):
                for j in cells_along(sites.y, sites.points[site, 1]):
                    _cross_cell(state, site, i * len(sites.y) + j)


@inline
def _is_better(state: March, site: int, time: float) -> bool:
    field = state.field
    return time < field.times[site] - (state.slight * field.slowness[site] if field.passed[site] else 0.0)


@inline
def _offer(state: March, site: int, time: float, origin: int) -> None:
    """By a straight step from a place that has this origin."""
    corner = site - len(state.sites.links)
    origin = seen_from(state.origins, origin, state.sites.points[site])
    turns = corner >= 0 and cast_shadow(state.sites, state.origins, corner, origin, state.work.spare)
    field, origin = state.field, corner if turns else origin
    field.times[site], field.origin[site] = time, origin
    field.reach[site] = offset_from(state.origins, origin, state.sites.points[site], state.work.spare)
    lower(state.heap, site, time)


@inline
def _cross_cell(state: March, site: int, cell: int) -> None:
    """Offer a time to each site of a cut cell, straight from `site` and through each gate that it ends."""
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
            _offer(state, target, time, field.origin[site])
    for other in listed:
        if barred or not (field.passed[other] and is_gate(sites, cell, site, other)):
            continue
        for target in listed:
            if field.times[target] > min(field.times[site], field.times[other]):
                point, s = sites.points[target], field.slowness[target]
                _, time, origin = through_gate(sites, field, state.origins, site, other, point, s, work)
                if _is_better(state, target, time) and is_clear(
                    sites, cell, target, point[0], point[1], -1, work.point[0], work.point[1]
                ):
                    _offer(state, target, time, origin)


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
        (along_shore(sites, one, other) or is_gate(sites, cell, one, other))
        if barred
        else sees(sites, cell, one, other)
    )

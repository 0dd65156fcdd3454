"""A quickest path, traced back from its end: each step crosses one cell, to the place from which it arrives soonest."""

import math

import numpy as np

from hjframe.kernels import inline, kernel
from hjframe_fronts.travel.marching import March, has_barrier, may_step
from hjframe_fronts.travel.origins import offset_from
from hjframe_fronts.travel.sight import cells_along, is_clear, is_edge, list_sites
from hjframe_fronts.travel.updates import through_edge

# The columns of a step. The slowness is 0 once the path is on the source.
# `_COST` is the time at which the path would get from there to the step before.
_X, _Y, _SITE, _TIME, _SLOWNESS, _COST = range(6)
# A place this near a cell, as a share of it, is in it. A line of sight to the source stops as far short.
_MARGIN = 1e-5


def trace(state: March, end: np.ndarray) -> tuple[np.ndarray | None, float]:
    """(k, 2) from the source to `end`, and the time there; or None if the front never gets there."""
    steps = np.empty((8 * (len(state.sites.x) + len(state.sites.y)), 6))
    nearest = np.linalg.norm(state.sites.points - end, axis=1).argmin()
    steps[0] = *end, -1, np.inf, state.field.slowness[nearest], 0
    while (count := _trace(state, steps)) == len(steps):
        steps = np.concatenate([steps, steps])
    return (steps[count - 1 :: -1, :2], float(steps[1, _COST])) if count > 1 else (None, math.inf)


@kernel
def _trace(state: March, steps: np.ndarray) -> int:
    """Fill the rows after the first, and return how many there then are."""
    for k in range(1, len(steps)):
        here, best = steps[k - 1], steps[k]
        best[_COST] = np.inf
        for i in cells_along(state.sites.x, here[_X]):
            for j in cells_along(state.sites.y, here[_Y]):
                listed = state.listed[: list_sites(state.sites, i * len(state.sites.y) + j, state.listed)]
                _try_source(state, i, j, listed, here, best)
                _try_sites(state, i * len(state.sites.y) + j, listed, here, best)
        if best[_COST] == np.inf or best[_SLOWNESS] == 0:
            return k + (best[_COST] < np.inf)
    return len(steps)


@inline
def _try_source(state: March, i: int, j: int, listed: np.ndarray, here: np.ndarray, best: np.ndarray) -> None:
    sites, offset = state.sites, state.work.offset
    for site in listed:
        origin = state.field.origin[site]
        if state.field.passed[site] and origin >= len(state.origins.before):
            start = state.starts[origin - len(state.origins.before)]
            cost = start + here[_SLOWNESS] * offset_from(state.origins, origin, here[:2], offset)
            x, y = here[_X] - offset[0], here[_Y] - offset[1]
            short = x + _MARGIN * offset[0], y + _MARGIN * offset[1]
            within = _is_between(sites.x[i], x, sites.x[i + 1]) and _is_between(sites.y[j], y, sites.y[j + 1])
            if (
                within
                and start <= here[_TIME]
                and cost <= best[_COST]
                and _sees(state, i * len(sites.y) + j, here, -1, *short)
            ):
                _take(best, x, y, -1, start, 0.0, cost)


@inline
def _try_sites(state: March, cell: int, listed: np.ndarray, here: np.ndarray, best: np.ndarray) -> None:
    """And the edges between them."""
    sites, field, work, own, s = state.sites, state.field, state.work, int(here[_SITE]), here[_SLOWNESS]
    barred = has_barrier(field, listed)
    for one in listed:
        if not field.passed[one]:
            continue
        x, y, time = sites.points[one, 0], sites.points[one, 1], field.times[one]
        length = math.hypot(x - here[_X], y - here[_Y])
        cost = time + 0.5 * (s + field.slowness[one]) * length
        if _is_next(here, best, time, cost) and (length or own < 0):
            clear = may_step(sites, cell, own, one, barred) if own >= 0 else _sees(state, cell, here, one, x, y)
            if clear:
                _take(best, x, y, one, time, field.slowness[one], cost)
        for other in listed:
            if not barred and other > one and field.passed[other] and is_edge(sites, cell, one, other):
                time, cost, _ = through_edge(sites, field, state.origins, one, other, here[:2], s, work)
                x, y = work.point[0], work.point[1]
                if _is_next(here, best, time, cost) and _sees(state, cell, here, -1, x, y):
                    _take(best, x, y, -1, time, 0.5 * (field.slowness[one] + field.slowness[other]), cost)


@inline
def _sees(state: March, cell: int, here: np.ndarray, site: int, x: float, y: float) -> bool:
    return is_clear(state.sites, cell, int(here[_SITE]), here[_X], here[_Y], site, x, y)


@inline
def _is_between(low: float, x: float, high: float) -> bool:
    return abs(x - 0.5 * (low + high)) <= (0.5 + _MARGIN) * (high - low)


@inline
def _is_next(here: np.ndarray, best: np.ndarray, time: float, cost: float) -> bool:
    """Each step must lead to an earlier time, so that the path ends."""
    return time < here[_TIME] and cost < best[_COST]


@inline
def _take(best: np.ndarray, x: float, y: float, site: int, time: float, slowness: float, cost: float) -> None:
    best[_X], best[_Y], best[_SITE], best[_TIME], best[_SLOWNESS], best[_COST] = x, y, site, time, slowness, cost

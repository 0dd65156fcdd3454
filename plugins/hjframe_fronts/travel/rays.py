"""A quickest path of the directed march, traced back along the directions that the rays have at the sites."""

import math

import numpy as np

from hjframe.kernels import inline, kernel
from hjframe_fronts.travel.directed import AX, AY, DX, DY, Fronts
from hjframe_fronts.travel.sight import cells_along, is_clear, is_edge, list_sites

# The columns of a step. `_TURNS` is what must be added to x, for the path not to jump as it goes round the earth.
_X, _Y, _SITE, _TIME, _DX, _DY, _TURNS = range(7)
# In place of a site, for a step from which the path goes straight to the source. That is where its direction would be.
_LAST = -2
# This less a corner's number stands for a place that lies between two rays which were cast from there.
_CAST = -3
# Two rays whose directions have a smaller cosine than this belong to two fronts, and are not averaged.
_ONE_FRONT = 0.3
# Within this many cells of its apex, a ray is straight.
_FAN = 4


def trace_back(fronts: Fronts, times: np.ndarray, end: np.ndarray, turn: float) -> tuple[np.ndarray | None, float]:
    """(k, 2) from the source to `end`, and the time there; or None. `turn` is the mesh's width, if it is closed."""
    steps = np.zeros((8 * (len(fronts.sites.x) + len(fronts.sites.y)), 7))
    steps[0, :4] = *end, -1, np.inf
    while (count := _trace(fronts, times, turn, steps)) == len(steps):
        steps = np.concatenate([steps, steps])
    if not count:
        return None, math.inf
    steps[:count, _X] += steps[:count, _TURNS] - steps[count - 1, _TURNS]
    return steps[count - 1 :: -1, :2], float(steps[0, _TIME])


@kernel
def _trace(fronts: Fronts, times: np.ndarray, turn: float, steps: np.ndarray) -> int:
    """Fill the rows, and return how many there then are, or 0."""
    sites = fronts.sites
    if not _begin(fronts, times, steps[0]):
        return 0
    for k in range(1, len(steps)):
        here, best = steps[k - 1], steps[k]
        site, best[_TURNS] = int(here[_SITE]), here[_TURNS]
        if site == _LAST:
            best[_X], best[_Y] = here[_DX], here[_DY]
            return k + 1
        if site >= 0 and fronts.is_seeded[site]:
            best[_X], best[_Y] = fronts.rays[site, AX], fronts.rays[site, AY]
            return k + 1
        corner = fronts.via[site] if site >= 0 else _CAST - site
        if corner >= 0:
            best[_X], best[_Y], best[_SITE], best[_TIME] = (
                sites.points[corner, 0],
                sites.points[corner, 1],
                corner,
                times[corner],
            )
            best[_DX], best[_DY] = fronts.rays[corner, DX], fronts.rays[corner, DY]
            continue
        edge = here[_X] - 1e-6 * turn * here[_DX]
        if (
            turn
            and not sites.x[0] + 1e-9 * turn < here[_X] < sites.x[-1] - 1e-9 * turn
            and not sites.x[0] <= edge <= sites.x[-1]
        ):
            here[_X], here[_SITE] = (
                sites.x[0] if here[_DX] < 0 else sites.x[-1],
                fronts.twins[site] if site >= 0 else -1,
            )
            here[_TURNS] = best[_TURNS] = here[_TURNS] - math.copysign(turn, here[_DX])
        score = -np.inf
        for i in cells_along(sites.x, here[_X]):
            for j in cells_along(sites.y, here[_Y]):
                score = _try_cell(fronts, times, i * len(sites.y) + j, here, best, score)
        if score == -np.inf:
            return k
    return len(steps)


@inline
def _begin(fronts: Fronts, times: np.ndarray, here: np.ndarray) -> bool:
    """Give the end of the path the time and the direction of the sites that it sees, by their nearness."""
    sites, total, time, nearest = fronts.sites, 0.0, 0.0, 0.0
    for i in cells_along(sites.x, here[_X]):
        for j in cells_along(sites.y, here[_Y]):
            cell = i * len(sites.y) + j
            for site in fronts.listed[: list_sites(sites, cell, fronts.listed)]:
                (x, y), ray = sites.points[site], fronts.rays[site]
                if times[site] < np.inf and is_clear(sites, cell, -1, here[_X], here[_Y], site, x, y):
                    across, along = (
                        abs(x - here[_X]) / (sites.x[i + 1] - sites.x[i]),
                        abs(y - here[_Y]) / (sites.y[j + 1] - sites.y[j]),
                    )
                    weight = (1 - across) * (1 - along) + 1e-12
                    total, time = total + weight, time + weight * times[site]
                    if weight > nearest:
                        nearest, here[_DX], here[_DY] = weight, ray[DX], ray[DY]
                        here[_SITE] = site if across == along == 0 else -1
    here[_TIME] = time / total
    return total > 1e-9


@inline
def _try_cell(fronts: Fronts, times: np.ndarray, cell: int, here: np.ndarray, best: np.ndarray, score: float) -> float:
    """An edge that the ray comes through is best. Otherwise it is the earlier site that lies most nearly that way."""
    sites, own = fronts.sites, int(here[_SITE])
    fan = _FAN * (sites.x[-1] - sites.x[0]) / len(sites.x)
    listed = fronts.listed[: list_sites(sites, cell, fronts.listed)]
    for one in listed:
        if times[one] == np.inf:
            continue
        (ax, ay), a = sites.points[one], fronts.rays[one]
        x, y = here[_X] - ax, here[_Y] - ay
        cosine = (x * here[_DX] + y * here[_DY]) / math.hypot(x, y) if x or y else 2.0 * (own < 0)
        is_next = (times[one] < here[_TIME] and one != own) or (own < 0 and (fronts.is_seeded[one] or not (x or y)))
        if is_next and cosine > score and is_clear(sites, cell, own, here[_X], here[_Y], one, ax, ay):
            score, best[_X], best[_Y], best[_SITE], best[_TIME] = cosine, ax, ay, one, times[one]
            best[_DX], best[_DY] = a[DX], a[DY]
        for other in listed:
            b, ex, ey = fronts.rays[other], sites.points[other, 0] - ax, sites.points[other, 1] - ay
            if not (
                other > one and times[other] < np.inf and a[DX] * b[DX] + a[DY] * b[DY] > _ONE_FRONT and score < 1.5
            ):
                continue
            per_area = 1 / (ex * here[_DY] - ey * here[_DX])
            share, length = (x * here[_DY] - y * here[_DX]) * per_area, (ex * y - ey * x) * per_area
            time, u, v = times[one] + share * (times[other] - times[one]), ax + share * ex, ay + share * ey
            if not (0 < share < 1 and length > 0 and time < here[_TIME] and is_edge(sites, cell, one, other)):
                continue
            if is_clear(sites, cell, own, here[_X], here[_Y], -1, u, v):
                dx, dy = a[DX] + share * (b[DX] - a[DX]), a[DY] + share * (b[DY] - a[DY])
                gap = math.hypot(b[AX] - a[AX], b[AY] - a[AY])
                if gap > fan:
                    # The two have gone round a shore by different ways, and the path keeps to its own.
                    like = a if (a[DX] - b[DX]) * here[_DX] + (a[DY] - b[DY]) * here[_DY] > 0 else b
                    dx, dy = like[DX], like[DY]
                # Close to a corner the rays fan out too fast to be interpolated.
                if (a[AX], a[AY]) == (b[AX], b[AY]) and 0 < math.hypot(u - a[AX], v - a[AY]) < fan:
                    dx, dy = u - a[AX], v - a[AY]
                score, best[_X], best[_Y], best[_SITE], best[_TIME] = 1.5, u, v, -1, time
                best[_DX], best[_DY] = dx / math.hypot(dx, dy), dy / math.hypot(dx, dy)
                if fronts.via[one] == fronts.via[other] >= 0:
                    best[_SITE] = _CAST - fronts.via[one]
                if (
                    fronts.is_seeded[one]
                    and fronts.is_seeded[other]
                    and gap <= 1.01 * math.hypot(ex, ey)
                    and not sites.ashore[one]
                ):
                    best[_SITE], best[_DX], best[_DY] = (
                        _LAST,
                        a[AX] + share * (b[AX] - a[AX]),
                        a[AY] + share * (b[AY] - a[AY]),
                    )
    return score

"""A graph whose edges carry φ with a delay: φ(target, t) ≤ φ(origin, t - T), with what H has added since.

Each vertex keeps its past against the distance that a front has gone there, and not against t. So a few samples span
an edge in slow ground and in fast, and a speed may change with time.
"""

from typing import NamedTuple

import numpy as np

from hjframe.kernels import WIDTH, inline, largest, load, maximum, splat
from hjframe.kernels.threads import NODES_PER_PIECE, Schedule, in_parallel, schedule_for
from hjframe.stepping.shore.durations import duration, nearest_slopes

SAMPLES = 16


class Edges(NamedTuple):
    origins: np.ndarray
    targets: np.ndarray
    steps: np.ndarray
    slopes: np.ndarray
    """(edges, 2) from the origin to the target; and the number of the unit slope that is nearest to that."""
    delays: np.ndarray
    """T, as the distance that a front goes meanwhile at the origin. It is NaN if the edge is blocked."""
    starts: np.ndarray
    """The first edge of each piece of work, and then their number."""
    schedule: Schedule

    @classmethod
    def of(cls, origins: np.ndarray, targets: np.ndarray, steps: np.ndarray) -> "Edges":
        """If some target is an origin too, they are taken in turn. Otherwise threads share out the targets."""
        order, starts = np.arange(len(targets)), [0]
        if not np.isin(targets, origins).any():
            # A short edge's bound is the sharpest, and spares most of the others a look into the past.
            order = np.lexsort((np.hypot(*steps.T), targets))
            starts += np.searchsorted(targets[order], targets[order[NODES_PER_PIECE::NODES_PER_PIECE]]).tolist()
        origins, targets = (each[order].astype(np.uint32) for each in (origins, targets))
        cuts, steps = np.array([*starts, len(order)]), steps[order]
        return cls(
            origins, targets, steps, nearest_slopes(steps), np.empty(len(order)), cuts, schedule_for(np.diff(cuts))
        )

    def time(self, support: np.ndarray, speeds: np.ndarray) -> None:
        """The last vertices have a row of `support`, which is H at the unit slopes. An edge takes the slower one's."""
        _time(self.schedule, self, support, (support > 0).all(axis=1), speeds)


@in_parallel
def _time(thread: int, piece: int, edges: Edges, support: np.ndarray, moves: np.ndarray, speeds: np.ndarray) -> None:
    first = len(speeds) - len(support)
    for k in range(edges.starts[piece], edges.starts[piece + 1]):
        origin, target = np.int64(edges.origins[k]), np.int64(edges.targets[k])
        row = (target if origin < first or (target >= first and speeds[target] < speeds[origin]) else origin) - first
        time = duration(edges.steps[k, 0], edges.steps[k, 1], support[row], edges.slopes[k]) if moves[row] else np.inf
        edges.delays[k] = time * speeds[origin] if time < np.inf else np.nan


def carried(values: np.ndarray, terms: np.ndarray, time: np.ndarray | float) -> np.ndarray:
    """What φ_t + r + λφ = 0 makes of each row of `values` in this time. The `terms` r and λ have a row for each."""
    source, exponent = terms[:, :1], terms[:, 1:] * time
    share = np.divide(-np.expm1(-exponent), exponent, out=np.ones_like(exponent), where=exponent != 0)
    return np.exp(-exponent) * values - source * time * share


class Past(NamedTuple):
    """Each value has been `carried` to the present."""

    values: np.ndarray
    gone: np.ndarray
    """(vertices, SAMPLES), the latest first. The first column is the present."""

    @classmethod
    def empty(cls, count: int) -> "Past":
        return cls(np.full((count, SAMPLES), np.inf), np.zeros((count, SAMPLES)))


@in_parallel
def move_on(
    thread: int, piece: int, past: Past, now: np.ndarray, gone: np.ndarray, spacing: float, slopes: np.ndarray
) -> None:
    """To the values `now`, as a front has `gone` this much further. Past ones are kept `spacing` apart.

    Each vertex gets the slope of a line through its present value, below which none of its past lies.
    """
    for vertex in range(piece * NODES_PER_PIECE, min((piece + 1) * NODES_PER_PIECE, len(now))):
        own, places, fall = past.values[vertex], past.gone[vertex], splat(-1e300)
        if places[0] - places[1] >= spacing or (own[1] == np.inf and places[1] == 0):
            for k in range(SAMPLES - 1, 0, -1):
                own[k], places[k] = own[k - 1], places[k - 1]
        place = places[0] + gone[vertex]
        for k in 1, SAMPLES - WIDTH:
            fall = maximum(fall, (now[vertex] - load(own, k)) / (place - load(places, k)))
        own[0], places[0], slopes[vertex] = now[vertex], place, -largest(fall)


@in_parallel
def relax(
    thread: int, piece: int, past: Past, edges: Edges, floors: np.ndarray, now: np.ndarray, slopes: np.ndarray
) -> None:
    """Lower the values `now` along each edge, but not below the target's floor.

    Few edges could do so even by the `slopes` from `move_on`, and only those look into the past.
    """
    for k in range(np.uint64(edges.starts[piece]), np.uint64(edges.starts[piece + 1])):
        origin, target = edges.origins[k], edges.targets[k]
        if now[origin] + slopes[origin] * edges.delays[k] < now[target]:
            past.values[origin, 0] = now[origin]
            value = _earlier(past.values[origin], past.gone[origin], edges.delays[k])
            now[target] = min(now[target], max(value, floors[target]))


@inline
def _earlier(values: np.ndarray, gone: np.ndarray, delay: float) -> float:
    """A chord lies below a concave stretch, and would let a front run ahead. There the lines from beside it serve."""
    place, k = gone[0] - delay, 1
    while k < SAMPLES - 1 and gone[k] > place:
        k += 1
    if k == SAMPLES - 1 or not max(values[k], values[k - 1]) < np.inf:
        return np.inf
    beside = _line(values, gone, k + 1, place) if values[k + 1] < np.inf else np.inf
    if k > 1:
        beside = min(beside, _line(values, gone, k - 1, place))
    chord = _line(values, gone, k, place)
    return max(chord, min(beside, max(values[k], values[k - 1]))) if beside < np.inf else chord


@inline
def _line(values: np.ndarray, gone: np.ndarray, k: int, place: float) -> float:
    """Through the samples k and k - 1."""
    return values[k] + (values[k - 1] - values[k]) * (place - gone[k]) / max(gone[k - 1] - gone[k], 1e-300)

"""A graph whose edges carry φ with a delay: φ(target, t) ≤ φ(origin, t - T) - rT.

Each vertex keeps its past against the distance that a front has gone there, and not against t. So a few samples span
an edge in slow ground and in fast, and a speed may change with time.
"""

from typing import NamedTuple

import numpy as np

from hjframe.kernels import inline, kernel

SAMPLES = 16


class Edges(NamedTuple):
    origins: np.ndarray
    targets: np.ndarray
    delays: np.ndarray
    """T, as the distance that a front goes meanwhile at the origin."""
    rises: np.ndarray
    """-rT"""


class Past(NamedTuple):
    """(vertices, SAMPLES), the latest first. The first column is the present."""

    values: np.ndarray
    gone: np.ndarray

    @classmethod
    def empty(cls, count: int) -> "Past":
        return cls(np.full((count, SAMPLES), np.inf), np.zeros((count, SAMPLES)))


@kernel
def move_on(past: Past, values: np.ndarray, gone: np.ndarray, spacing: float) -> None:
    """To these `values`, as a front has `gone` this much further. Past ones are kept `spacing` apart."""
    for vertex in range(len(values)):
        own, places = past.values[vertex], past.gone[vertex]
        if places[0] - places[1] >= spacing or (own[1] == np.inf and places[1] == 0):
            for k in range(SAMPLES - 1, 0, -1):
                own[k], places[k] = own[k - 1], places[k - 1]
        own[0], places[0] = values[vertex], places[0] + gone[vertex]


@kernel
def relax(past: Past, edges: Edges, floors: np.ndarray, bounds: np.ndarray) -> None:
    """Lower the `bounds` along each edge in turn, but not below the target's floor."""
    for k, origin in enumerate(edges.origins):
        target, own = np.uint64(edges.targets[k]), past.values[np.uint64(origin)]
        if own[0] + min(edges.rises[k], 0.0) < bounds[target] or edges.rises[k]:
            value = _earlier(own, past.gone[np.uint64(origin)], edges.delays[k]) + edges.rises[k]
            bounds[target] = min(bounds[target], max(value, floors[target]))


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

"""One pass over the active nodes of a grid: central differences, F, and a stage's update."""

from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.probe import Probe, evaluate_hamiltonian
from hjframe.kernels import WIDTH, Lanes, inline, largest, load, maximum, splat, store
from hjframe.kernels.access import fetch
from hjframe.kernels.threads import NODES_PER_PIECE, in_parallel

BLOCK = 16 * WIDTH
"""The nodes whose derivatives are handed to H at a time."""


class Stencil(NamedTuple):
    nodes: np.ndarray
    places: np.ndarray
    """The active ones, in whole vectors, and where each is in a field with ghosts."""
    strides: np.ndarray
    weights: np.ndarray
    """(d, 4, nodes), from `difference_weights`. On a uniform grid one vector stands for all."""
    mixed: np.ndarray
    """For each pair of axes, whether F has their mixed derivative."""


class Stage(NamedTuple):
    """new = start + μ (current - start) + ν (new - start) + m (F(current) + source) + g (rate + source)

    With no `new` it only finds the `rate` of `current`, and surveys that.
    """

    factors: tuple[float, float, float, float]
    """μ, ν, m and g."""
    current: np.ndarray
    new: np.ndarray
    """These two are fields with ghosts, and the next three have an entry for each active node."""
    start: np.ndarray
    rate: np.ndarray
    source: np.ndarray
    values: np.ndarray
    """`Local.values`"""


def difference_weights(per_widths: np.ndarray) -> np.ndarray:
    """From `Neighbours.per_width`: 1/ℓ⁻, 1/ℓ⁺, one over their sum, and 1/(ℓ⁻ + ℓ⁺)."""
    lower, upper = per_widths[::2], per_widths[1::2]
    return np.stack([lower, upper, 1 / (lower + upper), lower * upper / (lower + upper)], axis=1)


@in_parallel
def take_stage(
    thread: int, piece: int, stencil: Stencil, entry: np.ndarray, stage: Stage, room: np.ndarray, found: np.ndarray
) -> None:
    """The thread's row of `found` is raised to the stiffness, the second difference, and then `Survey.rows`."""
    d, stiffness = len(stencil.strides), splat(0.0)
    derivatives, results = room[thread, 0], room[thread, 1]
    for begin in range(piece * NODES_PER_PIECE, min((piece + 1) * NODES_PER_PIECE, len(stencil.nodes)), BLOCK):
        nodes = stencil.nodes[begin : begin + BLOCK]
        for axis in range(d):
            _along_axis(stencil, stage.current, axis, begin, len(nodes), derivatives)
        for i in range(0, len(nodes) if len(stage.values) else 0, WIDTH):
            store(stage.values, nodes[i], fetch(stage.current, stencil.places, begin + i, 0))
        evaluate_hamiltonian(Probe(entry, nodes), derivatives, results)
        for i in range(0, len(nodes), WIDTH):
            total = splat(0.0)
            for axis in range(d):
                per_area = _weight(stencil, axis, 0, begin + i) * _weight(stencil, axis, 1, begin + i)
                total -= per_area * load(results[1 + axis], i)
            stiffness = maximum(stiffness, total)
        if len(stage.new):
            _update(stencil.places, stage, begin, len(nodes), results[0])
        else:
            _survey(stencil, stage.rate, begin, len(nodes), derivatives, results, found[thread])
    found[thread, 0] = max(found[thread, 0], 4 * largest(stiffness))


@inline
def _weight(stencil: Stencil, axis: int, which: int, at: int) -> Lanes:
    return load(stencil.weights[axis, which], at if stencil.weights.shape[2] > WIDTH else 0)


@inline
def _along_axis(stencil: Stencil, field: np.ndarray, axis: int, begin: int, count: int, out: np.ndarray) -> None:
    """Its rows of what `CompiledLocal.second_order` takes, with the mixed derivatives by each later axis."""
    d, places, step = len(stencil.strides), stencil.places, stencil.strides[axis]
    slopes, seconds, jumps = out[axis], out[d + axis], out[len(out) - d + axis]
    for i in range(0, count, WIDTH):
        at = begin + i
        here, lower, upper = fetch(field, places, at, 0), _weight(stencil, axis, 0, at), _weight(stencil, axis, 1, at)
        left, right = (here - fetch(field, places, at, -step)) * lower, (fetch(field, places, at, step) - here) * upper
        store(slopes, i, (left * lower + right * upper) * _weight(stencil, axis, 2, at))
        store(seconds, i, 2.0 * (right - left) * _weight(stencil, axis, 3, at))
        store(jumps, i, 0.5 * (right - left))
    for other in range(axis + 1, d):
        across, mixed = stencil.strides[other], out[2 * d + axis + other - 1]
        for i in range(0, count if stencil.mixed[axis + other - 1] else 0, WIDTH):
            at = begin + i
            above = fetch(field, places, at, step + across) - fetch(field, places, at, step - across)
            below = fetch(field, places, at, across - step) - fetch(field, places, at, -step - across)
            store(mixed, i, (above - below) * (_weight(stencil, axis, 3, at) * _weight(stencil, other, 3, at)))


@inline
def _update(places: np.ndarray, stage: Stage, begin: int, count: int, h: np.ndarray) -> None:
    mu, nu, m, g = stage.factors
    for i in range(0, count, WIDTH):
        at = begin + i
        start, change = load(stage.start, at), g * load(stage.rate, at) - m * load(h, i)
        if len(stage.source):
            change += (m + g) * load(stage.source, at)
        change += mu * (fetch(stage.current, places, at, 0) - start) + nu * (fetch(stage.new, places, at, 0) - start)
        if places[np.uint64(at + WIDTH - 1)] - places[np.uint64(at)] == WIDTH - 1 and at + WIDTH < len(places):
            store(stage.new, places[np.uint64(at)], start + change)
        else:
            store(h, i, start + change)
            for lane in range(WIDTH - 1, -1, -1):
                stage.new[np.uint64(places[np.uint64(at + lane)])] = h[np.uint64(i + lane)]


@inline
def _survey(
    stencil: Stencil, rate: np.ndarray, begin: int, count: int, p: np.ndarray, results: np.ndarray, found: np.ndarray
) -> None:
    d = len(stencil.strides)
    for i in range(0, count, WIDTH):
        store(rate, begin + i, -load(results[0], i))
    for axis in range(d):
        bend = highest = lowest = diffusion = backward = splat(-np.inf)
        for i in range(0, count, WIDTH):
            slope, coefficient = load(p[axis], i), load(results[1 + axis], i)
            bend = maximum(bend, abs(load(p[len(p) - d + axis], i)) / _weight(stencil, axis, 3, begin + i))
            highest, lowest = maximum(highest, slope), maximum(lowest, -slope)
            diffusion, backward = maximum(diffusion, -coefficient), maximum(backward, coefficient)
        found[1] = max(found[1], largest(bend))
        for k, each in enumerate((highest, lowest, maximum(diffusion, 0.0), maximum(backward, 0.0))):
            found[2 + k * d + axis] = max(found[2 + k * d + axis], largest(each))

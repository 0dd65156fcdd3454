"""Short paths by way of the outline, which a stencil along the axes cannot follow.

A quickest path runs along walls and turns at their corners. Steps from node to node keep half a cell clear of both,
which makes a front most of a cell late at every corner. So take a point of the outline, and two nodes i and j that it
sees. If a front takes the time T from j to that point and on to i, then φ_i(t + T) ≤ φ_j(t) - rT, with r = H(0, x, t),
whatever the boundary condition is. There are two ways to make a step of that:

    φ_i(t + Δt) ≤ φ_i - Δt (φ_i - φ_j)/max(T, Δt) - rΔt,       by an upwind difference along the path;
    φ_i(t + Δt) ≤ φ_j(t + Δt) + RT,                            if φ + rt falls no faster than R along it.

The first is monotone, but it smears a kink forwards. The second does not, but R is only an estimate. The weaker of
the two is used. No plane solution violates either.

It needs a *front*: H - r is convex, positive and proportional to |p|, and has no φ in it. For any other H the
bound is left out. Near each point the front is given the least speed that it has at any node there, so no path crosses
a barrier.
"""

from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.flux import Flux
from hjframe.hamiltonian.traits import Traits
from hjframe.kernels import WIDTH, inline, kernel, largest, load, maximum, minimum, splat
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.kernels.foreign import Pinned
from hjframe.kernels.threads import in_parallel, schedule_for
from hjframe_geometry import EmbeddedMesh
from hjframe_geometry.sight import reflex_vertices, visible_nodes

# How far a point looks, in cells, where the outline is straight and where it bends. Longer paths make a front less late
# round a bend, and early along a long wall. They are no round numbers, so that no node lies at just this distance.
_SIGHT, _SIGHT_AT_BENDS = 2.3, 4.2  # Tuned for test_a_maze_that_is_turned_off_the_grid
# A gentler corner, in radians, is no further than a twentieth of a cell from the chord between boundary points.
_LEAST_TURN = 0.2
# H is sampled at this many unit slopes.
_ANGLES = 32
SLOPES = np.array([np.cos(angles := np.arange(_ANGLES) * (2 * np.pi / _ANGLES)), np.sin(angles)])
# Times are made longer by more than the error of that sampling, so that the bound never leads the solution.
_MARGIN = 1.002
# The points that a thread takes at a time.
_PIECE = 64


class _Legs(NamedTuple):
    """A row for each point of the outline, with a column for each node that it sees."""

    nodes: np.ndarray
    counts: np.ndarray
    inward: np.ndarray
    outward: np.ndarray
    """The times from the node to the point, and back. They are infinite where there is no bound."""


class Paths:
    def __init__(self, mesh: EmbeddedMesh, flux: Flux, traits: Traits) -> None:
        self._traits = traits
        points = np.vstack([mesh.boundary_points, reflex_vertices(mesh, _LEAST_TURN)])
        sight = np.full(len(points), _SIGHT_AT_BENDS)
        sight[np.flatnonzero(mesh.boundary.curvature * mesh.spacing.max() > -1e-9)] = _SIGHT
        visible = visible_nodes(mesh, points, sight)
        useful = (visible >= 0).sum(axis=1) > 1
        points, visible = points[useful], visible[useful]
        visible = np.pad(visible, ((0, 0), (0, padded(visible.shape[1] or 1) - visible.shape[1])), constant_values=-1)
        counts, visible = (visible >= 0).sum(axis=1), np.where(visible >= 0, visible, visible[:, :1])
        self.nodes, places = np.unique(visible, return_inverse=True)
        self._legs = _Legs(places.reshape(visible.shape), counts, *np.full((2, *visible.shape), np.inf))
        self._steps, self._links = points[:, None] - mesh.points[visible], mesh.links[self.nodes, :4].copy()
        self._hamiltonian, self._steady, self.time = flux.at(self.nodes), flux.steady, np.nan
        self._source = self._support = np.empty(0)
        self._schedule = schedule_for(np.add.reduceat(np.append(counts, 0), range(0, len(counts) + 1, _PIECE)))
        self._bound = Pinned(_bound)
        self._values, self._bounds = np.empty((len(self.nodes), 5)), np.empty((self._schedule.threads, len(self.nodes)))
        self._near = aligned_zeros(self._schedule.threads, 5, visible.shape[1])

    def shorten(self, old: np.ndarray, new: np.ndarray, t: float, dt: float, shares: np.ndarray) -> np.ndarray:
        """Lower the result of a step towards the bound, by each node's share. Returns by how much, at `nodes`."""
        if self.time != (middle := 0.0 if self._steady else t + dt / 2):
            self._time_legs(middle)
        shares, before = shares[self.nodes], new[self.nodes]
        _observe(self.nodes, self._links, (old, new), self._source, dt, self._values)
        self._bounds[...] = before
        self._bound(self._schedule, self._legs, self._values, shares, dt, self._near, self._bounds)
        changes = shares * (self._bounds.min(axis=0) - before)
        new[self.nodes] += changes
        return changes

    def _time_legs(self, t: float) -> None:
        source, support = self._traits.front(self._hamiltonian, len(self.nodes), t, SLOPES)
        # A function that takes t may still not change with it.
        if not np.array_equal(support, self._support):
            _find_times(self._legs, self._steps, support, np.empty((2, _ANGLES)))
        self.time, self._source, self._support = t, source, support


@kernel
def _find_times(legs: _Legs, steps: np.ndarray, support: np.ndarray, work: np.ndarray) -> None:
    """`support` is H - r at each node and unit slope."""
    slowness = work[0]
    for point, count in enumerate(legs.counts):
        nodes, moves = legs.nodes[point, :count], True
        for k in range(_ANGLES):
            least = np.inf
            for node in nodes:
                least = min(least, support[node, k])
            slowness[k], moves = 1 / least, moves and least > 0
        for column in range(count):
            x, y = steps[point, column, 0], steps[point, column, 1]
            legs.inward[point, column] = _duration(x, y, slowness, work[1]) if moves else np.inf
            legs.outward[point, column] = _duration(-x, -y, slowness, work[1]) if moves else np.inf


@inline
def _duration(x: float, y: float, slowness: np.ndarray, times: np.ndarray) -> float:
    """The largest p·(x, y)/H(p), with a parabola through the three best samples."""
    best = 0
    for k in range(_ANGLES):
        times[k] = (x * SLOPES[0, k] + y * SLOPES[1, k]) * slowness[k]
        best = k if times[k] > times[best] else best
    before, peak, after = times[(best - 1) % _ANGLES], times[best], times[(best + 1) % _ANGLES]
    return _MARGIN * (peak + (after - before) ** 2 / (8 * (2 * peak - before - after) + 1e-300))


@kernel
def _observe(
    nodes: np.ndarray, links: np.ndarray, fields: tuple[np.ndarray, ...], source: np.ndarray, dt: float, out: np.ndarray
) -> None:
    """For each node: the old φ, the new, r, how fast φ + rt falls, and the fastest that it does within one step."""
    old, new = fields
    for k, node in enumerate(nodes):
        fall = most = old[node] - new[node]
        for other in links[k]:
            most = max(most, old[other] - new[other]) if other >= 0 else most
        out[k, 0], out[k, 1], out[k, 2] = old[node], new[node], source[k]
        out[k, 3], out[k, 4] = fall / dt - source[k], max(0.0, most / dt - source[k])


@in_parallel
def _bound(
    thread: int,
    piece: int,
    legs: _Legs,
    values: np.ndarray,
    shares: np.ndarray,
    dt: float,
    room: np.ndarray,
    bounds: np.ndarray,
) -> None:
    """Each thread lowers its own row of `bounds`. It has `room` for the `values` of the nodes that one point sees."""
    near, out = room[thread], bounds[thread]
    old, new, sources, rate, fastest = near[0], near[1], near[2], near[3], near[4]
    for point in range(piece * _PIECE, min((piece + 1) * _PIECE, len(legs.counts))):
        nodes, count, inward, outward = legs.nodes[point], legs.counts[point], legs.inward[point], legs.outward[point]
        if not _may_bind(nodes[:count], inward, outward, values, shares):
            continue
        source = np.inf
        for column, node in enumerate(nodes[: count + -count % WIDTH]):
            for k in range(5):
                near[k, np.uint64(column)] = values[np.uint64(node), k]
            source = min(source, sources[column])
        for i, node in enumerate(nodes[:count]):
            if not shares[np.uint64(node)]:
                continue
            least = splat(out[node])
            for j in range(0, count, WIDTH):
                time = load(inward, j) + outward[i]
                upwind = old[i] - dt * ((old[i] - load(old, j)) / maximum(time, dt) + source)
                # A node that lags falls too slowly, so its neighbours' rates count too.
                along = maximum(maximum(load(rate, j), rate[i]), 0.5 * (load(fastest, j) + fastest[i]))
                least = minimum(least, maximum(upwind, load(new, j) + along * time))
            out[node] = -largest(-least)


@inline
def _may_bind(
    nodes: np.ndarray, inward: np.ndarray, outward: np.ndarray, values: np.ndarray, shares: np.ndarray
) -> bool:
    """Whether any path by this point could lower a node, even if each leg were taken at its own node's least rate."""
    at_point, needed = np.inf, -np.inf
    for column, node in enumerate(nodes):
        own = values[np.uint64(node)]
        rate = max(own[3], 0.5 * own[4])
        at_point = min(at_point, own[1] + rate * inward[column])
        needed = max(needed, own[1] - rate * outward[column] if shares[np.uint64(node)] else -np.inf)
    return inward[0] < np.inf and at_point < needed

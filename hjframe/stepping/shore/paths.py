"""The hook that lets a front follow the true outline: along a wall, round a corner, and through a strait.

Steps from node to node keep half a cell clear of a wall, and do not enter a strait that holds no node. But if a front
takes the time T from a to b, then φ(b, t) ≤ φ(a, t - T), whatever the boundary condition is. If H has the terms
r + λφ too, the right side is what φ_t + r + λφ = 0 has made of that value meanwhile.
That is imposed from each node to the *stations* of the outline that it sees, from station to station, and back to the
nodes. No solution violates it, and a station holds no unknown that limits the step.

It needs a *front*: H - r - λφ is convex, positive and proportional to |p|. A station has the least
speed and the highest obstacle of the nodes that it sees, so no path crosses a barrier.
"""

import warnings
from collections.abc import Callable, Mapping

import numpy as np

from hjframe.kernels import kernel
from hjframe.kernels.foreign import Pinned
from hjframe.kernels.threads import Schedule, schedule_for_nodes
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.hooks import RunState
from hjframe.stepping.shore.delays import SAMPLES, Edges, Past, carried, move_on, relax
from hjframe.stepping.shore.durations import ANGLES, SLOPES
from hjframe_geometry import EmbeddedMesh, Grid
from hjframe_geometry.points import background, format_point, plane_of
from hjframe_geometry.sight import find_stations, visible_nodes

# How far a station looks, in cells, where the outline is straight and where it juts out. They are no round numbers, so
# that no node lies at just this distance.
_SIGHT, _SIGHT_AT_BENDS = 2.3, 4.2  # Tuned for test_a_maze_that_is_turned_off_the_grid
# A gentler corner, in radians, is no further than a twentieth of a cell from the chord between two stations.
_LEAST_TURN = 0.2


class ShorePaths:
    """The vertices are the `nodes` that a station sees, and then the stations. Each MPI rank has all of those."""

    def __init__(self, space: Discretisation, field: Callable[[], np.ndarray], is_wanted: bool) -> None:
        """If the paths are not `is_wanted`, or H is no front's, there is only a warning of what the mesh closes."""
        self._space, self._field, self._is_wanted = space, field, is_wanted
        self._past: Past | None = None
        self._move_on, self._relax = Pinned(move_on), Pinned(relax)

    def start(self, run: RunState) -> None:
        self.reconsider(run)
        if self._past is None and not run.is_split and (self._space.settings.arrival or run.hamiltonian.has_corner()):
            assert not isinstance(run.mesh, Grid)
            from hjframe_geometry.straits import diagonal_straits  # It brings in SciPy.

            plane, closure = plane_of(run.mesh), self._space.closure
            places = np.vstack([plane.report.closed_straits, plane.report.cut_off])
            # At a wall, φ passes only along the axes.
            if closure and closure.is_walled.any():
                places = np.vstack([places, diagonal_straits(plane)])
            if len(places):
                warnings.warn(
                    f"The mesh closes {len(places)} strait(s), as at or before {format_point(places[0])}, and with "
                    "this H and these options a front may not pass them. Use more cells, or travel_time.",
                    stacklevel=2,
                )

    def reconsider(self, run: RunState) -> None:
        mesh, traits, self._time = run.mesh, run.hamiltonian, np.nan
        if not (self._past is None and self._is_wanted and isinstance(mesh, EmbeddedMesh)):
            return
        if run.anywhere(traits.moves_fronts(mesh.boundary.node, SLOPES)):
            self._lay_out(mesh)
            self.after_reset(run)

    def _lay_out(self, mesh: EmbeddedMesh) -> None:
        subdomain = self._space.subdomain
        self._stations = stations = find_stations(mesh.domain, background(subdomain.whole), _LEAST_TURN)
        seen = visible_nodes(mesh, stations.points, np.where(stations.turns > 1e-9, _SIGHT_AT_BENDS, _SIGHT))
        self._seer = np.nonzero(seen >= 0)[0]
        self._nodes, self._seen = np.unique(seen[seen >= 0], return_inverse=True)
        self._names = np.append(
            np.ravel_multi_index(tuple(mesh.node_index[self._nodes].T), mesh.grid.shape), ~np.arange(len(seen))
        )
        self._hamiltonian, self._support = self._space.traits.at(self._nodes), np.empty(0)
        self._floors = np.full(len(self._names), -np.inf)
        self._node_schedule, self._station_schedule = map(schedule_for_nodes, (len(self._nodes), len(seen)))
        # A station that sees no node lies between two that do, and takes after them.
        sees = subdomain.maximum(np.bincount(self._seer, minlength=len(seen)) * 1.0) > 0
        self._between = np.array([stations.following, np.argsort(stations.following)])
        self._between[:, sees] = np.flatnonzero(sees)
        for _ in range(len(sees).bit_length()):
            self._between = np.take_along_axis(self._between, self._between, axis=1)

        (points, following, arcs, _), count, numbers = stations, len(self._nodes), np.arange(len(seen))
        legs = points[self._seer] - mesh.points[self._nodes[self._seen]]
        own = subdomain.outside_overlap(self._nodes[self._seen])
        chords = points[following] - points + [1e-300, 0]
        chords *= (arcs / np.hypot(*chords.T))[:, None]
        ends = count + np.append(numbers, following[::-1]), count + np.append(following, numbers[::-1])
        self._edges = [
            Edges.of(self._seen[own], count + self._seer[own], legs[own]),
            Edges.of(*ends, np.vstack([chords, -chords[::-1]])),
            Edges.of(count + self._seer, self._seen, -legs),
        ]
        """To the stations, along the outline, and back to the nodes."""

    def _least(self, values: np.ndarray) -> np.ndarray:
        """For each station, from a row for each node."""
        least = np.full((len(self._stations.points), values.shape[1]), np.inf)
        _least_seen(self._seer, self._seen, values, least)
        return -self._space.subdomain.maximum(-least.ravel()).reshape(least.shape)[self._between].max(axis=0)

    def _time_edges(self, t: float) -> None:
        support = np.column_stack(self._space.traits.discounted_front(self._hamiltonian, len(self._nodes), t, SLOPES))
        self._time = t
        # A function that takes t may still not change with it.
        if self._space.subdomain.anywhere(not np.array_equal(support, self._support)):
            self._support, least = support, np.nan_to_num(self._least(support), posinf=0)
            self._speeds = np.append(support[:, :ANGLES].mean(axis=1), least[:, :ANGLES].mean(axis=1)).clip(0)
            self._swept = np.flatnonzero(np.append(support[:, :ANGLES].min(axis=1), least[:, :ANGLES].min(axis=1)) < 0)
            """The vertices where a front cannot wait, so that φ may rise."""
            self._terms = np.vstack([support[:, ANGLES:], least[:, ANGLES:]])
            """r and λ. A node's are the least on any edge from it."""
            _least_seen(self._seen, self._seer, least[:, ANGLES:].copy(), self._terms)
            for edges in self._edges:
                edges.time(least[:, :ANGLES].copy(), self._speeds)

    def after_step(self, run: RunState) -> None:
        if (past := self._past) is None or not run.hamiltonian.convex:
            return
        space, count, dt = self._space, len(self._nodes), run.time - run.previous_time
        if self._time != (middle := 0.0 if run.hamiltonian.steady else run.time - dt / 2):
            self._time_edges(middle)
        now, slopes = np.empty((2, len(past.values)))
        if self._terms.any():
            past.values[...] = carried(past.values, self._terms, dt)
        self._keep_to_obstacle(run, past)
        gone, spacing = dt * self._speeds, 2 * _SIGHT_AT_BENDS * run.mesh.spacing.max() / SAMPLES
        now[:count] = values = self._field()[self._nodes]
        # Were a station infinite until a path came, the part of a step that each edge waits for one would add up.
        now[count:] = np.maximum(space.subdomain.largest(np.append(values, -np.inf)), self._floors[count:])

        def advance(part: slice, schedule: Schedule) -> None:
            own = Past(past.values[part], past.gone[part])
            self._move_on(schedule, own, now[part], gone[part], spacing, slopes[part])

        inward, along, outward = self._edges
        advance(slice(count), self._node_schedule)
        self._relax(inward.schedule, past, inward, self._floors, now, slopes)
        now[count:] = -space.subdomain.maximum(-now[count:])
        advance(slice(count, None), self._station_schedule)
        # A path along a ring may pass its first station, so the rings are gone round twice.
        for edges in along, along, outward:
            self._relax(edges.schedule, past, edges, self._floors, now, slopes)
        lowered = np.flatnonzero(now[:count] < values)
        past.values[lowered, 0], past.values[count:, 0] = now[lowered], now[count:]
        past.values[self._swept, 1:], past.gone[self._swept] = np.inf, 0
        run.lower(self._nodes[lowered], now[lowered])

    def _keep_to_obstacle(self, run: RunState, past: Past) -> None:
        """One that has come since a path set out bars it too, though it may have gone again as the step ends."""
        start, length = run.timeline.within(run.previous_time, dt := run.time - run.previous_time)
        for t in (run.time,) if length == dt else (start + length, run.time):
            if (lower := run.obstacles(t)[0]) is not None:
                self._floors = np.append(lower[self._nodes], -self._least(-lower[self._nodes, None]))
                if not self._space.obstacles.steady:
                    np.maximum(past.values, self._floors[:, None], out=past.values)

    def is_carrying(self, t: float, least: float) -> bool:
        """Whether a change in φ of more than `least` is on its way. In a strait, no node may show it."""
        if self._past is None:
            return False
        if np.isnan(self._time):
            self._time_edges(t)
        moving = len(self._nodes) + np.flatnonzero(self._speeds[len(self._nodes) :] > 0)
        values, gone = (part[moving] for part in self._past)
        if_steady = carried(values[:, :1], self._terms[moving], (gone[:, :1] - gone) / self._speeds[moving, None])
        return not np.allclose(values, if_steady, rtol=0, atol=least)

    def after_reset(self, run: RunState) -> None:
        """A front that is on its way goes on, unless it has been taken back. Where φ is raised, other levels do not."""
        if not hasattr(self, "_nodes"):
            return
        values = self._field()[self._nodes]
        blank = Past.empty(len(values) + len(self._stations.points))
        blank.values[: len(values), 0] = values
        now = (past := self._past or blank).values[:, 0]
        if run.anywhere(((now[: len(values)] <= 0) & (values > 0)).any()):
            past = blank
        elif run.anywhere((values > now[: len(values)]).any()):
            ahead = now > 0
            past.values[ahead], past.gone[ahead] = blank.values[ahead], 0
        self._past = past

    def state(self) -> dict[str, np.ndarray]:
        return {} if self._past is None else {"shore": np.array(self._past), "shore_vertices": self._names}

    def restore(self, run: RunState, state: Mapping[str, np.ndarray]) -> None:
        """The overlap of a rank's strip may have changed since, and with it the vertices."""
        if self._past is not None:
            _, own, stored = np.intersect1d(self._names, state.get("shore_vertices", []), return_indices=True)
            for part, blank, kept in zip(
                self._past, Past.empty(1), state.get("shore", np.empty((2, 0, 1))), strict=True
            ):
                part[...], part[own] = blank, kept[stored]


@kernel
def _least_seen(seer: np.ndarray, seen: np.ndarray, values: np.ndarray, out: np.ndarray) -> None:
    for k, station in enumerate(seer):
        for column in range(values.shape[1]):
            out[station, column] = min(out[station, column], values[seen[k], column])

"""A front that starts from a source which the mesh cannot hold: a point, a line, or an area narrower than two cells.

The distance from one is hardly negative at any node, and under a front's H it never becomes so: the front is then the
edge of a flat region, which no scheme can follow. So for the first few cells of its way, φ is bounded above by Hopf's
formula,

    ψ = max over unit n of [ σ₀ T n·u - ∫ H(n, x₀, t) dt ],

which has the same front and is negative behind it. Here σ(x) is the largest H at a unit slope, σ₀ is its value at the
source x₀, T is the travel time at that speed round all that a lower obstacle forbids, and u points away from the
source. For H = c|∇φ| it is c₀(T - t). If H depends on φ, it is taken on the front, at φ = 0.
"""

import itertools

import numpy as np
import shapely
from scipy.spatial import KDTree

from hjframe.kernels import kernel
from hjframe.plugin import RunState
from hjframe_fronts.small_shapes import REACH, SmallShapes, unit_normals
from hjframe_fronts.travel.marching import march
from hjframe_fronts.travel.passes import slowness_at
from hjframe_fronts.travel.sites import find_sites
from hjframe_fronts.travel.sources import read_source
from hjframe_geometry.gradients import gradient
from hjframe_geometry.points import coordinates_at, node_count

# The integral up to a checkpoint that does not hold it is taken in this many parts, and more at events.
_PARTS = 64


class Seed:
    """For any number of parts, each with its own start. An *origin* is a point of the mesh beside one of them."""

    def __init__(self, run: RunState, small: SmallShapes) -> None:
        self._run, self._timeline, self._traits, mesh = run, run.timeline, run.hamiltonian, run.mesh
        shapes, starts, radii, slopes = map(np.array, zip(*small.parts, strict=True))
        self._reach, self._normals = REACH * float(mesh.spacing.max()), unit_normals(mesh.ndim, 64)
        places = shapely.get_coordinates(shapes, include_z=True)[:, : mesh.ndim]
        self._source = read_source(shapely.GeometryCollection(list(shapes)) if mesh.ndim == 2 else places, mesh)
        self._points, self._away, self._speeds = small.points, small.away, small.largest_speeds(small.points)
        origins = np.flatnonzero(np.isin(self._points, small.nearest) & (self._speeds > 0))
        x = coordinates_at(mesh, self._points).T
        self._origin = KDTree(x[origins]).query(x - small.distance.clip(0)[:, None] * self._away)[1].astype(np.int32)
        """For each of the points, the origin that is nearest to where its path begins."""
        self._at_source, self._starts = self._speeds[origins], starts[small.owners[origins]]
        self._depths, self._slopes = np.minimum(small.distance, 0) - radii[small.owners], slopes[small.owners[origins]]
        self._distinct = self._points[origins if self._traits.has_place else origins[:1]]
        self._hamiltonian = self._traits.at(self._distinct.repeat(self._normals.shape[1]))
        self._travelled = np.zeros((len(origins), self._normals.shape[1]))
        """∫ H(n, x₀, t) dt"""
        self._owners, self._is_held = small.owners[origins], np.zeros(len(shapes), bool)
        """Whether each part's front has had a node well inside it. A current may keep it close to a shore for long."""
        self._forbid(self._forbidden_at(starts.min()))

    def _forbidden_at(self, t: float) -> np.ndarray:
        lower = self._run.obstacles(t)[0]
        return np.zeros(len(self._points), bool) if lower is None else lower.ravel()[self._points] > 0

    def _forbid(self, forbidden: np.ndarray) -> None:
        """Find σ₀T by way of the other points."""
        mesh, speeds, self._forbidden = self._run.mesh, np.zeros(self._run.mesh.size), forbidden
        speeds[self._points[~forbidden]] = self._speeds[~forbidden]
        sites = find_sites(mesh)
        passage = march(mesh, sites, [self._source], slowness_at(sites, mesh, speeds.reshape(mesh.shape)))
        times = np.where(speeds[self._points] > 0, passage.on_mesh(mesh).ravel()[self._points], np.inf)
        self._lengths = self._at_source[self._origin] * times
        self._is_in_use = np.bincount(self._origin, times < np.inf, len(self._starts)) > 0

    @property
    def _waiting(self) -> np.ndarray:
        """Which origins have a front that has not gone far enough yet, or that the mesh does not hold."""
        return ((self._travelled.max(axis=1) < self._reach) | ~self._is_held[self._owners]) & self._is_in_use

    @property
    def is_done(self) -> bool:
        return not self._waiting.any()

    def spreads_by(self, t: float) -> bool:
        return bool((self._waiting & (self._starts < t)).any())

    def stop_those_up_to(self, t: float) -> None:
        self._travelled[self._starts <= t], self._is_held[self._owners[self._starts <= t]] = self._reach, True

    def flatten(self) -> None:
        """ψ must be no steeper than a φ that has been relabelled, or its front would run ahead."""
        slopes = gradient(self._run.mesh, self._run.values).reshape(self._run.mesh.size, -1)[self._points]
        self._slopes = np.minimum(self._slopes, np.linalg.norm(slopes, axis=1).max() or np.inf)

    def _travel(self, before: float, end: float) -> None:
        """Add a step to the integral, by Simpson's rule."""
        (t, dt), scale = self._timeline.within(before, end - before), self._traits.scales.max()
        slopes, shares = scale * np.tile(self._normals, len(self._distinct)), (end - self._starts) / (end - before)
        for share, weight in [(0, 1)] if self._traits.steady else [(0, 1 / 6), (0.5, 2 / 3), (1, 1 / 6)]:
            speeds = self._hamiltonian.value(slopes, t + share * dt).reshape(len(self._distinct), -1) / scale
            self._travelled += weight * dt * shares.clip(0, 1)[:, None] * speeds

    def bound(self, before: float, t: float) -> tuple[np.ndarray, np.ndarray]:
        """The points at which ψ holds after a step from the time `before`, and ψ there."""
        is_live = self._waiting & (self._starts < t)
        self._travel(before, t)
        if ((forbidden := self._forbidden_at(t)) > self._forbidden).any():
            self._forbid(forbidden | self._forbidden)
        furthest = np.where(is_live, self._travelled.max(axis=1) + self._reach, -1)
        hopf = np.empty(len(own := np.flatnonzero(self._lengths <= furthest[self._origin])))
        _hopf(self._lengths[own], self._away[own], self._normals, self._travelled, self._origin[own], hopf)
        hopf += self._depths[own]
        is_deep = (hopf < -self._reach / REACH) & (self._points[own] < node_count(self._run.mesh))
        self._is_held[self._owners[self._origin[own[is_deep]]]] = True
        return self._points[own], self._slopes[self._origin[own]] * hopf

    def state(self) -> dict[str, np.ndarray]:
        return {
            "integral": self._travelled.copy(),
            "barred": self._forbidden,
            "held": self._is_held.copy(),
            "slopes": self._slopes,
        }

    def restore(self, state: dict[str, np.ndarray], end: float) -> None:
        """At the time `end`."""
        self._is_held[...] = state.get("held", True)
        if "integral" in state:
            self._travelled[...], self._slopes = state["integral"], state["slopes"]
            if (state["barred"] != self._forbidden).any():
                self._forbid(np.array(state["barred"]))
            return
        start, end = self._starts.min(), max(self._starts.min(), end)
        times = np.union1d(np.linspace(start, end, _PARTS + 1), self._timeline.events.clip(start, end))
        for earlier, later in itertools.pairwise(times.tolist()):
            self._travel(earlier, later)


@kernel
def _hopf(
    lengths: np.ndarray,
    away: np.ndarray,
    normals: np.ndarray,
    travelled: np.ndarray,
    origin: np.ndarray,
    out: np.ndarray,
) -> None:
    """Between two sources no direction is away, and every normal counts as that."""
    for point, length in enumerate(lengths):
        u, own, largest = away[point], travelled[origin[point]], -np.inf
        x, y, z = length * u[0], length * u[1] if len(u) > 1 else 0.0, length * u[2] if len(u) > 2 else 0.0
        rest, second, third = 0.0 if x or y or z else length, normals[min(1, len(u) - 1)], normals[len(u) - 1]
        for k in range(len(own)):
            largest = max(largest, rest + x * normals[0, k] + y * second[k] + z * third[k] - own[k])
        out[point] = largest

"""A front that starts from a source which the mesh cannot hold: a point, a line, or an area narrower than two cells.

The distance from one is hardly negative at any node, and under a front's H it never becomes so: the front is then the
edge of a flat region, which no scheme can follow. So for the first few cells of its way, φ is bounded above by Hopf's
formula,

    ψ = σ₀ max over unit n of [ T n·u - ∫ H(n, x, t) dt / σ ],

which has the same front and is negative behind it. Here σ(x) is the largest H at a unit slope, σ₀ is its value at the
source, T is the travel time at that speed round all that a lower obstacle forbids, and u points away from the source.
For H = c|∇φ| it is c₀(T - t). If H depends on φ, it is taken on the front, at φ = 0.
"""

import itertools

import numpy as np
import shapely
from scipy.spatial import KDTree

from hjframe.plugin import RunState
from hjframe_fronts.small_shapes import SmallShapes
from hjframe_fronts.travel.marching import march
from hjframe_fronts.travel.passes import slowness_at
from hjframe_fronts.travel.sites import find_sites
from hjframe_fronts.travel.sources import read_source
from hjframe_geometry.points import coordinates_at

# The bound holds until the front has gone this many cells, and as far again ahead of it.
_CELLS = 6
_ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)
_NORMALS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
# The integral up to a checkpoint that does not hold it is taken in this many parts, and more at events.
_PARTS = 64


class Seed:
    def __init__(self, run: RunState, sources: SmallShapes, start: float) -> None:
        self.start = start
        self._run, self._timeline, self._traits, mesh = run, run.timeline, run.hamiltonian, run.mesh
        self._shape, self._cell = shapely.GeometryCollection(sources.parts), float(mesh.spacing.max())
        self.reach = _CELLS * self._cell
        # The last step may take the front as far again as the bound is meant for.
        self.points = np.flatnonzero(sources.distance < 3 * self.reach)
        x = coordinates_at(mesh, self.points)
        self._speeds, self._distance = sources.largest_speeds(self.points), sources.distance[self.points]
        at_source = np.flatnonzero(np.isin(self.points, sources.nearest) & (self._speeds > 0))
        self._origins = at_source[KDTree(x.T[at_source]).query(x.T)[1]]
        """For each of the points, the one at the source that is nearest."""
        self._along = _NORMALS.T @ (away := sources.away(x))
        # Between two sources, no direction is away.
        self._along[:, ~away.any(axis=0)] = 1
        self._hamiltonian = self._traits.at(np.tile(self.points, len(_ANGLES)))
        self._slopes = self._traits.scales.max() * _NORMALS.repeat(len(self.points), axis=1)
        self._travelled = np.zeros((len(_ANGLES), len(self.points)))
        """∫ H(n, x, t) dt"""
        self._forbid(self._forbidden_at(start))

    def _forbidden_at(self, t: float) -> np.ndarray:
        lower = self._run.obstacles(t)[0]
        return np.zeros(len(self.points), bool) if lower is None else lower.ravel()[self.points] > 0

    def _forbid(self, forbidden: np.ndarray) -> None:
        """Find T by way of the other points."""
        mesh, speeds, self._forbidden = self._run.mesh, np.zeros(self._run.mesh.size), forbidden
        speeds[self.points[~forbidden]] = self._speeds[~forbidden]
        sites = find_sites(mesh)
        passage = march(
            mesh, sites, [read_source(self._shape, mesh)], slowness_at(sites, mesh, speeds.reshape(mesh.shape))
        )
        self._times = np.where(speeds[self.points] > 0, passage.on_mesh(mesh).ravel()[self.points], np.inf)

    @property
    def _waiting(self) -> np.ndarray:
        """Which points have a source whose front has not gone far enough yet."""
        return self._travelled.max(axis=0)[self._origins] < self.reach

    @property
    def active(self) -> bool:
        return bool((self._waiting & (self._times < np.inf)).any())

    def _travel(self, t: float, dt: float) -> None:
        """Add a step to the integral, by Simpson's rule."""
        t, dt = self._timeline.within(t, dt)
        for share, weight in [(0, 1)] if self._traits.steady else [(0, 1 / 6), (0.5, 2 / 3), (1, 1 / 6)]:
            speeds = self._hamiltonian.value(self._slopes, t + share * dt) / self._traits.scales.max()
            self._travelled += weight * dt * speeds.reshape(self._travelled.shape)

    def bound(self, before: float, t: float) -> np.ndarray:
        """ψ at the `points`, or infinity where it does not hold, after a step from the time `before`."""
        waiting = self._waiting
        self._travel(before, t - before)
        if ((forbidden := self._forbidden_at(t)) > self._forbidden).any():
            self._forbid(forbidden | self._forbidden)
        at_source, gone = self._speeds[self._origins], self._travelled.max(axis=0)[self._origins]
        own = np.flatnonzero(waiting & (at_source * self._times <= gone + self.reach))
        ahead = (self._times[own] * self._along[:, own] - self._travelled[:, own] / self._speeds[own]).max(axis=0)
        hopf = np.full(len(self.points), np.inf)
        hopf[own] = at_source[own] * ahead + np.minimum(self._distance[own], 0)
        return hopf

    def state(self) -> dict[str, np.ndarray]:
        return {"travelled": self._travelled.copy(), "forbidden": self._forbidden}

    def restore(self, state: dict[str, np.ndarray], end: float) -> None:
        """At the time `end`."""
        if "travelled" in state:
            self._travelled[...] = state["travelled"]
            if (state["forbidden"] != self._forbidden).any():
                self._forbid(np.array(state["forbidden"]))
            return
        start, end = self.start, max(self.start, end)
        times = np.union1d(np.linspace(start, end, _PARTS + 1), self._timeline.events.clip(start, end))
        for earlier, later in itertools.pairwise(times.tolist()):
            self._travel(earlier, later - earlier)

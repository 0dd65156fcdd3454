"""A front that starts from a point or a line.

The distance from one is nowhere negative, and under a front's H it never becomes so: the front is then the edge of a
flat region, which no scheme can follow. So for the first few cells of its way, φ is bounded above by Hopf's formula,

    ψ = σ₀ max over unit n of [ T n·u - ∫ H(n, x, t) dt / σ ],

which has the same front and is negative behind it. Here σ(x) is the largest |H| at a unit slope, σ₀ is its value at the
source, T is the travel time at that speed, and u points away from the source. For H = c|∇φ| it is c₀(T - t).
"""

import numpy as np
import shapely

from hjframe.hamiltonian.flux import Local
from hjframe.stepping.runge_kutta import RungeKutta
from hjframe.travel.marching import march
from hjframe.travel.sites import find_sites
from hjframe.travel.sources import are_outside, read_source
from hjframe.travel.times import slowness_at
from hjframe_geometry import HJError
from hjframe_geometry.distance import signed_distance
from hjframe_geometry.points import coordinates_at

# The bound holds until the front has gone so many cells, and as far again ahead of it.
_CELLS = 6
_ANGLES = np.linspace(0, 2 * np.pi, 64, endpoint=False)
_NORMALS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
# If H changes with time, it is looked at so many times in the run, and in each integral.
_SAMPLES = 8


class Seed:
    """`parts` are points and lines."""

    def __init__(self, method: RungeKutta, parts: list[shapely.Geometry], end: float) -> None:
        self._method, mesh, flux = method, method.mesh, method.flux
        self.active = False
        if flux.has_value or flux.diffusive:
            return
        self._speeds = np.max(
            [_front_speeds(flux.at(np.arange(mesh.size)), mesh.size, t) for t in self._samples(end)], axis=0
        )
        if not method.subdomain.anywhere(self._speeds.any()):
            return
        if method.subdomain.is_split:
            raise HJError("A front from a point or a line needs one process. Give it a radius, or run without mpiexec.")
        parts = [
            part for part in parts if part.geom_type != "Point" or not are_outside(shapely.get_coordinates(part), mesh)
        ]
        if not parts:
            return
        source, sites = shapely.GeometryCollection(parts), find_sites(mesh)
        slowness = slowness_at(sites, mesh, self._speeds.reshape(mesh.shape))
        self._times = march(mesh, sites, read_source(source, mesh), slowness).on_mesh(mesh).ravel()
        self._distance, self._cell = signed_distance(source), float(mesh.spacing.max())
        self._speed, self.active = self._speeds[self._times.argmin()], bool(self._times.min() < np.inf)

    def _samples(self, end: float) -> list[float]:
        count = 1 if self._method.flux.steady else _SAMPLES
        return (self._method.start + (end - self._method.start) * (np.arange(count) + 0.5) / count).tolist()

    def _progress(self, points: np.ndarray, t: float) -> np.ndarray:
        """(normals, points): ∫ H dt / σ."""
        local = self._method.flux.at(points)
        rates = [[_at_slope(local, n, len(points), time) for n in _NORMALS.T] for time in self._samples(t)]
        return (t - self._method.start) * np.mean(rates, axis=0) / self._speeds[points]

    def bound(self, field: np.ndarray, before: float, t: float) -> None:
        """After a step from the time `before`."""
        first, room = np.array([self._times.argmin()]), _CELLS * self._cell / self._speed
        self.active = bool(self._progress(first, before).max() < room)
        if not self.active:
            return
        points = np.flatnonzero(self._times <= self._progress(first, t).max() + room + self._times[first])
        points = points[self._speeds[points] > 0]
        x, nudges = coordinates_at(self._method.mesh, points), 1e-3 * self._cell * np.eye(2)[:, :, None]
        away = np.array([self._distance(*(x + nudge)) - self._distance(*(x - nudge)) for nudge in nudges])
        along = _NORMALS.T @ (away / np.maximum(np.hypot(*away), np.finfo(float).tiny))
        # Between two sources, no direction is away.
        along[:, ~away.any(axis=0)] = 1
        hopf = self._speed * (self._times[points] * along - self._progress(points, t)).max(axis=0)
        field[points] = np.minimum(field[points], hopf)


def _at_slope(local: Local, p: np.ndarray, count: int, t: float) -> np.ndarray:
    return local.value(np.repeat(p[:, None], count, axis=1), t)


def _front_speeds(local: Local, count: int, t: float) -> np.ndarray:
    """σ where H is proportional to |p| and makes a point grow, and elsewhere 0."""
    speeds, widths, proportional = np.zeros(count), np.zeros(count), np.ones(count, bool)
    for n in _NORMALS.T[: len(_ANGLES) // 2 : 4]:
        ahead, behind, steep = (_at_slope(local, factor * n, count, t) for factor in (1, -1, 3))
        speeds, widths = np.maximum(speeds, np.maximum(ahead, behind)), np.maximum(widths, ahead + behind)
        proportional &= np.isclose(steep, 3 * ahead, rtol=1e-6, atol=1e-9 * speeds.max())
    return np.where(proportional & (widths > 1e-9 * speeds), speeds, 0)

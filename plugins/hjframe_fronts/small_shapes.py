"""The parts of a front's first shape that are too small for the mesh, and whether H makes them grow."""

import numpy as np
import shapely

from hjframe.fields import signed_distance
from hjframe.plugin import RunState
from hjframe_fronts.travel.sources import are_outside
from hjframe_geometry.points import Mesh
from hjframe_geometry.polygons import simple_parts

# An area holds its front where a disc of one cell's radius fits in it, and up to this many cells from such a disc's
# centre. That takes in a corner of 40°.
_HELD = 3
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_NORMALS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
# If H changes with time, the sources are looked at this many times for when they are fastest.
_TIMES = 256


def small_parts(shape: shapely.Geometry, mesh: Mesh) -> list[shapely.Geometry]:
    """Its points and lines, and what is narrow of its areas, as far as the mesh may hold them."""
    cell, parts = float(mesh.spacing.max()), simple_parts(shape)
    areas = [part - part.buffer(-cell).buffer(_HELD * cell) for part in parts if part.geom_type == "Polygon"]
    points = [
        part for part in parts if part.geom_type == "Point" and not are_outside(np.array(part.coords)[:, :2], mesh)
    ]
    others = [part for part in parts if shapely.get_dimensions(part) == 1] + simple_parts(
        shapely.GeometryCollection(areas)
    )
    return points + [part for part in others if part.intersects(shapely.box(*mesh.bounds.T.ravel()))]


class SmallShapes:
    def __init__(self, run: RunState, parts: list[shapely.Geometry]) -> None:
        self.parts, self._function = parts, signed_distance(shapely.GeometryCollection(parts))
        self._traits, timeline = run.hamiltonian, run.timeline
        self.distance = self._function(*run.mesh.coordinates).ravel()
        """From each point of the mesh."""
        self.nearest = np.flatnonzero(self.distance <= np.hypot(*run.mesh.spacing) + max(0, self.distance.min()))
        """The points of the cells that the sources lie in."""
        self._hamiltonian, self._times = self._traits.at(self.nearest), self._traits.times
        if not self._traits.steady:
            middles = timeline.between_events(timeline.events)
            times = np.union1d(np.linspace(timeline.start, timeline.end, _TIMES), middles).tolist()
            self._times = [*self._times, max(times, key=lambda t: self._at_slope(_NORMALS[:, 1], t).max())]

    def _at_slope(self, normal: np.ndarray, t: float) -> np.ndarray:
        p = self._traits.scales.max() * normal
        return self._hamiltonian.value(p[:, None].repeat(len(self.nearest), axis=1), t)

    def _speeds(self, points: np.ndarray) -> np.ndarray:
        """(times, points, normals). They are 0 where H is not that of a front."""
        local = self._traits.at(points)
        found = (self._traits.front(local, len(points), t, _NORMALS) for t in self._times)
        return np.array([np.where(source[:, None] == 0, speeds, 0) for source, speeds in found])

    def largest_speeds(self, points: np.ndarray) -> np.ndarray:
        """Of a front at each point, in any direction and at any time. It is 0 where a point would not spread."""
        speeds = self._speeds(points)
        largest = speeds.max(axis=(0, 2))
        return np.where(_widths(speeds).max(axis=(0, 2)) > 1e-9 * largest, largest.clip(0), 0)

    def gain_area(self) -> bool:
        """Whether H, as that of a front, makes any of them spread in every direction."""
        speeds = self._speeds(self.nearest)
        return bool((_widths(speeds).min(axis=2) > 1e-9 * speeds.max(axis=2)).any())

    def need_area(self) -> bool:
        """Whether H moves φ there, and yet leaves a constant as it is, so that φ cannot become negative by itself."""
        fall = max(self._at_slope(n, t).max() for n in _NORMALS.T for t in self._times)
        return bool(max(np.abs(self._at_slope(np.zeros(2), t)).max() for t in self._times) < 1e-12 * fall)

    def away(self, x: np.ndarray) -> np.ndarray:
        """(2, n) the unit vectors that point away from the sources, or 0."""
        nudges = 1e-3 * self._traits.mesh.spacing.max() * np.eye(2)[:, :, None]
        away = np.array([self._function(*(x + nudge)) - self._function(*(x - nudge)) for nudge in nudges])
        return away / np.maximum(np.hypot(*away), np.finfo(float).tiny)


def _widths(speeds: np.ndarray) -> np.ndarray:
    """H(n) + H(-n), which is how fast a point widens along n."""
    return speeds + np.roll(speeds, len(_ANGLES) // 2, axis=-1)

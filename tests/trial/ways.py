"""One front by the whole mesh, a band and one pass, held to one another and to exact shortest paths."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

import hjframe as hj
from hjframe_plugins import Navigation, Wall
from references.paths import in_current, shortest_times
from trial.case import draw, draw_log
from trial.verdict import Wrong

RADIUS = 0.15


@dataclass(frozen=True)
class Voyage:
    """A front from a point, in a uniform current or at a speed that varies."""

    domain: shapely.Polygon
    cells: int
    source: tuple[float, float]
    current: tuple[float, float] = (0.0, 0.0)
    speed: str = "1"
    contrast: float = 1.0

    def __str__(self):
        domain = shapely.to_wkt(self.domain, 4)
        return f"from {self.source} at {self.speed} in the current {self.current}, on {self.cells} cells of {domain}"

    def judge(self):
        """The largest mean error of the three, in cells."""
        mesh, boat = hj.embed(self.domain, cells=self.cells), Navigation(self.speed, self.current)
        cell, found = mesh.spacing[0], {"one pass": hj.travel_time(mesh, self.source, hamiltonian=boat)}
        if self.speed == "1":
            exact = shortest_times(self.domain, np.array(self.source), mesh.points, in_current(self.current))
        else:
            fine = hj.embed(self.domain, cells=4 * self.cells)
            exact = hj.travel_time(fine, self.source, self.speed)[KDTree(fine.points).query(mesh.points)[1]]
        end = min(np.quantile(exact[exact < np.inf], 0.95), 12)
        problem = hj.Problem(boat, mesh, hj.signed_distance(shapely.Point(self.source)), Wall())
        for name, band in ("the whole mesh", None), ("a band", 8):
            found[name] = hj.solve(problem, end, arrival=True, band=band).arrival
        return max(self._cells_off(name, mesh, times, exact, end) for name, times in found.items()) / cell

    def _cells_off(self, name, mesh, times, exact, end):
        """How far the places that are reached by each of several times lie from those that should be, and back.

        A delay in slow ground is a long way in the fast ground beyond it, so half a cell of that is allowed for.
        """
        gaps, slack = [], (self.contrast - 1) * mesh.spacing[0] / 2
        for t in np.linspace(0.2, 0.98, 8) * end:
            for one, other in (times <= t, exact <= t + slack), (exact <= t - slack, times <= t):
                if one.any() and not other.any():
                    raise Wrong(f"{name}: nothing is reached by t = {t:.3g}")
                gaps.append(np.max(KDTree(mesh.points[other]).query(mesh.points[one & ~other])[0], initial=0))
        # A current that outruns the boat leaves a shadow, whose edge is a jump. The scheme spreads that over √N cells.
        allowed = 3 if np.hypot(*self.current) < 1 or name == "one pass" else 1.5 * np.sqrt(self.cells)
        if max(gaps) > allowed * mesh.spacing[0]:
            raise Wrong(f"{name}: a front is {max(gaps) / mesh.spacing[0]:.1f} cells out")
        return np.mean(gaps)


def polygon(rng, centre, radius, corners):
    angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    arms = radius * rng.uniform(0.55, 1, (corners, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return shapely.Polygon(np.round(centre + arms, 4))


def lake(rng, upstream=(0, 0)):
    """A random polygon with up to three islands, its cells, and a place in it."""
    domain, source = polygon(rng, (0, 0), 2, rng.integers(6, 14)), np.round(rng.uniform(-0.2, 0.2, 2) + upstream, 4)
    for _ in range(rng.integers(4)):
        island = polygon(rng, rng.uniform(-1, 1, 2), rng.uniform(0.1, 0.5), rng.integers(3, 7))
        domain = domain - island if island.distance(shapely.Point(source)) > RADIUS else domain
    return domain, int(rng.integers(40, 80)), tuple(source.tolist())


def among_islands(rng):
    return Voyage(*lake(rng))


def in_a_current(rng):
    heading = np.cos(rng.uniform(0, 2 * np.pi) - np.array([0, np.pi / 2]))
    return Voyage(*lake(rng, -0.5 * heading), tuple(np.round(draw(rng, 0, 2.5) * heading, 4).tolist()))


def over_slow_ground(rng):
    """Bands of slow ground, with a contrast of up to 100."""
    contrast, (a, b), phase = draw_log(rng, 2, 100), draw(rng, -2, 2, 2), draw(rng, 0, 6)
    return Voyage(*lake(rng), speed=f"{contrast}**(-sin({a}*x + {b}*y + {phase})**6)", contrast=contrast)

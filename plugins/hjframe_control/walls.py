"""The edge of the mesh, as a path meets it."""

import numpy as np
import shapely

from hjframe.plugin import Assignment
from hjframe_geometry import Grid
from hjframe_geometry.arrays import cross, norm
from hjframe_geometry.outline import Outline, rounding
from hjframe_geometry.points import Mesh, plane_of

_CLEARANCE = 1000  # in rounding errors
_DIRECTIONS = np.column_stack([np.cos(np.arange(64) * np.pi / 32), np.sin(np.arange(64) * np.pi / 32)])


class Walls:
    def __init__(self, mesh: Mesh, assignment: Assignment) -> None:
        self._mesh, self._plane = mesh, None if isinstance(mesh, Grid) else plane_of(mesh)
        walled = np.zeros((len(self._plane.boundary) if self._plane else 0) + 2 * mesh.ndim, bool)
        for part in assignment.parts:
            walled[part.places] = part.walled
        self._on_outline, self._on_sides = np.split(walled, [-2 * mesh.ndim])
        self._exist, self.everywhere = bool(walled.any()), all(part.walled for part in assignment.parts)
        if self._plane:
            self._outline = outline = Outline.of(self._plane.domain)
            self._edges = shapely.STRtree(
                shapely.linestrings(np.stack([outline.vertices, outline.vertices[outline.following]], axis=1))
            )

    def __bool__(self) -> bool:
        return self._exist

    def cleared(self, state: np.ndarray) -> np.ndarray:
        """A state ``(1, d)`` on the outline may be outside by rounding, and would then leave with no crossing."""
        if not (plane := self._plane) or shapely.contains_xy(plane.domain, *state[0, :2]):
            return state
        around = state[:, :2] + _CLEARANCE * rounding(plane.grid) * _DIRECTIONS
        if not len(around := around[shapely.contains_xy(plane.domain, *around.T)]):
            return state
        best = shapely.distance(shapely.points(around), plane.domain.boundary).argmax()
        return np.append(around[best], state[0, 2:])[None]

    def crossings(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair of a step and an edge of the outline by which it leaves the domain."""
        starts, ends = starts[:, :2], ends[:, :2]
        step, edge = self._edges.query(shapely.linestrings(np.stack([starts, ends], axis=1)), "intersects")
        leaves = cross(self._outline.edges[edge], ends[step] - self._outline.vertices[edge]) < 0
        return step[leaves], edge[leaves]

    def met(self, start: np.ndarray, end: np.ndarray) -> np.ndarray | None:
        """The outward normal of a wall that this step goes through, if there is one."""
        (low, high), walled = self._mesh.bounds.T, self._on_sides.reshape(-1, 2).T
        if (normal := 1.0 * ((end > high) & walled[1]) - ((end < low) & walled[0])).any():
            return normal / np.linalg.norm(normal)
        if not (self._plane and len(edges := self.crossings(start[None], end[None])[1])):
            return None
        if not (self.everywhere or self._on_outline[norm(self._plane.boundary_points - start[:2]).argmin()]):
            return None
        edge = edges[shapely.distance(self._edges.geometries[edges], shapely.Point(start[:2])).argmin()]
        normal[:2] = self._outline.edges[edge, ::-1] * (1, -1) / self._outline.lengths[edge]
        return normal

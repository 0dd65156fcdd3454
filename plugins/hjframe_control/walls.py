"""The edge of the mesh, as a path meets it."""

import numpy as np
import shapely

from hjframe.plugin import Assignment
from hjframe_geometry import EmbeddedMesh, Grid
from hjframe_geometry.arrays import cross
from hjframe_geometry.outline import Outline, rounding
from hjframe_geometry.points import Mesh

_CLEARANCE = 1000  # in rounding errors
_DIRECTIONS = np.column_stack([np.cos(np.arange(64) * np.pi / 32), np.sin(np.arange(64) * np.pi / 32)])


class Walls:
    def __init__(self, mesh: Mesh, assignment: Assignment) -> None:
        self._mesh = mesh
        self._walled = np.zeros(2 * mesh.ndim if isinstance(mesh, Grid) else len(mesh.boundary), bool)
        """For each side of a grid, or each boundary point."""
        for part in assignment.parts:
            self._walled[part.places] = part.walled
        self._exist, self.everywhere = bool(self._walled.any()), bool(self._walled.all())
        if isinstance(mesh, EmbeddedMesh):
            self._outline = outline = Outline.of(mesh.domain)
            self._edges = shapely.STRtree(
                shapely.linestrings(np.stack([outline.vertices, outline.vertices[outline.following]], axis=1))
            )

    def __bool__(self) -> bool:
        return self._exist

    def cleared(self, state: np.ndarray) -> np.ndarray:
        """A state ``(1, d)`` on the outline may be outside by rounding, and would then leave with no crossing."""
        mesh = self._mesh
        if isinstance(mesh, Grid) or shapely.contains_xy(mesh.domain, *state[0]):
            return state
        around = state + _CLEARANCE * rounding(mesh.grid) * _DIRECTIONS
        around = around[shapely.contains_xy(mesh.domain, *around.T)]
        return (
            around[None, shapely.distance(shapely.points(around), mesh.domain.boundary).argmax()]
            if len(around)
            else state
        )

    def crossings(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair of a step and an edge of the outline by which it leaves the domain."""
        step, edge = self._edges.query(shapely.linestrings(np.stack([starts, ends], axis=1)), "intersects")
        leaves = cross(self._outline.edges[edge], ends[step] - self._outline.vertices[edge]) < 0
        return step[leaves], edge[leaves]

    def met(self, start: np.ndarray, end: np.ndarray) -> np.ndarray | None:
        """The outward normal of a wall that this step goes through, if there is one."""
        mesh = self._mesh
        if isinstance(mesh, Grid):
            (low, high), walled = mesh.bounds.T, self._walled.reshape(-1, 2).T
            normal = 1.0 * ((end > high) & walled[1]) - ((end < low) & walled[0])
            return normal / np.linalg.norm(normal) if normal.any() else None
        edges = self.crossings(start[None], end[None])[1]
        if not len(edges) or not (
            self.everywhere or self._walled[np.linalg.norm(mesh.boundary_points - start, axis=1).argmin()]
        ):
            return None
        edge = edges[shapely.distance(self._edges.geometries[edges], shapely.Point(start)).argmin()]
        return self._outline.edges[edge, ::-1] * (1, -1) / self._outline.lengths[edge]

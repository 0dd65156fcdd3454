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

    def cleared(self, states: np.ndarray, gap: float = 0.0) -> np.ndarray:
        """States ``(n, d)``, with those on the outline moved off it by `gap`, and at least by more than rounding.

        One that is outside by rounding would leave with no crossing.
        """
        if not (plane := self._plane):
            return states
        states, gap = states.copy(), max(gap, _CLEARANCE * rounding(plane.grid))
        for k in np.unique(self._edges.query(shapely.points(states[:, :2]), "dwithin", gap)[0]):
            if len(inward := _DIRECTIONS[shapely.contains_xy(plane.domain, *(states[k, :2] + gap * _DIRECTIONS).T)]):
                # The middle one, which at a tip is in sight of both sides.
                states[k, :2] += gap * inward[(inward @ inward.sum(axis=0)).argmax()]
        return states

    def crossings(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair of a step and an edge of the outline by which it leaves the domain."""
        starts, ends = starts[:, :2], ends[:, :2]
        step, edge = self._edges.query(shapely.linestrings(np.stack([starts, ends], axis=1)), "intersects")
        leaves = cross(self._outline.edges[edge], ends[step] - self._outline.vertices[edge]) < 0
        return step[leaves], edge[leaves]

    def beside(self, points: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which points have their nearest edge abreast and within `reach`, and that edge's direction.

        Last is the move along it that leaves `reach` to each of its ends, or else that leads to its middle.
        """
        edge = self._edges.nearest(shapely.points(points[:, :2]))
        lengths, offsets = self._outline.lengths[edge], points[:, :2] - self._outline.vertices[edge]
        along = self._outline.edges[edge] / lengths[:, None]
        place, margin = (offsets * along).sum(axis=1), np.minimum(reach, lengths / 2)
        near = np.flatnonzero((np.abs(cross(along, offsets)) < reach) & (place > 0) & (place < lengths))
        moves = place.clip(margin, lengths - margin) - place
        return near, np.pad(along[near], [(0, 0), (0, points.shape[1] - 2)]), moves[near]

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

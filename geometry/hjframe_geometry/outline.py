"""The rings of a domain as flat arrays, so that all of them are processed at once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from hjframe_geometry.arrays import Bools, Floats, Ints, cross, dot, norm
from hjframe_geometry.grid import Grid
from hjframe_geometry.polygons import Domain


@dataclass(frozen=True, eq=False)
class Outline:
    """Closed rings with the domain on their left. Edge ``k`` runs from vertex ``k`` to ``following[k]``."""

    vertices: Floats
    """``(v, 2)``, ring after ring, with no closing repeat."""
    ring: Ints
    """``(v,)``: the ring of each vertex."""
    ring_part: Ints
    """``(r,)``: the polygon of each ring. A polygon's first ring is its exterior."""

    @classmethod
    def of(cls, domain: Domain) -> "Outline":
        rings, ring_part = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(domain)), return_index=True)
        vertices, ring = shapely.get_coordinates(rings, return_index=True)
        return cls(vertices, ring, ring_part)._without_repeats()

    def snapped(self, grid: Grid) -> "Outline":
        """With every coordinate that is within rounding of a grid line put on it exactly."""
        vertices = self.vertices.copy()
        for coordinate, axis in zip(vertices.T, grid.axes, strict=True):
            coordinate[:] = snap(coordinate, axis, rounding(grid))
        return replace(self, vertices=vertices)._without_repeats()

    def keeping(self, kept: Bools | Ints) -> "Outline":
        """The rings through some of the vertices."""
        return replace(self, vertices=self.vertices[kept], ring=self.ring[kept])

    def _without_repeats(self) -> "Outline":
        return self.keeping(self.lengths > 0)

    @property
    def ring_is_hole(self) -> Bools:
        return np.diff(self.ring_part, prepend=-1) == 0

    @cached_property
    def ring_offsets(self) -> Ints:
        """``(r + 1,)``: where each ring starts in `vertices`."""
        return np.searchsorted(self.ring, np.arange(len(self.ring_part) + 1))

    @cached_property
    def following(self) -> Ints:
        after = np.arange(1, len(self.ring) + 1)
        return np.where(after == self.ring_offsets[self.ring + 1], self.ring_offsets[self.ring], after)

    @cached_property
    def preceding(self) -> Ints:
        before = np.empty_like(self.following)
        before[self.following] = np.arange(len(before))
        return before

    @cached_property
    def edges(self) -> Floats:
        """``(v, 2)``: each edge as a vector."""
        return self.vertices[self.following] - self.vertices

    @cached_property
    def lengths(self) -> Floats:
        return norm(self.edges)

    @cached_property
    def turns(self) -> Floats:
        """``(v,)``: the angle by which the ring turns left at each vertex."""
        arriving = self.edges[self.preceding]
        return np.arctan2(cross(arriving, self.edges), dot(arriving, self.edges))

    def turning(self, points: Floats, edge: Ints, reach: Floats) -> Floats:
        """The sum of the absolute turns within the arc length ``reach`` of ``points``, each on its ``edge``."""
        arc, turned = (np.concatenate([[0], np.cumsum(each)]) for each in (self.lengths, np.abs(self.turns)))
        first, stop = self.ring_offsets[self.ring[edge]], self.ring_offsets[self.ring[edge] + 1]
        place = arc[edge] - arc[first] + norm(points - self.vertices[edge])
        laps, rest = np.divmod([place - reach, place + reach], arc[stop] - arc[first])
        passed = np.minimum(np.searchsorted(arc, arc[first] + rest, side="right"), stop)
        behind, ahead = laps * (turned[stop] - turned[first]) + turned[passed]
        return ahead - behind


def rounding(grid: Grid) -> float:
    """The distance under which two places are one. It exceeds the error of any computed crossing."""
    return float(6 * np.finfo(float).eps * np.abs(grid.bounds).max())


def snap(values: Floats, axis: Floats, tolerance: float) -> Floats:
    """``values``, with those within ``tolerance`` of a node of ``axis`` replaced by that node."""
    node = axis[np.searchsorted((axis[:-1] + axis[1:]) / 2, values)]
    return np.where(np.abs(values - node) <= tolerance, node, values)

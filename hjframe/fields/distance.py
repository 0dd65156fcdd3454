"""The signed distance to a shape, the usual initial data for a front."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hjframe import borrowed
from hjframe.fields.field import Field, OverTime, Place
from hjframe.files import PathLike
from hjframe_geometry.arrays import Floats, dot, norm
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.polygons import ShapeLike, as_domain, as_geometry, require_finite, simple_parts

if TYPE_CHECKING:
    import meshio

_BATCH = 2**14


def signed_distance(shape: ShapeLike | PathLike | meshio.Mesh, *, repair: bool = False) -> Field:
    """A function ``f(x, y)`` of broadcastable arrays: the exact distance to ``shape``, negative inside it.

    ``shape`` is a shapely geometry or anything with ``__geo_interface__``. Lines and points have no
    inside, so their distance is never negative. As the initial data of a front, they start one all the same.
    On a grid with more axes it is the same along the others.

    ``shape`` may instead be a closed surface: a `meshio.Mesh`, or an STL, OBJ or PLY file. That gives ``f(x, y, z)``.
    With ``repair``, an invalid polygon is mended and the holes in a surface are covered.
    """
    if isinstance(shape, str | os.PathLike) or (hasattr(shape, "points") and hasattr(shape, "cells")):
        return borrowed("distance_to_surface")(shape, repair)
    return SignedDistance(*area_and_rest(shape, repair))


def area_and_rest(shape: ShapeLike, repair: bool = False) -> tuple[shapely.Geometry, list[shapely.Geometry]]:
    """The union of its polygons, and its points and lines."""
    if not (parts := simple_parts(as_geometry(shape))):
        raise HJError("The shape is empty, so there is no distance to it. Check where it came from.")
    polygons = [part for part in parts if isinstance(part, shapely.Polygon)]
    area = as_domain(shapely.GeometryCollection(polygons), repair=repair) if polygons else shapely.Polygon()
    return area, [part for part in parts if not isinstance(part, shapely.Polygon)]


def axes_of(function: Any) -> int:
    return function.ndim


def shape_of(given: Any) -> shapely.Geometry | None:
    """That of a function from `signed_distance`, or of what would be handed to that. Anything else has none."""
    given = signed_distance(given) if isinstance(given, shapely.Geometry) else given
    return given.shape if isinstance(given, SignedDistance) else None


class SignedDistance(Field):
    noun, ndim = "signed distance", 2

    def __init__(self, area: shapely.Geometry, thin: list[shapely.Geometry]) -> None:
        from scipy.spatial import KDTree  # It is slow to load, and every run asks for `shape_of`.

        require_finite(thin, "The shape")
        self._area, self.thin = area, thin
        # A line within a polygon is no part of the shape's boundary.
        outside = thin if area.is_empty else shapely.difference(thin, area)
        paths = simple_parts(shapely.GeometryCollection([area.boundary, *outside]))
        self._vertices, path = _evenly_spaced(np.array(paths))
        joined = path[1:] == path[:-1]
        steps = np.diff(self._vertices, axis=0) * joined[:, None]
        self._edges = np.stack([np.vstack([steps, [0, 0]]), np.vstack([[0, 0], -steps])], axis=1)
        self._reach = norm(self._edges).max() / 2
        self._tree = KDTree(self._vertices, leafsize=32, balanced_tree=False, compact_nodes=False)

    @property
    def shape(self) -> shapely.Geometry:
        return shapely.GeometryCollection([self._area, *self.thin])

    @property
    def identity(self) -> shapely.Geometry:
        """What a stored run knows it by."""
        return self.shape

    def at(self, place: Place) -> OverTime:
        return lambda t: self(*place[:2])

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Floats:
        x, y = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float))
        require_memory(8 * x.size, f"The distance at {x.size:,} points")
        shapely.prepare(self._area)
        result = np.empty(x.size)
        for start in range(0, x.size, _BATCH):
            batch = slice(start, start + _BATCH)
            points = np.column_stack([x.flat[batch], y.flat[batch]])
            if not np.isfinite(points).all():
                raise HJError("A distance was asked for at a point that is NaN or infinite. Leave it out.")
            is_inside = bool(self._area) and shapely.contains_xy(self._area, points)
            result[batch] = self._distance(points) * np.where(is_inside, -1, 1)
        return result.reshape(x.shape)

    def _distance(self, points: Floats, neighbours: int = 3) -> Floats:
        """The least distance to the edges at the nearest vertices, with more of them until it is certain."""
        if not self._reach:
            return self._tree.query(points)[0]
        count = min(neighbours, len(self._vertices))
        radius, vertex = (found.reshape(len(points), count) for found in self._tree.query(points, count))
        offset, edges = (points[:, None] - self._vertices[vertex])[:, :, None], self._edges[vertex]
        fraction = np.clip(dot(offset, edges) / np.maximum(dot(edges, edges), np.finfo(float).tiny), 0, 1)
        distance = norm(offset - fraction[..., None] * edges).min(axis=(1, 2))
        # An edge that is nearer has an end within this radius, by Pythagoras.
        unsure = np.flatnonzero(radius[:, -1] < np.hypot(distance, self._reach))
        if count < len(self._vertices) and len(unsure):
            for batch in np.array_split(unsure, min(len(unsure), len(unsure) * count // _BATCH + 1)):
                distance[batch] = self._distance(points[batch], 4 * count)
        return distance


def _evenly_spaced(paths: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The vertices, and the path of each, once no edge is longer than the mean one."""
    longest = 1.01 * shapely.length(paths).sum() / (shapely.get_num_coordinates(paths) - 1).sum().clip(1)
    if longest > 0:
        paths = np.where(shapely.length(paths) > longest, shapely.segmentize(paths, longest), paths)
    return shapely.get_coordinates(paths, return_index=True)

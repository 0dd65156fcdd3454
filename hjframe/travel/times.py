"""`travel_time` and `shortest_paths`."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import shapely

from hjframe.expressions import DataFunction, as_function, finite_array
from hjframe.travel.marching import March, march
from hjframe.travel.paths import trace
from hjframe.travel.sites import Sites, find_sites
from hjframe.travel.sources import read_points, read_source
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh, node_count, on_mesh
from hjframe_geometry.polygons import as_geometry, simple_parts
from hjframe_geometry.systems import differ, noted, project, system_of

# A path's vertices that are this near a straight line, in cells, are left out.
_STRAIGHT = 1e-6


def travel_time(mesh: Mesh, source: Any, speed: Any = 1) -> np.ndarray:
    """The time at which a front from `source` first reaches each point, in the shape of a frame.

    `source` is a shapely geometry: points, lines or areas. In any dimension it may be the coordinates of points.
    `speed` is a number, an expression, a function, a `Raster` or an array, and does not change with time. The front
    stays in the domain and cannot cross a speed of 0. The time is infinite where it never comes.
    """
    return Journey(mesh, source, speed).times


def shortest_paths(mesh: Mesh, source: Any, ends: Any, speed: Any = 1) -> list[shapely.LineString]:
    """The quickest path from `source` to each of the points `ends`, in 2D. It is empty if there is none.

    `ends` is a Point, a MultiPoint or coordinates. The other arguments are those of `travel_time`.
    """
    return Journey(mesh, source, speed).paths_to(ends)


class Journey:
    """One pass, from which both times and paths come."""

    def __init__(self, mesh: Mesh, source: Any, speed: Any) -> None:
        if not isinstance(mesh, Grid | EmbeddedMesh):
            raise HJError(
                f"The mesh is a {type(mesh).__name__}. Give a Grid, or embed(domain, cells=...) for a polygon."
            )
        require_memory((70 + 24 * mesh.ndim) * mesh.size, f"The travel times on {mesh.size:,} points")
        self.mesh, self._source, self._speed = mesh, read_source(source, mesh), _read_speed(speed, mesh)
        sites = find_sites(mesh)
        self._march: March = march(mesh, sites, self._source, slowness_at(sites, mesh, self._speed))
        self.times = self._march.on_mesh(mesh)
        if not (self._march.field.times < np.inf).any():
            raise HJError("The source reaches nothing: it lies outside the domain, or where the speed is 0. Move it.")

    def paths_to(self, ends: Any) -> list[shapely.LineString]:
        if self.mesh.ndim != 2:
            raise HJError(f"A path is a shapely line, which needs a 2D mesh. This one is {self.mesh.ndim}D.")
        if isinstance(ends, shapely.Geometry) or hasattr(ends, "__geo_interface__"):
            parts = simple_parts(
                project(ends, self.mesh) if differ(system_of(ends), self.mesh.crs) else as_geometry(ends)
            )
            if any(part.geom_type != "Point" for part in parts):
                raise HJError("The ends of paths must be points. For an area, give its representative_point().")
            ends = shapely.get_coordinates(parts)
        elif isinstance(ends, list | tuple) and ends and all(isinstance(end, shapely.Point) for end in ends):
            ends = shapely.get_coordinates(ends)
        points = read_points(ends, self.mesh, "end of a path")
        inside = np.isin(np.arange(len(points)), self._source.covers(points))
        return [noted(self._path(end, there), self.mesh.crs) for end, there in zip(points, inside, strict=True)]

    def _path(self, end: np.ndarray, is_in_source: bool) -> shapely.LineString:
        vertices = np.array([end, end]) if is_in_source else trace(self._march, end)
        return shapely.LineString(vertices).simplify(_STRAIGHT * self.mesh.spacing.min(), preserve_topology=False)


def _read_speed(given: Any, mesh: Mesh) -> np.ndarray | DataFunction:
    if not (isinstance(given, str | numbers.Number) or callable(given) or given is None):
        return on_mesh(finite_array(given, "the speed"), mesh, "the speed")
    speed = as_function(given, mesh.ndim, "the speed", time=True).for_system(mesh.crs)
    if not speed.steady:
        raise HJError("travel_time needs a speed that does not change with time. Use solve(..., arrival=True).")
    return speed


def slowness_at(sites: Sites, mesh: Mesh, speed: np.ndarray | DataFunction) -> np.ndarray:
    """A field has no values at the outline's vertices, so each takes that of the nearest boundary point."""
    count = node_count(mesh)
    if callable(speed):
        values = speed(*sites.points.T, 0.0)
    else:
        values = np.resize(speed.ravel(), len(sites.points))
        if len(sites.of_mesh):
            from scipy.spatial import KDTree

            values[count:] = speed[count + KDTree(mesh.points[count:]).query(sites.points[count:])[1]]
            values[sites.of_mesh] = speed[count:]
    if values.min() < 0:
        place = ", ".join(f"{x:.8g}" for x in sites.points[values.argmin()])
        raise HJError(f"The speed is {values.min():g} at ({place}). It must be 0 or more.")
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.abs(values)

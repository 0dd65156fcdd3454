"""Changes of coordinate system, through pyproj."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_geometry.points import Mesh
from hjframe_geometry.polygons import ShapeLike, as_geometry
from hjframe_geometry.provenance import SystemLike, as_system, noted, parsed, system_of
from hjframe_maps.turns import short_way, towards

DEGREES = "EPSG:4326"
# An edge that is straight in longitude and latitude is curved on the ground, so long ones are divided.
LONGEST_EDGE_DEGREES = 0.25


def name_of(system: str) -> str:
    """A short one, found without pyproj."""
    return system.split('"')[1] if system.count('"') > 1 else system


@functools.lru_cache(maxsize=32)
def converter(source: str, target: str) -> Callable[..., tuple[Floats, Floats]]:
    """From x and y to x and y, longitude first. A place that has no image becomes infinite."""
    pyproj = import_extra("pyproj", "A change of coordinate system")
    try:
        return pyproj.Transformer.from_crs(parsed(source), parsed(target), always_xy=True).transform
    except pyproj.exceptions.ProjError as error:
        raise HJError(f"There is no way from {parsed(source).name} to {parsed(target).name}: {error}.") from None


def project(shape: ShapeLike, to: SystemLike, *, source: SystemLike | None = None) -> shapely.Geometry:
    """A point, a line or an area in the coordinate system `to`, which is a name or a mesh, a raster or a domain.

    `source` is the system that it is in. That is longitude and latitude, unless the shape was read or projected.
    A line goes the short way between two longitudes. On a mesh that runs past 180°, the shape is put on that side.
    """
    geometry, target = as_geometry(shape), as_system(to)
    system = system_of(shape) or DEGREES if source is None else as_system(source)
    system = as_system(system)
    bounds = to.bounds[0] if isinstance(to, Mesh) else None
    if not parsed(system).is_geographic:
        return noted(towards(converted(geometry, system, target), bounds, turn_of(target)), target)
    require_degrees(geometry)

    def landed(drawn: shapely.Geometry) -> shapely.Geometry:
        image = converted(shapely.segmentize(drawn, LONGEST_EDGE_DEGREES), system, target)
        return towards(short_way(image, turn_of(target)), bounds, turn_of(target))

    # A polygon's long edges are taken as drawn, unless the mesh holds only the other reading.
    result, shorter = landed(short_way(geometry, 360, areas=False)), short_way(geometry, 360)
    if bounds is not None and shorter is not geometry and not _spans(bounds, result):
        result = other if _spans(bounds, other := landed(shorter)) else result
    return noted(result, target)


def _spans(bounds: Floats, shape: shapely.Geometry) -> bool:
    return bool(bounds[0] <= shape.bounds[0] and shape.bounds[2] <= bounds[1])


@functools.lru_cache(maxsize=32)
def turn_of(system: str) -> float:
    """The change in x that leads right round the earth on a cylindrical map, or else 0."""
    if not parsed(system).is_projected:
        return 360.0 * parsed(system).is_geographic
    to_map = converter(parsed(system).geodetic_crs.srs, system)
    with np.errstate(invalid="ignore"):
        widths = np.abs(np.diff(to_map(np.array([[10.25, 10.5]] * 2), np.array([[0.0] * 2, [50.0] * 2]))[0]))
        return 1440 * float(widths[0, 0]) if np.ptp(widths) < 1e-9 * widths[0, 0] else 0.0


def converted(shape: shapely.Geometry, source: str, target: str) -> shapely.Geometry:
    """Vertex by vertex."""
    result = shapely.transform(shape, converter(source, target), interleaved=False)
    if not np.isfinite(shapely.get_coordinates(result)).all():
        raise HJError(f"The shape cannot be projected to {parsed(target).name}. Check both coordinate systems.")
    return result


def require_degrees(shapes: Any) -> None:
    west, south, east, north = shapely.total_bounds(shapes)
    if west < -360 or east > 360 or south < -90 or north > 90:
        raise HJError(
            f"The coordinates are not longitude and latitude: x runs from {west:.8g} to {east:.8g}, and y from "
            f"{south:.8g} to {north:.8g}. Leave project off if they are metres already, or swap them if the latitude "
            "comes first."
        )


def seems_in_degrees(points: Floats, system: str | None, bounds: Floats) -> bool:
    """Whether `points` could be the longitudes and latitudes of places within `bounds` of a projected system."""
    if not (system and len(points) and points.shape[1] == 2 and (np.abs(points) <= (360, 90)).all()):
        return False
    try:
        if not parsed(system).is_projected:
            return False
    except HJError:
        return False
    places = np.array(converter(DEGREES, system)(*points.T))
    return bool(((bounds[:, :1] <= places) & (places <= bounds[:, 1:])).all(axis=0).any())


def warn_of_degrees(points: np.ndarray, mesh: Mesh, subject: str) -> None:
    """A projection's origin is often in the middle of the domain, so degrees would pass for metres there."""
    if seems_in_degrees(points, mesh.crs, mesh.bounds[:2]):
        warnings.warn(
            f"{subject} at ({points[0, 0]:.6g}, {points[0, 1]:.6g}) seems to be in degrees, but is taken in the mesh's "
            "own units. Give hj.project(shape, mesh), or project = true in a case file.",
            stacklevel=2,
        )

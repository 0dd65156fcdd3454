"""From what a user passes as a domain to a valid, flat shapely polygon."""

import enum
import os
import re
from collections.abc import Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.errors import ShapelyError

from hjframe_geometry.errors import HJError

Domain: TypeAlias = shapely.Polygon | shapely.MultiPolygon


class HasGeoInterface(Protocol):
    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


ShapeLike: TypeAlias = shapely.Geometry | HasGeoInterface | Mapping[str, Any]

# Polygons that are closer than this fraction of their joint extent adjoin.
_HAIRLINE = 1e-9
# Intersections multiply three coordinates, which must not overflow.
_LARGEST_COORDINATE = 1e100


class Wanted(enum.IntEnum):
    """What a shape is read as."""

    AREA = 0
    ANY = 1
    """Points and lines will do too."""
    POINTS = 2
    """As `ANY`, and a list of coordinates that closes no ring is of points."""


def as_domain(shape: Any, *, repair: bool = False) -> Domain:
    """``shape`` as one valid Polygon or MultiPolygon without Z values. A collection is united."""
    geometry = as_geometry(shape)
    if isinstance(geometry, Domain):
        return valid_polygon(geometry, "The domain", repair=repair)
    members = simple_parts(geometry)
    if others := sorted({member.geom_type for member in members} - {"Polygon"}):
        raise HJError(
            f"A domain must consist of polygons, but this one has a {' and a '.join(others)}. Close an "
            "outline with shapely.Polygon(points), or give a line or point a width with .buffer(distance)."
        )
    return unite([valid_polygon(member, "The domain", repair=repair) for member in members or [geometry]])


def has_area(shape: shapely.Geometry) -> bool:
    return any(isinstance(part, shapely.Polygon) for part in simple_parts(shape))


def unite(polygons: list[Domain]) -> Domain:
    """The union of valid polygons.

    A vertex of one is seldom exactly on its neighbour's edge, and the hairline gap would be a wall to the
    solver. So neighbours are first given each other's vertices where they meet.
    """
    if len(polygons) == 1:
        return polygons[0]
    shapes = np.array(polygons)
    box = shapely.total_bounds(shapes)
    gap = max(_HAIRLINE * np.max(box[2:] - box[:2]), 8 * np.spacing(np.abs(box).max()))
    tree = shapely.STRtree(shapes)
    for k, reach in enumerate(shapely.box(*(shapely.bounds(shapes) + gap * np.array([-1, -1, 1, 1])).T)):
        own, near = (shapely.get_coordinates(shapes[which]) @ [1, 1j] for which in (k, tree.query(reach)))
        foreign = np.setdiff1d(near, own)
        points = shapely.points(foreign.real, foreign.imag)
        shapely.prepare(shore := shapes[k].boundary)
        if len(points := points[shapely.dwithin(shore, points, gap)]):
            snapped = shapely.snap(shapes[k], shapely.multipoints(points), gap)
            shapes[k] = snapped if snapped.is_valid else shapes[k]
    return shapely.union_all(shapes)


def as_geometry(shape: Any) -> shapely.Geometry:
    """A shapely geometry from itself, a GeoJSON mapping, or anything with ``__geo_interface__``."""
    if isinstance(shape, shapely.Geometry):
        return shape
    mapping = getattr(shape, "__geo_interface__", shape)
    if not isinstance(mapping, dict):
        remedy = "Read a file with read_domain(path)" if isinstance(shape, str | os.PathLike) else ""
        raise HJError(
            f"Expected a shapely geometry or an object with __geo_interface__, not {type(shape).__name__}. "
            f"{remedy or 'Make one from coordinates with shapely.Polygon(points)'}."
        )
    try:
        if mapping["type"] == "FeatureCollection":
            return shapely.GeometryCollection([as_geometry(feature) for feature in mapping["features"]])
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(mapping)
    except (ShapelyError, LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise HJError(f"The geometry is not well-formed GeoJSON ({type(error).__name__}: {error}).") from None


def simple_parts(geometry: shapely.Geometry) -> list[shapely.Geometry]:
    """The points, lines and polygons in ``geometry``, however deeply they are collected; no empty ones."""
    parts = np.array([geometry])
    try:
        while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
            parts = shapely.get_parts(parts)
    except NotImplementedError:
        raise HJError("The shape has a curved part. Export it again, as polygons with straight edges.") from None
    return list(parts[~shapely.is_empty(parts)])


def require_finite(shapes: ArrayLike, subject: str) -> None:
    points = shapely.get_coordinates(shapes)
    if len(wild := points[~np.all(np.abs(points) < _LARGEST_COORDINATE, axis=1)]):
        raise HJError(
            f"{subject} has the vertex {tuple(wild[0].tolist())}, which is NaN or infinite, or beyond "
            f"{_LARGEST_COORDINATE:g}. Remove it."
        )


def valid_polygon(polygon: Domain, subject: str, *, repair: bool) -> Domain:
    """``polygon`` in the plane, if it is valid or may be repaired. ``subject`` opens the error message."""
    if polygon.is_empty:
        raise HJError(f"{subject} is empty. Check the operation or the file that it came from.")
    require_finite(polygon, subject)
    if polygon.has_z or shapely.has_m(polygon):
        polygon = shapely.force_2d(polygon)
    if polygon.is_valid:
        return polygon
    if not repair:
        reason = re.sub(r"\[(\S+) (\S+).*\]", r" at (\1, \2)", shapely.is_valid_reason(polygon)).lower()
        raise HJError(
            f"{subject} is not a valid polygon: {reason}. Mend the outline there, or ask for a repair "
            "(repair=True) and check the result."
        )
    repaired = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    if repaired.is_empty:
        raise HJError(f"{subject} encloses no area, so it cannot be repaired. Check its coordinates.")
    # Where the outline retraces itself, GEOS can leave parts that share an edge.
    return repaired if repaired.is_valid else shapely.union_all(shapely.get_parts(repaired))


def is_convex(domain: Domain) -> bool:
    return domain.convex_hull.area < (1 + 1e-9) * domain.area

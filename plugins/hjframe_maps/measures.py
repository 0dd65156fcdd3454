"""Lengths and areas of shapes, on the map or on the earth."""

import math
import re
from typing import Any

import shapely

from hjframe_geometry.polygons import simple_parts
from hjframe_geometry.provenance import parsed
from hjframe_maps.systems import converted

_METRES = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1e3,
    r"cm|centimet(er|re)s?": 1e-2,
    r"dm|decimet(er|re)s?": 0.1,
    r"mm|millimet(er|re)s?": 1e-3,
    r"ft|(international[_ ])?f(oo|ee)t": 0.3048,
    r"us[_ ]survey[_ ]f(oo|ee)t|ftus|us-ft|foot_us": 1200 / 3937,
    r"mi|miles?": 1609.344,
}


def metres_in(unit: str) -> float | None:
    """The length of a unit, if it is one of length. It may begin with a factor, as "100 km" does."""
    for names, size in _METRES.items():
        if found := re.fullmatch(
            rf"(\d*\.?\d+(?:e[-+]?\d+)?)?\s*(?:{names})(?: (?:above|navd|ngvd|a\.?m?\.?s\.?l|msl|\().*)?",
            unit.strip().lower(),
        ):
            return float(found[1] or 1) * size
    return None


def length_of(lines: shapely.Geometry, system: str | None) -> float:
    """In metres on the earth if the lines' `system` is given, and otherwise on the map."""
    if system is None:
        return float(lines.length)
    earth, parts = _on_earth(lines, system)
    return float(sum(map(earth.geometry_length, parts)))


def area_of(region: shapely.Geometry, system: str | None) -> float:
    """As `length_of`."""
    if system is None:
        return float(region.area)
    earth, parts = _on_earth(region, system)
    areas = [earth.geometry_area_perimeter(shapely.orient_polygons(part))[0] for part in parts]
    # An area of more than half the earth comes back less the whole earth's.
    whole = 2 * abs(earth.polygon_area_perimeter([0, 120, 240], [0, 0, 0])[0])
    return float(sum(area + whole * (area < -1e-9 * whole) for area in areas))


def _on_earth(shape: shapely.Geometry, system: str) -> tuple[Any, list[shapely.Geometry]]:
    """An edge that is straight on the map is no geodesic, so long ones are divided."""
    crs, short = parsed(system), shapely.segmentize(shape, shape.length / 1000 or 1)
    degrees = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)  # Some datums count in grads.
    placed = shapely.transform(converted(short, system, crs.geodetic_crs.srs), lambda points: degrees * points)
    return crs.get_geod(), simple_parts(placed)

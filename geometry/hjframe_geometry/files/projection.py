"""Project a domain from degrees to metres, through pyproj."""

import numpy as np
import shapely
from shapely.affinity import translate

from hjframe_geometry.errors import HJError
from hjframe_geometry.files.gis import import_extra
from hjframe_geometry.polygons import Domain, simple_parts, unite, valid_polygon

# An edge that is straight in longitude and latitude is curved on the ground, so long ones are divided.
_LONGEST_EDGE_DEGREES = 0.25
# How far a map's unit may be from a metre on the ground. Web Mercator's is half of one at 60 degrees.
_SCALE_ERROR = 0.01


def to_metres(polygons: list[Domain], crs: str | None, target: bool | str, *, repair: bool) -> Domain:
    """The union of ``polygons`` in the system ``target``, or for ``True`` in one that suits them.

    That is the file's own system if its unit is a true metre, and otherwise the azimuthal equidistant
    projection about the middle of the domain. A file that declares no system is taken as WGS 84.
    """
    pyproj = import_extra("pyproj", "Projecting a domain")
    try:
        source = pyproj.CRS(crs or "EPSG:4326")
        if source.is_geographic:
            domain = unite(_on_one_sheet(polygons)).segmentize(_LONGEST_EDGE_DEGREES)
        else:
            domain = unite(polygons)
        if target is not True:
            system = pyproj.CRS(target)
            if not system.is_projected:
                raise HJError(f"{target!r} is not a projected system. Name one that is, or use project=True.")
        else:
            x, y = np.reshape(domain.bounds, (2, 2)).mean(axis=0)
            to_degrees = pyproj.Transformer.from_crs(source, "EPSG:4326", always_xy=True).transform
            lon, lat = to_degrees(x, y)
            *_, unit = pyproj.Geod(ellps="WGS84").inv(lon, lat, *to_degrees(x + 1, y))
            if source.is_projected and abs(unit - 1) < _SCALE_ERROR:
                return domain
            system = pyproj.CRS(proj="aeqd", lon_0=lon, lat_0=lat, datum="WGS84", units="m")
        transformer = pyproj.Transformer.from_crs(source, system, always_xy=True)
        projected = shapely.transform(
            domain, lambda x, y: transformer.transform(x, y, errcheck=True), interleaved=False
        )
    except pyproj.exceptions.ProjError as error:
        raise HJError(f"The domain cannot be projected ({error}). Check the coordinate system.") from None
    return valid_polygon(projected, "The projected domain", repair=repair)


def _on_one_sheet(polygons: list[Domain]) -> list[Domain]:
    """The parts, moved by whole turns so that those on the two sides of the 180th meridian meet."""
    parts = [part for polygon in polygons for part in simple_parts(polygon)]
    west, south, east, north = shapely.bounds(parts).T
    if west.min() < -360 or east.max() > 360 or south.min() < -90 or north.max() > 90:
        raise HJError(
            f"The coordinates are not longitude and latitude: x runs from {west.min():.8g} to "
            f"{east.max():.8g}, and y from {south.min():.8g} to {north.max():.8g}. Leave project off if they "
            "are metres already, or swap them if the latitude comes first."
        )
    middle = (west + east) / 2
    turns = np.round((middle[np.argmax(shapely.area(parts))] - middle) / 360)
    return [translate(part, 360 * turn) for part, turn in zip(parts, turns, strict=True)]

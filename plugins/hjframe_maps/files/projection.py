"""Project a domain from degrees to metres, through pyproj."""

import numpy as np
import shapely
from shapely.affinity import translate

from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_geometry.polygons import Domain, simple_parts, unite, valid_polygon
from hjframe_geometry.provenance import noted, parsed
from hjframe_maps.systems import DEGREES, LONGEST_EDGE_DEGREES, converted, converter, require_degrees

# How far a map's unit may be from a metre on the ground. Web Mercator's is half of one at 60 degrees.
_SCALE_ERROR = 0.01
# A domain that spans this many degrees of longitude goes right round the earth.
_ALL_ROUND = 360 - 1e-6


def to_metres(polygons: list[Domain], crs: str | None, target: str | None, *, repair: bool) -> Domain:
    """The union of ``polygons`` in the system ``target``, or else in one that suits them.

    A file that declares no system is taken as WGS 84.
    """
    import_extra("pyproj", "Projecting a domain")
    source = crs or DEGREES
    geographic = parsed(source).is_geographic
    domain = unite(_on_one_sheet(polygons) if geographic else polygons)
    target = target or suitable_system(domain, source)
    if not parsed(target).is_projected:
        raise HJError(f"{target!r:.80} is not a projected system. Name one that is, or use project=True.")
    if target == source:
        return noted(domain, target)
    parts = _halves(domain, source, target) if geographic else [domain]
    projected = [
        valid_polygon(converted(part, source, target), "The projected domain", repair=repair) for part in parts
    ]
    return noted(unite(projected), target)


def suitable_system(shape: shapely.Geometry, source: str) -> str:
    """``source`` if its unit is a true metre in every direction, and otherwise a projection about the middle."""
    pyproj = import_extra("pyproj", "Projecting a domain")
    west, south, east, north = shape.bounds
    x, y = (west + east) / 2 + np.array([0, 1, 0]), (south + north) / 2 + np.array([0, 0, 1])
    lon, lat = converter(source, DEGREES)(x, y)
    if not np.isfinite([lon[0], lat[0]]).all():
        raise HJError("The domain cannot be projected, since its middle is not on the earth. Check its system.")
    if parsed(source).is_projected:
        heading, _, length = pyproj.Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
        steps = length * [np.sin(np.radians(heading)), np.cos(np.radians(heading))]
        if np.isfinite(steps).all() and np.abs(np.linalg.svd(steps, compute_uv=False) - 1).max() < _SCALE_ERROR:
            return source
    elif east - west > _ALL_ROUND:
        lon[0], lat[0] = 0, np.copysign(90, lat[0])
    return pyproj.CRS(proj="aeqd", lon_0=float(lon[0]), lat_0=float(lat[0]), datum="WGS84", units="m").to_wkt()


def _on_one_sheet(polygons: list[Domain]) -> list[Domain]:
    """The parts, moved by whole turns so that those on the two sides of the 180th meridian meet."""
    require_degrees(parts := [part for polygon in polygons for part in simple_parts(polygon)])
    middle = shapely.bounds(parts)[:, ::2].mean(axis=1)
    turns = np.round((middle[np.argmax(shapely.area(parts))] - middle) / 360)
    return [translate(part, 360 * turn) for part, turn in zip(parts, turns, strict=True)]


def _halves(domain: Domain, source: str, target: str) -> list[Domain]:
    """With short edges. If its two ends meet on the map, as round a pole, it is cut in two, to be joined there."""
    west, south, east, north = domain.bounds
    x, y = converter(source, target)([west, east, (west + east) / 2], [(south + north) / 2] * 3)
    if not (
        east - west > _ALL_ROUND and np.hypot(x[1] - x[0], y[1] - y[0]) < 1e-6 * np.hypot(x[2] - x[0], y[2] - y[0])
    ):
        return [domain.segmentize(LONGEST_EDGE_DEGREES)]
    halves = [domain & shapely.box(start, -90, start + 180, 90) for start in (west, west + 180)]
    parts = [part for half in halves for part in simple_parts(half) if isinstance(part, shapely.Polygon)]

    def joined(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A pole is one point, and the two ends are one meridian."""
        return np.where((np.abs(lat) == 90) | (lon > west + _ALL_ROUND), west, lon), lat

    return list(shapely.transform(shapely.segmentize(parts, LONGEST_EDGE_DEGREES), joined, interleaved=False))

"""What the attributes of the CF conventions mean: units of length and time, and grid mappings."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_geometry.provenance import parsed

_METRES = {
    r"m|met(er|re)s?": 1.0,
    r"km|kilomet(er|re)s?": 1e3,
    r"cm|centimet(er|re)s?": 1e-2,
    r"ft|(international_)?f(oo|ee)t": 0.3048,
    r"us[_ ]survey[_ ]f(oo|ee)t": 1200 / 3937,
    r"mi|miles?": 1609.344,
}
_SECONDS = {
    r"ns|nanosec(ond)?s?": 1e-9,
    r"us|microsec(ond)?s?": 1e-6,
    r"ms|msecs?|millisec(ond)?s?": 1e-3,
    r"s|sec(ond)?s?": 1.0,
    r"min(ute)?s?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"d|days?": 86400.0,
    r"weeks?": 604800.0,
}
# No false origin is this many metres away, so one that seems to be was in metres already.
_FURTHEST = 7e7


def _size(unit: str, table: Mapping[str, float]) -> float | None:
    """It may begin with a factor, as "100 km" does."""
    found = re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d+)?)?\s*(.*)", unit.strip().lower(), re.DOTALL)
    assert found
    return next((float(found[1] or 1) * size for names, size in table.items() if re.fullmatch(names, found[2])), None)


def elapsed(times: Floats, attributes: Mapping[str, Any]) -> Floats:
    """Dates become seconds from the first. Other times stay as they are."""
    unit, *date = re.split(r"\s+(?:since|after|from|ref)\s+|\s*@", str(attributes.get("units")), flags=re.IGNORECASE)
    if not date:
        return times
    if (seconds := _size(unit, _SECONDS)) is None:
        raise HJError(f"Its times are in {unit!r}, which has no fixed length. Store them in days, hours or seconds.")
    return (times - times.min()) * seconds


def in_system(axis: Floats, attributes: Mapping[str, Any], system: str | None) -> Floats:
    """In the system's own unit. Weather models give kilometres in one whose unit is the metre."""
    if not (system and (unit := str(attributes.get("units", "")).strip())) or unit == "1":
        return axis
    metres = _size(unit, _METRES)
    if parsed(system).is_geographic and not metres:
        return np.degrees(axis) if unit.lower().startswith("rad") else axis
    if parsed(system).is_geographic or metres is None:
        if not (parsed(system).is_geographic or parsed(system).is_projected):
            return axis
        raise HJError(f"An axis is in {unit!r}, which {parsed(system).name} has no use for. Give its system with crs=.")
    own = parsed(system).axis_info[0].unit_conversion_factor
    return axis if abs(metres / own - 1) < 1e-9 else axis * metres / own


def system_of(mapping: Mapping[str, Any], x: Mapping[str, Any]) -> str:
    """From the attributes of a grid mapping and of the axis x."""
    pyproj, given = import_extra("pyproj", "A NetCDF file's coordinate system"), dict(mapping)
    # CF has the false origin in the axes' unit, and pyproj in metres.
    metres, origins = _size(str(x.get("units", "")), _METRES) or 1, given.keys() & {"false_easting", "false_northing"}
    if all(abs(float(given[key])) * metres < _FURTHEST for key in origins):
        given |= {key: float(given[key]) * metres for key in origins} if metres != 1 else {}
    # With one parallel, pyproj takes that for the origin's too.
    parallels = np.ravel(given.get("standard_parallel", ()))
    is_lambert = given.get("grid_mapping_name") == "lambert_conformal_conic" and len(parallels) == 1
    if is_lambert and float(given.get("latitude_of_projection_origin", parallels[0])) != float(parallels[0]):
        given["standard_parallel"] = [float(parallels[0])] * 2
    try:
        return str(pyproj.CRS.from_cf(given).to_wkt())
    except (pyproj.exceptions.CRSError, LookupError) as error:
        raise HJError(
            f"Its grid mapping cannot be understood ({error}). Say which system it is in with crs=."
        ) from None

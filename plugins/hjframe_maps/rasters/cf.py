"""What the attributes of the CF conventions mean: units of length and time, and grid mappings."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_geometry.provenance import parsed
from hjframe_maps.measures import metres_in

# Files use each of these names for the others, and pyproj knows one for each projection.
_SYNONYMS = (
    ("longitude_of_central_meridian", "straight_vertical_longitude_from_pole", "longitude_of_projection_origin"),
    ("scale_factor_at_central_meridian", "scale_factor_at_projection_origin"),
)
# No false origin is this many metres away, so one that seems to be was in metres already.
_FURTHEST = 7e7


def elapsed(times: Floats, attributes: Mapping[str, Any]) -> tuple[Floats, datetime | None]:
    """Dates as the seconds from the first, with that one. Other times stay as they are."""
    unit, *date = re.split(r"(?i)\s++(?:since|after|from|ref)\s++|\s*+@\s*+", str(attributes.get("units")))
    if not date:
        return times, None
    since = re.sub(r"(?<=\d[ T])(\d\d?)(Z| UTC)?$", r"\1:00", date[0].strip())  # cftime passes over a bare hour.
    import cftime
    from pandas import Timedelta

    try:
        seconds = Timedelta(re.sub("1 week.*", "7 days", re.sub("(?<=[rcn])s$", "", f"1 {unit.lower()}"))) / Timedelta(
            "1 s"
        )
        first = cftime.num2date(seconds * times.min(), f"seconds since {since}", attributes.get("calendar", "standard"))
        return (times - times.min()) * seconds, datetime.fromisoformat(f"{first.isoformat()}Z")
    except (ValueError, OverflowError) as error:
        raise HJError(f"Its times in {unit!r} give no dates ({error}). Store days, hours or seconds.") from None


def in_system(axis: Floats, attributes: Mapping[str, Any], system: str | None) -> Floats:
    """In the system's own unit, and with no jump of a whole turn. Weather models give kilometres for metres."""
    unit, crs = str(attributes.get("units", "")).strip(), parsed(system) if system else None
    if crs and crs.is_geographic and not metres_in(unit):
        return np.unwrap(np.degrees(axis) if unit.lower().startswith("rad") else axis, period=360, discont=181)
    if not crs or unit in ("", "1") or not (crs.is_geographic or crs.is_projected or metres_in(unit)):
        return axis
    if crs.is_geographic or not (metres := metres_in(unit)):
        raise HJError(f"An axis is in {unit!r}, which {crs.name} has no use for. Give its system with crs=.")
    own = crs.axis_info[0].unit_conversion_factor
    return axis if abs(metres / own - 1) < 1e-9 else axis * metres / own


def system_of(mapping: Mapping[str, Any], x: Mapping[str, Any]) -> str:
    """From the attributes of a grid mapping and of the axis x. pyproj takes 0 or WGS 84 for whatever it misses."""
    pyproj, given = import_extra("pyproj", "A NetCDF file's coordinate system"), dict(mapping)
    for names in _SYNONYMS:
        given = {name: given[found] for found in reversed(names) if found in given for name in names} | given
    if "semi_major_axis" in given and not given.keys() & {"semi_minor_axis", "inverse_flattening"}:
        given["earth_radius"] = given.pop("semi_major_axis")
    # CF has the false origin in the axes' unit, and pyproj in metres.
    metres, origins = metres_in(str(x.get("units", ""))) or 1, given.keys() & {"false_easting", "false_northing"}
    if metres != 1 and all(abs(float(given[key])) * metres < _FURTHEST for key in origins):
        given |= {key: float(given[key]) * metres for key in origins}
    if len(parallels := np.ravel(given.get("standard_parallel", ()))) == 1:
        is_off = float(given.get("latitude_of_projection_origin", parallels[0])) != float(parallels[0])
        if re.match("albers" + "|lambert_conf" * is_off, str(given.get("grid_mapping_name"))):
            given["standard_parallel"] = [float(parallels[0])] * 2
    try:
        return str(pyproj.CRS.from_cf(given).to_wkt())
    except (pyproj.exceptions.CRSError, LookupError) as error:
        raise HJError(f"Its grid mapping cannot be understood ({error}). Give its system with crs=.") from None

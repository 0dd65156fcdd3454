"""NetCDF files that follow the CF conventions, through xarray."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.extras import import_extra
from hjframe_geometry.rasters.files import Header
from hjframe_geometry.systems import DEGREES, parsed

# A dimension is known by its name, or by its attribute axis, standard_name or units.
_ROLES = {
    "time": r"t|\w*time\w*|\w+ since .*",
    "x": r"x|x0|lon|long|longitude|easting|projection_x_coordinate|degrees?_?e(ast)?",
    "y": r"y|x1|lat|latitude|northing|projection_y_coordinate|degrees?_?n(orth)?",
    "z": r"z|x2",
}
_SECONDS = {"nanos": 1e-9, "micros": 1e-6, "millis": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}


@contextlib.contextmanager
def open_netcdf(path: Path, variable: str | None) -> Iterator[Header]:
    xarray = import_extra("xarray", "Reading a NetCDF file", "xarray")
    import_extra("netCDF4", "Reading a NetCDF file", "xarray")
    try:
        with xarray.open_dataset(path.absolute(), engine="netcdf4", decode_times=False, decode_timedelta=False) as data:
            yield _header(data, _choose(data, variable))
    except (OSError, ValueError, RuntimeError) as error:
        raise HJError(f"The file cannot be read as NetCDF ({error}). Check that it is complete.") from None


def _choose(data: Any, wanted: str | None) -> Any:
    bounds = {each.attrs.get("bounds") for each in data.variables.values()}
    names = [str(name) for name, each in data.data_vars.items() if each.ndim and name not in bounds]
    if wanted is None and len(names) == 1:
        return data[names[0]]
    if wanted not in names:
        raise HJError(f"Choose one of the file's variables with variable=. {choices(str(wanted), names)}")
    return data[wanted]


def _role(values: Any, dimension: str) -> str | None:
    labels = dimension, *(values[dimension].attrs.get(key) for key in ("axis", "standard_name", "units"))
    matches = (role for label in labels for role, names in _ROLES.items() if re.fullmatch(names, str(label), re.I))
    return next(matches, None)


def _header(data: Any, values: Any) -> Header:
    values = values.squeeze(drop=True)
    roles = {_role(values, dimension): dimension for dimension in values.dims}
    for dimension in values.dims:
        if roles[role := _role(values, dimension)] != dimension or not role or dimension not in values.coords:
            raise HJError(
                f"The dimension {dimension!r} is not a time, an x or a y with coordinates of its own. Select one layer "
                "of it, or resample a curved grid, with xarray."
            )
    places = [roles[role] for role in "xyz" if role in roles]
    clock = [roles["time"]] if "time" in roles else []
    if not places or set(roles) - {"time"} != set("xyz"[: len(places)]):
        raise HJError(f"The variable has the dimensions {list(values.dims)}. It needs x, or x and y, or x, y and z.")
    crs = _system(data, values, values[places[0]]) if len(places) > 1 else None
    axes = [_coordinates(values[place], crs) for place in places]

    def read(window: list[slice]) -> np.ndarray:
        return values.isel(dict(zip(places, window, strict=True))).transpose(*clock, *places).to_numpy()

    return Header(axes, _times(values[clock[0]]) if clock else None, crs, read)


def _system(data: Any, values: Any, x: Any) -> str | None:
    if (mapping := values.attrs.get("grid_mapping")) not in data.variables:
        in_degrees = str(x.name).lower().startswith("lon") or str(x.attrs.get("units")).startswith("degree")
        return DEGREES if in_degrees else None
    return import_extra("pyproj", "A NetCDF file's coordinate system").CRS.from_cf(data[mapping].attrs).to_wkt()


def _coordinates(axis: Any, crs: str | None) -> Floats:
    """Weather models give kilometres in a system whose unit is the metre."""
    values = np.asarray(axis, float)
    if crs and parsed(crs).is_projected and re.fullmatch(r"km|kilomet(er|re)s?", str(axis.attrs.get("units"))):
        return values * 1000 / parsed(crs).axis_info[0].unit_conversion_factor
    return values


def _times(axis: Any) -> Floats:
    """Dates become seconds from the first. Other times stay as they are."""
    values, units = np.asarray(axis, float), str(axis.attrs.get("units")).strip().lower()
    if " since " not in units:
        return values
    if (seconds := next((size for name, size in _SECONDS.items() if units.startswith(name)), None)) is None:
        raise HJError(f"Its times are in {units!r}, which has no fixed length. Store them in days, hours or seconds.")
    return (values - values.min()) * seconds

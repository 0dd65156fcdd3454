"""NetCDF files, by the CF conventions, through xarray."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from hjframe.files import read_bytes
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.extras import import_extra
from hjframe_maps.rasters import cf
from hjframe_maps.rasters.files import Header, require_room
from hjframe_maps.systems import DEGREES

# A coordinate is known by its name, or by its attribute axis, standard_name or units.
_ROLES = {
    "time": r"t|\w*time\w*|\w+ (since|after|from|ref) .*",
    "x": r"x|x0|r?lon|long|(grid_)?longitude|easting|projection_x_coordinate|degrees?_?e(ast)?",
    "y": r"y|x1|r?lat|(grid_)?latitude|northing|projection_y_coordinate|degrees?_?n(orth)?",
    "z": r"z|x2",
}


@contextlib.contextmanager
def open_netcdf(path: Path, variable: str | None, level: Any, crs: str | None) -> Iterator[Header]:
    """`crs` takes the place of the file's."""
    library, xarray = (import_extra(name, "Reading a NetCDF file", "xarray") for name in ("netCDF4", "xarray"))
    try:
        # From a file in the old format, the library makes up what lies past the end. From memory, it fails.
        memory = np.memmap(path, mode="r") if read_bytes(path, first=3) == b"CDF" else None
        with library.Dataset(path.absolute(), memory=memory) as file:
            [each[(-1,) * each.ndim] for each in file.variables.values() if each.size and memory is not None]
            require_room(sum(map(len, file.dimensions.values())))
            folder, _, name = (variable or "").rpartition("/")
            store = xarray.backends.NetCDF4DataStore(group := file[folder] if folder else file)
            data = xarray.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)
            names = [own for own, each in data.data_vars.items() if each.ndim and each.dtype.kind in "biuf"]
            names = [own for own in names if all(each.attrs.get("bounds") != own for each in data.coords.values())]
            if (name := name or (names[0] if len(names) == 1 else "")) not in names:
                known = [*names, *(f"{inner}/…" for inner in group.groups)]
                raise HJError(f"Choose one of the file's variables with variable=. {choices(str(variable), known)}")
            yield _header(data, _on_lines(data[name]), group[name], level, crs)
    except (OSError, ValueError, RuntimeError, IndexError) as error:
        raise HJError(f"The file cannot be read as NetCDF ({error}). Check that it is complete.") from None


def _role(coordinate: Any) -> str | None:
    labels = coordinate.name, *map(coordinate.attrs.get, ("axis", "standard_name", "units")), *coordinate.dims
    return next((role for label in labels for role in _ROLES if re.fullmatch(_ROLES[role], str(label), re.I)), None)


def _on_lines(values: Any) -> Any:
    """With coordinates for each dimension that has them elsewhere, as where a regular grid is written out in full."""
    for each in (each for each in list(values.coords.values()) if each.ndim in (1, 2) and each.dtype.kind in "iuf"):
        sample = each[tuple(slice(None, None, size // 100 + 1) for size in each.shape)]
        for name in (own for own in each.dims if own not in values.coords or (_role(each) and not _role(values[own]))):
            others = dict.fromkeys(set(each.dims) - {name}, 0)
            if not others or (sample == sample.isel(others)).all():
                attributes = {"standard_name": each.name, "axis": each.name} | each.attrs
                values = values.assign_coords({name: (name, each.isel(others).values, attributes)})
    return values


def _header(data: Any, values: Any, stored: Any, level: Any, crs: str | None) -> Header:
    roles = {name: _role(values[name]) if name in values.coords else None for name in values.dims}
    fixed = {name: 0 for name, size in values.sizes.items() if size == 1} | _levels(level, values, roles)
    kept = {roles[name]: name for name in values.dims if name not in fixed}
    curved = " and ".join(name for name, each in values.coords.items() if each.ndim == 2 and _role(each) in ("x", "y"))
    for name in (name for name in values.dims if name not in fixed and (not roles[name] or kept[roles[name]] != name)):
        if curved and name not in values.coords:
            raise HJError(f"Its grid is curved, with 2D {curved}. Resample it, as cdo remapbil does.")
        raise HJError(f"The dimension {name!r} is no time, x or y. Choose one of its layers with level=.")
    clock, places = ([values[kept[role]] for role in wanted if role in kept] for wanted in (["time"], "xyz"))
    if not places or set(kept) - {"time"} != set("xyz"[: len(places)]):
        raise HJError(f"The variable has the dimensions {list(kept.values())}. It needs x, or x and y, or x, y and z.")
    system = crs or (_system(data, values, places[0]) if len(places) > 1 else None)
    axes = [cf.in_system(x.values.astype(float), x.attrs, system if k < 2 else None) for k, x in enumerate(places)]
    times, epoch = cf.elapsed(clock[0].values.astype(float), clock[0].attrs) if clock else (None, None)

    def read(window: list[slice]) -> np.ndarray:
        """netCDF4 heeds valid_range and the default fill value, which xarray does not."""
        parts = fixed | {x.name: part for x, part in zip(places, window, strict=True)}
        stored.set_auto_maskandscale(True)
        found = stored[tuple(parts.get(name, slice(None)) for name in values.dims)]
        return found.transpose([list(kept.values()).index(each.name) for each in (*clock, *places)])

    left_out = [f"the 2D {curved}, as it has no grid mapping"] * bool(curved and not system)
    is_by_compass = bool(re.search("eastward|northward", str(values.attrs.get("standard_name"))))
    return Header(axes, times, system, read, left_out, values.attrs.get("units"), epoch, is_by_compass)


def _levels(level: Any, values: Any, roles: Mapping[str, Any]) -> dict[str, int]:
    """The position along each dimension that `level` names a coordinate of."""
    others = [name for name in roles if roles[name] in (None, "z")]
    others = [name for name in others if values.sizes[name] > 1] or others
    positions = {}
    for name, value in (
        {} if level is None else level if isinstance(level, Mapping) else {" ".join(others): level}
    ).items():
        if name not in roles:
            raise HJError(f"The variable has the dimensions {list(roles)}. Give level as {{dimension: value}}.")
        known = values[name].values
        if not (isinstance(value, Real) and np.isclose(known, float(value), rtol=1e-4, atol=0).any()):
            raise HJError(f"Its {name} has no level {value!r}. It has {', '.join(f'{x:.6g}' for x in known[:60])}.")
        positions[name] = int(np.abs(known - float(value)).argmin())
    return positions


def _system(data: Any, values: Any, x: Any) -> str | None:
    text = str(values.attrs.get("grid_mapping", "")).strip()
    # The long form lists mappings, each with its coordinates.
    listed = re.findall(r"(\S+):\s*((?:[^\s:]+(?:\s+|$))*)", text)
    if not (name := next((mapping for mapping, own in listed if x.name in own.split()), "") if listed else text):
        labels = x.name, x.attrs.get("axis"), x.attrs.get("units")
        return DEGREES if any(re.match("(?i)lon|degree", str(label)) for label in labels) else None
    if name not in data.variables:
        raise HJError(f"Its grid mapping {name!r} is not in the file. Say which system it is in with crs=.")
    return cf.system_of(data[name].attrs, x.attrs)

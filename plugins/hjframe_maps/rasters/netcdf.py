"""NetCDF files, by the CF conventions. The netCDF4 library masks what is missing or not valid, and unpacks the rest."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.extras import import_extra
from hjframe_maps.rasters import cf
from hjframe_maps.rasters.files import Header
from hjframe_maps.systems import DEGREES

# A dimension is known by its name, or by its coordinate's attribute axis, standard_name or units.
_ROLES = {
    "time": r"t|\w*time\w*|\w+ (since|after|from|ref) .*",
    "x": r"x|x0|r?lon|long|(grid_)?longitude|easting|projection_x_coordinate|degrees?_?e(ast)?",
    "y": r"y|x1|r?lat|(grid_)?latitude|northing|projection_y_coordinate|degrees?_?n(orth)?",
    "z": r"z|x2",
}
_REFERENCES = ("bounds", "climatology", "coordinates")


@contextlib.contextmanager
def open_netcdf(path: Path, variable: str | None, level: Any, crs: str | None) -> Iterator[Header]:
    """`crs` takes the place of the file's."""
    library = import_extra("netCDF4", "Reading a NetCDF file", "xarray")
    try:
        with library.Dataset(path.absolute()) as data:
            yield _header(_choose(data, variable), level, crs)
    except (OSError, ValueError, RuntimeError) as error:
        raise HJError(f"The file cannot be read as NetCDF ({error}). Check that it is complete.") from None


def _variables(group: Any, prefix: str = "") -> dict[str, Any]:
    """Those within groups too, as ``group/name``."""
    found = {prefix + name: each for name, each in group.variables.items()}
    for name, inner in group.groups.items():
        found |= _variables(inner, f"{prefix}{name}/")
    return found


def _beside(values: Any, name: str) -> Any:
    """The variable of this name in its group or in one above, or None."""
    group = values.group()
    while group is not None and name not in group.variables:
        group = group.parent
    return None if group is None else group.variables[name]


def _choose(data: Any, wanted: str | None) -> Any:
    found = _variables(data)
    serving = {
        name for each in (data, *found.values()) for key in _REFERENCES for name in str(vars(each).get(key, "")).split()
    }
    names = [
        name
        for name, each in found.items()
        if each.dimensions not in ((), (each.name,))
        and each.name not in serving
        and np.dtype(each.dtype).kind in "biuf"
    ]
    if wanted is None and len(names) == 1:
        return found[names[0]]
    if wanted not in names:
        raise HJError(f"Choose one of the file's variables with variable=. {choices(str(wanted), names)}")
    return found[str(wanted)]


def _role(name: str, coordinate: Any) -> str | None:
    labels = name, *(getattr(coordinate, key, None) for key in ("axis", "standard_name", "units"))
    matches = (role for label in labels for role, names in _ROLES.items() if re.fullmatch(names, str(label), re.I))
    return next(matches, None)


def _numbers(coordinate: Any) -> Floats:
    return np.ma.filled(np.ma.asarray(coordinate[...]).astype(float), np.nan)


def _header(values: Any, level: Any, crs: str | None) -> Header:
    lines, curved = _lines(values)
    sizes = dict(zip(values.dimensions, values.shape, strict=True))
    roles = {
        name: _role(lines[name][0].name, lines[name][0]) or _role(name, None) if name in lines else None
        for name in sizes
    }
    fixed = dict.fromkeys((name for name, size in sizes.items() if size == 1), 0) | _levels(level, sizes, roles, lines)
    kept = {roles[name]: name for name in sizes if name not in fixed}
    for name in sizes.keys() - fixed.keys():
        if curved and name in curved[0].dimensions and name not in lines:
            raise HJError(
                f"Its grid is curved, with 2D {curved[0].name} and {curved[1].name}. Resample it, as cdo remapbil does."
            )
        if not roles[name] or kept[roles[name]] != name:
            raise HJError(
                f"The dimension {name!r} is not a time, an x or a y with coordinates of its own. Choose one of its "
                f"{sizes[name]} layers with level=."
            )
    places = [kept[role] for role in "xyz" if role in kept]
    clock = [kept["time"]] if "time" in kept else []
    if not places or set(kept) - {"time"} != set("xyz"[: len(places)]):
        raise HJError(f"The variable has the dimensions {list(kept.values())}. It needs x, or x and y, or x, y and z.")
    system = crs or (_system(values, lines[places[0]][0]) if len(places) > 1 else None)
    axes = [
        cf.in_system(lines[name][1], vars(lines[name][0]), system if k < 2 else None) for k, name in enumerate(places)
    ]
    left_out = (
        [f"the 2D {' and '.join(each.name for each in curved)}, as it has no grid mapping"]
        if curved and not system
        else []
    )

    def read(window: list[slice]) -> np.ndarray:
        parts = fixed | dict(zip(places, window, strict=True))
        order = [name for name in sizes if name not in fixed]
        return values[tuple(parts.get(name, slice(None)) for name in sizes)].transpose(
            [order.index(name) for name in (*clock, *places)]
        )

    return Header(
        axes, cf.elapsed(lines[clock[0]][1], vars(lines[clock[0]][0])) if clock else None, system, read, left_out
    )


def _lines(values: Any) -> tuple[dict[str, tuple[Any, Floats]], list[Any]]:
    """For each dimension that has them, its variable and its coordinates; and any 2D longitudes and latitudes."""
    named = (_beside(values, name) for name in (*values.dimensions, *getattr(values, "coordinates", "").split()))
    lines: dict[str, tuple[Any, Floats]] = {}
    flat = []
    for each in (each for each in named if each is not None and np.dtype(each.dtype).kind in "iuf"):
        if each.ndim == 1:
            lines.setdefault(each.dimensions[0], (each, _numbers(each)))
        elif each.ndim == 2 and _role(each.name, each) in ("x", "y"):
            flat.append(each)
            # A regular grid may be written out in full.
            for axis, name in enumerate(each.dimensions):
                if name not in lines and not np.ptp(full := _numbers(each), axis=1 - axis).any():
                    lines[name] = each, np.moveaxis(full, axis, -1)[0]
    return lines, flat if len(flat) == 2 else []


def _levels(level: Any, sizes: Mapping[str, int], roles: Mapping[str, Any], lines: Mapping[str, Any]) -> dict[str, int]:
    """The position along each dimension that `level` names a coordinate of."""
    if level is None:
        return {}
    if not isinstance(level, Mapping):
        others = [name for name in sizes if roles[name] in (None, "z")]
        if len(others := [name for name in others if sizes[name] > 1] or others) != 1:
            raise HJError(
                f"The variable has the dimensions {list(sizes)}. Give level as {{dimension: value}}, or leave it out."
            )
        level = {others[0]: level}
    positions = {}
    for name, value in level.items():
        if name not in sizes:
            raise HJError(f"The variable has no dimension {name!r}. {choices(str(name), sizes)}")
        known = lines[name][1] if name in lines else np.arange(sizes[name])
        if not (isinstance(value, Real) and np.isclose(known, float(value), rtol=1e-4, atol=0).any()):
            raise HJError(f"Its {name} has no level {value!r}. It has {', '.join(f'{x:.6g}' for x in known[:60])}.")
        positions[name] = int(np.abs(known - float(value)).argmin())
    return positions


def _system(values: Any, x: Any) -> str | None:
    text = str(getattr(values, "grid_mapping", "")).strip()
    # The long form lists mappings, each with its coordinates.
    listed = re.findall(r"(\S+):\s*((?:[^\s:]+(?:\s+|$))*)", text)
    name = next((mapping for mapping, own in listed if x.name in own.split()), "") if listed else text
    if not name:
        return (
            DEGREES if x.name.lower().startswith("lon") or str(getattr(x, "units", "")).startswith("degree") else None
        )
    if (mapping := _beside(values, name)) is None:
        raise HJError(f"Its grid mapping {name!r} is not in the file. Say which system it is in with crs=.")
    return cf.system_of(vars(mapping), vars(x))

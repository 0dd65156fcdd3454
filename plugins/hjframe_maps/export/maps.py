"""A solution as files for a GIS: a GeoTIFF, lines as GeoJSON or in a GeoPackage, and frames as NetCDF."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hjframe import Solution
from hjframe.fields import Calendar
from hjframe.files import atomic
from hjframe.interpolation import sample
from hjframe_geometry import Grid, HJError
from hjframe_geometry.arrays import real_array
from hjframe_geometry.contours import contour
from hjframe_geometry.extras import import_extra
from hjframe_geometry.fields import as_field
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh, background
from hjframe_geometry.provenance import parsed
from hjframe_maps.arrival import chosen_field, continued, span_of
from hjframe_maps.export.datasets import to_dataset
from hjframe_maps.export.lines import write_lines
from hjframe_maps.export.tables import dated

_NEEDS = {
    ".tif": ("rasterio", "gis"),
    ".tiff": ("rasterio", "gis"),
    ".geojson": ("json", ""),
    ".gpkg": ("pyogrio", "gis"),
    ".nc": ("netCDF4", "xarray"),
}
_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}
_ISOCHRONES = 10
# Nodes that are out of step by less than this share of a cell are the centres of pixels.
_EVEN = 1e-6
# A graded grid's pixels are as fine as its finest cells, but no more than this many to a mean one.
_MOST_PIXELS = 4


def require_writable(suffix: str, mesh: Mesh) -> Any:
    """The library that writes such a file."""
    if mesh.ndim != 2 and suffix != ".nc":
        raise HJError(f"A {suffix} file is a map, which needs a 2D mesh. This one is {mesh.ndim}D: write .nc or .pvd.")
    if mesh.crs and parsed(mesh.crs).is_geographic and parsed(mesh.crs).is_derived and suffix in (".tif", ".tiff"):
        raise HJError("A GeoTIFF cannot hold a system with a rotated pole. Write a .nc file, which can.")
    if suffix == ".nc":
        import_extra("xarray", "Writing a .nc file", "xarray")
    return import_extra(_NEEDS[suffix][0], f"Writing a {suffix} file", _NEEDS[suffix][1])


def write_map(
    solution: Solution,
    path: Path,
    field: Any = None,
    levels: ArrayLike | None = None,
    time_unit: str | None = None,
    calendar: Calendar | None = None,
) -> None:
    """A map for a GIS. With a `calendar`, it carries the dates of its times."""
    suffix, mesh = path.suffix.lower(), solution.mesh
    if time_unit is not None and (suffix != ".nc" or time_unit not in ("s", "min", "h", "d")):
        raise HJError('time_unit is for a .nc file, and is one of "s", "min", "h" and "d".')
    require_writable(suffix, mesh)
    if levels is not None and suffix not in (".geojson", ".gpkg"):
        raise HJError("levels is for lines. End the name with .geojson or .gpkg, or leave it out.")
    own = None if field is None or isinstance(field, str) else as_field(field, mesh.shape)
    if suffix == ".nc":
        if field is not None:
            raise HJError("A NetCDF file holds every field. Leave out field.")
        _write_netcdf(solution, path, time_unit, calendar)
    elif suffix in (".tif", ".tiff"):
        name = chosen_field(solution, field) if own is None else "field"
        _write_image(
            mesh, {"phi": solution.values[-1], "arrival": solution.arrival, "field": own}[name], name, path, calendar
        )
    elif own is not None:
        if levels is None or not np.isfinite(own).all():
            raise HJError("The lines of an array need its levels, and a finite value at every point.")
        heights = _numbers(levels)
        write_lines(path, "contours", [contour(mesh, own, level) for level in heights], {"level": heights}, mesh.crs)
    elif chosen_field(solution, field) == "arrival":
        times = _numbers(_isochrone_times(solution) if levels is None else levels)
        write_lines(
            path, "isochrones", _isochrones(solution, times), {"time": times} | dated(calendar, times), mesh.crs
        )
    else:
        frames, heights = np.meshgrid(range(len(solution.times)), _numbers(0 if levels is None else levels))
        lines = [contour(mesh, solution.values[k], level) for k, level in zip(frames.flat, heights.flat, strict=True)]
        times = solution.times[frames.ravel()]
        write_lines(path, "fronts", lines, {"time": times, "level": heights.ravel()} | dated(calendar, times), mesh.crs)


def _numbers(levels: ArrayLike) -> np.ndarray:
    if (array := real_array(levels)) is None or array.ndim > 1 or not np.isfinite(array).all():
        raise HJError(f"levels must be a list of finite numbers, not {levels!r:.60}.")
    return array.ravel()


def _isochrones(solution: Solution, times: np.ndarray) -> list[shapely.Geometry | None]:
    assert solution.arrival is not None
    last = solution.arrival[np.isfinite(solution.arrival)].max(initial=-np.inf)
    values = continued(solution, last)
    lines = [contour(solution.mesh, values, time) if time <= last else None for time in times]
    # The last front goes on a little beyond the last point that it has reached.
    return [
        contour(solution.mesh, solution.values[-1], 0.0) if time == solution.times[-1] and solution.steps else line
        for time, line in zip(times, lines, strict=True)
    ]


def _isochrone_times(solution: Solution) -> np.ndarray:
    """Those of the frames, if there are several. A `travel_time` and a run with one end time get round numbers."""
    if solution.steps and len(solution.times) > 2:
        return solution.times
    from matplotlib.ticker import MaxNLocator

    return np.asarray(MaxNLocator(_ISOCHRONES, steps=[1, 2, 5]).tick_values(*span_of(solution)))


def _on_grid(mesh: Mesh, values: Any) -> np.ndarray:
    """A field or frames on the background grid, with NaN outside the domain and where the front never came."""
    values = np.where(np.isinf(values), np.nan, values)
    if isinstance(mesh, Grid):
        return values
    frames = values.shape[: -len(mesh.shape)]
    result = np.full((*frames, *mesh.grid.shape), np.nan)
    result[..., *mesh.node_index.T] = values.reshape(*frames, -1)[..., : mesh.node_count]
    return result


def _write_image(mesh: Mesh, values: Any, name: str, path: Path, calendar: Calendar | None) -> None:
    """Each pixel has a node at its centre, unless the grid is graded."""
    rasterio, grid = require_writable(".tif", mesh), background(mesh)
    finest = np.array([np.diff(axis).min() for axis in grid.axes])
    if (finest > (1 - _EVEN) * grid.spacing).all():
        pixels = _on_grid(mesh, values)
    else:
        counts = np.ceil(np.diff(grid.bounds)[:, 0] / np.maximum(finest, grid.spacing / _MOST_PIXELS) - _EVEN)
        grid = Grid.uniform(grid.bounds, counts.astype(int).tolist())
        with np.errstate(invalid="ignore"):
            pixels = _on_grid(grid, sample(mesh, values, grid.points))
    (dx, dy), ((west, _), (_, north)) = grid.spacing, grid.bounds
    profile = {"driver": "GTiff", "width": len(pixels), "height": pixels.shape[1], "count": 1, "dtype": "float64"}
    profile |= {"transform": rasterio.Affine(dx, 0, west - dx / 2, 0, -dy, north + dy / 2), "nodata": np.nan}
    with rasterio.MemoryFile() as content:
        with content.open(crs=parsed(mesh.crs).to_wkt() if mesh.crs else None, compress="deflate", **profile) as image:
            image.write(pixels.T[::-1], 1)
            image.set_band_description(1, name)
            image.update_tags(**_epoch(calendar))
        with atomic(path) as draft:
            draft.write_bytes(content.getbuffer())


def _epoch(calendar: Calendar | None) -> dict[str, Any]:
    return {"epoch": str(calendar.dates(np.zeros(1))[0]), "time_factor": calendar.time_factor} if calendar else {}


def _write_netcdf(solution: Solution, path: Path, time_unit: str | None, calendar: Calendar | None) -> None:
    """On the background grid, with x last and the system as a CF grid mapping, which is what a GIS expects."""
    mesh, grid = solution.mesh, background(solution.mesh)
    require_memory(32 * len(solution.times) * grid.size, f"Writing {path.name}")
    arrival = None if solution.arrival is None else _on_grid(mesh, solution.arrival)
    data = to_dataset(grid, solution.times, _on_grid(mesh, solution.values), arrival, {"Conventions": "CF-1.8"})
    data = data.transpose("time", *data.phi.dims[:0:-1])
    for name in {"x", "y"} & set(data.dims):
        data[name].attrs["axis"] = name.upper()
    for name, meaning in {"time": "elapsed time", "arrival": "time of arrival"}.items():
        if name in data.variables:
            data[name].attrs.update(long_name=meaning, units=time_unit or "1")
    if calendar:
        data.attrs.update(_epoch(calendar))
        unit = next((name for name, size in _SECONDS.items() if abs(size * calendar.time_factor - 1) < 1e-9), None)
        times = data.time.values / (1 if unit else calendar.time_factor)
        data["time"] = "time", times, {"units": f"{unit or 'seconds'} since {calendar.epoch:%Y-%m-%d %H:%M:%S}"}
    data.phi.attrs["long_name"] = "solution of the Hamilton-Jacobi equation"
    if mesh.crs and mesh.ndim > 1:
        for attributes in parsed(mesh.crs).cs_to_cf():
            if attributes.get("axis") in ("X", "Y"):
                data[data.phi.dims[-1 - "XY".index(attributes["axis"])]].attrs.update(attributes)
        for variable in data.data_vars.values():
            variable.attrs["grid_mapping"] = "crs"
        data["crs"] = (), np.int32(0), parsed(mesh.crs).to_cf()
    encoding = {name: {"_FillValue": None} for name in data.coords} | {"phi": {"zlib": True, "complevel": 1}}
    with atomic(path) as draft:
        try:
            data.to_netcdf(draft, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:
            raise OSError(str(error)) from error

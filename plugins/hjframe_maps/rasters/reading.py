"""Recognise a raster's format by its content, and read it."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from hjframe.files import PathLike, read_bytes
from hjframe_geometry.errors import HJError
from hjframe_geometry.points import Mesh
from hjframe_geometry.provenance import SystemLike, as_system
from hjframe_maps.files.features import warn_of
from hjframe_maps.files.signatures import NETCDF, TIFF, format_of
from hjframe_maps.rasters.ascii_grids import ESRI_ASCII, open_ascii_grid
from hjframe_maps.rasters.files import Header, require_room, window
from hjframe_maps.rasters.images import open_image
from hjframe_maps.rasters.netcdf import open_netcdf
from hjframe_maps.rasters.occupancy import is_occupancy_map, open_occupancy_map
from hjframe_maps.rasters.raster import Raster, require_options


def read_raster(
    path: PathLike,
    *,
    method: str = "linear",
    fill: float | str | None = None,
    band: int | None = None,
    variable: str | None = None,
    level: float | Mapping[str, float] | None = None,
    crs: SystemLike | None = None,
    within: Mesh | None = None,
    epoch: datetime | None = None,
) -> Raster:
    """A `Raster` from a GeoTIFF, an ESRI ASCII grid, a NetCDF file or the YAML file of a ROS occupancy map.

    Args:
        method, fill: as for `Raster`.
        band: which band of a GeoTIFF that has several, from 1.
        variable: which variable of a NetCDF file that has several.
        level: its depth or height, or ``{dimension: value}``, if the variable has several layers.
        crs: the file's coordinate system, in place of any that it declares.
        within: a mesh. Only the part that it needs is read, and the raster is sampled in its coordinate system.
        epoch: the date at t = 0, for a file whose times are dates. By default it is the file's first.
    """
    if not isinstance(path, str | os.PathLike):
        raise HJError(f"read_raster needs a file name, not {type(path).__name__}. An array goes to Raster.")
    if not isinstance(within, Mesh | None):
        raise HJError(f"within must be a mesh, not a {type(within).__name__}.")
    require_options(method, fill)
    start, system = read_bytes(path, first=4096), within.crs if within else None
    try:
        given = None if crs is None else as_system(crs)
        with _open(Path(path), start, band, variable, level, given) as header:
            own = given or header.crs
            warn_of(path, header.left_out)
            parts = window(header.axes, own, within.bounds if within else None, system)
            axes = [axis[part] for axis, part in zip(header.axes, parts, strict=True)]
            require_room(math.prod(map(len, axes)) * (1 if header.times is None else len(header.times)))
            raster = Raster(axes, header.read(parts), header.times, method=method, fill=fill, crs=own)
            raster.unit, raster.epoch, raster.is_by_compass = header.unit, header.epoch, header.is_by_compass
            return (raster if epoch is None else raster.counted_from(epoch)).for_system(system)
    except HJError as error:
        raise HJError(f"{path}: {error}") from None


def _open(
    path: Path, start: bytes, band: int | None, variable: str | None, level: Any, crs: str | None
) -> contextlib.AbstractContextManager[Header]:
    kind = format_of(start)
    if (variable is not None or level is not None) and kind != NETCDF:
        raise HJError("Only a NetCDF file has variables and levels. Leave variable and level out.")
    if band is not None and kind != TIFF:
        raise HJError("Only a GeoTIFF has bands. Leave band out.")
    if kind == NETCDF:
        return open_netcdf(path, variable, level, crs)
    if kind == TIFF:
        return open_image(path, "GTiff", band)
    # The keys of both text formats are ASCII, which is enough to tell them by.
    text = start.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
    if ESRI_ASCII.match(text):
        return open_ascii_grid(path)
    if is_occupancy_map(text):
        return contextlib.nullcontext(open_occupancy_map(path))
    raise HJError(
        f"The file is {f'{kind}, and ' if kind else ''}not a GeoTIFF, an ESRI ASCII grid, a NetCDF file or the "
        "YAML file of an occupancy map. Convert it to one of those."
    )

"""GeoTIFF and ESRI ASCII grids, through rasterio."""

import contextlib
import warnings
from collections.abc import Iterator
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_maps.rasters.files import Header, require_room


@contextlib.contextmanager
def open_image(path: Path, driver: str, band: int | None) -> Iterator[Header]:
    """Only this driver is allowed, since some of GDAL's others follow links to other files and to the network."""
    rasterio = import_extra("rasterio", "Reading a GeoTIFF or an ESRI ASCII grid")
    try:
        unplaced = warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning)
        with unplaced, rasterio.Env(AAIGRID_DATATYPE="Float64"), rasterio.open(path.absolute(), driver=driver) as image:
            yield _header(image, _band(image, band))
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError) as error:
        raise HJError(f"The file cannot be read ({error.__cause__ or error}). Check that it is complete.") from None


def _band(image: Any, band: int | None) -> int:
    bands = [k for k, kind in enumerate(image.colorinterp, 1) if kind.name != "alpha"]
    if band is None and len(bands) == 1:
        return bands[0]
    if isinstance(band, bool) or not isinstance(band, Integral) or not 1 <= int(band) <= image.count:
        raise HJError(f"The file has {image.count} band(s). Choose one with band=, counting from 1.")
    return int(band)


def _header(image: Any, band: int) -> Header:
    place = image.transform
    if place.is_identity and not image.crs:
        raise HJError("The file does not say where its pixels are. Georeference it, or give its values to hj.Raster.")
    if place.b or place.d:
        raise HJError("Its rows are turned from the x axis. Resample it with north up, as gdalwarp does.")
    require_room(image.width + image.height)
    axes = [place.c + place.a * (np.arange(image.width) + 0.5), place.f + place.e * (np.arange(image.height) + 0.5)]

    def read(window: list[slice]) -> np.ndarray:
        extent = tuple((part.start, part.stop) for part in window[::-1])
        stored = image.read(band, window=extent, masked=True).T
        # GDAL heeds an alpha band only beside one or three bands of unsigned integers.
        for alpha in (k for k, kind in enumerate(image.colorinterp, 1) if kind.name == "alpha" and k != band):
            stored = np.ma.masked_where(image.read(alpha, window=extent).T == 0, stored)
        scale, offset = image.scales[band - 1], image.offsets[band - 1]
        return stored if (scale, offset) == (1, 0) else stored.astype(float) * scale + offset

    left_out = [f"all but the first of its {len(image.subdatasets)} pages"] if image.subdatasets else []
    return Header(axes, None, image.crs.to_wkt() if image.crs else None, read, left_out, image.units[band - 1])

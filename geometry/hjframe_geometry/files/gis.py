"""Shapefiles and GeoPackages, through pyogrio."""

import importlib
import warnings
from pathlib import Path
from types import ModuleType

import shapely

from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.files.features import Feature, Layer
from hjframe_geometry.files.well_known import read_wkb
from hjframe_geometry.text import require_size

_SHAPEFILE, _GEOPACKAGE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"


def import_extra(name: str, purpose: str) -> ModuleType:
    """A module of the ``gis`` extra."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise HJError(f"{purpose} needs {name}. Install it with: pip install 'hjframe[gis]'") from None


def is_gis(data: bytes) -> bool:
    return data.startswith((_SHAPEFILE, _GEOPACKAGE))


def read_gis(path: Path, layer: str | None, encoding: str | None, max_bytes: int) -> Layer:
    files = {path, *filter(Path.is_file, map(path.with_suffix, (".dbf", ".DBF")))}
    require_size(sum(file.stat().st_size for file in files), "With its table, the file", max_bytes)
    pyogrio = import_extra("pyogrio", "Reading a shapefile or a GeoPackage")
    try:
        with warnings.catch_warnings():
            # GDAL remarks on ring order, open rings and M values, which are all dealt with later.
            warnings.simplefilter("ignore")
            layer = _choose_layer(dict(pyogrio.list_layers(path.absolute())), layer)
            meta, _, blobs, columns = pyogrio.raw.read(
                path.absolute(), layer=layer, encoding=encoding, force_2d=True, datetime_as_string=True
            )
    except (RuntimeError, ValueError, LookupError) as error:
        raise HJError(
            f"The file cannot be read ({error}). Check that it is complete; a shapefile also needs its "
            ".shx and .dbf files beside it."
        ) from None
    table = dict(zip(meta["fields"], (column.tolist() for column in columns), strict=True))
    features = [
        Feature(
            read_wkb([blob]).features[0].geometry if blob else shapely.GeometryCollection(),
            {name: values[k] for name, values in table.items()},
        )
        for k, blob in enumerate(blobs)
    ]
    return Layer(features, meta["crs"])


def _choose_layer(kinds: dict[str, str | None], wanted: str | None) -> str:
    """The layer named ``wanted``, or else the only one that can hold polygons."""
    spatial = {name: kind for name, kind in kinds.items() if kind}
    if not spatial:
        raise HJError("The file has no layer with geometry. Check that it is the right file.")
    if wanted is not None:
        if wanted not in spatial:
            raise HJError(f"There is no layer {wanted!r}. {choices(str(wanted), spatial)}")
        return wanted
    areas = [name for name, kind in spatial.items() if "Point" not in kind and "Line" not in kind]
    if len(candidates := areas or list(spatial)) > 1:
        raise HJError(f"The file has several layers: {', '.join(candidates)}. Choose one with layer=.")
    return candidates[0]

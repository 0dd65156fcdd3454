"""Shapefiles and GeoPackages, and the other formats that GDAL reads for us, through pyogrio."""

import contextlib
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import shapely

from hjframe.files import require_size
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.extras import import_extra
from hjframe_maps.files.features import Feature, Layer
from hjframe_maps.files.well_known import read_wkb

SIDECARS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_KINDS = {".shp": "a shapefile", ".gpkg": "a GeoPackage", ".kml": "KML", ".json": "Esri JSON", ".dxf": "DXF"}


def read_file(path: Path, suffix: str, layer: str | None, encoding: str | None, max_bytes: int) -> Layer:
    """A shapefile or a GeoPackage. It is copied, since GDAL reads a meaning into a path with ! or ; in it."""
    files = {suffix: path}
    for other in SIDECARS[1:] if suffix == ".shp" else ():
        for each in filter(Path.is_file, map(path.with_suffix, (other.upper(), other))):
            files[other] = each
    # An open GeoPackage keeps its latest changes beside it.
    files |= {f"{suffix}-wal": each for each in [path.with_name(f"{path.name}-wal")] if each.is_file()}
    require_size(sum(file.stat().st_size for file in files.values()), "With its table, the file", max_bytes)
    with scratch() as folder:
        for ending, file in files.items():
            shutil.copyfile(file, folder / f"outline{ending}")
        renamed = suffix == ".shp" and layer == path.stem
        return _read(folder / f"outline{suffix}", None if renamed else layer, encoding)


def read_contents(files: Mapping[str, bytes], layer: str | None = None, encoding: str | None = None) -> Layer:
    """From the contents of files by their suffixes, the main one first."""
    with scratch() as folder:
        for ending, content in files.items():
            (folder / f"outline{ending}").write_bytes(content)
        return _read(folder / f"outline{next(iter(files))}", layer, encoding)


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix="hjframe-") as folder:
            yield Path(folder)
    except OSError as error:
        raise HJError(f"The file cannot be copied to a temporary folder: {error}. Make room there.") from None


def _read(path: Path, layer: str | None, encoding: str | None) -> Layer:
    pyogrio = import_extra("pyogrio", "Reading a shapefile, a GeoPackage, KML, Esri JSON or DXF")
    try:
        with warnings.catch_warnings():
            # GDAL remarks on ring order, open rings and M values, which are all dealt with later.
            warnings.simplefilter("ignore")
            kinds = dict(pyogrio.list_layers(path))
            # To GDAL each folder of a KML file is a layer, but to its author they are one map.
            names = list(kinds) if path.suffix == ".kml" else [_choose_layer(kinds, layer)]
            options = {"encoding": encoding, "force_2d": True, "datetime_as_string": True}
            tables = [pyogrio.raw.read(path, layer=name, **options) for name in names]
    except (RuntimeError, ValueError, LookupError) as error:
        remedy = "; a shapefile also needs its .shx and .dbf files beside it" if path.suffix == ".shp" else ""
        raise HJError(f"The file cannot be read ({error}). Check that it is complete{remedy}.") from None
    features = [feature for meta, _, blobs, columns in tables for feature in _features(meta, blobs, columns)]
    others = [f"the layer {name!r}" for name, kind in kinds.items() if kind and name not in names and layer is None]
    crs = tables[0][0]["crs"] if tables else None
    if crs is None and path.with_suffix(".prj").is_file() and path.with_suffix(".prj").stat().st_size:
        others.append("its .prj file, which names no known coordinate system")
    return Layer(features, crs, others, _KINDS[path.suffix])


def _features(meta: dict[str, Any], blobs: Any, columns: Any) -> list[Feature]:
    table = dict(zip(meta["fields"], (column.tolist() for column in columns), strict=True))
    return [
        Feature(
            read_wkb([blob]).features[0].geometry if blob else shapely.GeometryCollection(),
            {name: values[k] for name, values in table.items()},
        )
        for k, blob in enumerate(blobs)
    ]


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

"""Shapefiles and GeoPackages, and the other formats that GDAL reads for us, through pyogrio."""

import contextlib
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import shapely

from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.extras import import_extra
from hjframe_maps.files.features import Feature, Layer
from hjframe_maps.files.well_known import parse

SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",), ".kml": (), ".asc": (".prj",)}
"""The files that belong with one of each kind. An open GeoPackage keeps its latest changes beside it."""
UNKNOWN_PRJ = "its .prj file, which names no known coordinate system"


def beside(path: Path, suffix: str) -> dict[str, Path]:
    found = ((ending, path.with_suffix(case)) for ending in SIDECARS[suffix] for case in (ending.upper(), ending))
    return {ending: file for ending, file in found if file.is_file()}


@contextlib.contextmanager
def copied(files: Mapping[str, bytes]) -> Iterator[Path]:
    """The first of these files, by their suffixes. GDAL reads a meaning into a path with ! or ; in it."""
    try:
        with tempfile.TemporaryDirectory(prefix="hjframe-") as folder:
            for ending, content in files.items():
                Path(folder, f"copy{ending}").write_bytes(content)
            yield Path(folder, f"copy{next(iter(files))}")
    except OSError as error:
        raise HJError(f"The file cannot be copied to a temporary folder: {error}. Make room there.") from None


def read_contents(files: Mapping[str, bytes], layer: str | None = None, encoding: str | None = None) -> Layer:
    pyogrio = import_extra("pyogrio", "Reading a shapefile, a GeoPackage, KML or Esri JSON")
    # GDAL remarks on ring order, open rings and M values, which are all dealt with later.
    with copied(files) as path, warnings.catch_warnings(action="ignore"):
        try:
            kinds = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
            name = _choose_layer(kinds, layer)
            meta, _, blobs, columns = pyogrio.raw.read(path, name, encoding, force_2d=True, datetime_as_string=True)
        except (RuntimeError, ValueError, LookupError) as error:
            remedy = "; a shapefile also needs its .shx and .dbf files beside it" * (".shp" in files)
            raise HJError(f"The file cannot be read ({error}). Check that it is complete{remedy}.") from None
    table = dict(zip(meta["fields"], (column.tolist() for column in columns), strict=True))
    shapes = [parse(blob) if blob else shapely.GeometryCollection() for blob in blobs]
    features = [Feature(shape, {key: values[k] for key, values in table.items()}) for k, shape in enumerate(shapes)]
    others = [f"the layer {other!r}" for other in kinds if other != name and layer is None]
    others += [UNKNOWN_PRJ] * bool(files.get(".prj") and not meta["crs"])
    return Layer(features, meta["crs"], others, "a shapefile" if ".shp" in files else "a GeoPackage")


def _choose_layer(kinds: dict[str, str], wanted: str | None) -> str:
    """The layer named `wanted`, or else the only one that can hold polygons."""
    if wanted is not None and wanted not in kinds:
        raise HJError(f"There is no layer {wanted!r}. {choices(str(wanted), kinds)}")
    areas = [name for name, kind in kinds.items() if "Point" not in kind and "Line" not in kind]
    if len(names := [wanted] if wanted else areas or list(kinds)) != 1:
        raise HJError(f"The file has no layer or several layers: {', '.join(names)}. Choose one with layer=.")
    return names[0]

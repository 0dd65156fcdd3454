"""Shapefiles, GeoPackages, KML, Esri JSON and DXF, through pyogrio."""

import contextlib
import io
import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import shapely

from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.extras import import_extra
from hjframe_geometry.files.features import Feature, Layer
from hjframe_geometry.files.well_known import read_wkb
from hjframe_geometry.polygons import simple_parts
from hjframe_geometry.signals import signals_held
from hjframe_geometry.text import require_size

_SIDECARS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# In a drawing, ends that are closer than this share of its size are one.
_SAME_END = 1e-6
_TEXT_FORMATS = {
    ".kml": re.compile(r"\s*+<(?s:.{0,4000}?)\b(?<=[<:])kml[\s>]"),
    ".dxf": re.compile(r"\s*+(?:999\s*+\n.*+\s++)*+0\s++SECTION\s++2\s"),
    ".json": re.compile(
        r'(?:\s|(?:#|//).*+)*+\{(?=(?s:.*?)"(?:esriGeometry\w++"|rings"\s*+:|paths"\s*+:))(?!(?s:.*?)"coordinates"\s*+:)'
    ),
}


def text_format(text: str) -> str | None:
    """The suffix by which GDAL knows it."""
    return next((suffix for suffix, start in _TEXT_FORMATS.items() if start.match(text)), None)


def read_file(path: Path, suffix: str, layer: str | None, encoding: str | None, max_bytes: int) -> Layer:
    """A shapefile or a GeoPackage. It is copied, since GDAL reads a meaning into a path with ! or ; in it."""
    files = {suffix: path}
    for other in _SIDECARS[1:] if suffix == ".shp" else ():
        for each in filter(Path.is_file, map(path.with_suffix, (other.upper(), other))):
            files[other] = each
    # An open GeoPackage keeps its latest changes beside it.
    files |= {f"{suffix}-wal": each for each in [path.with_name(f"{path.name}-wal")] if each.is_file()}
    require_size(sum(file.stat().st_size for file in files.values()), "With its table, the file", max_bytes)
    with _scratch() as folder:
        for ending, file in files.items():
            shutil.copyfile(file, folder / f"outline{ending}")
        renamed = suffix == ".shp" and layer == path.stem
        return _read(folder / f"outline{suffix}", None if renamed else layer, encoding)


def read_text(text: str, suffix: str, layer: str | None) -> Layer:
    text = re.sub(
        r"\A(?:\s|(?:#|//).*+)*+(?:<\?xml[^>]*+>)?", "", "\n".join(line.rstrip() for line in text.split("\n"))
    )
    if suffix == ".json" and '"features"' not in text:
        # GDAL reads only a set of features, which declares its system ahead of them.
        system = re.search(r'"spatialReference"\s*+:\s*+\{[^{}]*+\}', text)
        kind = "esriGeometryPolygon" if '"rings"' in text else "esriGeometryPolyline"
        feature = text if '"geometry"' in text else f'{{"geometry": {text}}}'
        text = f'{{"geometryType": "{kind}", {system[0] + "," if system else ""} "features": [{feature}]}}'
    with _scratch() as folder:
        file = folder / f"outline{suffix}"
        file.write_text(text, encoding="utf-8")
        content = _read(file, layer, "UTF-8" if suffix == ".dxf" else None)
    # GDAL drops a geometry that it cannot read, and goes on.
    written = len(re.findall(r'"(?:rings|paths)"\s*+:\s*+\[\s*+\[', text)) if suffix == ".json" else 0
    if sum(not feature.geometry.is_empty for feature in content.features) < written:
        raise HJError("A ring or a path has a position that is not two numbers. Remove or mend it.")
    return content


# `zipfile` would lose a Ctrl-C that came in its finaliser.
@signals_held()
def _unpack(data: bytes, layer: str | None, max_bytes: int) -> tuple[dict[str, bytes], str | None]:
    """The one outline in a zip archive, by the suffixes of its files, and the `layer` if that is still to be chosen."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {PurePosixPath(each.filename): each for each in archive.infolist()}
            members = {name: each for name, each in members.items() if not name.name.startswith("._")}
            outlines = [name for name in members if name.suffix.lower() in (".shp", ".gpkg", ".kml")]
            if not outlines:
                raise HJError(
                    "The file is an archive or a workbook with no shapefile or KML in it. Unpack or export it."
                )
            named = [name for name in outlines if layer in (name.stem, str(name))]
            if len(named or outlines) > 1:
                raise HJError(
                    f"The archive has several layers: {', '.join(map(str, outlines))}. Choose one with layer=."
                )
            (main,) = named or outlines
            endings = _SIDECARS if main.suffix.lower() == ".shp" else [main.suffix.lower()]
            files = {
                name.suffix.lower(): each
                for name, each in members.items()
                if name.with_suffix("") == main.with_suffix("")
            }
            files = {ending: files[ending] for ending in endings if ending in files}
            require_size(sum(each.file_size for each in files.values()), "Unpacked, the file", max_bytes)
            return {ending: archive.read(each) for ending, each in files.items()}, None if named else layer
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
        raise HJError(f"The archive cannot be unpacked ({error}). Check that it is complete.") from None


def read_archive(data: bytes, layer: str | None, encoding: str | None, max_bytes: int) -> Layer:
    files, layer = _unpack(data, layer, max_bytes)
    with _scratch() as folder:
        for ending, content in files.items():
            (folder / f"outline{ending}").write_bytes(content)
        return _read(folder / f"outline{next(iter(files))}", layer, encoding)


@contextlib.contextmanager
def _scratch() -> Iterator[Path]:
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
            names = (
                list(kinds)
                if path.suffix == ".kml" and layer is None
                else [_choose_layer(kinds, layer if path.suffix != ".dxf" else None)]
            )
            options = {"encoding": encoding, "force_2d": True, "datetime_as_string": True}
            tables = [pyogrio.raw.read(path, layer=name, **options) for name in names]
    except (RuntimeError, ValueError, LookupError) as error:
        remedy = "; a shapefile also needs its .shx and .dbf files beside it" if path.suffix == ".shp" else ""
        raise HJError(f"The file cannot be read ({error}). Check that it is complete{remedy}.") from None
    features = [feature for meta, _, blobs, columns in tables for feature in _features(meta, blobs, columns)]
    return Layer(
        _drawn(features, layer) if path.suffix == ".dxf" else features, tables[0][0]["crs"] if tables else None
    )


def _features(meta: dict[str, Any], blobs: Any, columns: Any) -> list[Feature]:
    table = dict(zip(meta["fields"], (column.tolist() for column in columns), strict=True))
    return [
        Feature(
            read_wkb([blob]).features[0].geometry if blob else shapely.GeometryCollection(),
            {name: values[k] for name, values in table.items()},
        )
        for k, blob in enumerate(blobs)
    ]


def _drawn(entities: list[Feature], layer: str | None) -> list[Feature]:
    """A drawing's outlines. Separate lines and arcs are joined end to end, and what stays open is passed over."""
    layers = {str(entity.properties.get("Layer")) for entity in entities}
    if layer is not None and layer not in layers:
        raise HJError(f"There is no layer {layer!r}. {choices(str(layer), layers)}")
    entities = [entity for entity in entities if layer in (None, entity.properties.get("Layer"))]
    rings = []
    for name in sorted(layers):
        shapes = [each.geometry for each in entities if str(each.properties.get("Layer")) == name]
        if lines := [
            part for part in simple_parts(shapely.GeometryCollection(shapes)) if part.geom_type == "LineString"
        ]:
            rings += [
                Feature(ring, {"name": name}) for ring in _joined(lines) if ring.is_closed and len(ring.coords) > 3
            ]
    return rings or entities


def _joined(lines: list[shapely.LineString]) -> list[shapely.LineString]:
    """An arc's ends are computed, so they meet a line's only to rounding."""
    from scipy.spatial import KDTree

    points, line = shapely.get_coordinates(lines, return_index=True)
    ends = np.flatnonzero((np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0))
    near = KDTree(points[ends]).query_ball_point(points[ends], _SAME_END * np.ptp(points, axis=0).max())
    points[ends] = points[ends[list(map(min, near))]]
    whole = shapely.linestrings(points, indices=line)
    closed = shapely.is_closed(whole)
    return [*whole[closed], *simple_parts(shapely.line_merge(shapely.MultiLineString(list(whole[~closed]))))]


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

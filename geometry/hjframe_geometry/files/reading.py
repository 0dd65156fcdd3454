"""Recognise a file's format by its content, and make one domain of its features."""

from __future__ import annotations

import os
import re
from pathlib import Path

from hjframe_geometry.errors import HJError
from hjframe_geometry.files import geojson, gis, tables, well_known
from hjframe_geometry.files.features import Layer, Selector, polygons_of, selected
from hjframe_geometry.files.projection import to_metres
from hjframe_geometry.memory import require_memory
from hjframe_geometry.polygons import Domain, unite
from hjframe_geometry.text import MAX_FILE_BYTES, decode, read_bytes

# Parsed into Python objects, terse text takes up to this many times its size.
_BYTES_PER_CHARACTER = 40
_MARKDOWN_FENCE = re.compile(r"^```\w*+ *+$", re.MULTILINE)
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b")
_FORMATS = "GeoJSON, WKT, WKB, a list of coordinates, a shapefile (.shp) or a GeoPackage"


def read_domain(
    path: str | os.PathLike[str],
    *,
    select: Selector | None = None,
    layer: str | None = None,
    repair: bool = False,
    project: bool | str = False,
    encoding: str | None = None,
    max_bytes: int = MAX_FILE_BYTES,
) -> Domain:
    """The union of the polygons in a file, as a shapely Polygon or MultiPolygon.

    The file is GeoJSON, WKT, WKB or a list of coordinates (CSV, airfoil ``.dat``); with the ``gis`` extra,
    also a shapefile or a GeoPackage.

    Args:
        select: the features to keep: a position from 0, a name, or ``{property: value}``.
        layer: which layer of a GeoPackage that has several.
        repair: mend an invalid polygon instead of refusing it.
        project: ``True`` turns longitude and latitude into metres from the middle of the domain; a name
            such as ``"EPSG:32633"`` projects to that system. Both need the ``gis`` extra.
        encoding: the code page of a text file or a shapefile's names, if not Unicode or Windows-1252.
        max_bytes: the size over which a file is refused.
    """
    if not isinstance(path, str | os.PathLike):
        raise HJError(f"read_domain needs a file name, not {type(path).__name__}. A shape goes to embed.")
    data = read_bytes(path, max_bytes=max_bytes)
    try:
        if gis.is_gis(data):
            content = gis.read_gis(Path(path), layer, encoding, max_bytes)
        elif layer is not None:
            raise HJError("Only a GeoPackage has layers. Leave layer out, or choose features with select.")
        else:
            content = _read_plain(data, encoding)
        polygons = polygons_of(selected(content.features, select), repair=repair)
        return to_metres(polygons, content.crs, project, repair=repair) if project else unite(polygons)
    except HJError as error:
        raise HJError(f"{path}: {error}") from None


def _read_plain(data: bytes, encoding: str | None) -> Layer:
    """Any of the formats that need no extra."""
    if data.startswith(_ARCHIVES):
        raise HJError(f"The file is an archive or a workbook. Unpack or export it to get {_FORMATS}.")
    if well_known.is_wkb(data):
        if encoding is not None:
            raise HJError("The file is WKB, which holds no text. Leave encoding out.")
        return well_known.read_wkb([data])
    require_memory(_BYTES_PER_CHARACTER * len(data), "Parsing the file")
    text = _MARKDOWN_FENCE.sub("", decode(data, "The file", encoding))
    if not text.strip():
        raise HJError(f"The file is empty. It should be {_FORMATS}.")
    if text.lstrip().startswith("<"):
        raise HJError(f"The file is XML or HTML. Convert it to {_FORMATS}, or download the raw file.")
    if start := geojson.START.search(text):
        return geojson.read_geojson(text, start.end())
    if well_known.WKT_START.search(text):
        return well_known.read_wkt(text)
    if blobs := well_known.hex_blobs(text):
        return well_known.read_wkb(blobs)
    return tables.read_table(text)

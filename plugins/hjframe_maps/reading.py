"""Recognise a file's format by its content, and make one domain of its features."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from hjframe.files import MAX_FILE_BYTES, decode, read_bytes
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.polygons import Domain, unite
from hjframe_geometry.provenance import SystemLike, as_system, noted
from hjframe_maps.files import archives, drawings, esri, geojson, gis, kml, signatures, tables, well_known
from hjframe_maps.files.features import Feature, Layer, Selector, polygons_of, selected, unused, warn_of
from hjframe_maps.files.projection import to_metres
from hjframe_maps.rasters.ascii_grids import ESRI_ASCII
from hjframe_maps.rasters.occupancy import is_occupancy_map
from hjframe_maps.rasters.reading import read_raster

# Parsed into Python objects, terse text takes up to this many times its size.
_BYTES_PER_CHARACTER = 40
_MARKDOWN_FENCE = re.compile(r"^```\w*+ *+$", re.MULTILINE)
_FORMATS = "GeoJSON, WKT, WKB, a list of coordinates, a shapefile, a GeoPackage, KML, Esri JSON or DXF"
_AS_RASTER = "For the outline of its cells, use read_raster(path).outline(), or the key mask in a case file."
_MENDS = {
    signatures.TIFF: _AS_RASTER,
    signatures.NETCDF: _AS_RASTER,
    signatures.PICTURE: "If it is an occupancy map, give the YAML file that goes with it.",
}


def read_domain(
    path: str | os.PathLike[str],
    *,
    select: Selector | None = None,
    layer: str | None = None,
    repair: bool = False,
    project: bool | SystemLike = False,
    encoding: str | None = None,
    max_bytes: int = MAX_FILE_BYTES,
) -> Domain:
    """The union of the polygons in a file, as a shapely Polygon or MultiPolygon.

    The file is GeoJSON, WKT, WKB or a list of coordinates (CSV, airfoil ``.dat``). With the ``gis`` extra it may be
    a shapefile, zipped or not, a GeoPackage, KML, Esri JSON, DXF, or the YAML file of an occupancy map. What else it
    holds is named in a warning.

    Args:
        select: the features to keep: a position from 0, a name, or ``{property: value}``.
        layer: which layer of a GeoPackage, an archive, a KML file or a drawing.
        repair: mend an invalid polygon instead of refusing it.
        project: ``True`` turns longitude and latitude into metres from the middle of the domain. A name such as
            ``"EPSG:32633"`` projects to that system, and a mesh or another domain to its own.
            These need the ``gis`` extra.
        encoding: the code page of a text file or a shapefile's names, if not Unicode or Windows-1252.
        max_bytes: the size over which a file is refused.
    """
    if not isinstance(path, str | os.PathLike):
        raise HJError(f"read_domain needs a file name, not {type(path).__name__}. A shape goes to embed.")
    domain, read = domain_of(path, read_layer(path, layer, encoding, max_bytes), select, repair, project)
    warn_of(path, read.left_out)
    return domain


def domain_of(
    path: object, content: Layer, select: Selector | None, repair: bool, project: Any
) -> tuple[Domain, Layer]:
    """With the features that it is made from, and all that is left out."""
    try:
        polygons = polygons_of(features := selected(content.features, select), repair=repair)
        read = Layer(list(features.values()), content.crs, [*content.left_out, *unused(features)], content.kind)
        if project is False or project is None or (isinstance(project, str) and not project):
            return noted(unite(polygons), content.crs), read
        return to_metres(polygons, content.crs, None if project is True else as_system(project), repair=repair), read
    except HJError as error:
        raise HJError(f"{path}: {error}") from None


def read_layer(
    path: str | os.PathLike[str], layer: str | None, encoding: str | None, max_bytes: int = MAX_FILE_BYTES
) -> Layer:
    data = read_bytes(path, max_bytes=max_bytes)
    kind = signatures.format_of(data)
    try:
        if kind in (signatures.SHAPEFILE, signatures.GEOPACKAGE):
            return gis.read_file(
                Path(path), ".shp" if kind == signatures.SHAPEFILE else ".gpkg", layer, encoding, max_bytes
            )
        if kind == signatures.ZIP:
            return archives.read_archive(data, layer, encoding, max_bytes)
        if kind == signatures.BINARY_DXF:
            return drawings.read(drawings.as_text(data), layer)
        if kind:
            raise HJError(f"The file is {kind}. {_MENDS.get(kind, f'Unpack or export it to get {_FORMATS}.')}")
        if well_known.is_wkb(data):
            if encoding is not None:
                raise HJError("The file is WKB, which holds no text. Leave encoding out.")
            _require_no_layer(layer)
            return well_known.read_wkb([data])
        require_memory(_BYTES_PER_CHARACTER * len(data), "Parsing the file")
        text = _MARKDOWN_FENCE.sub("", decode(data, "The file", encoding))
        for module in kml, drawings, esri:
            if module.START.match(text):
                return module.read(text, layer)
        _require_no_layer(layer)
        if not is_occupancy_map(text):
            return _read_plain(text, guessed=encoding is None and not _is_unicode(data))
    except HJError as error:
        raise HJError(f"{path}: {error}") from None
    return Layer([Feature(read_raster(path).outline(below=1e-9))], kind="an occupancy map")


def _require_no_layer(layer: str | None) -> None:
    if layer is not None:
        raise HJError("Only a GeoPackage, an archive, KML and DXF have layers. Leave layer out, or use select.")


def _is_unicode(data: bytes) -> bool:
    return b"\0" in data[:8] or data.decode(errors="ignore").encode() == data


def _read_plain(text: str, guessed: bool) -> Layer:
    """Any of the text formats that need no extra. If its code page was `guessed`, that may be what is wrong."""
    if not text.strip():
        raise HJError(f"The file is empty. It should be {_FORMATS}.")
    if text.lstrip().startswith("<"):
        raise HJError(f"The file is XML or HTML, and not KML. Convert it to {_FORMATS}, or download the raw file.")
    if ESRI_ASCII.match(text):
        raise HJError(f"The file is an ESRI ASCII raster. {_AS_RASTER}")
    if start := geojson.START.search(text):
        return geojson.read_geojson(text, start.end(), guessed)
    if well_known.WKT_START.search(text):
        return well_known.read_wkt(text)
    if blobs := well_known.hex_blobs(text):
        return well_known.read_wkb(blobs)
    return tables.read_table(text)

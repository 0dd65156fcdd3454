"""Recognise a file's format by its content, and make one domain of its features."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from hjframe.files import MAX_FILE_BYTES, PathLike, decode, read_bytes, require_size
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.polygons import Domain, Wanted, unite
from hjframe_geometry.provenance import SystemLike, as_system, noted
from hjframe_maps.files import archives, coordinates, drawings, gis, json_features, kml, signatures, well_known
from hjframe_maps.files.features import Feature, Layer, Selector, polygons_of, selected, unused, warn_of
from hjframe_maps.files.projection import to_metres
from hjframe_maps.files.signatures import NETCDF, PICTURE, TIFF
from hjframe_maps.rasters.ascii_grids import ESRI_ASCII
from hjframe_maps.rasters.occupancy import is_occupancy_map
from hjframe_maps.rasters.reading import read_raster

# Parsed into Python objects, terse text takes up to this many times its size.
_BYTES_PER_CHARACTER = 40
_FORMATS = "GeoJSON, WKT, WKB, a list of coordinates, a shapefile, a GeoPackage, KML, Esri JSON or DXF"
_AS_RASTER = "For the outline of its cells, use read_raster(path).outline(), or the key mask in a case file."
_MENDS = {TIFF: _AS_RASTER, NETCDF: _AS_RASTER, PICTURE: "For an occupancy map, give the YAML file that goes with it."}


def read_domain(
    path: PathLike,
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
    path: PathLike,
    layer: str | None,
    encoding: str | None,
    max_bytes: int = MAX_FILE_BYTES,
    wanted: Wanted = Wanted.AREA,
) -> Layer:
    data = read_bytes(path, max_bytes=max_bytes)
    try:
        if kind := signatures.format_of(data):
            return _read_binary(Path(path), kind, data, layer, encoding, max_bytes)
        require_memory(_BYTES_PER_CHARACTER * len(data), "Parsing the file")
        if not is_occupancy_map(text := decode(data, "The file", encoding)) or layer is not None:
            return _read_text(text, layer, wanted)
    except (HJError, RecursionError) as error:
        raise HJError(f"{path}: {error if isinstance(error, HJError) else 'It is nested too deeply.'}") from None
    return Layer([Feature(read_raster(path).outline(below=1e-9))], kind="an occupancy map")


def _read_binary(path: Path, kind: str, data: bytes, layer: str | None, encoding: str | None, max_bytes: int) -> Layer:
    if suffix := {signatures.SHAPEFILE: ".shp", signatures.GEOPACKAGE: ".gpkg"}.get(kind):
        others = gis.beside(path, suffix)
        require_size(len(data) + sum(file.stat().st_size for file in others.values()), "With its table, it", max_bytes)
        files = {suffix: data} | {ending: read_bytes(file, max_bytes=max_bytes) for ending, file in others.items()}
        return gis.read_contents(files, None if suffix == ".shp" and layer == path.stem else layer, encoding)
    if kind == signatures.ZIP:
        return archives.read_archive(data, layer, encoding, max_bytes)
    if kind == signatures.BINARY_DXF:
        return drawings.read(data, layer)
    if kind == signatures.WKB and (layer or encoding):
        raise HJError("The file is WKB, which holds no text and has no layers. Leave encoding and layer out.")
    if kind == signatures.WKB:
        return well_known.read_wkb(data)
    raise HJError(f"The file is {kind}. {_MENDS.get(kind, f'Unpack or export it to get {_FORMATS}.')}")


def _read_text(text: str, layer: str | None, wanted: Wanted) -> Layer:
    for module in kml, drawings:
        if module.START.match(text):
            return module.read(text, layer)
    if layer is not None:
        raise HJError("Only a GeoPackage, an archive, KML and DXF have layers. Leave layer out, or use select.")
    if text.lstrip()[:1] in "<":
        raise HJError(
            f"The file is {'XML or HTML, and not KML' if text.strip() else 'empty'}. It should be {_FORMATS}."
        )
    if ESRI_ASCII.match(text):
        raise HJError(f"The file is an ESRI ASCII raster. {_AS_RASTER}")
    if json_features.START.search(text):
        return json_features.read_json(text)
    if well_known.WKT_START.search(text):
        return well_known.read_wkt(text)
    if lines := well_known.HEX_LINE.findall(text):
        return well_known.read_wkb(b"".join(bytes.fromhex(line[: len(line) // 2 * 2]) for line in lines))
    return coordinates.read_list(text, wanted)

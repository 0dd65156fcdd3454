"""GeoJSON, which shapely reads, and Esri JSON, which GDAL reads. Either may be several documents in a row."""

import json
import re
from typing import Any

import numpy as np
import shapely

from hjframe_geometry.errors import HJError
from hjframe_geometry.polygons import as_geometry
from hjframe_maps.files.features import Feature, Layer, one_system
from hjframe_maps.files.gis import read_contents

START = re.compile(r"^[ \t\x1e]*+(?=\{|\[\s*+[\[{])", re.MULTILINE)
"""Ends where a document begins, below any title."""
_ESRI_TYPES = {"rings": "Polygon", "paths": "Polyline", "points": "Multipoint", "x": "Point"}
_REFUSED = {"curveRings": "returnTrueCurves", "curvePaths": "returnTrueCurves", "transform": "quantizationParameters"}


def read_json(text: str) -> Layer:
    decoder, documents, end = json.JSONDecoder(strict=False), [], 0
    try:
        while start := re.compile(r"[ \t]*+(?=\{)|(?s:.*?)" + START.pattern, re.MULTILINE).match(text, end):
            document, end = decoder.raw_decode(text, start.end())
            if isinstance(document, list) and not isinstance(document[0], dict):
                document = {"type": "Polygon", "coordinates": document if np.ndim(document[0]) > 1 else [document]}
            documents += document if isinstance(document, list) else [document]
        return _layer(documents)
    except json.JSONDecodeError as error:
        raise HJError(f"The JSON is broken or cut short. {error}. If it is not in UTF-8, give its encoding.") from None
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise HJError(f"The JSON is not laid out as GeoJSON or Esri JSON is ({error!r:.80}).") from None


def _layer(documents: list[dict[str, Any]]) -> Layer:
    for reply in (each["error"] for each in documents if "error" in each):
        raise HJError(f"The file is a server's reply, with the error {json.dumps(reply, ensure_ascii=False):.400}.")
    items = [item for each in documents for item in each.get("features", each.get("geometries", [each]))]
    shapes = [item.get("geometry", None if item.keys() & {"attributes", "properties"} else item) for item in items]
    members = [*documents, *items, *filter(None, shapes)]
    for key in (key for each in members for key in _REFUSED if each.get(key)):
        raise HJError(
            f"The file has {key}, which changes what its coordinates mean. Export it with no {_REFUSED[key]}."
        )
    is_cut = any((each | (each.get("properties") or {})).get("exceededTransferLimit") for each in documents)
    left_out = ["the features beyond the server's limit (exceededTransferLimit)"] * is_cut
    system = one_system(_name_of(crs) for each in members if (crs := each.get("crs") or each.get("spatialReference")))
    if kind := next(
        (key for shape in shapes if shape and "type" not in shape for key in _ESRI_TYPES if key in shape), ""
    ):
        rows = [{"geometry": _flat(shape) if shape else None} for shape in shapes]
        content = json.dumps({"geometryType": f"esriGeometry{_ESRI_TYPES[kind]}", "features": rows}).encode()
        geometries = [feature.geometry for feature in read_contents({".json": content}).features]
    else:
        geometries = [as_geometry(_flat(shape)) if shape else shapely.GeometryCollection() for shape in shapes]
    properties = [{"id": item.get("id")} | (item.get("properties") or item.get("attributes") or {}) for item in items]
    features = [Feature(*pair) for pair in zip(geometries, properties, strict=True)]
    return Layer(features, system, left_out, "Esri JSON" if kind else "GeoJSON")


def _flat(member: Any, key: str = "") -> Any:
    """Without the Z and M values that any position may have."""
    if isinstance(member, dict):
        return {name: _flat(each, name) for name, each in member.items()}
    if not (key in ("coordinates", "geometries", *_ESRI_TYPES) and member and isinstance(member, list)):
        return member
    if isinstance(member[0], list | dict):
        return [_flat(each, key) for each in member]
    if len(member) < 2 or None in member[:2]:
        raise HJError(f"The position {json.dumps(member):.60} is not two numbers. Remove or mend it.")
    return [float(member[0]), float(member[1])]


def _name_of(crs: Any) -> str:
    """From Esri's spatialReference, or from the crs of GeoJSON's first specification, which programs still write."""
    match crs:
        case {"latestWkid": code} | {"wkid": code} | {"properties": {"code": code}} if code:
            return f"{'ESRI' if int(code) > 32767 else 'EPSG'}:{int(code)}"
        case str(name) | {"properties": {"name": name}} | {"wkt": name}:
            return str(name)
        case {"properties": {"href": str(link)}} if found := re.search(r"epsg/(?:0/)?(\d+)", link, re.IGNORECASE):
            return f"EPSG:{found[1]}"
    raise HJError(f'Its crs, {json.dumps(crs)[:80]}, names no system. Write it as "crs": "EPSG:32633", or remove it.')

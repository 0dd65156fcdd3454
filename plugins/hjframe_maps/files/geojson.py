"""GeoJSON: a geometry, a feature, a collection, or several of them one after another."""

import contextlib
import json
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError, choices
from hjframe_maps.files.features import Feature, Layer, one_system
from hjframe_maps.files.nesting import checked_brackets

START = re.compile(r"^[ \t\x1e]*+(?=\{|\[\s*+[\[{])", re.MULTILINE)
"""Ends where the JSON begins, below any title."""

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_BETWEEN = re.compile(r"(?:[\s\x1e]++|(?:#|//).*+)*+")
_TYPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon")


def read_geojson(text: str, start: int, guessed: bool) -> Layer:
    """`guessed` is whether the text's code page was."""
    checked_brackets(_STRING.sub("", text[start:]), b"[{", b"]}")
    documents = list(_documents(text, start, guessed))
    features: list[Feature] = []
    try:
        for document in documents:
            for item in _items(document):
                features.append(_feature(item))
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        fault = f"lacks the member {error}" if isinstance(error, KeyError) else "is not laid out as its type is"
        raise HJError(
            f'Feature {len(features)} {fault}. A polygon is {{"type": "Polygon", "coordinates": '
            "[[[x, y], [x, y], ...]]}."
        ) from None
    return Layer(features, one_system(_declared_systems(documents)), kind="GeoJSON")


def _documents(text: str, position: int, guessed: bool) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    while position < len(text):
        try:
            document, position = decoder.raw_decode(text, position)
        except ValueError as error:
            # In the code pages of East Asia, a character's second byte can be a backslash.
            if guessed:
                raise HJError(
                    f"The file is not in UTF-8, and cannot be read as Windows-1252 ({error}). Give its code page as "
                    "encoding, such as 'cp932' for Japanese or 'gbk' for Chinese."
                ) from None
            raise HJError(f"The JSON is broken or cut short. {error}. Mend it there.") from None
        yield document
        if gap := _BETWEEN.match(text, position):
            position = gap.end()


def _items(document: Any) -> list[Any]:
    """The features or geometries in a document."""
    if isinstance(document, list):
        if all(isinstance(item, dict) for item in document):
            return [item for member in document for item in _items(member)]
        return [{"type": "Polygon", "coordinates": document if np.ndim(document[0]) > 1 else [document]}]
    if document["type"] == "FeatureCollection":
        return list(document["features"])
    return list(document["geometries"]) if document["type"] == "GeometryCollection" else [document]


def _feature(item: dict[str, Any]) -> Feature:
    if item["type"] != "Feature":
        return Feature(_geometry(item))
    identity = {"id": item["id"]} if "id" in item else {}
    return Feature(_geometry(item["geometry"]), identity | (item.get("properties") or {}))


def _geometry(item: dict[str, Any] | None) -> shapely.Geometry:
    if item is None:
        return shapely.GeometryCollection()
    kind = item["type"]
    if kind == "GeometryCollection":
        return shapely.GeometryCollection([_geometry(member) for member in item["geometries"]])
    if kind not in _TYPES:
        raise HJError(f"{kind!r} is not a GeoJSON type. {choices(str(kind), [*_TYPES, 'Feature'])}")
    members = item["coordinates"] if kind.startswith("Multi") else [item["coordinates"]]
    members = [member for member in members if member != []]
    if kind.endswith("Point"):
        return shapely.MultiPoint(_positions(members, 0))
    if kind.endswith("LineString"):
        return shapely.MultiLineString([_positions(line, 2) for line in members])
    rings = [[_positions(ring, 3) for ring in member] for member in members]
    polygons = [shapely.Polygon(shell, holes) for shell, *holes in rings]
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)


def _positions(given: list[Any], least: int) -> Floats:
    """``(k, 2)``, without the Z and M values that any of the positions may have."""
    points = np.array([_position(position) for position in given])
    if len(points) < least:
        raise HJError(f"A ring or line has too few positions: {json.dumps(given)}. Remove or complete it.")
    return points


def _position(given: list[Any]) -> tuple[float, float]:
    if not isinstance(given, list):
        raise TypeError
    with contextlib.suppress(TypeError, ValueError):
        x, y = map(float, given[:2])
        if math.isfinite(x) and math.isfinite(y):
            return x, y
    raise HJError(f"The position {json.dumps(given)[:60]} is not two finite numbers. Remove or mend it.")


def _declared_systems(member: Any) -> Iterator[str]:
    """The ``crs`` members of the 2008 specification, which GIS programs still write, and which any object may have."""
    if isinstance(member, list):
        yield from (system for each in member if isinstance(each, dict | list) for system in _declared_systems(each))
    elif isinstance(member, dict):
        if crs := member.get("crs"):
            yield _name_of(crs)
        for key in "features", "geometries", "geometry":
            yield from _declared_systems(member.get(key))


def _name_of(crs: Any) -> str:
    match crs:
        case str(name) | {"properties": {"name": name}}:
            return str(name)
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
        case {"properties": {"href": str(link)}} if found := re.search(r"epsg/(?:0/)?(\d+)", link, re.IGNORECASE):
            return f"EPSG:{found[1]}"
    raise HJError(f'Its crs, {json.dumps(crs)[:80]}, names no system. Write it as "crs": "EPSG:32633", or remove it.')

"""Well-known text and well-known binary, with the SRID that PostGIS adds to them."""

import re
import struct
from collections.abc import Callable

import numpy as np
import shapely
from shapely.errors import ShapelyError

from hjframe_geometry.errors import HJError
from hjframe_maps.files.features import Feature, Layer, one_system
from hjframe_maps.files.nesting import checked_brackets, require_depth

WKT_START = re.compile(
    r"\b(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|LINEARRING|GEOMETRYCOLLECTION|CURVEPOLYGON|MULTISURFACE)"
    r"\s*+(?:ZM|Z|M)?\s*+(?:(?-i:EMPTY)\b|\((?=\s*+(?:[-+.\d(]|[a-z ]++\()))",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"^[ \t]*+(?:#|--|//).*+", re.MULTILINE)
_HEX_LINE = re.compile(r"""^[ \t"']*+(?:\\x|0x)?(0[01][0-9a-f]{16,}+)[ \t"']*+$""", re.MULTILINE | re.IGNORECASE)
_POINT, _LINE, _POLYGON, _COLLECTION = 1, 2, 3, 7


def read_wkt(text: str) -> Layer:
    """Every geometry in ``text``. Words between them, such as a title or other columns, are passed over."""
    text = _COMMENT.sub("", text)
    position, depth = checked_brackets(text, b"(", b")")
    features, end = [], 0
    while start := WKT_START.search(text, end):
        _require_no_coordinates(text, end, start.start())
        end = start.end()
        try:
            if start[0].endswith("("):
                first = int(np.searchsorted(position, end - 1))
                last = next((k for k in range(first, len(depth)) if depth[k] < depth[first]), None)
                if last is None:
                    raise HJError("A bracket is never closed. Check that the file is complete.")
                end = position[last] + 1
            features.append(Feature(_parse(shapely.from_wkt, " ".join(text[start.start() : end].split()))))
        except HJError as error:
            raise HJError(f"In the WKT from line {_line(text, start.start())}: {error}") from None
    _require_no_coordinates(text, end, len(text))
    srids = re.findall(r"SRID=([1-9]\d*+)", text, re.IGNORECASE)
    return Layer(features, one_system(f"EPSG:{srid}" for srid in srids), kind="WKT")


def is_wkb(data: bytes) -> bool:
    return len(data) >= 9 and data[0] <= 1 and _header(data, 0)[1] in range(1, 18)


def hex_blobs(text: str) -> list[bytes]:
    """The geometries of a file of hexadecimal WKB, one a line."""
    lines = _HEX_LINE.findall(text)
    if any(len(line) % 2 for line in lines):
        raise HJError("The hexadecimal WKB has an odd number of digits. Check that the file is complete.")
    return [bytes.fromhex(line) for line in lines]


def read_wkb(blobs: list[bytes]) -> Layer:
    geometries = []
    for blob in blobs:
        start = 0
        while start < len(blob) and blob[start : start + 3] not in (b"\n", b"\r\n"):
            end = _end_of_geometry(blob, start)
            geometries.append(_parse(shapely.from_wkb, blob[start:end]))
            start = end
    system = one_system(f"EPSG:{srid}" for srid in shapely.get_srid(geometries) if srid > 0)
    return Layer([Feature(geometry) for geometry in geometries], system, kind="WKB")


def _parse(parser: Callable[..., shapely.Geometry], source: str | bytes) -> shapely.Geometry:
    try:
        with np.errstate(all="ignore"):
            # "fix" closes open rings, but says nothing of other faults; the strict reading names those.
            geometry = parser(source, on_invalid="fix")
            return parser(source) if geometry is None else geometry
    except (ShapelyError, NotImplementedError) as error:
        reason = str(error).split("Exception: ")[-1].strip().rstrip(".")
        raise HJError(f"{reason[:200]}. Export the shape again, as polygons with straight edges.") from None


def _line(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _require_no_coordinates(text: str, start: int, end: int) -> None:
    """Refuse a ring that a stray bracket has left outside its polygon."""
    if stray := re.compile(r"\(\s*+[-+.\d][-+.\deE]*+\s++[-+.\d][-+.\deE\s]*+,").search(text, start, end):
        raise HJError(
            f"Line {_line(text, stray.start())} has coordinates outside any geometry. "
            "Check the brackets and the keyword before them."
        )


def _header(data: bytes, at: int) -> tuple[str, int, int, int]:
    """The byte order, the type, the bytes in a point and the start of the body of the geometry at ``at``."""
    order = "<" if data[at] else ">"
    (code,) = struct.unpack_from(f"{order}I", data, at + 1)
    iso, kind = divmod(code & 0x1FFFFFFF, 1000)
    dimensions = 2 + (iso | code >> 31 | code >> 29 & 2).bit_count()
    return order, kind if iso < 4 else 0, 8 * dimensions, at + (9 if code & 0x20000000 else 5)


def _end_of_geometry(data: bytes, at: int, depth: int = 1) -> int:
    """Walk a WKB geometry, so that its nesting and its counts are known to be sane before it is parsed."""
    require_depth(depth)
    try:
        order, kind, point_size, at = _header(data, at)
        if not _POINT <= kind <= _COLLECTION:
            raise HJError(f"The WKB has a geometry of type {kind}. Export it as polygons with straight edges.")
        count = struct.Struct(f"{order}I")
        if kind == _POINT:
            at += point_size
        elif kind == _LINE:
            at += 4 + point_size * count.unpack_from(data, at)[0]
        else:
            members, at = count.unpack_from(data, at)[0], at + 4
            for _ in range(members):
                if kind == _POLYGON:
                    at += 4 + point_size * count.unpack_from(data, at)[0]
                else:
                    at = _end_of_geometry(data, at, depth + 1)
    except (struct.error, IndexError):
        at = len(data) + 1
    if at > len(data):
        raise HJError(f"The WKB breaks off after {len(data):,} bytes. Check that the file is complete.")
    return at

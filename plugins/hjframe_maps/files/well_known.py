"""Well-known text and binary, through shapely. GEOS crashes on deep nesting, so that never reaches it."""

import functools
import re
import struct

import numpy as np
import shapely

from hjframe_geometry.errors import HJError
from hjframe_maps.files.features import Feature, Layer, one_system

MAX_DEPTH = 16
_KEYWORD = (
    r"(?i)\b(?:MULTI|CURVE)?(?:POINT|LINESTRING|POLYGON|LINEARRING|SURFACE|GEOMETRYCOLLECTION)\s*+(?:ZM|Z|M)?\s*+"
)
WKT_START = re.compile(_KEYWORD + r"(?=(?-i:EMPTY)\b|\(\s*+(?:[-+.\d(]|[a-z ]++\())")
_BRACKETS = functools.reduce(lambda inner, _: rf"\((?:[^()]++|{inner})*+\)", range(MAX_DEPTH - 1), r"\([^()]*+\)")
HEX_LINE = re.compile(r"""(?im)^[ \t"']*+(?:\\x|0x)?(0[01][0-9a-f]{16,}+)[ \t"']*+$""")


def read_wkt(text: str) -> Layer:
    """Every geometry in `text`. Words between them, such as a title or other columns, are passed over."""
    text = re.sub(r"(?m)^[ \t]*+(?:# |--|//).*+", "", text)
    parts = re.split(rf"(?i)({WKT_START.pattern[4:]}(?:EMPTY|{_BRACKETS}))", text)
    if stray := re.search(rf"{WKT_START.pattern}.*|\(\s*+[-+.\d]++\s++[-+.\d\s]++,.*", "\n".join(parts[::2])):
        raise HJError(
            f"The WKT at {stray[0][:40]!r} is never closed, lies outside any geometry, or is nested over the limit of "
            f"{MAX_DEPTH} levels. Check its brackets and its keyword."
        )
    system = one_system(f"EPSG:{srid}" for srid in re.findall(r"(?i)SRID=([1-9]\d*+)", text))
    return Layer([Feature(parse(" ".join(part.split()))) for part in parts[1::2]], system, kind="WKT")


def read_wkb(data: bytes) -> Layer:
    """One geometry, or several in a row."""
    shapes, start = [], 0
    while data[start : start + 3] not in (b"", b"\n", b"\r\n"):
        shapes.append(parse(data[start : (start := _end_of(data, start))]))
    system = one_system(f"EPSG:{srid}" for srid in shapely.get_srid(shapes) if srid > 0)
    return Layer(list(map(Feature, shapes)), system, kind="WKB")


def parse(source: str | bytes) -> shapely.Geometry:
    parser = shapely.from_wkt if isinstance(source, str) else shapely.from_wkb
    try:
        with np.errstate(all="ignore"):
            # "fix" closes open rings, but says nothing of other faults; the strict reading names those.
            return parser(source, on_invalid="fix") or parser(source)
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise HJError(
            f"{str(error).strip():.200}. Export the whole shape again, as polygons with straight edges."
        ) from None


def _end_of(data: bytes, at: int, depth: int = 1) -> int:
    """That of the WKB geometry which begins `at` this byte."""
    try:
        word = struct.Struct("<I" if data[at] else ">I")
        (code,) = word.unpack_from(data, at + 1)
        iso, kind = divmod(code & 0x1FFFFFFF, 1000)
        size, at = 8 * (2 + (iso | code >> 31 | code >> 29 & 2).bit_count()), at + (9 if code & 0x20000000 else 5)
        if depth > MAX_DEPTH or not 1 <= kind <= 7:
            raise HJError(f"The WKB is curved, or nested over the limit of {MAX_DEPTH} levels. Export it as polygons.")
        members, at = (word.unpack_from(data, at)[0], at + 4) if kind > 2 else (kind - 1, at + size * (kind == 1))
        for _ in range(members):
            at = _end_of(data, at, depth + 1) if kind > 3 else at + 4 + size * word.unpack_from(data, at)[0]
    except (struct.error, IndexError):
        raise HJError(f"The WKB breaks off after {len(data):,} bytes. Check that the file is complete.") from None
    return at

"""Lists of coordinates, one vertex a line: CSV in its many dialects, and airfoil files."""

import re
from typing import NamedTuple

import numpy as np

from hjframe_geometry.errors import HJError
from hjframe_maps.files.features import Feature, Layer
from hjframe_maps.files.numerals import is_number, parse_numbers
from hjframe_maps.files.rings import split_rings
from hjframe_maps.files.rows import DELIMITERS, Row, TextTable, split_fields

_X = {"lon", "long", "lng", "longitude", "east", "easting", "e"}
_Y = {"lat", "latitude", "north", "northing", "n"}
_RING = {"ring", "part", "polygon"}
_FOOTER = {"end", "total", "sum"}
_UNIT = re.compile(r"(?<=\w)\s?(?:\([^()]*+\)|\[[^\[\]]*+\])")
_MISSING = re.compile(r"\b(?:nan|inf|null|none|n/?a)\b", re.IGNORECASE)
_TITLE_LINES = 1000


class _Columns(NamedTuple):
    x: int
    y: int
    ring: tuple[int, ...] = ()


def read_table(text: str) -> Layer:
    table = TextTable(text)
    start, header = _find_data(table)
    rows = [row for row in table.rows[start:] if header is None or row.fields != header]
    if len(rows) > 1 and _FOOTER & {field.lower().rstrip(":") for field in rows[-1].fields[:1]}:
        rows.pop()
    while len(rows) > 1 and _is_remark(table, rows[-1]):
        rows.pop()
    if header is None and len(rows[0].fields) == 4 and {len(row.fields) for row in rows[1:]} == {2}:
        rows.pop(0)  # the extent of the grid, in an MSES airfoil file
    columns = _columns(header, rows)

    words = [row.fields[k] for row in rows for k in (columns.x, columns.y)]
    lines = np.array([row.line for row in rows])
    points = parse_numbers(words, np.repeat(lines, 2), usual_mark="," if table.delimiter == ";" else ".")
    labels = [[row.fields[k : k + 1] for k in columns.ring] for row in rows]
    ring_starts = [k for k in range(1, len(rows)) if labels[k] != labels[k - 1]]
    return Layer([Feature(split_rings(points.reshape(-1, 2), lines, ring_starts))], kind="a list of coordinates")


def _is_remark(table: TextTable, row: Row) -> bool:
    """Whether a line below the last vertex is prose. One that begins with a number may be a vertex gone wrong."""
    line = _MISSING.sub("0", table.lines[row.line - 1])
    numbers = [is_number(field) for field in row.fields if field]
    is_prose = bool(re.search(r"[^\W\d]{2}", line)) and not re.match(r"\W*+(?:\d|#[A-Z/0]++[!?]|#N/A)", line)
    return not re.search(r"\w", line) or (
        is_prose and (sum(numbers) == 0 or table.delimiter == " " or len(numbers) == 1)
    )


def _find_data(table: TextTable) -> tuple[int, list[str] | None]:
    """The position of the first row of data, and the header above it that names x and y, if any."""
    header, passed = None, 0
    for k, row in enumerate(table.rows[:_TITLE_LINES]):
        # A header may be written as a comment.
        for line in filter(None, table.lines[passed : row.line - 1][-_TITLE_LINES:]):
            header = _as_header(line, table.delimiter) or header
        passed, line = row.line, table.lines[row.line - 1]
        filled = [field for field in row.fields if field]
        numeric = sum(map(is_number, filled))
        if numeric >= 2 and (header or numeric == len(filled)):
            return k, header
        if named := _as_header(line, table.delimiter):
            header = named
        elif numeric and (header or _is_damaged_data(table, k)):
            raise HJError(
                f"Line {row.line}, {line[:60]!r}, is not a pair of numbers. Mend it, or start it with # "
                "if it is a title. A table with other columns needs a header that names x and y."
            )
    raise HJError(
        "The file is not GeoJSON, WKT or WKB, and no line of it is a pair of coordinates. "
        "A list of coordinates needs one vertex a line."
    )


def _is_damaged_data(table: TextTable, k: int) -> bool:
    """Whether a row with a number in it is a vertex gone wrong, and not a title such as "NACA 2412"."""
    fields = table.rows[k].fields
    if len(fields) < 2:
        return False
    if table.delimiter != " ":
        return any(len(below.fields) == len(fields) for below in table.rows[k + 1 : k + 2])
    text = _MISSING.sub("0", " ".join(fields))
    return not text[0].isalpha() and not re.search(r"[^\W\d]{3}", text)


def _as_header(line: str, delimiter: str) -> list[str] | None:
    """The fields of a line that names both coordinates."""
    line = _UNIT.sub("", line.lstrip("#%!/ "))
    splits = (split_fields(line, candidate) for candidate in (delimiter, *DELIMITERS))
    return next((fields for fields in splits if _named_columns(fields)), None)


def _named_columns(names: list[str]) -> _Columns | None:
    words = [set(re.findall(r"[a-z]+", name.lower())) for name in names]

    def find(known: set[str]) -> list[int]:
        exact = [k for k, own in enumerate(words) if own and own <= known]
        return exact or [k for k, own in enumerate(words) if own & known - {"e", "n"}]

    ring = tuple(k for k, own in enumerate(words) if own - {"id"} and own - {"id"} <= _RING)
    for x, y in ((find({"x"}), find({"y"})), (find(_X), find(_Y))):
        if x and y and x[0] != y[0]:
            return _Columns(x[0], y[0], ring)
    return None


def _columns(header: list[str] | None, rows: list[Row]) -> _Columns:
    """Which columns hold the coordinates, after checking that every row has them in the same place."""
    if header and (columns := _named_columns(header)):
        least, most = max(columns.x, columns.y) + 1, len(header)
        if len(rows[0].fields) == 2 < least:  # no header after all, but a sentence about the columns
            columns, least, most = _Columns(0, 1) if columns.x < columns.y else _Columns(1, 0), 2, 2
    else:
        first = next(k for k, field in enumerate(rows[0].fields) if field)
        columns, least, most = _Columns(first, first + 1), first + 2, first + 3
    for row in rows:
        if not least <= len(row.fields) <= most:
            raise HJError(
                f"Line {row.line} has {len(row.fields)} field(s), so its coordinates are not clear. Give one "
                "vertex a line, name the columns in a header (x, y), and use semicolons with decimal commas."
            )
    if header is None:
        _require_z_last(rows, columns.x)
    return columns


def _require_z_last(rows: list[Row], first: int) -> None:
    """Refuse three unnamed columns that may be something other than x, y and z."""
    triples = {row.line: row.fields[first:] for row in rows if len(row.fields) == first + 3}
    if not triples or (len(triples) == len(rows) and len({z for *_, z in triples.values()}) == 1):
        return
    counter = [int(x) for x, *_ in triples.values() if x.isdecimal() and len(x) < 10]
    if len(counter) == len(rows) and set(np.diff(counter)) <= {0, 1}:
        other = "a number for the row or ring, x and y"
    elif len(triples) < len(rows) and not any("." in "".join(triple) for triple in triples.values()):
        other = "two numbers with a decimal comma"
    else:
        return
    raise HJError(f"The three fields on line {min(triples)} could be x, y and z, or {other}. Name them in a header.")

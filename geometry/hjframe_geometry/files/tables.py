"""Lists of coordinates, one vertex a line: CSV in its many dialects, and airfoil files."""

import csv
import re
from typing import NamedTuple

import numpy as np

from hjframe_geometry.errors import HJError
from hjframe_geometry.files.features import Feature, Layer
from hjframe_geometry.files.numerals import is_number, parse_numbers
from hjframe_geometry.files.rings import split_rings

_X = {"x", "lon", "long", "lng", "longitude", "east", "easting", "e"}
_Y = {"y", "lat", "latitude", "north", "northing", "n"}
_RING = {"ring", "part", "polygon"}
_DELIMITERS = (";", "\t", "|", " ", ",")
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ", "\u200b\ufeff°")
_COMMENT = re.compile(r"^\s*+(?:[%!>]|//).*+|(?:^|\s)#(?![A-Z/0]++[!?]|N/A).*+")
_UNIT = re.compile(r"(?<=\w)\s?(?:\([^()]*+\)|\[[^\[\]]*+\])")
_MISSING = re.compile(r"\b(?:nan|inf|null|none|n/?a)\b", re.IGNORECASE)
_TITLE_LINES = 1000


class _Row(NamedTuple):
    line: int
    fields: list[str]


class _Columns(NamedTuple):
    x: int
    y: int
    ring: tuple[int, ...] = ()


def read_table(text: str) -> Layer:
    lines = text.translate(_LOOKALIKES).split("\n")
    delimiter = _delimiter(lines)
    rows = [_Row(k, _split(_COMMENT.sub("", line), delimiter)) for k, line in enumerate(lines, 1)]
    rows = [row for row in rows if any(row.fields) and row.fields[0].upper() != "END"]
    start, header = _find_data(lines, rows, delimiter)
    rows = [row for row in rows[start:] if header is None or row.fields != header.fields]
    if header is None and len(rows[0].fields) == 4 and {len(row.fields) for row in rows[1:]} == {2}:
        rows = rows[1:]  # the extent of the grid, in an MSES airfoil file
    columns = _columns(header, rows)

    words = [row.fields[k] for row in rows for k in (columns.x, columns.y)]
    numbers = [row.line for row in rows]
    points = parse_numbers(words, np.repeat(numbers, 2).tolist(), "," if delimiter == ";" else ".")
    labels = [[row.fields[k : k + 1] for k in columns.ring] for row in rows]
    ring_starts = [k for k in range(1, len(rows)) if labels[k] != labels[k - 1]]
    return Layer([Feature(split_rings(points.reshape(-1, 2), np.array(numbers), ring_starts))])


def _split(line: str, delimiter: str) -> list[str]:
    """The fields of a line, without quotes, padding, enclosing brackets or empty ones at the end."""
    line = line.strip(" ")
    if line.startswith(("(", "[")):
        line = line.strip("()[], ")
    if delimiter == " ":
        line = " ".join(line.split())
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        fields = [line]
    fields = [field.strip().removeprefix("=").strip("'\"") for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _delimiter(lines: list[str]) -> str:
    """The delimiter that makes the most of the fields into numbers."""
    filled = [_COMMENT.sub("", line[:1000]) for line in lines[:200] + lines[-200:]]

    def score(delimiter: str) -> float:
        rows = [[is_number(field) for field in _split(line, delimiter) if field] for line in filled]
        return sum(sum(row) / len(row) for row in rows if sum(row) >= 2)

    return max(_DELIMITERS, key=score)


def _find_data(lines: list[str], rows: list[_Row], delimiter: str) -> tuple[int, _Row | None]:
    """The position of the first row of data, and the header above it that names x and y, if any."""
    header, passed = None, 0
    for k, row in enumerate(rows[:_TITLE_LINES]):
        for number in range(passed + 1, row.line):  # a header may be written as a comment
            header = _as_header(number, lines[number - 1], delimiter) or header
        passed = row.line
        filled = [field for field in row.fields if field]
        numeric = sum(map(is_number, filled))
        if numeric >= 2 and (header or numeric == len(filled)):
            return k, header
        if named := _as_header(row.line, lines[row.line - 1], delimiter):
            header = named
        elif numeric and len(row.fields) > 1 and _is_damaged_data(row.fields, delimiter):
            raise HJError(
                f"Line {row.line}, {lines[row.line - 1][:60]!r}, is not a pair of numbers. Mend it."
            )
    raise HJError(
        "The file is not GeoJSON, WKT or WKB, and no line of it is a pair of coordinates. "
        "If it is a table with other columns, name the coordinates x and y in a header."
    )


def _is_damaged_data(fields: list[str], delimiter: str) -> bool:
    """Whether a line with a number in it is a vertex gone wrong, and not a title such as "NACA 2412"."""
    text = _MISSING.sub("0", " ".join(fields))
    if delimiter != " " and is_number(fields[0]):
        return True
    return not text[0].isalpha() and not re.search(r"[^\W\d]{3}", text)


def _as_header(number: int, line: str, delimiter: str) -> _Row | None:
    """The line as a header, if it names both coordinates."""
    line = _UNIT.sub("", line.lstrip("#%!/ "))
    for candidate in (delimiter, *_DELIMITERS):
        if _named_columns(fields := _split(line, candidate)):
            return _Row(number, fields)
    return None


def _named_columns(names: list[str]) -> _Columns | None:
    words = [set(re.findall(r"[a-z]+", name.lower())) for name in names]

    def find(known: set[str]) -> list[int]:
        exact = [k for k, own in enumerate(words) if own and own <= known]
        return exact or [k for k, own in enumerate(words) if own & known - {"e", "n"}]

    for across, up in (({"x"}, {"y"}), (_X, _Y)):
        x, y = find(across), find(up)
        if x and y and x[0] != y[0]:
            return _Columns(
                x[0], y[0], tuple(k for k, own in enumerate(words) if own & _RING and own <= _RING | {"id"})
            )
    return None


def _columns(header: _Row | None, rows: list[_Row]) -> _Columns:
    """Which columns hold the coordinates, after checking that every row has them in the same place."""
    if header and (columns := _named_columns(header.fields)):
        least, most = max(columns.x, columns.y) + 1, len(header.fields)
        if len(rows[0].fields) == 2 < least:  # no header after all, but a sentence about the columns
            columns, least, most = _Columns(0, 1) if columns.x < columns.y else _Columns(1, 0), 2, 2
    else:
        first = next(k for k, field in enumerate(rows[0].fields) if field)
        columns, least, most = _Columns(first, first + 1), first + 2, first + 3
    for row in rows:
        if not least <= len(row.fields) <= most:
            raise HJError(
                f"Line {row.line} has {len(row.fields)} field(s), so its coordinates are not clear. Give one "
                "vertex a line, name the columns x and y in a header, and with decimal commas use semicolons."
            )
    if header is None:
        _require_z_last(rows, columns.x)
    return columns


def _require_z_last(rows: list[_Row], first: int) -> None:
    """Refuse three unnamed columns that may be something other than x, y and z."""
    triples = [row.fields[first:] for row in rows if len(row.fields) == first + 3]
    if len({z for *_, z in triples}) <= 1 and len(triples) in (0, len(rows)):
        return
    counter = [int(x) for x, *_ in triples if x.isdecimal() and len(x) < 10]
    numbered = (
        len(counter) == len(rows) and set(np.diff(counter[:-1])) <= {0, 1} and np.all(np.diff(counter) >= 0)
    )
    ragged = len(triples) < len(rows) and not any("." in field for triple in triples for field in triple)
    if numbered or ragged:
        line = next(row.line for row in rows if len(row.fields) == first + 3)
        other = "a number for the row or ring, x and y" if numbered else "two numbers with a decimal comma"
        raise HJError(
            f"The three fields on line {line} could be x, y and z, or {other}. Name the columns in a header."
        )

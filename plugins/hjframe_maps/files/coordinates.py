"""Lists of coordinates, one a line: the vertices of rings, as in CSV and airfoil files, or points with names."""

import re

import numpy as np
import shapely

from hjframe_geometry.errors import HJError
from hjframe_geometry.polygons import Wanted
from hjframe_maps.files.features import Feature, Layer
from hjframe_maps.files.rings import split_rings
from hjframe_maps.files.sheets import COMMENT, Row, Sheet, is_number

_PAIRS = (
    ("x|xcoord|utmx", "y|ycoord|utmy"),
    (r"lon|long|lng|\w*longitud\w*|east|easting|^(utm )?e$", r"lat|\w*latitud\w*|north|northing|^(utm )?n$"),
)
# What a vertex that has gone wrong looks like, and a title or a remark does not.
_DAMAGED = re.compile(r"[-+.(]*\d(?!.*[a-z]{3})|(?:nan|inf|null|none|n/?a)\b|#(?:[a-z/0]++[!?]|n/a)", re.IGNORECASE)


def read_list(text: str, wanted: Wanted) -> Layer:
    """One that closes no ring is of points if those are `wanted`, or if they will do and it has their names."""
    sheet = Sheet(text)
    header, x, y, rows = _columns(sheet)
    points, lines = sheet.numbers(rows, x, y), np.array([row.line for row in rows])
    ring, names = _find(header, r"^(ring|part|polygon)( id)?$"), _find(header, "name|label|station|site")
    above = [row.fields for row in sheet.rows if row.line == lines[0] - 1 and not header and sheet.delimiter != " "]
    unread = [f"the header {each}, and took x first" for each in above if len(each) == len(rows[0].fields)]
    labels = [[row.at(k) for k in ring] for row in rows]
    is_closed = ring or (len(rows) > 3 and (points[3:] == points[0]).all(axis=1).any())
    if not is_closed and (wanted is Wanted.POINTS or (wanted and (names or len(rows) < 3))):
        names += _find(header, "^id$") + [k for k, word in enumerate(rows[0].fields) if not is_number(word)]
        places = shapely.points(sheet.numbers(rows, x, y, *_find(header, "^z$")[:1]))
        named = [dict(zip(header, row.fields, strict=False)) | {"name": row.at(k)} for row in rows for k in names[:1]]
        features = list(map(Feature, places, named or [{}] * len(rows)))
        return Layer(features, None, [*unread, *(f"the column {header[k]}" for k in _find(header, "time"))], "points")
    starts = {k for k in range(1, len(rows)) if labels[k] != labels[k - 1]}
    return Layer([Feature(split_rings(points, lines, starts))], None, unread, "a list of coordinates")


def _find(header: list[str], names: str) -> list[int]:
    """The columns that have just one of these `names`, or failing that, have it among their words."""
    words = [" ".join(re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)).lower() for name in header]
    found = [k for k, own in enumerate(words) if re.search(rf"\b({names})\b", own)]
    return [k for k in found if " " not in words[k]] or found


def _columns(sheet: Sheet) -> tuple[list[str], int, int, list[Row]]:
    """The header if there is one, the columns of x and y, and the rows of data."""
    for k, row in enumerate(sheet.rows):
        header = [re.sub(r"\s?[(\[].*[)\]]", "", COMMENT.sub("", field)) for field in row.fields]
        header = re.split(r"[,;|\s]+", header[0]) if len(header) == 1 else header
        header = [name for name in header if name or sheet.delimiter != " "]
        for (x, *_), (y, *_) in (pair for names in _PAIRS if all(pair := [_find(header, each) for each in names])):
            rows = [each for each in sheet.rows[k + 1 :] if each.fields != row.fields]
            if x != y and rows and max(len(each.fields) for each in rows) > max(x, y):
                if re.search(r"[(\[]°? ?(W|S|[Ww]est|[Ss]outh)[)\]]", " ".join(row.fields)):
                    raise HJError(f"Line {row.line} counts degrees west or south. Write them as negative numbers.")
                rows = _data(sheet, rows, x, y)
                sheet.require_width(rows, len(header) if sheet.delimiter == " " else 1, len(header))
                return header, x, y, rows
        if len(filled := [field for field in row.fields if field]) > 1 and all(map(is_number, filled)):
            x = row.fields.index(filled[0])
            rows = _data(sheet, sheet.rows, x, x + 1)
            # An MSES airfoil file begins with the extent of its grid.
            rows = rows[len(rows[0].fields) == 4 and {len(each.fields) for each in rows[1:]} == {2} :]
            sheet.require_width(rows, x + 2, x + 3)
            _require_z_last(rows, x)
            return [], x, x + 1, rows
    raise HJError(
        "The file is not GeoJSON, WKT or WKB, and no line of it is a pair of coordinates. A list needs one vertex a "
        "line, and a header that names x and y if it has other columns."
    )


def _data(sheet: Sheet, rows: list[Row], x: int, y: int) -> list[Row]:
    """Without comments, and without the titles and remarks above and below the coordinates."""
    rows = [row for row in rows if not row.is_comment(x, y)]
    fits = {row.line for row in rows if is_number(row.at(x)) and is_number(row.at(y))}
    first, last = min(fits, default=0), max(fits, default=0)
    for row in (row for row in rows if row.line not in fits):
        words = [" ".join(row.fields)] if sheet.delimiter == " " else [row.at(x), row.at(y)]
        is_count = row.line < first and len(row.fields) == 1
        if not is_count and (first < row.line < last or any(map(_DAMAGED.match, words))):
            raise HJError(
                f"Line {row.line}, {sheet.delimiter.join(row.fields)[:60]!r}, is not a pair of numbers. Mend it, or "
                "start it with # if it is a remark."
            )
    if not fits:
        raise HJError("The file has no coordinates below its header.")
    return [row for row in rows if row.line in fits]


def _require_z_last(rows: list[Row], x: int) -> None:
    """Refuse three unnamed columns that may be something other than x, y and z."""
    triples = [row for row in rows if len(row.fields) == x + 3]
    counter = [int(row.at(x)) for row in triples if row.at(x).isdecimal() and len(row.at(x)) < 10]
    is_numbered = len(counter) == len(rows) and set(np.diff(counter)) <= {0, 1} and len({r.at(x + 2) for r in rows}) > 1
    if is_numbered or (0 < len(triples) < len(rows) and not any("." in "".join(row.fields) for row in triples)):
        other = "a number for the row or ring, x and y" if is_numbered else "two numbers with a decimal comma"
        raise HJError(f"The fields on line {triples[0].line} could be x, y and z, or {other}. Name them in a header.")

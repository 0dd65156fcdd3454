"""A table with a header, by its columns: a series in time, or a value for each class."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np

from hjframe.files import read_text
from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError, choices
from hjframe_maps.files.sheets import COMMENT, Row, Sheet, dates_in, is_number


def read_columns(path: Path, keys: list[str], column: str | None) -> tuple[Floats, datetime | None, Floats]:
    """The column of the first of `keys` that it has, its first date if it has dates, and the values in `column`.

    Dates become seconds from the first. A table of two columns needs no `column`.
    """
    text = read_text(path)
    try:
        names, key, rows = _below_header(sheet := Sheet(text), keys)
        if len(found := [k for k in range(len(names)) if k != key] if column is None else _find(names, column)) != 1:
            fault = "It has several columns" if column is None else f"It has no single column {column!r}"
            raise HJError(f"{fault}. Choose one with column. {choices(str(column), names)}")
        values = sheet.numbers(rows, found[0])[:, 0]
        if not is_number(rows[0].at(key)):
            # The day may have a column of its own, and the header may give the zone.
            parts, zone = [*{*_find(names, "date")} - {key}, key], re.findall(r"(?:UTC|GMT)[-+][\d:]+", names[key])
            dates = dates_in({row.line: " ".join([*map(row.at, parts), *zone]) for row in rows})
            return np.array([(date - dates[0]).total_seconds() for date in dates]), dates[0], values
        numbers = sheet.numbers(rows, key)[:, 0]
        # These are the days from 1900 to a date between 1982 and 2064, and few other times begin so.
        if "class" not in keys and 30_000 < numbers.min() < numbers.max() < 60_000 and np.diff(numbers).max() <= 31:
            raise HJError(
                f"Its times, from {numbers[0]:.10g}, look like a spreadsheet's date serials. Format that column as "
                "dates such as 2025-07-14 13:00. Write plain numbers in another unit, with time_factor."
            )
        return numbers, None, values
    except HJError as error:
        raise HJError(f"{path}: {error}") from None


def _below_header(sheet: Sheet, keys: list[str]) -> tuple[list[str], int, list[Row]]:
    """The names of the columns, the key's column, and the rows. A remark or a line of units has no number."""
    for top in sheet.rows:
        names = [name for field in top.fields if (name := COMMENT.sub("", field, 1)) or not field]
        for key in (k for each in keys for k in _find(names, each) if len(names) > 1):
            rows = [row for row in sheet.rows if row.line > top.line and any(re.match(r"\W*\d", x) for x in row.fields)]
            rows = [row for row in rows if row.fields != top.fields and not row.is_comment(key)]
            sheet.require_width(rows, len(names) if sheet.delimiter == " " else 1, len(names))
            if rows:
                return names, key, rows
    raise HJError(f"It needs a line that names its columns, {keys[0]!r} among them, and rows below that.")


def _find(names: list[str], wanted: str) -> list[int]:
    """A unit in brackets need not be given."""
    names, wanted = [name.casefold() for name in names], wanted.strip().casefold()
    return [k for k, name in enumerate(names) if wanted == (name if wanted in names else re.split(r" ?[(\[]", name)[0])]

"""A table with a header, by its columns: a series in time, or a value for each class."""

import re
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from hjframe.files import read_text
from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError, choices
from hjframe_maps.files.numerals import is_number, parse_numbers
from hjframe_maps.files.rows import TextTable

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Columns:
    """The header is the first line that names the `key`, by which the rows are looked up. Above it is a title."""

    def __init__(self, path: Path, key: str) -> None:
        self._path, self._key, table = path, key, TextTable(read_text(path), by_header=True)
        rows = [row for row in table.rows if len(row.fields) > 1 or _is_datum(row.fields[0])]
        start = next((k for k, row in enumerate(rows) if key.casefold() in map(str.casefold, row.fields)), len(rows))
        # The line below it may give the units.
        below = [row for k, row in enumerate(rows[start + 1 :]) if k or any(map(_is_datum, row.fields))]
        if not below:
            raise HJError(f"{path} needs a line that names its columns, {key!r} among them, and rows below that.")
        self._names = rows[start].fields
        self._rows = [row for row in below if row.fields != self._names]
        self._mark = "," if table.delimiter == ";" else "."
        for row in self._rows:
            if len(row.fields) > len(self._names):
                raise HJError(
                    f"{path}: line {row.line} has {len(row.fields)} fields, but the header has {len(self._names)}. "
                    "With decimal commas, put semicolons between them."
                )

    def numbers(self, name: str) -> Floats:
        """The column of this name. Dates, as in 2025-07-14 13:00, become seconds from the first."""
        position, lines = self._position(name), np.array([row.line for row in self._rows])
        words = [row.fields[position] if position < len(row.fields) else "" for row in self._rows]
        for word, line in zip(words, lines, strict=True):
            if not (_DATE.match(word) if _DATE.match(words[0]) else is_number(word)):
                raise HJError(
                    f"{self._path}: line {line} has {word[:40]!r} in the column {self._names[position]!r}. "
                    "Give a number, or in every row a date such as 2025-07-14 13:00."
                )
        try:
            return _seconds(words) if _DATE.match(words[0]) else parse_numbers(words, lines, self._mark)
        except (HJError, ValueError) as error:
            raise HJError(f"{self._path}: {error}") from None

    def values(self, name: str | None) -> Floats:
        """With no name, the one of two that is not the key."""
        if name is None and len(self._names) > 2:
            raise HJError(f"{self._path} has the columns {', '.join(self._names)}. Choose one with column.")
        return self.numbers(self._names[self._position(self._key) - 1] if name is None else name)

    def _position(self, name: str) -> int:
        found = [k for k, own in enumerate(self._names) if own.casefold() == name.strip().casefold()]
        if len(found) != 1:
            raise HJError(
                f"{self._path} has {len(found) or 'no'} columns called {name!r}. {choices(name, self._names)}"
            )
        return found[0]


def _is_datum(word: str) -> bool:
    return is_number(word) or bool(_DATE.match(word))


def _seconds(words: list[str]) -> Floats:
    dates = [datetime.fromisoformat(word) for word in words]
    if len({date.tzinfo is None for date in dates}) > 1:
        raise HJError("Some of its dates have a time zone and some have none. Write them all one way.")
    stamps = np.array([date.replace(tzinfo=date.tzinfo or UTC).timestamp() for date in dates])
    return stamps - stamps[0]

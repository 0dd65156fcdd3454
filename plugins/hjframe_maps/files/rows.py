"""Split a text table into rows and fields, whatever its delimiter."""

import csv
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

from hjframe_maps.files.numerals import is_number

DELIMITERS = (";", "\t", "|", " ", ",")
"""In order of preference. The comma is last because it may be a decimal mark."""

_LOOKALIKES = str.maketrans("\u2212\u2013", "--", "\u200b\ufeff°")
# A spreadsheet's #DIV/0! or #N/A is no comment, but a vertex that is missing.
_COMMENT = re.compile(r"^\s*+(?:[%!>]|//).*+|(?:^|\s)#(?![A-Z/0]++[!?]|N/A).*+")
_QUOTED_FIELD = re.compile(r'(?:^|(?<=[,;\t|]))"[^"]*+(?:""[^"]*+)*+"(?=[,;\t|]|$)', re.MULTILINE)
_SAMPLE_LINES = 200


class Row(NamedTuple):
    line: int
    """From 1, as an editor counts."""
    fields: list[str]


class TextTable:
    """The lines of a text, its delimiter, and the rows that are neither blank nor comments.

    The delimiter is the one that makes rows of numbers or, `by_header`, rows that are all as long.
    """

    def __init__(self, text: str, by_header: bool = False) -> None:
        self.lines = _records(unicodedata.normalize("NFKC", text).translate(_LOOKALIKES))
        bare = [(k, _COMMENT.sub("", line)) for k, line in enumerate(self.lines, 1) if line]
        sample = [line[:1000] for _, line in bare[:_SAMPLE_LINES] + bare[-_SAMPLE_LINES:]]
        self.delimiter = max(DELIMITERS, key=lambda delimiter: (_evenness if by_header else _score)(sample, delimiter))
        rows = (Row(k, split_fields(line, self.delimiter)) for k, line in bare)
        self.rows = [row for row in rows if row.fields]


def split_fields(line: str, delimiter: str) -> list[str]:
    """The fields of a line, without quotes, padding, enclosing brackets or empty ones at the end."""
    line = " ".join(line.split()) if delimiter == " " else line.strip(" ")
    if line.startswith(("(", "[")) and line.rstrip(", ").endswith((")", "]")):
        line = line.strip("()[], ")
    try:
        quoted = '"' in line
        fields = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if quoted else line.split(delimiter)
        )
    except csv.Error:  # a field too long to be a number
        fields = [line]
    fields = [field.strip().removeprefix("=").strip("'\"") for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _records(text: str) -> list[str]:
    """The lines, with a quoted field that spans several moved up into the first of them."""
    marked = _QUOTED_FIELD.sub(lambda field: field[0].replace("\n", "\0"), text)
    return [line for record in marked.split("\n") for line in [record.replace("\0", " "), *[""] * record.count("\0")]]


def _evenness(lines: list[str], delimiter: str) -> float:
    """How many rows have the usual number of fields. A space, which names and dates hold too, is the last resort."""
    counts = Counter(len(split_fields(line, delimiter)) for line in lines)
    return max((rows for count, rows in counts.items() if count > 1), default=0) * (0.4 if delimiter == " " else 1)


def _score(lines: list[str], delimiter: str) -> float:
    """How far ``delimiter`` makes the lines into rows of numbers."""
    rows = [[is_number(field) for field in split_fields(line, delimiter) if field] for line in lines]
    return sum(sum(row) / len(row) for row in rows if sum(row) >= 2)

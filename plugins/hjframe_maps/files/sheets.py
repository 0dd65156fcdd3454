"""A table in a text file: its rows, which CleverCSV splits, and the numbers and dates in them."""

import csv
import io
import re
import unicodedata
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError

# A spreadsheet's #DIV/0! or #N/A is no comment, but a value that is missing.
COMMENT = re.compile(r"^(?:#(?![A-Z/0]++[!?]|N/A)|[%!>]|//)\s*+")
_GROUPED = r"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{1} '’]\d{{3}})+|\d+)(?:[{0}]\d*)?|[{0}]\d+)(?:[eEdD][-+]?\d+)?"
_NUMERALS = {mark: re.compile(_GROUPED.format(mark, group)) for mark, group in (".,", ",.")}
_TYPESET = str.maketrans("\u2212\u2013", "--", '\u200b\ufeff°="')


class Row(NamedTuple):
    line: int
    """From 1, as an editor counts."""
    fields: list[str]

    def at(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""

    def is_comment(self, *columns: int) -> bool:
        """A name such as #3 or >5 m is none, if the row has numbers in these `columns`."""
        mark = COMMENT.match(self.fields[0])
        return bool(mark) and not (re.match(r".\S", self.fields[0]) and all(is_number(self.at(k)) for k in columns))


class Sheet:
    """The rows that are not blank. Comments are among them, since a header or a name may look like one."""

    def __init__(self, text: str) -> None:
        from clevercsv import Detector

        # The space before a unit, or between a date and its hour, parts no fields.
        text = re.sub(r"(?m)^ ++|(?<! ) ++$", "", re.sub(r"(?<=\w) (?=[(\[]|\d\d?:\d\d)", "\u00a0", text))
        text = re.sub(r"(?m)^[(\[]([^()\[\]\n]++)[)\]],?$", r"\1", text)
        sample = re.sub(" +", " ", "\n".join(re.findall(r"(?m)^(?!# ).{1,300}", text[-20_000:])[-100:]))
        sample = re.sub(r"(?<=[a-z]) |(?<=:\d\d) ", "_", sample) if re.search(r"[,;\t|].*$", sample) else sample
        has_decimal_commas = re.search(r"(?m)^-?\d[\d.]*+,\d++[; \t|]-?\d[\d.]*+,\d++$", sample)
        dialect = Detector().detect(
            sample, delimiters=[*";\t| ", *"," * (not has_decimal_commas)], method="consistency"
        )
        self.delimiter = (dialect and dialect.delimiter) or " "
        text = re.sub(rf'(?m)([{self.delimiter}] ?[-+]?[\d.,][-+\d.,eEdD]*+)(?: ++#|\t#(?= ))[^"\n]*+$', r"\1", text)
        text = re.sub(r'(?m)^# .*".*', "#", text.replace("\t", " ") if self.delimiter == " " else text)
        reader, self.rows = csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True), []
        try:
            for fields in ([field.replace("\u00a0", " ").strip() for field in record] for record in reader):
                while fields and not fields[-1]:
                    fields.pop()
                self.rows += [Row(reader.line_num, fields)] * bool(fields)
        except csv.Error as error:
            raise HJError(f"Line {reader.line_num} cannot be split into fields: {error}.") from None
        if self.rows and re.fullmatch(r"(?i)(total|sum):?", self.rows[-1].fields[0]):
            self.rows.pop()

    def require_width(self, rows: list[Row], least: int, most: int) -> None:
        for row in (row for row in rows if not least <= len(row.fields) <= most):
            raise HJError(
                f"Line {row.line} has {len(row.fields)} field(s), so its columns are not clear. Name them in a header, "
                "leave no cell blank between spaces, and use semicolons with decimal commas."
            )

    def numbers(self, rows: list[Row], *columns: int) -> Floats:
        """``(rows, columns)``, with one decimal mark. If nothing settles what 1,234 is, the delimiter must."""
        words = [(_plain(row.at(k)), row.line) for row in rows for k in columns]
        misfits = {mark: next((w for w in words if not form.fullmatch(w[0])), None) for mark, form in _NUMERALS.items()}
        mark, other = ",." if misfits["."] or (self.delimiter == ";" and not misfits[","]) else ".,"
        if misfits[mark]:
            word, line = next((each for each in words if not is_number(each[0])), misfits[mark] or words[0])
            raise HJError(
                f"Line {line} has {word[:40]!r} where a number should be. Mend it, with one decimal mark for all."
            )
        for word, line in (each for each in words if other in each[0] and not misfits[other]):
            raise HJError(f"In {word!r} on line {line}, {other!r} could mark decimals or thousands. Write it {word}0.")
        digits = str.maketrans(f"dD{mark}", "ee.", f"{other} '’")
        if not np.isfinite(numbers := np.array([float(word.translate(digits)) for word, _ in words])).all():
            raise HJError(f"Line {words[np.argmin(np.isfinite(numbers))][1]} has a number that is too large. Mend it.")
        return numbers.reshape(len(rows), -1)


def is_number(word: str) -> bool:
    return any(form.fullmatch(_plain(word)) for form in _NUMERALS.values())


def _plain(word: str) -> str:
    return unicodedata.normalize("NFKC", word).translate(_TYPESET).strip("' ")


def dates_in(words: dict[int, str]) -> list[datetime]:
    """From the words of each line. They are in UTC, unless they say otherwise."""
    pairs = [found for word in words.values() if (found := re.match(r"(\d\d?)([-./])(\d\d?)\2", word))]
    day_first = any(int(each[1]) > 12 or each[2] == "." for each in pairs)
    if pairs and day_first == any(int(each[3]) > 12 for each in pairs):
        raise HJError(f"Its dates, from {pairs[0].string!r}, could have the day or the month first. Write 2025-07-14.")
    dates = [_date(line, word, day_first) for line, word in words.items()]
    if len({date.tzinfo is None for date in dates}) > 1:
        raise HJError("Some of its dates have a time zone and some have none. Write them all one way.")
    return [date.replace(tzinfo=date.tzinfo or UTC).astimezone(UTC) for date in dates]


def _date(line: int, word: str, day_first: bool) -> datetime:
    from dateutil import parser

    def zone(name: str | None, offset: int | None) -> Any:
        if name and offset is None:
            raise ValueError(f"{name} is the name of more than one time zone")
        return offset

    # dateutil would take 12.30 for 12.3 hours, and UTC+2 for two hours behind.
    word = re.sub(r"(UTC|GMT)(?=[-+])", "", _plain(word).replace("_", " "))
    try:
        if re.search(r"[\sT]\d\d?[.,]\d\d?(?![\d.,])", word):
            raise ValueError("its time of day needs a colon")
        date = parser.parse(word, default=datetime.min, tzinfos=zone, dayfirst=day_first and not word[:4].isdigit())
        if date.year == 1 or is_number(word) or re.match(r"\d\d-\d\d-\d\d\b", word):
            raise ValueError("it has no year in full, month and day")
    except (ValueError, OverflowError) as error:
        raise HJError(
            f"Line {line} has {word[:40]!r}, which is no date ({error}). Write 2025-07-14 13:00, with any zone as "
            "+02:00, or give a number in every row."
        ) from None
    return date

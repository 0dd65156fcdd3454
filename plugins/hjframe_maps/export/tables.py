"""Numbers, dates and names from a solution, as CSV."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe.fields import Calendar
from hjframe.files import atomic


def dated(calendar: Calendar | None, times: Any) -> dict[str, np.ndarray]:
    """A column of their dates, if there are times and they have any."""
    return {} if calendar is None or times is None else {"date": calendar.dates(times)}


def write_table(path: Path, columns: Mapping[str, ArrayLike]) -> Path:
    rows = list(zip(*(map(_cell, np.asarray(column).tolist()) for column in columns.values()), strict=True))
    # Without a byte-order mark, Excel takes accents for the machine's code page.
    encoding = "utf-8" if str(rows).isascii() else "utf-8-sig"
    with atomic(path) as draft, draft.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([columns, *rows])
    return path


def _cell(value: str | float) -> str:
    """A number that is not finite is blank. Text that a spreadsheet would take for a formula gets an apostrophe."""
    if isinstance(value, str):
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + value.replace("\r", "\n")
    return f"{value:.12g}" if np.isfinite(value) else ""

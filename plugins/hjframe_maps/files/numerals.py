"""Numbers as spreadsheets, Fortran and people in different countries write them."""

import re

import numpy as np

from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.errors import HJError


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|\d+)"
    # "1." is common in Fortran output, but "1," is a number followed by a separator.
    fraction = r"\.\d*" if decimal == "." else r",\d+"
    return re.compile(rf"[-+]?(?:{whole}(?:{fraction})?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?")


_STYLES = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_PLAIN = {".": str.maketrans("dD", "ee", ", '’"), ",": str.maketrans("dD,", "ee.", ". '’")}


def is_number(word: str) -> bool:
    return any(style.fullmatch(word) for style in _STYLES.values())


def parse_numbers(words: list[str], lines: Ints, usual_mark: str) -> Floats:
    """The words as numbers, all with one decimal mark. ``lines`` holds the line of each, for messages.

    A word such as ``1,234`` reads two ways. Any other word that reads only one way settles it; failing
    that, it is accepted only if its mark is ``usual_mark``.
    """
    misfit = {
        mark: next((k for k, word in enumerate(words) if not style.fullmatch(word)), None)
        for mark, style in _STYLES.items()
    }
    marks = [mark for mark, k in misfit.items() if k is None]
    if not marks:
        early, late = sorted(k for k in misfit.values() if k is not None)
        if not is_number(words[late]):
            raise HJError(f"Line {lines[late]} has {words[late][:40]!r} where a coordinate should be. Mend it.")
        raise HJError(
            f"Line {lines[early]} has {words[early]!r} and line {lines[late]} has {words[late]!r}. "
            "Use one decimal mark throughout."
        )
    if len(marks) == 2:
        other = "," if usual_mark == "." else "."
        if (k := next((k for k, word in enumerate(words) if other in word), None)) is not None:
            raise HJError(
                f"In {words[k]!r} on line {lines[k]}, {other!r} could mark decimals or thousands. "
                f"If decimals, write {words[k] + '0'!r} there; if thousands, remove the marks."
            )
        marks = [usual_mark]
    numbers = np.array([float(word.translate(_PLAIN[marks[0]])) for word in words])
    if not np.isfinite(numbers).all():
        k = int(np.argmin(np.isfinite(numbers)))
        raise HJError(f"Line {lines[k]} has {words[k][:40]!r}, which is too large for a coordinate. Mend it.")
    return numbers

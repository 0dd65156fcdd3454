"""ESRI ASCII grids. GDAL takes any word for 0, so it reads a copy in which every value has been checked."""

import contextlib
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from hjframe.files import read_lines
from hjframe_geometry.errors import HJError
from hjframe_maps.files.gis import scratch
from hjframe_maps.rasters.files import Header
from hjframe_maps.rasters.images import open_image

ESRI_ASCII = re.compile(r"\s*+(?:n(?:cols|rows)\s++\d|\d++\s++n(?:cols|rows)\b)", re.IGNORECASE)
_NAMES = re.compile(r"n(cols|rows)|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value")
_NUMBERS = re.compile(r"(?:\s*+(?:[-+]?+(?:\d++[.,]?+\d*+|[.,]\d++)(?:e[-+]?+\d++)?+|-?+nan)(?!\S))*+\s*+")
# What the format takes for nodata, unless the header says otherwise.
_NODATA = "-9999"


@contextlib.contextmanager
def open_ascii_grid(path: Path) -> Iterator[Header]:
    with scratch() as folder:
        with (folder / "grid.asc").open("w", encoding="ascii") as copy:
            _copy_checked(path, copy)
        for system in filter(Path.is_file, map(path.with_suffix, (".PRJ", ".prj"))):
            shutil.copyfile(system, folder / "grid.prj")
        with open_image(folder / "grid.asc", "AAIGrid", None) as header:
            is_lost = header.crs is None and (folder / "grid.prj").exists()
            yield header._replace(left_out=["its .prj file, which names no known coordinate system"] * is_lost)


def _copy_checked(path: Path, copy: TextIO) -> None:
    header: dict[str, str] = {}
    count = 0
    for number, line in enumerate(read_lines(path), 1):
        if not (words := line.lower().split()):
            continue
        if not count and len(words) == 2 and any(map(_NAMES.fullmatch, words)):
            name, value = words if _NAMES.fullmatch(words[0]) else words[::-1]
            if name != "nodata_value":
                _require_numbers([value], number)
            header[name] = value
            continue
        nodata = header.get("nodata_value", _NODATA)
        # A word such as NA may be the header's own for nodata.
        if not _NUMBERS.fullmatch(nodata):
            words, nodata = ["nan" if word == nodata else word for word in words], "nan"
        if not count:
            copy.writelines(f"{name} {value}\n" for name, value in (header | {"nodata_value": nodata}).items())
        copy.write(_require_numbers(words, number) + "\n")
        count += len(words)
    if not all(header.get(name, "").isdecimal() for name in ("ncols", "nrows")):
        raise HJError("Its header needs whole numbers for ncols and nrows.")
    if count != int(header["ncols"]) * int(header["nrows"]):
        raise HJError(
            f"It has {count:,} values, but {header['ncols']} columns and {header['nrows']} rows. Mend one or the other."
        )


def _require_numbers(words: list[str], number: int) -> str:
    if not _NUMBERS.fullmatch(line := " ".join(words)):
        word = next(word for word in words if not _NUMBERS.fullmatch(word))
        raise HJError(
            f"Line {number} has {word[:40].upper()!r} where a number should be. Mend it, or make it the NODATA_value."
        )
    return line

"""ESRI ASCII grids. GDAL takes any word for 0, so it reads a copy in which every value has been checked."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from hjframe.files import MAX_FILE_BYTES, read_bytes, read_text
from hjframe_geometry.errors import HJError
from hjframe_maps.files.gis import UNKNOWN_PRJ, beside, copied
from hjframe_maps.rasters.files import Header
from hjframe_maps.rasters.images import open_image

ESRI_ASCII = re.compile(r"(?i)(?:\s*+(?:ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\s++\S++){5,7}")
_NUMBER = r"[-+]?+(?:(?:\d++\.?+\d*+|\.\d++)(?:e[-+]?+\d++)?+|nan)(?!\S)"


@contextlib.contextmanager
def open_ascii_grid(path: Path) -> Iterator[Header]:
    text = read_text(path, max_bytes=10 * MAX_FILE_BYTES).lower().replace(",", ".")
    words = (ESRI_ASCII.match(text) or [""])[0].split()
    header = {"ncols": "", "nrows": "", "nodata_value": "-9999"} | dict(zip(words[::2], words[1::2], strict=True))
    # A word such as NA may be the header's own for nodata.
    if not re.match(_NUMBER, nodata := header["nodata_value"]):
        text, header["nodata_value"] = re.sub(rf"(?<!\S){re.escape(nodata)}(?!\S)", "nan", text), "nan"
    cells = text.split(maxsplit=len(words))[-1]
    if stray := re.search(rf"(?<!\S)(?!{_NUMBER}|{'|'.join(header)})\S+", text):
        line = text.count("\n", 0, stray.start()) + 1
        raise HJError(
            f"Line {line} has {stray[0][:40].upper()!r}, which is no number. Mend it, or make it the NODATA_value."
        )
    count, (columns, rows) = sum(len(line.split()) for line in cells.split("\n")), (header["ncols"], header["nrows"])
    if not (columns.isdecimal() and rows.isdecimal() and count == int(columns) * int(rows)):
        raise HJError(f"It has {count:,} values, but {columns} columns and {rows} rows. Mend one or the other.")
    files = {".asc": "".join([*(f"{name} {value}\n" for name, value in header.items()), cells]).encode()}
    files |= {ending: read_bytes(file) for ending, file in beside(path, ".asc").items()}
    with copied(files) as copy, open_image(copy, "AAIGrid", None) as found:
        yield found._replace(left_out=[UNKNOWN_PRJ] * (".prj" in files and not found.crs))

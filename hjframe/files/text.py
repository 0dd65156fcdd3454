"""Read a file as people save it. Every reader of user files goes through here."""

import codecs
import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import format_bytes

MAX_FILE_BYTES = 100_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | os.PathLike[str], *, encoding: str | None = None, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file, with ``\\n`` line ends and no byte-order mark.

    UTF-8, UTF-16 and UTF-32 are recognised with or without a mark. Anything else is read as Windows-1252
    unless ``encoding`` names its code page. A file that is missing, not text, or over ``max_bytes`` is an
    `HJError`.
    """
    return decode(read_bytes(path, max_bytes=max_bytes), str(path), encoding)


def read_lines(path: str | os.PathLike[str]) -> Iterator[str]:
    """Those of a file of any size whose letters are ASCII."""
    encoding = _wide_encoding(read_start(path)) or "utf-8-sig"
    with _opened(path) as file, io.TextIOWrapper(file, encoding, errors="replace") as text:
        yield from (line.rstrip("\n\x00\x1a") for line in text)


def read_start(path: str | os.PathLike[str]) -> bytes:
    """Enough of a file of any size to tell its format by."""
    with _opened(path) as file:
        return file.read(4096)


@contextlib.contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    try:
        with Path(path).open("rb") as file:
            yield file
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise HJError(f"Cannot read {path}: {reason}. Check the name and the folder.") from None


def read_bytes(path: str | os.PathLike[str], *, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file of at most ``max_bytes``."""
    with _opened(path) as file:
        require_size(os.fstat(file.fileno()).st_size, str(path), max_bytes)
        # A pipe reports no size, so the limit is applied again while reading.
        data = bytearray()
        while block := file.read(2**20):
            data += block
            require_size(len(data), str(path), max_bytes)
    return bytes(data)


def require_size(size: int, name: str, max_bytes: int) -> None:
    if size > max_bytes:
        raise HJError(
            f"{name} holds at least {format_bytes(size)}, over the limit of {format_bytes(max_bytes)}. "
            "Check that it is the right file, or make a smaller one with only what is needed."
        )


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """As `read_text`, for the bytes of the file ``name``."""
    chosen = encoding or _wide_encoding(data)
    try:
        text = data.decode(chosen) if chosen else _decode_narrow(data)
    except LookupError:
        raise HJError(f"Unknown encoding {encoding!r}. Use a name such as 'utf-8' or 'cp1251'.") from None
    except UnicodeError as error:
        raise HJError(f"{name} is not valid {chosen} text ({error}). Save it again as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    if "\x00" in text:
        raise HJError(f"{name} is not a text file. Export it as plain text in UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by where the zero bytes of its ASCII characters fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    columns = (data[k:4096:4] for k in range(4))
    zeros = "".join("0" if 2 * column.count(0) > len(column) else "x" for column in columns)
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}.get(zeros)


def _decode_narrow(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits and punctuation, so a wrong guess can change only names and comments.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")

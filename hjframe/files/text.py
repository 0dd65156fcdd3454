"""Read a file as people save it. Every reader of user files goes through here."""

import io
from pathlib import Path

from hjframe.files.writing import PathLike
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import format_bytes

MAX_FILE_BYTES = 100_000_000
_ENCODINGS = ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


def read_text(path: PathLike, *, encoding: str | None = None, max_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file in Unicode or Windows-1252, or else in its `encoding`, with ``\\n`` line ends."""
    return decode(read_bytes(path, max_bytes=max_bytes), str(path), encoding)


def read_bytes(path: PathLike, *, max_bytes: int = MAX_FILE_BYTES, first: int | None = None) -> bytes:
    """The content of a file of at most `max_bytes`, or the `first` bytes of any file."""
    try:
        with Path(path).open("rb") as file:
            require_size(first or Path(path).stat().st_size, str(path), max_bytes)
            data = file.read(first or Path(path).stat().st_size or max_bytes + 1)  # A pipe reports no size.
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise HJError(f"Cannot read {path}: {reason}. Check the name and the folder.") from None
    require_size(len(data), str(path), max_bytes)
    return data


def require_size(size: int, name: str, max_bytes: int) -> None:
    if size > max_bytes:
        raise HJError(
            f"{name} holds at least {format_bytes(size)}, over the limit of {format_bytes(max_bytes)}. "
            "Check that it is the right file, or make a smaller one with only what is needed."
        )


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """As `read_text`, for the bytes of the file `name`."""
    from chardet import detect

    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    encoding = encoding or detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS)["encoding"] or "utf-8"
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\0\x1a")
    except (LookupError, UnicodeError) as error:
        raise HJError(f"{name} is not a text file in {encoding} ({error}). Save it again as UTF-8.") from None
    if "\0" in text:
        raise HJError(f"{name} is not a text file. Export it as plain text in UTF-8.")
    return io.StringIO(text.replace("\r\r\n", "\n"), newline=None).read()

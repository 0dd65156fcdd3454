"""Writing files so that a crash or a full disk leaves either the old one or the new one, never a part."""

import errno
import glob
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from hjframe_geometry.errors import HJError

PathLike = str | os.PathLike[str]


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure of the file system as an `HJError` about `path`."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        if isinstance(error, FileExistsError):
            cause = f"{error.filename} is a file, where a folder is needed"
        raise HJError(f"Cannot write {path}: {cause}. Make room there, or choose another place.") from error
    except UnicodeEncodeError as error:
        raise HJError(
            f"Cannot write {path}: file names here are in {error.encoding}, which lacks one of its characters. Choose "
            "a plainer name, or set the environment variable PYTHONUTF8=1."
        ) from error


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary file to write, with the same suffix, which becomes `path` once it is whole and on disk."""
    with writing(path):
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.stem}.partial-{secrets.token_hex(4)}{path.suffix}")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(target)
            _sync_folder(target.parent)
        finally:
            with suppress(OSError):
                draft.unlink()


def _sync_folder(folder: Path) -> None:
    """A file's name is kept in its folder, so a power cut could otherwise undo the renaming."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        # Windows cannot open a folder, and does not need to.
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):
            raise
    finally:
        os.close(descriptor)


def remove_drafts(folder: Path, stem: str | None = None) -> None:
    """Delete what a killed process left unfinished in `folder`, of one file or of all."""
    for draft in folder.glob(f".{'*' if stem is None else glob.escape(stem)}.partial-*"):
        draft.unlink()


def with_suffix_among(path: PathLike, suffixes: Sequence[str], what: str) -> Path:
    """`path` as a `Path`, provided that its suffix names a format in which `what` can be written."""
    if not isinstance(path, str | os.PathLike):
        raise HJError(f"Give a file name for {what}, not {path!r}.")
    if Path(path).suffix.lower() not in suffixes:
        raise HJError(f"Cannot write {what} to {str(path)!r}. End the name with {' or '.join(suffixes)}.")
    return Path(path).expanduser()


def require_absent(*paths: Path, remedy: str = "Pass --overwrite to replace it, or choose another place.") -> None:
    for path in paths:
        if os.path.lexists(path):
            raise HJError(f"{path} exists already. {remedy}")

"""One writer to an output at a time, in any process. The system lets go of the lock if its holder is killed."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from hjframe.files.writing import writing
from hjframe_geometry.errors import HJError

_held: ContextVar[tuple[Path, ...]] = ContextVar("held", default=())
"""A command holds its output throughout, and so do the functions that it writes with."""


@contextmanager
def sole_writer(output: Path) -> Iterator[None]:
    """Of the files that share the stem of this one. Afterwards nothing of the lock is left."""
    lock = Path(os.path.realpath(output.parent)) / f".{output.stem}.lock"
    if lock in _held.get():
        yield
        return
    made = [folder for folder in lock.parents if not os.path.lexists(folder)]
    with writing(output):
        while (descriptor := _acquire(lock, output)) is None:
            pass
    token = _held.set((*_held.get(), lock))
    try:
        yield
    finally:
        _held.reset(token)
        # Windows deletes no file that is open, and elsewhere the name must go while the lock is held.
        with suppress(OSError):
            lock.unlink()
        os.close(descriptor)
        with suppress(OSError):
            if sys.platform == "win32":
                lock.unlink()
            for folder in made:
                folder.rmdir()


def _acquire(lock: Path, output: Path) -> int | None:
    """None if the last holder removed the file meanwhile."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        _lock(descriptor)
    except OSError as error:
        # A file system that has no locks is written to without one.
        if error.errno in (errno.EAGAIN, errno.EACCES):
            os.close(descriptor)
            raise HJError(
                f"Another run is writing {output.with_suffix('')} now. Wait for it, or give this one another name. To "
                "share one case among processes, start them with mpiexec or srun --mpi=pmix."
            ) from None
    with suppress(FileNotFoundError):
        if os.path.samestat(os.fstat(descriptor), lock.stat()):
            return descriptor
    os.close(descriptor)
    return None


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

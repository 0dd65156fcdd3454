"""One writer to an output at a time, in any process. The system lets go of the lock if its holder is killed."""

import errno
import os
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
    path = Path(os.path.realpath(output.parent)) / f".{output.stem}.lock"
    if path in _held.get():
        yield
        return
    from filelock import FileLock, Timeout

    # A lock that is only a file would outlive a run that is killed.
    lock = FileLock(path, blocking=False, fallback_to_soft=False)
    made = [folder for folder in path.parents if not os.path.lexists(folder)]
    with writing(output):
        try:
            lock.acquire()
        except Timeout:
            raise HJError(
                f"Another run is writing {output.with_suffix('')} now. Wait for it, or give this one another name. To "
                "share one case among processes, start them with mpiexec or srun --mpi=pmix."
            ) from None
        except OSError as error:
            # A file system that has no locks is written to without one.
            if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP):
                raise
    token = _held.set((*_held.get(), path))
    try:
        yield
    finally:
        _held.reset(token)
        # The name must go while the lock is held. Windows does not allow that, and there the release removes it.
        with suppress(OSError):
            path.unlink()
        lock.release()
        with suppress(OSError):
            for folder in made:
                folder.rmdir()

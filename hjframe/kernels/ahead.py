"""Compiling on a second core.

Numba compiles one function at a time. So while this process compiles the kernels that it needs first, a *helper*
process puts some later ones in the cache. If the helper fails or is late, that costs only time.
"""

import atexit
import contextlib
import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numba

_PROGRAM = "import runpy, sys; sys.path[:] = sys.argv[2:]; runpy.run_module(sys.argv[1], run_name='__main__')"
_PATIENCE, _PAUSE = 60.0, 0.05
"""In seconds."""


class Helper:
    """There is at most one in a process's life. It starts only once the cache is found to lack a kernel."""

    def __init__(self) -> None:
        self._module, self._is_cold, self._deadline = "", False, 0.0
        self._awaited: tuple[str, ...] = ()
        self._process: subprocess.Popen[bytes] | None = None

    def plan(self, module: str, *awaited: str) -> None:
        """Running this `module` compiles kernels. Those of the `awaited` modules are so large that they are left to it.

        Any other is compiled by the process that needs it first, so that neither core idles.
        """
        if not self._module:
            self._module, self._awaited = module, awaited
        self._start()

    def note_compilation(self) -> None:
        self._is_cold = True
        self._start()

    def _start(self) -> None:
        if self._module and self._is_cold and not self._deadline and _may_start():
            self._deadline = time.monotonic() + _PATIENCE
            environment = os.environ | {"NUMBA_NUM_THREADS": "1", "NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
            command, quiet = [sys.executable, "-c", _PROGRAM, self._module, *map(str, sys.path)], subprocess.DEVNULL
            with contextlib.suppress(OSError):
                self._process = subprocess.Popen(command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet)
                atexit.register(self._stop)

    def chances(self, module: str) -> Iterator[None]:
        """Yields each time that the cache is worth searching for a kernel of this `module`."""
        if self._process and module in self._awaited:
            while self._process.poll() is None and time.monotonic() < self._deadline:
                yield
                time.sleep(_PAUSE)
        yield

    def _stop(self) -> None:
        assert self._process
        self._process.kill()
        self._process.wait()


def _may_start() -> bool:
    """Not if the other cores are spoken for, nor in a program that embeds Python, where `sys.executable` is itself."""
    has_cores = numba.config.NUMBA_NUM_THREADS > 1 and multiprocessing.parent_process() is None
    return has_cores and Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")


helper = Helper()

"""Whether Numba's pool of threads may be used here. It belongs to the whole process, and so to the user's code too."""

import contextlib
import functools
import multiprocessing
import os
import threading

import numba

from hjframe.support.forks import IMPORTED_BY


def usable_threads() -> int:
    """It is 1 wherever a parallel loop would end the process."""
    if _owner() != os.getpid():
        return 1
    # The workqueue layer aborts if two threads enter it at once.
    if numba.threading_layer() == "workqueue" and threading.current_thread() is not threading.main_thread():
        return 1
    return int(numba.get_num_threads())


@functools.cache
def _owner() -> int | None:
    """Start the threads, and return the process that has them. A forked child cannot use its parent's."""
    if _is_started() and _is_forked():
        return None
    # By default GNU OpenMP's idle threads spin for tens of milliseconds, which makes a run on a busy machine many
    # times slower than one on a single thread. It reads this setting once, as it loads.
    ours = "GOMP_SPINCOUNT" not in os.environ and "OMP_WAIT_POLICY" not in os.environ
    if ours:
        os.environ["GOMP_SPINCOUNT"] = "20000"
    try:
        numba.get_num_threads()
    finally:
        if ours:
            os.environ.pop("GOMP_SPINCOUNT", None)
    return os.getpid()


def _is_started() -> bool:
    with contextlib.suppress(ValueError):
        return bool(numba.threading_layer())
    return False


def _is_forked() -> bool:
    is_worker = multiprocessing.parent_process() is not None
    return os.getpid() != IMPORTED_BY or (is_worker and multiprocessing.get_start_method(True) != "spawn")

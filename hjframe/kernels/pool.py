"""The worker threads. They are hjframe's own, so Numba's pool and OpenMP's settings are left to the host program.

A kernel *opens* a job, works at it, and closes it when no piece is left. A worker that has a core meanwhile helps, and
one that has none is not waited for. Between jobs a worker offers its core to any other program, and soon sleeps.
"""

import _thread
import contextlib
import ctypes
import functools
import multiprocessing
import os
import sys
import threading
from typing import Any

import numba
from numba import types

from hjframe.kernels.atomic import add, exchange, read
from hjframe.kernels.compiling import call, callback, inline
from hjframe.support.forks import IMPORTED_BY

# The pool is a block of integers. These are their offsets in bytes.
_YIELD, _ACQUIRE, _RELEASE, _NEVER_FREE = 0, 8, 16, 24  # Three functions, and a lock that can be waited on for a nap.
_TAKEN = 32  # 1 while a kernel has the pool. One in another thread then works alone.
_WORK, _ARGUMENT, _THREADS = 40, 48, 56  # The job is work(argument, thread) for each of the threads.
_JOB = 128  # It counts the openings and closings, so it is odd while a job is open.
_HELPING = 256  # The workers that have joined it.
_ASLEEP, _BED, _WORKER = 384, 392, 128  # The first worker's flag and the lock that it sleeps on; the next one's offset.

# A thread that waits gives way this many times before it sleeps. On an idle core that outlasts a stage's Python.
_YIELDS = 1000
_NAP_MICROSECONDS = 50
_starting = threading.Lock()


def usable_threads() -> int:
    """As many as Numba is set to use. A forked child has one, since it inherits no workers and has siblings."""
    is_worker = multiprocessing.parent_process() is not None
    if os.getpid() != IMPORTED_BY or (is_worker and multiprocessing.get_start_method(True) != "spawn"):
        return 1
    with contextlib.suppress(ValueError):
        # Asking for the number would start Numba's pool. Until that has started, nobody has changed the number.
        if numba.threading_layer():
            return int(numba.get_num_threads())
    return int(numba.config.NUMBA_NUM_THREADS)


def pool_address() -> int:
    """The workers start when this is first asked for, and last as long as the process."""
    with _starting:
        return _started()


@functools.cache
def _started() -> int:
    workers = numba.config.NUMBA_NUM_THREADS - 1
    # Python never frees this memory, so it outlasts the interpreter as the workers do.
    pool = _from_python("PyMem_RawCalloc", ctypes.c_size_t, ctypes.c_size_t)(_ASLEEP + workers * _WORKER, 1)
    give_way = ctypes.CDLL("kernel32").SwitchToThread if sys.platform == "win32" else ctypes.CDLL(None).sched_yield
    functions = give_way, ctypes.pythonapi.PyThread_acquire_lock_timed, ctypes.pythonapi.PyThread_release_lock
    addresses = (ctypes.cast(each, ctypes.c_void_p).value or 0 for each in functions)
    entries = dict(zip((_YIELD, _ACQUIRE, _RELEASE), addresses, strict=True))
    entries |= {offset: _held_lock() for offset in (_NEVER_FREE, *range(_BED, _BED + workers * _WORKER, _WORKER))}
    for offset, value in entries.items():
        ctypes.c_int64.from_address(pool + offset).value = value
    # A call through ctypes releases the interpreter's lock.
    serve = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(_compiled_serve().address)
    with contextlib.suppress(RuntimeError):
        for thread in range(1, workers + 1):
            _thread.start_new_thread(serve, (pool, thread))
    return int(pool)


def _from_python(name: str, *arguments: Any) -> Any:
    """A function of the interpreter's C interface that returns an address."""
    return ctypes.PYFUNCTYPE(ctypes.c_void_p, *arguments)((name, ctypes.pythonapi))


def _held_lock() -> int:
    """The interpreter's low-level locks serve on every platform, and need no Python."""
    lock = _from_python("PyThread_allocate_lock")()
    _from_python("PyThread_acquire_lock", ctypes.c_void_p, ctypes.c_int)(lock, 1)
    return int(lock)


@inline
def share(pool: int, work: int, argument: int, threads: int) -> None:
    """Call ``work(argument, 0)``. Until it returns, workers may call it too, each with its number below `threads`."""
    if exchange(pool + _TAKEN, 1):
        call(work, (argument, 0))
        return
    exchange(pool + _WORK, work)
    exchange(pool + _ARGUMENT, argument)
    exchange(pool + _THREADS, threads)
    add(pool + _JOB, 1)
    for own in range(pool, pool + (threads - 1) * _WORKER, _WORKER):
        if exchange(own + _ASLEEP, 0):
            call(read(pool + _RELEASE), (read(own + _BED),))
    call(work, (argument, 0))
    add(pool + _JOB, 1)
    yields = 0
    while read(pool + _HELPING):
        if yields < _YIELDS:
            call(read(pool + _YIELD), (0,))
        else:
            # The worker may have lost its core in the middle of a piece. It can have this one.
            call(read(pool + _ACQUIRE), (read(pool + _NEVER_FREE), _NAP_MICROSECONDS, 0))
        yields += 1
    exchange(pool + _TAKEN, 0)


def _serve(pool: int, thread: int) -> None:
    own, seen, yields = pool + (thread - 1) * _WORKER, 0, 0
    while pool:
        job = read(pool + _JOB)
        if job != seen and job % 2:
            seen = job
            add(pool + _HELPING, 1)
            if read(pool + _JOB) == job and thread < read(pool + _THREADS):
                call(read(pool + _WORK), (read(pool + _ARGUMENT), thread))
                yields = 0
            add(pool + _HELPING, -1)
        elif yields < _YIELDS:
            call(read(pool + _YIELD), (0,))
            yields += 1
        else:
            exchange(own + _ASLEEP, 1)
            # If a job has opened since, either this thread takes the flag back or the kernel has, and frees the lock.
            if read(pool + _JOB) == job or not exchange(own + _ASLEEP, 0):
                call(read(pool + _ACQUIRE), (read(own + _BED), -1, 0))
                yields = 0


@functools.cache
def _compiled_serve() -> Any:
    return callback(types.void(types.int64, types.int64))(_serve)

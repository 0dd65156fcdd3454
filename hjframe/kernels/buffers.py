"""Memory for kernels, and how many threads are worth waking."""

import functools
import math
import os

import numba
import numpy as np

from hjframe.kernels.lanes import WIDTH

# Waking a thread takes about as long as the work on this many nodes.
_NODES_PER_THREAD = 6000


def padded(count: int) -> int:
    """`count`, rounded up to whole vectors."""
    return -(-count // WIDTH) * WIDTH


def whole_vectors(items: np.ndarray) -> np.ndarray:
    """`items`, with the last repeated to fill its vector."""
    return np.concatenate([items, items[-1:].repeat(-len(items) % WIDTH)])


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    raw = np.zeros(size + WIDTH)
    skip = -(raw.ctypes.data // raw.itemsize) % WIDTH
    return raw[skip : skip + size].reshape(shape)


def thread_count(nodes: int) -> int:
    """Small jobs get one thread, and never start Numba's thread pool."""
    most = nodes // _NODES_PER_THREAD
    if most < 2 or numba.config.NUMBA_NUM_THREADS == 1 or _start_pool() != os.getpid():
        return 1
    return min(most, numba.get_num_threads())


@functools.cache
def _start_pool() -> int:
    """Start the threads, and return the process that owns them: a forked child cannot use them.

    By default GNU OpenMP's idle threads spin for tens of milliseconds, which makes a run on a busy machine many times
    slower than one on a single thread. It reads this setting once, as it loads.
    """
    ours = "GOMP_SPINCOUNT" not in os.environ and "OMP_WAIT_POLICY" not in os.environ
    if ours:
        os.environ["GOMP_SPINCOUNT"] = "20000"
    try:
        numba.get_num_threads()
    finally:
        if ours:
            del os.environ["GOMP_SPINCOUNT"]
    return os.getpid()

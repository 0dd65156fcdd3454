"""Memory for kernels, and how many threads are worth waking."""

import math

import numba
import numpy as np

from hjframe.kernels.lanes import WIDTH

# Waking a thread takes about as long as the work on this many nodes.
_NODES_PER_THREAD = 2000


def padded(count: int) -> int:
    """`count`, rounded up to whole vectors."""
    return -(-count // WIDTH) * WIDTH


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    raw = np.zeros(size + WIDTH)
    skip = -(raw.ctypes.data // raw.itemsize) % WIDTH
    return raw[skip : skip + size].reshape(shape)


def thread_count(nodes: int) -> int:
    """Small jobs get one thread, and never start Numba's thread pool."""
    most = nodes // _NODES_PER_THREAD
    return 1 if most < 2 or numba.config.NUMBA_NUM_THREADS == 1 else min(most, numba.get_num_threads())

"""Memory for kernels."""

import math

import numpy as np

from hjframe.kernels.lanes import WIDTH


def padded(count: int) -> int:
    """`count`, rounded up to whole vectors."""
    return -(-count // WIDTH) * WIDTH


def whole_vectors(items: np.ndarray) -> np.ndarray:
    """`items`, with the last repeated to fill its vector."""
    return np.concatenate([items, items[-1:].repeat(-len(items) % WIDTH)])


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two. A vector may be read from any of them."""
    size = math.prod(shape)
    raw = np.zeros(size + 2 * WIDTH)
    skip = -(raw.ctypes.data // raw.itemsize) % WIDTH
    return raw[skip : skip + size].reshape(shape)

"""The times at which a run stores a frame."""

import numpy as np
from numpy.typing import ArrayLike

from hjframe_geometry.errors import HJError


def frame_times(times: ArrayLike) -> np.ndarray:
    """``[0, end]`` for an end time, and a sequence exactly as it is."""
    try:
        given = np.asarray(times)
    except ValueError:
        given = np.asarray(None)
    if given.dtype.kind not in "iuf" or given.ndim > 1 or given.size == 0:
        raise HJError(f"times must be an end time or a flat, non-empty sequence of numbers, not {times!r:.80}.")
    result = given.astype(float).ravel()
    if not np.isfinite(result).all():
        raise HJError(f"times must be finite, but it holds {result[~np.isfinite(result)][0]}.")
    if result.min() < 0:
        raise HJError(f"times holds {result.min():g}, but a run starts at 0. To go backward, negate the Hamiltonian.")
    if given.ndim == 0:
        return np.unique([0.0, result[0]])
    if (late := np.flatnonzero(np.diff(result) <= 0)).size:
        i = late[0]
        raise HJError(
            f"times must increase, but times[{i + 1}] = {result[i + 1]} follows {result[i]}. "
            "Sort them and drop the repeats, as numpy.unique does."
        )
    return result

"""The times at which a run stores a frame."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hjframe_geometry.errors import HJError


def frame_times(times: ArrayLike, start: float = 0.0) -> np.ndarray:
    """``[start, end]`` for an end time, and a sequence exactly as it is."""
    try:
        given = np.asarray(times)
    except ValueError:
        given = np.asarray(None)
    if given.dtype.kind not in "iuf" or given.ndim > 1 or given.size == 0:
        raise HJError(f"times must be an end time or a flat, non-empty sequence of numbers, not {times!r:.80}.")
    result = given.astype(float).ravel()
    if not np.isfinite(result).all():
        raise HJError(f"times must be finite, but it holds {result[~np.isfinite(result)][0]}.")
    if result.min() < start:
        raise HJError(
            f"times holds {result.min():g}, but the run starts at {start:g}. The times are on the clock of the "
            "problem's start. To go backward, negate the Hamiltonian."
        )
    if given.ndim == 0:
        return np.unique([start, result[0]])
    if (late := np.flatnonzero(np.diff(result) <= 0)).size:
        i = late[0]
        raise HJError(
            f"times must increase, but times[{i + 1}] = {result[i + 1]} follows {result[i]}. "
            "Sort them and drop the repeats, as numpy.unique does."
        )
    return result


def not_among(times: np.ndarray, held: Sequence[float]) -> np.ndarray:
    """Those of `times` that are not `held`. Two lists that are made for different ends differ by rounding."""
    if not len(held):
        return times
    after = np.searchsorted(held, times)
    gaps = np.abs(np.take(held, [after - 1, after], mode="clip") - times).min(axis=0)
    return times[gaps > 4 * np.spacing(np.abs(times).max())]

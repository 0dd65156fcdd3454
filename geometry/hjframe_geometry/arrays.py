"""Array types and the few index tricks that the package shares."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=np.ndarray)


def frozen(array: _Array) -> _Array:
    """The same array, read-only: a mesh is shared by every problem and solution built on it."""
    array.flags.writeable = False
    return array


def real_array(given: Any) -> Floats | None:
    """``given`` as an array of floats, or None if it does not consist of real numbers."""
    try:
        return None if np.iscomplexobj(given) else np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return None


def expand_ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every member of every range ``start[k]:stop[k]``, as the arrays ``(k, member)``."""
    counts = stop - start
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (stop - np.cumsum(counts))[owner]


def distinct_indices(pairs: Ints) -> Ints:
    """The distinct rows of ``(k, 2)`` grid indices, in C order."""
    length = pairs.max(initial=0) + 1
    return np.column_stack(np.divmod(np.unique(pairs @ [length, 1]), length))


def cross(a: Floats, b: Floats) -> Floats:
    """The cross product of plane vectors ``(..., 2)``: positive where ``b`` points to the left of ``a``."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def dot(a: Floats, b: Floats) -> Floats:
    """The dot product of plane vectors ``(..., 2)``."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def norm(a: Floats) -> Floats:
    """The length of plane vectors ``(..., 2)``."""
    return np.hypot(a[..., 0], a[..., 1])

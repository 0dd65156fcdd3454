"""The limit on nesting. Parsers recurse, so it is checked before they see the text."""

import numpy as np

from hjframe_geometry.arrays import Ints
from hjframe_geometry.errors import HJError

MAX_DEPTH = 64


def require_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise HJError(
            f"The file is nested at least {depth:,} levels deep, over the limit of {MAX_DEPTH}. "
            "Export its polygons as one flat collection."
        )


def checked_brackets(text: str, opening: bytes, closing: bytes) -> tuple[Ints, Ints]:
    """The position of each bracket in ``text`` and the depth after it, which must be within the limit."""
    steps = np.zeros(256, dtype=np.int8)
    steps[list(opening)], steps[list(closing)] = 1, -1
    step = steps[np.frombuffer(text.encode("ascii", errors="replace"), dtype=np.uint8)]
    position = np.flatnonzero(step)
    depth = np.cumsum(step[position], dtype=np.int32)
    require_depth(int(depth.max(initial=0)))
    return position, depth

"""How many times each axis of a grid is cut."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from hjframe.scheme.weights import GHOSTS
from hjframe_geometry import HJError

# A halo then comes from the next box alone.
_LEAST_CELLS = GHOSTS + 1


def choose_split(shape: Sequence[int], ranks: int, slabs: bool = False) -> tuple[int, ...]:
    """The number of boxes along each axis that makes the area of all cuts least. A tie goes to the earlier axes.

    With `slabs`, only the first axis is cut if that can be done.
    """
    cells = [n - 1 for n in shape]
    if not (splits := list(_splits(cells, ranks))):
        raise HJError(
            f"A grid of {' × '.join(map(str, cells))} cells cannot be cut into {ranks} boxes with {_LEAST_CELLS} "
            "cells or more along each axis that is cut. Use fewer ranks, or a number of them with smaller factors."
        )
    if slabs and splits[0][0] == ranks:
        return splits[0]
    return min(splits, key=lambda split: sum(Fraction(count - 1, n) for count, n in zip(split, cells, strict=True)))


def _splits(cells: Sequence[int], ranks: int) -> Iterator[tuple[int, ...]]:
    if not cells:
        yield from [()] * (ranks == 1)
        return
    for count in range(min(ranks, max(1, cells[0] // _LEAST_CELLS)), 0, -1):
        if ranks % count == 0:
            yield from ((count, *rest) for rest in _splits(cells[1:], ranks // count))

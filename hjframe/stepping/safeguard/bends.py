"""φ'' along each axis by second differences, worked out only in the vectors of nodes that need it."""

from typing import Any

import numpy as np

from hjframe.boundary.neighbours import Neighbours, Surroundings, beside, neighbour, per_width, per_widths
from hjframe.kernels import WIDTH, Lanes, any_lane, inline, put, row, splat, where
from hjframe.kernels.foreign import Pinned
from hjframe.kernels.threads import VECTORS_PER_PIECE, Schedule, in_parallel
from hjframe.scheme.subdomain import Periodic, Subdomain


class Bends:
    """`schedule` is that for the nodes."""

    def __init__(self, subdomain: Subdomain, periodic: Periodic, table: Neighbours, schedule: Schedule) -> None:
        self.subdomain, self.periodic, self.table, self.schedule = subdomain, periodic, table, schedule
        self._done, self._fill = np.zeros(len(table.starts), bool), Pinned(_fill)
        # Another subdomain reads the second row from each cut.
        self._around = Surroundings(table, subdomain.at_cuts(periodic, 1))

    def begin(self, field: np.ndarray, vectors: np.ndarray, bends: np.ndarray) -> np.ndarray:
        """Start on a new `field`, as `extend` does. Returns the halo of φ'' across each cut."""
        self._done[...], self._halo = False, self.subdomain.halo(field, self.periodic)
        self.extend(field, vectors, bends)
        return self.subdomain.halos(list(bends), self.periodic, [1])[0]

    def extend(self, field: np.ndarray, vectors: np.ndarray, bends: np.ndarray) -> None:
        """Fill `bends`, which has a row for each axis, in these `vectors` and beside them."""
        self._fill(self.schedule, self.table, field, self._halo, self._around(vectors), self._done, bends)


@in_parallel
def _fill(
    thread: int,
    piece: int,
    table: Neighbours,
    field: np.ndarray,
    halo: np.ndarray,
    wanted: np.ndarray,
    done: np.ndarray,
    bends: np.ndarray,
) -> None:
    for vector in range(piece * VECTORS_PER_PIECE, min((piece + 1) * VECTORS_PER_PIECE, len(done))):
        if wanted[np.uint64(vector)] > done[np.uint64(vector)]:
            done[np.uint64(vector)], here = True, row(field, vector)
            for axis in range(len(bends)):
                lower, upper = per_widths(table, vector, 2 * axis), per_widths(table, vector, 2 * axis + 1)
                below = beside(table, field, halo, vector, 2 * axis)
                above = beside(table, field, halo, vector, 2 * axis + 1)
                put(bends[axis], vector, _second_difference(below, here, above, lower, upper))
                for side, values in enumerate((below, above), 2 * axis):
                    if any_lane(~(values == values)):
                        _at_ends(table, field, vector, side, bends[axis])


@inline
def _second_difference(below: Any, here: Any, above: Any, per_lower: Any, per_upper: Any) -> Any:
    return ((above - here) * per_upper + (below - here) * per_lower) * (0.5 * (per_lower + per_upper))


@inline
def _at_ends(table: Neighbours, field: np.ndarray, vector: int, side: int, bends: np.ndarray) -> None:
    """An end node has no φ'' of its own. It takes that of the second node in, so that it has two to compare."""
    for node in range(WIDTH * vector, WIDTH * (vector + 1)):
        if neighbour(table, node, side) < 0:
            first = _next(table, node, side ^ 1)
            second = _next(table, first, side ^ 1)
            third = _next(table, second, side ^ 1)
            if third >= 0:
                outer, inner = per_width(table, second, side), per_width(table, second, side ^ 1)
                bends[node] = _second_difference(field[first], field[second], field[third], outer, inner)


@inline
def _next(table: Neighbours, node: int, side: int) -> int:
    """Negative once the segment or the subdomain has ended."""
    other = neighbour(table, node, side) if node >= 0 else -1
    return other if other < table.size else -1


@inline
def bends_nearby(
    table: Neighbours, bends: np.ndarray, halo: np.ndarray, vector: int, axis: int
) -> tuple[Lanes, Lanes, Lanes]:
    """At a vector's nodes and on either side of them. Where there is none the nearest stands in, or else 0."""
    below, above = beside(table, bends, halo, vector, 2 * axis), beside(table, bends, halo, vector, 2 * axis + 1)
    here = _or_else(row(bends, vector), _or_else(below, _or_else(above, splat(0.0))))
    return _or_else(below, here), here, _or_else(above, here)


@inline
def _or_else(value: Lanes, other: Lanes) -> Lanes:
    return where(value == value, value, other)

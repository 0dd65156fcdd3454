"""φ'' along each axis by second differences, worked out only in the vectors of nodes that need it."""

from typing import Any

import numpy as np

from hjframe.kernels import WIDTH, Lanes, inline, kernel, put, row, splat, where
from hjframe.kernels.foreign import Pinned
from hjframe.kernels.threads import VECTORS_PER_PIECE, Schedule, parallel_for
from hjframe.scheme.subdomain import Periodic, Subdomain
from hjframe.stepping.safeguard.neighbours import Neighbours, beside, mark_around, neighbour, per_width, per_widths

_WANTED, _DONE = 1, 2


class Bends:
    """`schedule` is that for the nodes."""

    def __init__(self, subdomain: Subdomain, periodic: Periodic, table: Neighbours, schedule: Schedule) -> None:
        self.subdomain, self.periodic, self.table, self.schedule = subdomain, periodic, table, schedule
        self._states = np.zeros(len(table.starts), np.uint8)
        self._fill = Pinned(_fill)
        # Another subdomain reads the second row from each cut.
        self._at_cuts = np.unique(subdomain.at_cuts(periodic, 1) // WIDTH)

    def begin(self, field: np.ndarray, vectors: np.ndarray, bends: np.ndarray) -> np.ndarray:
        """Start on a new `field`, as `extend` does. Returns the halo of φ'' across each cut."""
        self._states[...], self._halo = 0, self.subdomain.halo(field, self.periodic)
        self._states[self._at_cuts] = _WANTED
        self.extend(field, vectors, bends)
        return self.subdomain.halos(list(bends), self.periodic, [1])[0]

    def extend(self, field: np.ndarray, vectors: np.ndarray, bends: np.ndarray) -> None:
        """Fill `bends`, which has a row for each axis, in these `vectors` and beside them."""
        self._fill(self.schedule, self.table, field, self._halo, vectors, self._states, bends)


@kernel
def _fill(
    schedule: Schedule,
    table: Neighbours,
    field: np.ndarray,
    halo: np.ndarray,
    vectors: np.ndarray,
    states: np.ndarray,
    bends: np.ndarray,
) -> None:
    mark_around(table, vectors, states)
    parallel_for(schedule, _piece, (table, field, halo, states, bends))


@inline
def _piece(
    thread: int,
    piece: int,
    table: Neighbours,
    field: np.ndarray,
    halo: np.ndarray,
    states: np.ndarray,
    bends: np.ndarray,
) -> None:
    for vector in range(piece * VECTORS_PER_PIECE, min((piece + 1) * VECTORS_PER_PIECE, len(states))):
        if states[np.uint64(vector)] == _WANTED:
            states[np.uint64(vector)], here = _DONE, row(field, vector)
            for axis in range(len(bends)):
                lower, upper = per_widths(table, vector, 2 * axis), per_widths(table, vector, 2 * axis + 1)
                below, above = (
                    beside(table, field, halo, vector, 2 * axis),
                    beside(table, field, halo, vector, 2 * axis + 1),
                )
                put(bends[axis], vector, _second_difference(below, here, above, lower, upper))
                for side in range(2 * axis, 2 * axis + 2):
                    if table.starts[np.uint64(vector), np.uint64(side)] < 0:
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

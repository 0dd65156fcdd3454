"""Which nodes a step visits: all of them, or those of a band round the front.

They are listed by the vector. A field has a node's value at its number, and an array of slopes at its *place* in the
list. The two are the same unless there is a band.
"""

import functools
import math
from typing import Any

import numpy as np

from hjframe.kernels.access import advanced, prefetch
from hjframe.kernels.buffers import padded
from hjframe.kernels.compiling import inline
from hjframe.kernels.lanes import WIDTH
from hjframe.kernels.threads import NODES_PER_PIECE, Schedules, schedule_for_nodes

# A band's nodes are fetched this many vectors before they are updated, with the layers that their stencils reach.
_AHEAD, _LAYERS = 24, (-2, 4)


class Active:
    def __init__(self, count: int) -> None:
        """All of `count` nodes."""
        self._count, self._schedules = count, Schedules()
        self.vectors = np.arange(padded(count) // WIDTH)
        """In increasing order."""
        self.marks = np.ones(len(self.vectors), bool)
        """For each vector of the mesh, whether it is among them."""
        self.size = count
        """How many nodes they hold."""
        self.schedule = schedule_for_nodes(count)
        """For pieces of `NODES_PER_PIECE` places. The last few may be empty."""
        self.moves = 0
        """How often the list has changed."""
        self.level = math.inf
        """Where a band cuts φ off, on either side of 0."""
        self.touched, self.woken = self.vectors, list[np.ndarray]()
        """The vectors in which φ may have changed in the last step; and those that have been changed since."""

    @property
    def is_whole(self) -> bool:
        return len(self.vectors) == len(self.marks)

    def wake(self, points: np.ndarray | None = None) -> None:
        """φ has been changed at these points, or anywhere, and they need not be active."""
        if not self.is_whole:
            self.woken.append(np.arange(len(self.marks)) if points is None else points[points < self._count] // WIDTH)

    def cut_off(self, values: np.ndarray) -> None:
        if self.level < math.inf:
            np.clip(values, -self.level, self.level, out=values)

    def move_to(self, vectors: np.ndarray) -> None:
        if np.array_equal(vectors, self.vectors):
            return
        self.marks[self.vectors] = False
        self.marks[vectors] = True
        self.vectors, self.moves = vectors, self.moves + 1
        self.size = WIDTH * len(vectors) - max(0, WIDTH * (int(vectors[-1]) + 1) - self._count)
        self.schedule = self._schedules(self.size, NODES_PER_PIECE, 1)
        vars(self).pop("numbers", None)

    @functools.cached_property
    def numbers(self) -> np.ndarray:
        """The node at each place."""
        return nodes_in(self.vectors)[: self.size]

    @property
    def nodes(self) -> np.ndarray | slice:
        """The same as an index, which copies nothing if they are all there."""
        return slice(self._count) if self.is_whole else self.numbers


@inline
def fetch_ahead(vectors: Any, place: int, size: int, layer: int, current: Any, base: Any, target: Any) -> None:
    """The processor cannot foretell a band. So start to bring in the three fields for a later one of its `size` places.

    `layer` is the stride of the outermost axis. Along the others, most of the stencils have just been read.
    """
    node = WIDTH * vectors[min(place + WIDTH * _AHEAD, size - 1) >> 3]
    prefetch(advanced(base, node))
    prefetch(advanced(target, node))
    prefetch(advanced(current, node - 1))
    prefetch(advanced(current, node + WIDTH))
    for depth in range(*_LAYERS):
        prefetch(advanced(current, node + depth * layer))
        prefetch(advanced(current, node + depth * layer + WIDTH - 1))


def nodes_in(vectors: np.ndarray) -> np.ndarray:
    """The last vector of a mesh may have spare lanes, which are listed too."""
    return (WIDTH * vectors[:, None] + np.arange(WIDTH)).ravel()

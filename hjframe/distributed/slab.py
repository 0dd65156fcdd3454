"""One rank's share of a grid: a run of the cells along the first axis, and all of every other axis.

A *row* is all nodes with one index on the first axis. Two slabs both hold the row between them, just as both
ends of a periodic axis are held, and the copy in the upper slab is the one that counts.
"""

import dataclasses
from typing import TypeVar

import numpy as np

from hjframe.boundary.assignment import Part
from hjframe.distributed.team import Team
from hjframe.scheme.weights import GHOSTS
from hjframe.share import Read, Share
from hjframe_geometry import Grid, HJError

# A halo then comes from the next slab alone.
_LEAST_CELLS = GHOSTS + 1
_Item = TypeVar("_Item")


class Slab(Share):
    mesh: Grid
    whole: Grid

    def __init__(self, whole: Grid, team: Team) -> None:
        cells = whole.shape[0] - 1
        if cells < _LEAST_CELLS * team.size:
            raise HJError(
                f"The grid is split along its first axis, and each of {team.size} ranks needs {_LEAST_CELLS} "
                f"cells of it, but it has {cells}. Use fewer ranks, or put the longest axis first."
            )
        self.team, self.whole = team, whole
        self.cuts = np.arange(team.size + 1) * cells // team.size
        """The first row of each slab, and then the last row of all."""
        first, last = self.cuts[team.rank : team.rank + 2].tolist()
        self.rows, self.cells = slice(first, last + 1), slice(first, last)
        self.row_size = whole.size // whole.shape[0]
        self.mesh, self.offset = (
            Grid([whole.axes[0][self.rows], *whole.axes[1:]]).in_system(whole.crs),
            first * self.row_size,
        )
        self.outer = (first == 0, last == cells)
        """Whether its lower end is that of the grid, and whether its upper end is."""

    def parts(self, parts: tuple[Part, ...]) -> tuple[Part, ...]:
        cuts = [end for end in (0, 1) if not self.outer[end]]
        kept = [dataclasses.replace(part, places=np.setdiff1d(part.places, cuts)) for part in parts]
        if parts and not any(len(part.places) for part in kept):
            # Other ranks' closures may read rows from here. A side that imposes nothing keeps this in step.
            return (Part(parts[0].condition, None, np.array([0])),)
        return tuple(part for part in kept if len(part.places))

    def reader(self, points: np.ndarray) -> tuple[np.ndarray, Read]:
        # Only the stencils of a side that merely keeps step can leave the grid.
        wanted, places = np.unique(points.clip(0, self.whole.size - 1), return_inverse=True)
        divisions = np.searchsorted(wanted, self.cuts[1:-1] * self.row_size)
        asked = [each - self.offset for each in self.team.deal(np.split(wanted, divisions))]
        values = np.empty(len(wanted))
        incoming = [(rank, part) for rank, part in enumerate(np.split(values, divisions)) if len(part)]
        outgoing = [(rank, entries) for rank, entries in enumerate(asked) if len(entries)]

        def read(field: np.ndarray) -> np.ndarray:
            self.team.exchange([(rank, field[entries]) for rank, entries in outgoing], incoming)
            return values

        return places.reshape(points.shape).astype(points.dtype), read

    def halo_places(self, side: int, periodic: bool) -> range:
        is_cut = side < 2 and (periodic or not self.outer[side])
        return range(side * self.row_size, (side + is_cut) * self.row_size)

    def halo(self, field: np.ndarray, periodic: bool, depth: int = 1) -> np.ndarray:
        rows, halo = field[: self.mesh.size].reshape(-1, self.row_size), np.zeros((2, self.row_size))
        self._shift({-1: (rows[depth], halo[1]), 1: (rows[-1 - depth], halo[0])}, periodic)
        return halo.ravel()

    def owned(self, nodes: np.ndarray) -> int:
        return len(nodes) if self.outer[1] else int(np.count_nonzero(nodes < self.mesh.size - self.row_size))

    def maximum(self, values: np.ndarray) -> np.ndarray:
        return self.team.maximum(values)

    def anywhere(self, found: object) -> bool:
        return bool(self.maximum(np.array([float(bool(found))])).item())

    def gather(self, item: _Item) -> list[_Item]:
        return self.team.gather(item)

    def fill_halo(self, rows: np.ndarray, periodic: bool) -> None:
        """Fill the `GHOSTS` rows at each end of `rows` from the neighbours.

        Between them is a row for each cell, or one for each node, of which the last is replaced too.
        """
        end = GHOSTS + self.mesh.shape[0] - 1
        above = rows[end:]
        down, up = (rows[GHOSTS : GHOSTS + len(above)], above), (rows[end - GHOSTS : end], rows[:GHOSTS])
        self._shift({-1: down, 1: up}, periodic)

    def join(self, values: np.ndarray, periodic: tuple[bool, ...]) -> None:
        self._shift({-1: (values[:1], values[-1:])}, periodic[0])
        super().join(values, (False, *periodic[1:]))

    def _shift(self, moves: dict[int, tuple[np.ndarray, np.ndarray]], periodic: bool) -> None:
        """For each step in rank, what to send that way and where to put what comes from the other way."""
        rank, size = self.team.rank, self.team.size
        outgoing, incoming, targets = [], [], []
        for step, (source, target) in moves.items():
            if periodic or 0 <= rank + step < size:
                outgoing.append(((rank + step) % size, source.copy()))
            if periodic or 0 <= rank - step < size:
                incoming.append(((rank - step) % size, np.empty(target.shape)))
                targets.append(target)
        self.team.exchange(outgoing, incoming)
        for target, (_, arrived) in zip(targets, incoming, strict=True):
            target[...] = arrived

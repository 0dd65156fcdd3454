"""One rank's subdomain of a grid: a run of the cells along each axis.

A *row* is all nodes with one index on some axis. Two boxes both hold the row between them, just as both ends of a
periodic axis are held, and the copy in the upper box is the one that counts.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hjframe.distributed.axis import Line, SplitAxis
from hjframe.distributed.ranks import RankSubdomain
from hjframe.distributed.team import Team
from hjframe.kernels.buffers import padded
from hjframe.scheme.axis import Approximation, Axis
from hjframe.scheme.subdomain import Periodic, Read
from hjframe.scheme.tiles import Tiles
from hjframe.scheme.weights import GHOSTS
from hjframe_geometry import Grid


class _Move(NamedTuple):
    """`source` goes one `step` along the `axis`, and `target` gets what comes from the other way."""

    axis: int
    step: int
    source: np.ndarray
    target: np.ndarray


class Box(RankSubdomain):
    """`split` is the number of boxes along each axis. Ranks count through them with the last axis fastest."""

    mesh: Grid
    whole: Grid

    def __init__(self, whole: Grid, team: Team, split: tuple[int, ...]) -> None:
        self.split = split
        self.place = [int(k) for k in np.unravel_index(team.rank, split)]
        self.cuts = [np.arange(count + 1) * (n - 1) // count for count, n in zip(split, whole.shape, strict=True)]
        """On each axis, the first row of each box, and then the last row of all."""
        self.rows = tuple(slice(int(c[k]), int(c[k + 1]) + 1) for c, k in zip(self.cuts, self.place, strict=True))
        mesh = Grid([axis[rows] for axis, rows in zip(whole.axes, self.rows, strict=True)]).in_system(whole.crs)
        super().__init__(mesh, whole, team)
        self.whole, self.total_nodes = whole, whole.size
        self.outer = [end for k, count in zip(self.place, split, strict=True) for end in (k == 0, k == count - 1)]
        """Whether each side is on that of the grid."""
        self.own = tuple(slice(n - (not outer)) for n, outer in zip(self.mesh.shape, self.outer[1::2], strict=True))
        """The nodes of `mesh` whose copy here counts."""
        self.corner = np.array([rows.start for rows in self.rows])
        self.split_axes = [axis for axis, count in enumerate(split) if count > 1]
        strides = team.size // np.cumprod(split)
        self._lines = [
            (team.rank + (np.arange(count) - k) * stride).tolist()
            for count, k, stride in zip(split, self.place, strides, strict=True)
        ]
        self._places: dict[Periodic, list[range]] = {}

    def in_whole(self, nodes: np.ndarray) -> np.ndarray:
        index = np.unravel_index(nodes, self.mesh.shape)
        return np.asarray(np.ravel_multi_index(tuple(map(np.add, index, self.corner)), self.whole.shape))

    def _here(self, points: np.ndarray) -> np.ndarray:
        index = np.unravel_index(points, self.whole.shape)
        return np.asarray(np.ravel_multi_index(tuple(map(np.subtract, index, self.corner)), self.mesh.shape))

    def part_of(self, field: np.ndarray) -> np.ndarray:
        return field[self.rows]

    def stored_index(self, index: np.ndarray) -> np.ndarray:
        return index + self.corner

    def stretches(self, values: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A box is whole along the axes after the last that is cut."""
        own, last = values[self.own], self.split_axes[-1]
        firsts = (*map(range, own.shape[:last]), *[[0]] * (own.ndim - last))
        yield self.in_whole(np.ravel_multi_index(np.ix_(*firsts), values.shape).ravel()), own

    def axis(self, number: int, tiles: Callable[[], Tiles], periodic: bool, approximation: Approximation) -> Axis:
        if number not in self.split_axes:
            return super().axis(number, tiles, periodic, approximation)
        fill_halo = functools.partial(self.fill_halo, axis=number, periodic=periodic)
        line = Line(self.team, self._lines[number], self.cuts[number], fill_halo)
        return SplitAxis(line, tiles(), self.whole.axes[number], periodic, approximation)

    def own_places(self, places: np.ndarray) -> np.ndarray:
        return places[np.take(self.outer, places)]

    def false_places(self, taken: Sequence[np.ndarray]) -> np.ndarray:
        """Other ranks' closures may read rows from a box that has no side. A false one keeps it in step."""
        return taken[0][: not any(len(self.own_places(places)) for places in taken)]

    def reader(self, points: np.ndarray) -> tuple[np.ndarray, Read]:
        # Only the stencils of a side that merely keeps step can leave the grid.
        wanted, places = np.unique(points.clip(0, self.whole.size - 1), return_inverse=True)
        index = np.unravel_index(wanted, self.whole.shape)
        boxes = tuple(np.searchsorted(cuts[1:-1], rows, "right") for cuts, rows in zip(self.cuts, index, strict=True))
        owners = np.asarray(np.ravel_multi_index(boxes, self.split))
        order, read = self._fetcher(wanted, owners, self._here)
        return np.argsort(order)[places].reshape(points.shape).astype(points.dtype), read

    def halo_places(self, periodic: Periodic) -> list[range]:
        if periodic not in self._places:
            places, start = [], 0
            for side, outer in enumerate(self.outer):
                is_cut = self.split[side // 2] > 1 and (periodic[side // 2] or not outer)
                places.append(range(start, start + is_cut * self.mesh.size // self.mesh.shape[side // 2]))
                start += padded(len(places[-1]))
            self._places[periodic] = places
        return self._places[periodic]

    def halos(self, fields: Sequence[np.ndarray], periodic: Periodic, depths: Sequence[int]) -> np.ndarray:
        places, moves = self.halo_places(periodic), []
        halos = np.zeros((len(depths), self.halo_size(periodic)))
        for axis in self.split_axes:
            rows = np.moveaxis(fields[axis][: self.mesh.size].reshape(self.mesh.shape), axis, 0)
            below, above = (halos[:, each.start : each.stop] for each in places[2 * axis : 2 * axis + 2])
            moves += [_Move(axis, -1, rows[list(depths)], above), _Move(axis, 1, rows[[~k for k in depths]], below)]
        self._shift(moves, periodic)
        return halos

    def owned(self, nodes: np.ndarray) -> int:
        index = np.unravel_index(nodes, self.mesh.shape)
        return int(np.all([index[axis] < self.own[axis].stop for axis in self.split_axes], axis=0).sum())

    def fill_halo(self, rows: np.ndarray, axis: int, periodic: bool) -> None:
        """Fill the `GHOSTS` rows at each end of `rows` from the neighbours along this `axis`.

        Between them is a row for each cell, or one for each node, of which the last is replaced too.
        """
        end = GHOSTS + self.mesh.shape[axis] - 1
        down = _Move(axis, -1, rows[GHOSTS : GHOSTS + len(rows) - end], rows[end:])
        self._shift([down, _Move(axis, 1, rows[end - GHOSTS : end], rows[:GHOSTS])], (periodic,) * self.mesh.ndim)

    def join(self, values: np.ndarray, periodic: Periodic) -> None:
        # One axis after another, so that the copy which counts reaches every box round an edge.
        for axis in self.split_axes:
            rows = np.moveaxis(values, axis, 0)
            self._shift([_Move(axis, -1, rows[:1], rows[-1:])], periodic)
        super().join(values, self._joined_here(periodic))

    def fill_ghosts(self, values: np.ndarray, periodic: Periodic) -> None:
        for axis in self.split_axes:
            rows = np.moveaxis(values, axis, 0)
            self._shift([_Move(axis, -1, rows[2:3], rows[-1:]), _Move(axis, 1, rows[-3:-2], rows[:1])], periodic)
        super().fill_ghosts(values, self._joined_here(periodic))

    def _joined_here(self, periodic: Periodic) -> Periodic:
        return tuple(joined and count == 1 for joined, count in zip(periodic, self.split, strict=True))

    def _shift(self, moves: list[_Move], periodic: Periodic) -> None:
        outgoing, incoming, targets = [], [], []
        for axis, step, source, target in moves:
            ranks, place = self._lines[axis], self.place[axis]
            if periodic[axis] or 0 <= place + step < len(ranks):
                outgoing.append((ranks[(place + step) % len(ranks)], source.copy()))
            if periodic[axis] or 0 <= place - step < len(ranks):
                incoming.append((ranks[(place - step) % len(ranks)], np.empty(target.shape)))
                targets.append(target)
        self.team.exchange(outgoing, incoming)
        for target, (_, arrived) in zip(targets, incoming, strict=True):
            target[...] = arrived

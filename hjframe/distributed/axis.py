"""Derivatives along an axis of a grid that is cut, with the messages that the partial sums ask for."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hjframe.distributed.carries import Carries
from hjframe.distributed.team import Team
from hjframe.kernels import WIDTH, kernel
from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.foreign import InPython
from hjframe.kernels.threads import schedule_for
from hjframe.scheme.axis import Approximation, Axis
from hjframe.scheme.batches import SMOOTHNESS, Lines
from hjframe.scheme.convolution import Kernel
from hjframe.scheme.recurrence import add_carry
from hjframe.scheme.tiles import MARGIN, Tiles

# More nodes in a batch mean fewer messages, and fewer mean that its buffers stay in cache.
_BATCH_NODES = 2**17


class Line(NamedTuple):
    """The boxes along an axis."""

    team: Team
    ranks: list[int]
    cuts: np.ndarray
    """The first row of each, and then the last row of all."""
    fill_halo: Callable[[np.ndarray], None]


class SplitAxis(Axis):
    """Sweeps a box's piece of each line. To the kernels a cut is an end past which all is zero; halos and
    carries then make up the difference. The two ends of a periodic axis are one more cut.
    """

    def __init__(
        self, line: Line, tiles: Tiles, nodes: np.ndarray, periodic: bool, approximation: Approximation
    ) -> None:
        own_ends = np.arange(tiles.ends.size).reshape(tiles.ends.shape)
        super().__init__(lambda: tiles._replace(ends=own_ends), nodes, periodic, approximation)
        place = line.ranks.index(line.team.rank)
        self._line, self._slots, self._last = line, tiles.ends, int(np.diff(line.cuts)[place])
        self._sides = np.array([place == 0, place == len(line.ranks) - 1]) & (not periodic)
        self._taylor = aligned_zeros(4, *tiles.ends.shape)

        widths = np.broadcast_to(self.widths[:, MARGIN], self.cells)
        self._distances = np.cumsum([0, *np.add.reduceat(widths, line.cuts[:-1])])
        if len(self.widths) > 1:
            self.widths = self.widths[line.cuts[place] : line.cuts[place + 1]].copy()
        self._carries_at = functools.lru_cache(maxsize=4)(self._make_carries)

        # All ranks in a line must make the same batches, though some have a row more.
        batches = -(-len(tiles.rows) * WIDTH * self.cells // (len(line.ranks) * _BATCH_NODES))
        self.work = aligned_zeros(-(-len(tiles.rows) // batches), *self.work.shape[1:])
        self.schedule = schedule_for(np.ones(-(-len(tiles.rows) // len(self.work))), most=1)
        self._callbacks = [InPython(self._exchange, "iii")]

    def _kernel(self, gamma: float) -> Kernel:
        whole = super()._kernel(gamma)
        return whole._replace(wrap=0.0, cut_weights=whole.cut_weights * self._sides[:, None])

    def _make_carries(self, gamma: float) -> dict[int, Carries]:
        whole = super()._kernel(gamma)
        return {step: Carries(self._line.team, self._line.ranks, self._distances, whole, step) for step in (1, -1)}

    def _lines(self, field: np.ndarray, taylor: np.ndarray, gamma: float) -> Lines:
        self._gamma = gamma
        for end in np.flatnonzero(self._sides):
            self._taylor[:, :, end] = taylor[:, self._slots[:, end]]
        return Lines(
            self.tiles, field, self._taylor.reshape(4, -1), self.work, len(self.work), self._callbacks[0].address
        )

    def _exchange(self, tiles: int, buffer: int, step: int) -> None:
        work = self.work[:tiles]
        if step:
            outflow = work[:, buffer, MARGIN + self._last * (step > 0)].copy()
            work[:, buffer, -1] = self._carries_at(self._gamma)[step].inflow(outflow)
            _add_carries(self.kernel(self._gamma).table[int(step < 0)], work, step, self._last, buffer)
        else:
            # The smoothness belongs to the cells, of which there is one fewer than of nodes.
            rows = self._last + (buffer != SMOOTHNESS) + 2 * MARGIN
            self._line.fill_halo(work[:, buffer, :rows].swapaxes(0, 1))


@kernel
def _add_carries(table: np.ndarray, work: np.ndarray, step: int, last: int, buffer: int) -> None:
    for i in range(len(work)):
        add_carry(table, len(table) > 1, step, last, work[i, buffer])

"""Derivatives along an axis that is split."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hjframe.distributed import sweeps
from hjframe.distributed.box import Box
from hjframe.distributed.carries import Carries
from hjframe.kernels import WIDTH
from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.foreign import run_kernel
from hjframe.protocols import Quadrature
from hjframe.scheme.axis import Axis
from hjframe.scheme.convolution import Kernel
from hjframe.scheme.partial_sums import FIRST, LEFT, OPPOSITE, RIGHT, SECOND, SMOOTHNESS, VALUES
from hjframe.scheme.tiles import MARGIN, Tiles

# More nodes in a batch mean fewer messages, and fewer mean that its buffers stay in cache.
_BATCH_NODES = 2**17


class _Batch(NamedTuple):
    """The arguments that the kernels in `sweeps` begin with."""

    tiles: Tiles
    first: int
    kernel: Kernel
    cubics: np.ndarray
    work: np.ndarray


class SplitAxis(Axis):
    """Sweeps a box's piece of each line. To the kernels a cut is an end past which all is zero; halos and
    carries then make up the difference. The two ends of a periodic axis are one more cut.
    """

    def __init__(
        self, box: Box, axis: int, tiles: Tiles, periodic: bool, quadrature: Quadrature, order: int, filtered: bool
    ) -> None:
        own_ends = np.arange(tiles.ends.size).reshape(tiles.ends.shape)
        super().__init__(tiles._replace(ends=own_ends), box.whole.axes[axis], periodic, quadrature, order, filtered)
        self.box, self._slots, self._last = box, tiles.ends, box.mesh.shape[axis] - 1
        self._axis, self._sides = axis, np.array(box.outer[2 * axis : 2 * axis + 2]) & (not periodic)
        self._cubics = aligned_zeros(4, *tiles.ends.shape)

        widths = np.broadcast_to(self.widths[:, MARGIN], self.cells)
        self._cuts = np.cumsum([0, *np.add.reduceat(widths, box.cuts[axis][:-1])])
        if len(self.widths) > 1:
            self.widths = self.widths[box.rows[axis].start : box.rows[axis].stop - 1].copy()
        self._plan = functools.lru_cache(maxsize=4)(self._make_plan)

        # All ranks in a line must make the same batches, though some have a row more.
        batches = -(-len(tiles.rows) * WIDTH * self.cells // (box.split[axis] * _BATCH_NODES))
        self.work = aligned_zeros(-(-len(tiles.rows) // batches), *self.work.shape[1:])

    def _make_plan(self, gamma: float) -> tuple[Kernel, dict[int, Carries]]:
        k = self._kernel(gamma)
        carries = {
            step: Carries(self.box.team, self.box.ranks_along(self._axis), self._cuts, k, step) for step in (1, -1)
        }
        return k._replace(wrap=0.0, cut_weights=k.cut_weights * self._sides[:, None]), carries

    def one_sided(self, field: np.ndarray, taylor: np.ndarray, gamma: float, slopes: float, out: np.ndarray) -> None:
        for batch in self._batches(field, taylor, gamma):
            tiles, first, k, cubics, work = batch
            if k.limiter:
                run_kernel(
                    self.limiter.in_python, sweeps.limit, tiles, first, k, work, self.smooth_scale(gamma, slopes)
                )
            if k.filtered:
                self._fill_halo(work, SMOOTHNESS, self._last)
            for side, step in enumerate((1, -1)):
                self._reset_cubics(first, len(work), taylor)
                for level in range(self.order):
                    self._convolve(batch, step, VALUES + level, FIRST + level, slope=level == 0)
                    if level + 1 < self.order:
                        gain = 1.0 if level else step * gamma
                        sweeps.extend_one_sided(tiles, first, cubics, work, step / gamma, gain, FIRST + level)
                        self._fill_halo(work, FIRST + level, self._last + 1)
                if self.order == 3:
                    self._convolve(batch, -step, SECOND, OPPOSITE)
                sweeps.sum_one_sided(tiles, first, work, self.order, step, k.filtered, out[side])

    def centred(self, field: np.ndarray, taylor: np.ndarray, gamma: float, out: np.ndarray) -> None:
        for batch in self._batches(field, taylor, gamma):
            tiles, first, _, cubics, work = batch
            for level in range(self.order):
                self._convolve(batch, 1, VALUES, LEFT)
                self._convolve(batch, -1, VALUES, RIGHT)
                sweeps.sum_centred(tiles, first, cubics, work, gamma, level)
                if level + 1 < self.order:
                    self._fill_halo(work, VALUES, self._last + 1)
            sweeps.write_centred(tiles, first, work, out)

    def _batches(self, field: np.ndarray, taylor: np.ndarray, gamma: float) -> Iterator[_Batch]:
        """Each batch, with its lines read and their ghost rows filled."""
        count, cubics = len(self.tiles.rows), self._cubics.reshape(4, -1)
        for first in range(0, count, len(self.work)):
            batch = _Batch(self.tiles, first, self._plan(gamma)[0], cubics, self.work[: count - first])
            self._reset_cubics(first, len(batch.work), taylor)
            sweeps.read(*batch, field)
            self._fill_halo(batch.work, VALUES, self._last + 1)
            yield batch

    def _reset_cubics(self, first: int, count: int, taylor: np.ndarray) -> None:
        tiles = slice(first, first + count)
        for end in np.flatnonzero(self._sides):
            self._cubics[:, tiles, end] = taylor[:, self._slots[tiles, end]]

    def _fill_halo(self, work: np.ndarray, buffer: int, rows: int) -> None:
        self.box.fill_halo(work[:, buffer, : rows + 2 * MARGIN].swapaxes(0, 1), self._axis, self.periodic)

    def _convolve(self, batch: _Batch, step: int, source: int, target: int, slope: bool = False) -> None:
        sweeps.sweep(*batch, step, slope, source, target)
        outflow = batch.work[:, target, MARGIN + self._last * (step > 0)].copy()
        batch.work[:, target, -1] = self._plan(batch.kernel.gamma)[1][step].inflow(outflow)
        sweeps.carry(batch.kernel.table[int(step < 0)], batch.work, step, self._last, target)

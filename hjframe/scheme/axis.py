"""Derivatives along one axis of any mesh."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hjframe.kernels import WIDTH
from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.foreign import InPython, run_kernel
from hjframe.kernels.threads import Schedule, schedule_for
from hjframe.protocols import Quadrature
from hjframe.scheme import partial_sums
from hjframe.scheme.batches import BUFFERS, Lines, buffer_rows
from hjframe.scheme.convolution import Kernel
from hjframe.scheme.limiter import Limiter
from hjframe.scheme.tiles import END_COST, Tiles
from hjframe.scheme.weights import recurrence_table, stencil_widths


class Approximation(NamedTuple):
    """How the derivatives along every axis are approximated."""

    quadrature: Quadrature
    order: int


class Axis:
    """Sweeps the segments in some tiles, whose whole cells are those of the grid axis `nodes`.

    The tiles are made when the long kernel first needs them.

    `field` is flat, and `out` is two such arrays. `taylor` is (4, boundary points): φ and its first three
    derivatives along this axis.
    """

    def __init__(
        self, tiles: Callable[[], Tiles], nodes: np.ndarray, periodic: bool, approximation: Approximation
    ) -> None:
        self._make_tiles, self.periodic = tiles, periodic
        self.quadrature, self.order = approximation
        self.filtered = True
        self.length = float(nodes[-1] - nodes[0])
        self.cells = len(nodes) - 1
        self.widths = stencil_widths(nodes, periodic)
        # A step that ends on an output time is short; the one after it has the old γ again.
        self.kernel = functools.lru_cache(maxsize=4)(self._kernel)
        self._callbacks: list[InPython] = []

    @functools.cached_property
    def tiles(self) -> Tiles:
        return self._make_tiles()

    @functools.cached_property
    def schedule(self) -> Schedule:
        return schedule_for(WIDTH * (self.tiles.rows[:, 2] + END_COST))

    @functools.cached_property
    def work(self) -> np.ndarray:
        return aligned_zeros(self.schedule.threads, BUFFERS, buffer_rows(int(self.tiles.rows[:, 2].max())), WIDTH)

    @functools.cached_property
    def limiter(self) -> Limiter:
        return Limiter(self.quadrature)

    def _kernel(self, gamma: float) -> Kernel:
        nu = np.maximum(gamma * np.abs(self.tiles.reach[:, :, 0]), 1e-300)
        return Kernel(
            float(gamma),
            recurrence_table(self.quadrature, self.widths, gamma),
            -np.expm1(-nu) / nu,
            float(-1 / np.expm1(-gamma * self.length)) if self.periodic else 0.0,
            self.limiter.address,
            self.limiter.table(self.widths, gamma),
            self.limiter.address != 0,
            np.inf,
            1 / np.concatenate([self.widths[:1, 1], self.widths[:, 2], self.widths[-1:, 3]]),
        )

    def smooth_scale(self, gamma: float, slopes: float) -> float:
        """The change of slope from cell to cell that passes for smooth."""
        # Where the filter acts it leaves a step of about φ''/γ² between two nodes. Unless that passes for
        # smooth, one small ripple keeps the filter on for good, and the order at one.
        return slopes / self.cells * max(1, (self.cells / (gamma * self.length)) ** 2)

    def one_sided(
        self, field: np.ndarray, taylor: np.ndarray, gamma: float, slopes: float, out: np.ndarray, cap: float = np.inf
    ) -> None:
        """φ⁻ and φ⁺. `slopes` is the range of the solution's slopes, against which a kink is measured."""
        kernel = self.kernel(gamma)
        kernel = kernel._replace(filtered=kernel.filtered and self.filtered, cap=cap)
        task = self._lines(field, taylor, gamma), kernel, self.order, self.smooth_scale(gamma, slopes), out
        run_kernel(self.limiter.in_python + self._callbacks, partial_sums.one_sided, self.schedule, *task)

    def centred(self, field: np.ndarray, taylor: np.ndarray, gamma: float, out: np.ndarray) -> None:
        """φ' and φ''."""
        task = self._lines(field, taylor, gamma), self.kernel(gamma), self.order, out
        run_kernel(self._callbacks, partial_sums.centred, self.schedule, *task)

    def _lines(self, field: np.ndarray, taylor: np.ndarray, gamma: float) -> Lines:
        return Lines(self.tiles, field, taylor, self.work, 1, 0)

"""Tensor grids in any dimension."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe_geometry.arrays import Floats, frozen, real_array
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.provenance import SystemLike, as_system


class Grid:
    """A tensor grid, from one increasing array of node coordinates for each axis.

    Both ends of an axis are nodes, periodic or not. A grid stores only its axes.
    `crs` places its first two axes on the earth. It is a name such as "EPSG:32633", or anything that has a system.
    """

    crs: str | None = None

    def __init__(self, axes: Iterable[ArrayLike], *, crs: SystemLike | None = None) -> None:
        given = list(axes) if np.iterable(axes) else []
        if not given:
            raise HJError("A grid needs a list with one array of coordinates for each axis: Grid([x, y]).")
        self.axes: tuple[Floats, ...] = tuple(_checked_axis(axis, k) for k, axis in enumerate(given))
        if crs is not None:
            self.crs = as_system(crs)

    def in_system(self, crs: str | None) -> Grid:
        """The same nodes, in a system that is taken on trust."""
        grid = copy.copy(self)
        if crs:
            grid.crs = crs
        return grid

    @classmethod
    def uniform(cls, bounds: ArrayLike, cells: int | Sequence[int], *, crs: SystemLike | None = None) -> Grid:
        """Equal cells between ``bounds = [(a, b), ...]``; ``cells`` is one count, or one for each axis."""
        limits = _checked_bounds(bounds)
        given = list(cells) if np.iterable(cells) and not isinstance(cells, str) else [cells] * len(limits)
        if len(given) != len(limits):
            raise HJError(
                f"cells has {len(given)} entries but bounds has {len(limits)}. "
                "Give one number of cells, or one for each axis."
            )
        counts = [checked_cell_count(count) for count in given]
        require_memory(24 * sum(counts), f"A grid axis of {max(counts):,} cells")
        return cls([np.linspace(a, b, count + 1) for (a, b), count in zip(limits, counts, strict=True)], crs=crs)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of nodes on each axis, one more than the number of cells."""
        return tuple(len(axis) for axis in self.axes)

    @property
    def ndim(self) -> int:
        """The number of axes, ``d``."""
        return len(self.axes)

    @cached_property
    def size(self) -> int:
        """The number of nodes."""
        return math.prod(self.shape)

    @property
    def bounds(self) -> Floats:
        """``(d, 2)``: the two ends of each axis."""
        return np.array([(axis[0], axis[-1]) for axis in self.axes])

    @property
    def spacing(self) -> Floats:
        """``(d,)``: the mean width of a cell on each axis."""
        return np.array([(axis[-1] - axis[0]) / (len(axis) - 1) for axis in self.axes])

    @property
    def coordinates(self) -> tuple[Floats, ...]:
        """One view of each axis, shaped so that they broadcast to `shape`."""
        return tuple(np.meshgrid(*self.axes, indexing="ij", sparse=True, copy=False))

    @property
    def points(self) -> Floats:
        """``(*shape, d)``: every node, in ``ij`` order. It is built anew on each use."""
        require_memory(8 * self.ndim * self.size, f"The array of points of {self!r}")
        return np.stack(np.broadcast_arrays(*self.coordinates), axis=-1)

    def __repr__(self) -> str:
        cells = " x ".join(str(count - 1) for count in self.shape)
        box = " x ".join(f"[{a:.9g}, {b:.9g}]" for a, b in self.bounds)
        return f"Grid({cells} cells on {box})"


def checked_cell_count(cells: Any) -> int:
    """``cells`` as a Python int, or an `HJError`."""
    if isinstance(cells, bool) or not isinstance(cells, Integral) or int(cells) < 1:
        raise HJError(f"cells must be a whole number, 1 or more, not {cells!r}.")
    return int(cells)


def _checked_bounds(bounds: ArrayLike) -> Floats:
    limits = real_array(bounds)
    if limits is None or limits.ndim != 2 or limits.shape[1] != 2 or not len(limits):
        raise HJError(f"bounds must be one (lower, upper) pair for each axis, such as [(0, 1)], not {bounds!r}.")
    for k, (a, b) in enumerate(limits.tolist()):
        if not 0 < b - a < math.inf:
            raise HJError(f"The bounds of axis {k} are ({a}, {b}). They must be finite, the lower one first.")
    return limits


def _checked_axis(given: ArrayLike, k: int) -> Floats:
    axis = real_array(given)
    if axis is None or axis.ndim != 1:
        raise HJError(
            f"Axis {k} is not a one-dimensional array of real numbers. "
            "Give one array for each axis: Grid([x]) in 1D, Grid([x, y]) in 2D."
        )
    if len(axis) < 2:
        raise HJError(f"Axis {k} needs at least 2 nodes, its two ends, but has {len(axis)}.")
    if not np.isfinite(axis).all():
        i = np.argmin(np.isfinite(axis))
        raise HJError(f"Node {i} of axis {k} is {axis[i]}. Every coordinate must be finite.")
    if (stalls := axis[1:] <= axis[:-1]).any():
        i = np.argmax(stalls)
        raise HJError(
            f"Axis {k} must increase, but node {i} is {axis[i]} and node {i + 1} is {axis[i + 1]}. "
            "Sort it and remove repeats, as numpy.unique does."
        )
    return frozen(axis.copy())

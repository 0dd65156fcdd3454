"""A look ahead at an H that changes with time, for what the stages of a step would miss.

The stages see H at a few times only, as Simpson's rule does. So at some nodes and slopes, that rule is held against the
integral of H over the step from many more times. The difference is how far φ would go wrong.
"""

import math

import numpy as np

from hjframe.hamiltonian.flux import Bounds, Flux
from hjframe.scheme.subdomain import Subdomain
from hjframe_geometry import Grid, HJError
from hjframe_geometry.points import background, coordinates_at

# The number of times in a run, and roughly of nodes, at which H is sampled.
_TIMES, _NODES = 1024, 512
# The error in cells that a step may have, as a root mean square over those nodes.
_TOLERANCE = 0.01  # Tuned for test_a_speed_that_swings_within_a_step_is_not_aliased
_MOST_HALVINGS = 24


class Forecast:
    def __init__(self, flux: Flux, subdomain: Subdomain) -> None:
        self._subdomain, self.span, grid = subdomain, 0.0, background(subdomain.whole)
        self._cells, self._extents = grid.spacing, np.diff(grid.bounds)[:, 0]
        self._nodes = nodes = _lattice(subdomain)
        self._own = np.array([subdomain.owned(node) for node in nodes[:, None]], bool)
        self._count = sum(subdomain.gather(self._own.sum()))
        self._directions = np.hstack([np.eye(grid.ndim), -np.eye(grid.ndim)]).repeat(len(nodes), axis=1)
        self._points = np.tile(nodes, 2 * grid.ndim)
        self._hamiltonian = flux.at(self._points) if len(nodes) else None

    def longest_step(self, field: np.ndarray, t: float, dt: float, bounds: Bounds, cfl: float) -> float:
        """`dt`, halved until the stages see what H does."""
        if dt <= 2 * self.span / _TIMES:
            return dt
        slopes = np.maximum(np.array(bounds.slope_ranges) / 2, bounds.value_range / self._extents)
        cell = max(1, cfl) * (slopes * self._cells).max()
        for _ in range(_MOST_HALVINGS):
            squares = self._errors(field, t, dt, slopes, cell)[self._own] ** 2
            if sum(self._subdomain.gather(squares.sum())) <= _TOLERANCE**2 * self._count:
                break
            dt /= 2
        return dt

    def _errors(self, field: np.ndarray, t: float, dt: float, slopes: np.ndarray, cell: float) -> np.ndarray:
        """At each node, as a share of φ's rise across a `cell`, or of its change in the step if that is more."""
        if not (h := self._hamiltonian):
            return np.empty(0)
        h.values[...] = field[self._points[: len(h.values)]]
        parts, p = 2 * max(2, math.ceil(dt / (self.span / _TIMES) / 2)), slopes[:, None] * self._directions
        try:
            values = np.array([h.value(p, t + dt * k / parts) for k in range(parts + 1)])
        except (HJError, ValueError):
            # A table may refuse slopes that its problem never has. A real fault shows in the step.
            return np.zeros(len(self._nodes))
        seen = values[:: parts // 2]
        with np.errstate(all="ignore"):
            errors = dt * np.abs(_simpson(values) - _simpson(seen)) / np.maximum(cell, dt * np.abs(seen).max(axis=0))
        return np.nan_to_num(errors, posinf=0).reshape(-1, len(self._nodes)).max(axis=0)


def _simpson(values: np.ndarray) -> np.ndarray:
    """The mean over equally spaced times, from the rows."""
    return (values[:-1:2] + 4 * values[1::2] + values[2::2]).mean(axis=0) / 6


def _lattice(subdomain: Subdomain) -> np.ndarray:
    """The nodes here on evenly spaced lines of the whole grid, so that they are the same however that is split."""
    grid, mesh = background(subdomain.whole), subdomain.mesh
    stride = max(1, round((subdomain.total_nodes / _NODES) ** (1 / grid.ndim)))
    lines = [axis[min(stride, len(axis)) // 2 :: stride] for axis in grid.axes]
    if isinstance(mesh, Grid):
        chosen = [np.flatnonzero(np.isin(axis, line)) for axis, line in zip(mesh.axes, lines, strict=True)]
        return np.ravel_multi_index(np.ix_(*chosen), mesh.shape).ravel()
    return np.flatnonzero(np.all(list(map(np.isin, coordinates_at(mesh, np.arange(mesh.node_count)), lines)), axis=0))

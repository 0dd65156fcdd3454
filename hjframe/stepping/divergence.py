"""Noticing that a run has gone wrong, and saying when, where and why."""

import math
import operator
import warnings

import numpy as np

from hjframe.hamiltonian.flux import FLAT, Measures
from hjframe.scheme.weights import width_ratios
from hjframe.stepping.discretisation import Discretisation
from hjframe_geometry import Grid, HJError
from hjframe_geometry.points import coordinates_at, node_count, place

# No solution gets this far beyond what its data and its sources explain.
_RUNAWAY = 1e7
_MOST_STEPS = 1e11
# The ratios of two cells in a row at which there is a warning, and an error.
_NARROW, _LOST = 1e-3, 1e-7


def check_cells(grid: Grid) -> None:
    """Name a cell that is far narrower than its neighbour, as one between two copies of a node is."""
    for axis, nodes in enumerate(grid.axes):
        ratios = width_ratios(nodes)
        if ratios[cell := int(ratios.argmin())] < _NARROW:
            found = (
                f"Cell {cell} of axis {axis}, from {nodes[cell]:.15g} to {nodes[cell + 1]:.15g}, has a width of "
                f"{nodes[cell + 1] - nodes[cell]:.3g}, which is {ratios[cell]:.2g} of its neighbour's."
            )
            if ratios[cell] < _LOST:
                raise HJError(f"{found} The slopes across it are lost in rounding. Remove one of its two nodes.")
            warnings.warn(
                f"{found} Where φ is rough beside it, a step takes {1 / ratios[cell]:,.0f} times as long. Remove one "
                "of its two nodes.",
                stacklevel=2,
            )


class Watchdog:
    def __init__(
        self, space: Discretisation, start: float, field: np.ndarray, measured: Measures, probed: np.ndarray
    ) -> None:
        """`measured` and `probed` are what `Method.probe` made of the initial `field`."""
        self.space, self.start, self.obstacles, self.mesh = space, start, space.obstacles, space.mesh
        self._extents = [axis.length for axis in space.spatial.axes]
        if measured.poisoned:
            raise HJError(
                f"The Hamiltonian is not finite at {self._where(probed)}, t = {self.start:.6g}. Look for a "
                "division by zero, or a root or logarithm of a negative number, at the first or second derivatives "
                "of the initial data."
            )
        self._check_ellipticity(measured, self.start)
        self._discount = measured.discount
        self._initial = space.subdomain.largest(np.abs(field)) + self._variation(measured)
        self._limit = _RUNAWAY * self._initial

    def _variation(self, measured: Measures) -> float:
        """What φ would rise across the mesh at its steepest slope."""
        return max(*map(operator.mul, self._extents, measured.steepest), FLAT)

    def _where(self, field: np.ndarray) -> str:
        """The first node that is not finite, or else the one furthest from the rest."""
        nodes = field[: node_count(self.mesh)]
        broken = ~np.isfinite(nodes)
        oddness = np.where(broken, np.inf, 0) if broken.any() else np.abs(nodes - np.median(nodes))
        worst = self.space.subdomain.gather((oddness.max(), place(self.mesh, int(oddness.argmax()))))
        return max(worst, key=lambda found: found[0])[1]

    def diverged(self, field: np.ndarray, t: float, cause: str) -> HJError:
        return HJError(f"The run diverged at t = {t:.6g}, near {self._where(field)}: {cause}. {self._advice()}")

    def _advice(self) -> str:
        """The causes that this run leaves open, the likeliest first."""
        settings, causes = self.space.settings, []
        if settings.beta is not None:
            causes.append(f"Leave out beta = {settings.beta:g}: a value above the default can be unstable.")
        if settings.scheme == "paper":
            causes.append("Leave out scheme='paper': it has no safeguard, so a rough speed or outline can grow.")
        if settings.dtype == "float32":
            causes.append("Try dtype='float64': H may have left the range of a float32.")
        if not settings.safeguard:
            causes.append("Leave out safeguard=False: without it, a rough speed or outline can grow at any step.")
        causes.append(
            "Check that H is finite for all the slopes that arise there, and that the true solution stays bounded: "
            "its slopes grow without limit where the flow converges, or where a coefficient has a pole."
        )
        if not self.space.flux.steady or self.space.flux.diffusive:
            causes.append("If H changes within a step, lower cfl or dt.")
        return " ".join(causes)

    def check(self, field: np.ndarray, measured: Measures, t: float) -> None:
        self._check_ellipticity(measured, t)
        self._discount = max(self._discount, measured.discount)
        variation = self._variation(measured)
        if variation > self._limit:
            self._limit = _RUNAWAY * max(self.space.subdomain.gather(self._explained(t)))
            if variation > self._limit:
                raise self.diverged(field, t, f"its slope has grown to {max(measured.steepest):.3g}")

    def check_step(self, field: np.ndarray, t: float, dt: float, span: float, given: bool) -> None:
        if dt * _MOST_STEPS < span or t + dt == t:
            if given:
                end = self.start + span
                raise HJError(f"dt = {dt:g} needs {span / dt:.3g} steps to reach t = {end:g}. Give a longer step.")
            raise self.diverged(field, t, f"its speeds are so great that the step has fallen to {dt:.3g}")

    def _check_ellipticity(self, measured: Measures, t: float) -> None:
        if max(measured.backward) > 1e-6 * max(measured.diffusions):
            name = "p" + 2 * "xyz"[np.argmax(measured.backward)]
            raise HJError(
                f"At t = {t:.6g} H increases with {name}, which is diffusion backwards in time and has no solution. "
                f"The equation is φ_t + H = 0, so φ_t = φ_xx is H = -pxx."
            )

    def _explained(self, t: float) -> float:
        """A generous size for φ: the initial data, the boundary data, and the source H(0, x, t) until the time t.

        If H depends on φ, all that may grow exponentially.
        """
        size = self._initial + sum(np.abs(bound).max() for bound in self.obstacles.at(t) if bound is not None)
        size += self.space.monotone.sonic * max(self._extents)
        for source in self.space.closure.relations.sources if self.space.closure else ():
            size += source.largest * max(1, *self._extents)
        points = np.linspace(0, node_count(self.mesh) - 1, 4096).astype(int)
        local, flat = self.space.flux.at(points), 0 * coordinates_at(self.mesh, points)
        sources = [local.value_and_gradient(flat, time)[0] for time in np.linspace(self.start, t, 8)]
        elapsed = t - self.start
        size += elapsed * np.abs(np.nan_to_num(sources, posinf=0, neginf=0)).max()
        return float(size) * math.exp(min(self._discount * elapsed, 700))

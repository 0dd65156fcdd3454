"""Noticing that a run has gone wrong, and saying when, where and why."""

import math

import numpy as np

from hjframe.hamiltonian.flux import Measures
from hjframe.stepping.obstacles import Obstacles
from hjframe.stepping.runge_kutta import RungeKutta
from hjframe_geometry import HJError
from hjframe_geometry.points import coordinates_at, node_count, place

# No solution gets this far beyond what its data and its sources explain.
_RUNAWAY = 1e7
_MOST_STEPS = 1e11


class Watchdog:
    def __init__(
        self, method: RungeKutta, obstacles: Obstacles, field: np.ndarray, measured: Measures, probed: np.ndarray
    ) -> None:
        """`measured` and `probed` are what `RungeKutta.probe` made of the initial `field`."""
        self.method, self.obstacles, self.mesh = method, obstacles, method.mesh
        self._extent = max(axis.length for axis in method.axes)
        if measured.poisoned:
            raise HJError(
                f"The Hamiltonian is not finite at {self._where(probed)}, t = {method.start:.6g}. Look for a "
                "division by zero, or a root or logarithm of a negative number, at the slopes of the initial data."
            )
        self._check_ellipticity(measured, method.start)
        self._discount = measured.discount
        self._initial = method.largest(np.abs(field)) + self._extent * measured.steepest
        self._limit = _RUNAWAY * self._initial

    def _where(self, field: np.ndarray) -> str:
        """The first node that is not finite, or else the one furthest from the rest."""
        nodes = field[: node_count(self.mesh)]
        broken = ~np.isfinite(nodes)
        oddness = np.where(broken, np.inf, 0) if broken.any() else np.abs(nodes - np.median(nodes))
        worst = self.method.subdomain.gather((oddness.max(), place(self.mesh, int(oddness.argmax()))))
        return max(worst, key=lambda found: found[0])[1]

    def diverged(self, field: np.ndarray, t: float, cause: str) -> HJError:
        return HJError(f"The run diverged at t = {t:.6g}, near {self._where(field)}: {cause}. {self._advice()}")

    def _advice(self) -> str:
        """The causes that this run leaves open, the likeliest first."""
        settings, causes = self.method.settings, []
        if settings.beta is not None:
            causes.append(f"Leave out beta = {settings.beta:g}: a value above the default can be unstable.")
        if not settings.safeguard:
            causes.append("Leave out safeguard=False: without it, a rough speed or outline can grow at any step.")
        if self.method.closure and self.method.closure.has_open_ends:
            causes.append("Where the flow enters, 'extrapolation' feeds on itself: give data there, or Wall().")
        causes.append(
            "Check that H is finite for all the slopes that arise there, and that the true solution stays bounded: "
            "its slopes grow without limit where the flow converges, or where a coefficient has a pole."
        )
        if not self.method.flux.steady or self.method.flux.diffusive:
            causes.append("If H changes within a step, lower cfl or dt.")
        return " ".join(causes)

    def check(self, field: np.ndarray, measured: Measures, t: float) -> None:
        self._check_ellipticity(measured, t)
        self._discount = max(self._discount, measured.discount)
        variation = self._extent * measured.steepest
        if variation > self._limit:
            self._limit = _RUNAWAY * max(self.method.subdomain.gather(self._explained(t)))
            if variation > self._limit:
                raise self.diverged(field, t, f"its slope has grown to {measured.steepest:.3g}")

    def check_step(self, field: np.ndarray, t: float, dt: float, span: float, given: bool) -> None:
        if dt * _MOST_STEPS < span or t + dt == t:
            if given:
                end = self.method.start + span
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
        for source in self.method.closure.relations.sources if self.method.closure else ():
            size += source.largest * max(1, self._extent)
        points = np.linspace(0, node_count(self.mesh) - 1, 4096).astype(int)
        local, flat = self.method.flux.at(points), 0 * coordinates_at(self.mesh, points)
        sources = [local.value_and_gradient(flat, time)[0] for time in np.linspace(self.method.start, t, 8)]
        elapsed = t - self.method.start
        size += elapsed * np.abs(np.nan_to_num(sources, posinf=0, neginf=0)).max()
        return float(size) * math.exp(min(self._discount * elapsed, 700))

"""The step chosen by an estimate of the error.

An embedded Runge-Kutta pair would miss most of the error here, because both of its members use the same γ and so
the same partial sum. So each step is taken once whole and again as two halves, each with the γ of its own length.
"""

import warnings

import numpy as np

from hjframe.hamiltonian.flux import Bounds, Measures
from hjframe.stepping.method import Method
from hjframe_geometry.points import node_count

# At a kink the error in a unit of time does not fall with the step. Below this CFL number it is the mesh's.
_LEAST_CFL = 0.1  # Tuned for test_a_tolerance_that_a_kink_forbids_is_reported
# The next step is this share of the longest that the estimate allows, so that it is seldom taken again.
_SAFETY = 0.94  # Tuned for test_the_error_follows_the_tolerance


class ErrorControl:
    """Keeps the error that each step adds below its share of the tolerance, tolerance × Δt / the run's span."""

    def __init__(self, method: Method) -> None:
        self.method, self.space, self.order, self.span = method, method.space, method.order, 0.0
        self.tolerance = float(self.space.settings.tolerance or 0)
        self._whole, self._half = self.space.new_field(), self.space.new_field()
        self._error = 0.0
        self._excess = 0.0

    def advance(
        self, field: np.ndarray, t: float, dt: float, bounds: Bounds, target: np.ndarray
    ) -> tuple[bool, Measures]:
        """As `Method.advance`. The two halves are the result."""
        legs = [(field, t, dt, self._whole), (field, t, dt / 2, self._half), (self._half, t + dt / 2, dt / 2, target)]
        for source, start, length, result in legs:
            accepted, measured = self.method.advance(source, start, length, bounds, result)
            if not accepted:
                return False, measured
        self._whole -= target
        if self.space.closure:
            self._whole[self.space.closure.fixed_nodes] = 0
        apart = self.space.subdomain.largest(np.abs(self._whole[: node_count(self.space.mesh)]))
        self._error = apart / (2**self.order - 1)
        return True, measured

    def judge(self, cfl: float, taken: float, dt: float, t: float) -> tuple[bool, float]:
        """Whether the last step, of the CFL number `taken`, will do; and the number to follow `cfl`."""
        ratio = max(self._error * self.span / (self.tolerance * dt), 1e-12)
        # The estimate's later digits are rounding, which would give a split run other steps than a whole one.
        best = float(f"{taken * _SAFETY * ratio ** (-1 / self.order):.3g}")
        if ratio > 1 and taken <= 1.001 * _LEAST_CFL:
            self._admit(self._error, t)
            return True, _LEAST_CFL
        if ratio <= 1 and taken < 0.999 * cfl:
            # A step cut short by an output time says little.
            return True, cfl
        return ratio <= 1, max(_LEAST_CFL, min(best, 2 * cfl))

    def _admit(self, error: float, t: float) -> None:
        if self._excess <= self.tolerance < self._excess + error:
            warnings.warn(
                f"From t = {t:.6g} the tolerance {self.tolerance:g} cannot be met by a shorter step: the mesh limits "
                "the error, as it does at a kink. Refine the mesh, or raise the tolerance.",
                stacklevel=2,
            )
        self._excess += error

"""The relation a φ + b ∂φ/∂n + c ∂φ/∂s = g at every end, as it changes through a step."""

from typing import Any

import numpy as np

from hjframe.boundary.data import ORDERS, BoundaryData, LaggedData
from hjframe.boundary.ends import Ends
from hjframe.boundary.state import Conditions
from hjframe.kernels.buffers import aligned_zeros
from hjframe.protocols import NonlinearCondition
from hjframe_geometry.points import place


class Relations:
    def __init__(self, ends: Ends, start: float) -> None:
        self.ends, self.conditions = ends, Conditions.empty(len(ends))
        self.coefficients = self.conditions.coefficients
        """(3, b): a, b and c in the present stage. They are 0 where there is no data."""
        self._related = [(part.coefficients, where) for part, where in ends.patches if part.coefficients]
        self.vary = any(coefficients.vary for coefficients, _ in self._related)
        self.sources: list[BoundaryData] = []
        """The data g of each condition."""
        self.nonlinear: list[tuple[NonlinearCondition, list[LaggedData]]] = []
        """Each such condition with its g, a, b and in 2D c."""
        self._varying: list[tuple[int, BoundaryData]] = []
        self._jets = aligned_zeros(3, ORDERS, ORDERS + 1, len(ends) * self.vary)
        for part, where in ends.patches:
            if part.data and part.coefficients:
                kind = LaggedData if isinstance(part.condition, NonlinearCondition) else BoundaryData
                self.sources.append(source := kind(part.data, ends, where, self.conditions.jets, start))
                self.conditions.data[:, where] = source.jet[[0, 1, 2, 0], 0]
                for row, term in enumerate(part.coefficients.terms()):
                    if callable(term):
                        self._varying.append((row, kind(term, ends, where, self._jets[row], start)))
                    else:
                        self.coefficients[row, where] = self._jets[row, 0, 0, where] = term
                if isinstance(part.condition, NonlinearCondition):
                    terms: list[Any] = [source, *(term for _, term in self._varying if term.where == where)]
                    self.nonlinear.append((part.condition, terms))
                    for term, value in zip(terms, (0, 0, 1, 0), strict=False):
                        term.take(value)
        self.along = self.coefficients[:, None]
        """(3, k, b): the coefficients and, if they vary, two derivatives of each along the curve."""
        if self.vary:
            self.stage(np.eye(ORDERS + 1)[0])
            self._check(0.0, start)
        self._moving = [source for _, source in self._varying if not source.function.steady]
        self._changing = [source for source in self.sources if not source.function.steady] + self._moving
        self.steady, self.steady_coefficients = not self._changing, not self._moving

    def begin(self, t: float, dt: float) -> None:
        """Sample all that changes in a step."""
        for source in self._changing:
            source.begin(t, dt)
        if self._moving:
            self._check(1.0, t + dt)

    def stage(self, weights: np.ndarray) -> None:
        """Set the coefficients from the first row of a stage's `time_weights`."""
        self.along = np.einsum("rkjb,j->rkb", self._jets[:, :3], weights)
        self.coefficients[...], self.conditions.of_value_along[...] = self.along[:, 0], self.along[0, 1:]

    def at(self, progress: float) -> np.ndarray:
        """a, b and c, this share of the way through the step."""
        coefficients = self.coefficients.copy()
        for row, source in self._varying:
            coefficients[row, source.where] = source.values(progress)
        return coefficients

    def dirichlet_ends(self) -> np.ndarray:
        """Those whose data gives φ itself at all times."""
        always = self.coefficients[1] == 0
        for row, source in self._varying:
            always[source.where] &= row == 0 or source.function.steady
        return np.flatnonzero(always & (self.coefficients[0] != 0))

    def _check(self, progress: float, t: float) -> None:
        values = self.at(progress)
        for coefficients, where in self._related:

            def locate(end: int, points: np.ndarray = self.ends.points[where]) -> str:
                return f" at {place(self.ends.mesh, points[end])}, t = {t:.6g}"

            coefficients.check(values[:, where], locate)

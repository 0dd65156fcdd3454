"""The bounds that φ is kept between."""

import math

import numpy as np

from hjframe.hamiltonian.flux import Flux, Measures
from hjframe.meshes import place
from hjframe.problem import Problem
from hjframe_geometry import EmbeddedMesh, HJError


class Obstacles:
    def __init__(self, problem: Problem) -> None:
        self.mesh = problem.mesh
        self._bounds = [
            given(*self.mesh.coordinates, 0.0) if callable(given) and given.steady else given
            for given in problem._obstacles
        ]
        self.steady = not any(map(callable, self._bounds))
        self._range = (-math.inf, math.inf) if all(bound is None for bound in self._bounds) else None

    def confine(self, problem: Problem, flux: Flux, initial: np.ndarray, seen: Measures) -> None:
        """Within an outline of walls, and with H(0, x, t) = 0, φ never leaves its initial range: hold it there.

        This is the comparison principle. A coast that is rough within a cell can otherwise let a pocket drift.
        """
        walls = all(
            (relation := part.condition.relation) and not relation.value and part.data and part.data.tree == 0
            for part in problem._assignment.parts
        )
        if isinstance(self.mesh, EmbeddedMesh) and walls and self._range and flux.keeps_constants():
            # The true extremes lie between the nodes.
            margin = 0.25 * seen.steepest * self.mesh.spacing.max()
            self._range = float(initial.min() - margin), float(initial.max() + margin)
            self._bounds = list(map(np.array, self._range))

    def admit(self, seen: Measures) -> bool:
        """Whether what a step saw shows its result to be within the bounds already."""
        return self._range is not None and self._range[0] <= seen.bottom and seen.top <= self._range[1]

    def at(self, t: float) -> list[np.ndarray | None]:
        return [given(*self.mesh.coordinates, t) if callable(given) else given for given in self._bounds]

    def apply(self, field: np.ndarray, t: float) -> None:
        lower, upper = self.at(t)
        if lower is not None and upper is not None and (not t or not self.steady) and (lower > upper).any():
            raise HJError(
                f"The lower obstacle is above the upper one at {place(self.mesh, int((lower > upper).argmax()))}, "
                f"t = {t:.6g}. If one should prevail there, give upper = max(upper, lower)."
            )
        if lower is not None or upper is not None:
            np.clip(field, lower, upper, out=field)

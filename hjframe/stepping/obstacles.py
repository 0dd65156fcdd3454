"""The bounds that φ is kept between."""

import numpy as np

from hjframe.stepping.statement import Statement
from hjframe_geometry import HJError
from hjframe_geometry.points import place


class Obstacles:
    def __init__(self, problem: Statement) -> None:
        self.mesh, self._start = problem.mesh, problem.start
        self._bounds = [
            given(*self.mesh.coordinates, 0.0) if callable(given) and given.steady else given
            for given in problem.obstacles
        ]
        self.steady = not any(map(callable, self._bounds))

    def at(self, t: float) -> list[np.ndarray | None]:
        return [given(*self.mesh.coordinates, t) if callable(given) else given for given in self._bounds]

    def apply(self, field: np.ndarray, t: float) -> None:
        lower, upper = self.at(t)
        if lower is not None and upper is not None and (t == self._start or not self.steady) and (lower > upper).any():
            raise HJError(
                f"The lower obstacle is above the upper one at {place(self.mesh, int((lower > upper).argmax()))}, "
                f"t = {t:.6g}. If one should prevail there, give upper = max(upper, lower)."
            )
        if lower is not None or upper is not None:
            np.clip(field, lower, upper, out=field)

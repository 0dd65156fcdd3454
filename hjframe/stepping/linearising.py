"""The hook that linearises nonlinear boundary conditions about φ at the start of each step.

For a φ + b ∂φ/∂n = g(φ, p), the terms in ∂g/∂φ and ∂g/∂p go to the left, which makes the relation oblique. That is one
step of Newton's method for each step in time. What would make the relation ill posed stays on the right, and lags. So
does the part of ∂g/∂p that lies along the boundary, outside 2D.
"""

from collections.abc import Callable, Mapping

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.protocols import NonlinearCondition
from hjframe.stepping.hooks import RunState
from hjframe_geometry import HJError
from hjframe_geometry.gradients import gradient
from hjframe_geometry.points import place

# g is differenced over this share of the slopes. The slope's coefficient keeps this share of b.
_INCREMENT, _LEAST_SLOPE = 1e-3, 1e-2
_ITERATIONS = 8
# |c/b| at 45°, with room for rounding. With second derivatives, an outline's closure holds no more oblique a direction.
_STEEPEST = 1.02


class Linearising:
    def __init__(self, closure: Closure, is_diffusive: bool) -> None:
        self._steepest = _STEEPEST if is_diffusive and not closure.on_grid else np.inf
        self._ends, self._conditions = closure.ends, closure.relations.nonlinear
        self._terms = [term for _, terms in self._conditions for term in terms]

    def after_step(self, run: RunState) -> None:
        if run.is_split:
            raise HJError("A nonlinear boundary condition needs one process. Run without mpiexec.")
        slopes = gradient(run.mesh, values := run.values).reshape(values.size, -1)
        for condition, terms in self._conditions:
            points = self._ends.points[where := terms[0].where]
            linear = self._linearised(run, condition, where, values.flat[points], slopes[points].T)
            for term, each in zip(terms, linear, strict=False):
                term.take(each)

    start = start_from_values = after_step

    def _linearised(
        self, run: RunState, condition: NonlinearCondition, where: slice, phi: np.ndarray, p: np.ndarray
    ) -> list[np.ndarray]:
        """g, a, b and c."""
        assert condition.relation
        normal, tangent, g = (
            self._ends.normal[:, where],
            self._ends.tangent[:, where],
            self._data(run, condition, where),
        )
        a, b = np.array([condition.relation.value, condition.relation.slope], float)
        step = _INCREMENT * (np.abs(p).max() or 1)
        rise = step * run.mesh.spacing.max()

        def by_slope(direction: np.ndarray) -> np.ndarray:
            return (g(phi, p + step * direction) - g(phi, p - step * direction)) / (2 * step)

        # The normal slope is the one that the condition asks for. A difference would be poor in a boundary layer.
        for _ in range(_ITERATIONS):
            across = b * np.minimum(by_slope(normal) / b, 1 - _LEAST_SLOPE)
            p = p + normal * (change := (g(phi, p) - a * phi - b * (p * normal).sum(axis=0)) / (b - across))
        self._refuse(
            run,
            condition,
            where,
            np.abs(change) > step + _INCREMENT * np.abs(p).max(axis=0),
            "holds at no normal slope. Its data must change more slowly than b ∂φ/∂n does",
        )
        by_value = b * np.minimum((g(phi + rise, p) - g(phi - rise, p)) / (2 * rise * b), a / b)
        along = by_slope(tangent) * (run.mesh.ndim == 2)
        is_steep = np.abs(along) > self._steepest * np.abs(b - across)
        self._refuse(
            run,
            condition,
            where,
            is_steep,
            "leans over 45° from the normal. With second derivatives, that needs the side of a Grid",
        )
        data = g(phi, p) - by_value * phi - (p * (across * normal + along * tangent)).sum(axis=0)
        return [data, a - by_value, b - across, -along]

    def _data(self, run: RunState, condition: NonlinearCondition, where: slice) -> Callable[..., np.ndarray]:
        ends, name = self._ends, type(condition).__name__

        def checked(phi: np.ndarray, p: np.ndarray) -> np.ndarray:
            data = np.asarray(
                condition.nonlinear_data(phi, p, ends.x[:, where], run.time, ends.normal[:, where]), float
            )
            if data.shape not in ((), phi.shape):
                raise HJError(f"The {name} condition gave data of the shape {data.shape} for {len(phi)} points.")
            self._refuse(run, condition, where, ~np.isfinite(data), "has data that is not finite")
            return np.broadcast_to(data, phi.shape)

        return checked

    def _refuse(self, run: RunState, condition: object, where: slice, is_wrong: np.ndarray, fault: str) -> None:
        if is_wrong.any():
            at = place(run.mesh, self._ends.points[where][is_wrong.argmax()])
            raise HJError(f"At {at}, t = {run.time:.6g}, the {type(condition).__name__} condition {fault}.")

    def state(self) -> dict[str, np.ndarray]:
        return {f"linearised_{k}": term.values(0) for k, term in enumerate(self._terms)}

    def restore(self, run: RunState, state: Mapping[str, np.ndarray]) -> None:
        for k, term in enumerate(self._terms):
            term.take(state[f"linearised_{k}"])

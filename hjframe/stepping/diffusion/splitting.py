"""A step for an H with second derivatives, and the choice of its length.

Write φ_t = F(φ) + E(φ), where F has the second derivatives of -H. E is frozen at its mean rate in a step of the
first-order part alone, which starts from φ + Δt F/2. The diffusion is then solved for with that as its source. This is
of second order, and keeps the balance of a boundary layer.

The step's error in time goes as φ_tt Δt², and that of the differences as φ'' Δx². The step is halved or doubled to keep
the first within a share of the second. So it follows the features of φ, however large the mesh round them is.
"""

import math

import numpy as np

from hjframe.hamiltonian.flux import FLAT, Bounds, Measures, extremes
from hjframe.hamiltonian.form import Form
from hjframe.stepping.diffusion.solver import Solver, Survey
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.runge_kutta import RungeKutta
from hjframe_geometry import HJError
from hjframe_geometry.points import background

# That share, at CFL 1. The bend over a step is φ_tt Δt²/4, so with this the two errors' measures are equal.
_SHARE = 0.25


class Splitting(RungeKutta):
    """As a `RungeKutta` it is that of E alone."""

    def __init__(self, space: Discretisation, form: Form, solver: Solver) -> None:
        """`space` is made for the first-order part of `form`."""
        super().__init__(space)
        self.solver, self._has_first_order, self.order = solver, form.terms.first_order != 0, min(self.order, 2)
        self.route = f". Second derivatives take {solver.name}"
        self._is_controlled = not (space.settings.dt or space.settings.tolerance)
        self._cfl, self._grid = space.settings.cfl or 1, background(space.subdomain.whole)
        self._start = space.new_field()
        if space.closure:
            space.closure.renews = 0.0

    @property
    def fields(self) -> list[np.ndarray]:
        return [*super().fields, self._start]

    def reconsider(self) -> None:
        super().reconsider()
        self.solver.reconsider()

    def complete(self, field: np.ndarray, t: float, bounds: Bounds) -> bool:
        return self.solver.complete(field, t)

    def probe(self, field: np.ndarray, t: float, target: np.ndarray) -> Measures:
        measured, survey = super().probe(field, t, target), self.solver.begin(field, t, 0.0)
        target[self.space.subdomain.active.nodes] += 0 * self.solver.rate()
        measured = self._measures(measured, survey, target)
        if self._is_controlled and self.longest_step == math.inf and any(measured.diffusions):
            # Rounding in the coefficients must not move the steps.
            self.longest_step = float(f"{self._cfl / (2 * (measured.diffusions @ self._grid.spacing**-2.0)):.6g}")
        return measured

    def advance(
        self, field: np.ndarray, t: float, dt: float, bounds: Bounds, target: np.ndarray
    ) -> tuple[bool, Measures]:
        nodes, survey, self.last_written = self.space.subdomain.active.nodes, self.solver.begin(field, t, dt), target
        measured, source = None, np.empty(0)
        for is_corrector in (False, True) if self._has_first_order else ():
            start = self._start
            start[nodes] = self.solver.halfway(source) - dt / 2 * source if is_corrector else field[nodes]
            accepted, measured = super().advance(start, t, dt, bounds, target)
            if not accepted:
                return False, self._measures(measured, survey, target)
            source = (target[nodes] - start[nodes]) / dt
        target[nodes], bends = self.solver.finish(source)
        self._end(target)
        measured, self.last_written = self._measures(measured, survey, target), target
        if measured.poisoned:
            return False, measured
        cells = self._cells_moved(field, target, source, dt, measured) if self.space.settings.band else 0.0
        if self._is_controlled:
            return self._adapt(dt, bends, survey, measured, max(cells, self._cut(target, t + dt, measured))), measured
        if cells > 1:
            raise HJError(
                f"A band follows its front by a cell in each step, but at t = {t:.6g} one of {dt:.3g} moves it by "
                f"{cells:.3g}. Lower dt, or leave band out."
            )
        return True, measured

    def _cells_moved(
        self, old: np.ndarray, new: np.ndarray, source: np.ndarray, dt: float, measured: Measures
    ) -> float:
        """By the diffusion alone, at the most."""
        nodes, rise = self.space.subdomain.active.nodes, np.linalg.norm(measured.steepest * self._grid.spacing)
        return float(np.abs(new[nodes] - old[nodes] - (dt * source if len(source) else 0)).max() / (rise or math.inf))

    def _cut(self, new: np.ndarray, t: float, measured: Measures) -> float:
        """What the obstacles will take off, unseen by the diffusion, over φ's rise across `cfl` cells."""
        if not (space := self.space).obstacles.exist:
            return 0.0
        cut = space.subdomain.largest(space.obstacles.violation(new, t, space.subdomain.active.nodes))
        return cut / (self._cfl * space.spatial.rise(measured.slope_ranges))

    def _adapt(self, dt: float, bends: np.ndarray, survey: Survey, measured: Measures, cells: float) -> bool:
        """Set `longest_step`, and return whether this step will do. One that forward Euler could take always does."""
        found = np.array([np.abs(bends).max(), survey.second_difference, self.solver.stiffness])
        bend, second_difference, stiffness = self.space.subdomain.maximum(found).tolist()
        # A plane has no second difference, and gets that of the gentlest bend that the mesh can hold.
        allowed = _SHARE * self._cfl**2 * max(second_difference, measured.value_range / max(self._grid.shape) ** 2)
        excess = max(math.sqrt(bend / (allowed or FLAT)), cells)
        if excess > 1 and dt * stiffness > 2 * self._cfl:
            self.longest_step = min(self.longest_step, dt) / 2
            return False
        if 2 * excess * self.longest_step <= dt and self.longest_step < 2 * dt:
            self.longest_step *= 2
        return True

    def _measures(self, measured: Measures | None, survey: Survey, new: np.ndarray) -> Measures:
        """`measured` are those of E, if there is any."""
        space = self.space
        packed = [np.zeros(space.mesh.ndim), *survey.rows, [0.0], extremes(new[space.subdomain.active.nodes])]
        found = space.spatial.measures(space.subdomain.maximum(np.concatenate(packed)).tolist())
        if measured is None:
            return found
        return found._replace(
            speeds=measured.speeds, discount=measured.discount, poisoned=found.poisoned or measured.poisoned
        )

"""hj_reachability at its best accuracy, WENO5 with RK3, in float64."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from benchmarks.problems import Case

jax.config.update("jax_enable_x64", True)

import hj_reachability as reach  # noqa: E402  It must see the setting above.


@functools.cache
def _dynamics(case: Case) -> Any:
    class Dynamics(reach.Dynamics):
        def __init__(self) -> None:
            """There are no players."""

        def __call__(self, *arguments: Any) -> Any:
            raise NotImplementedError

        optimal_control_and_disturbance = __call__

        def hamiltonian(self, state: Any, time: Any, value: Any, p: Any) -> Any:
            return case.hamiltonian(jax.numpy, p, state)

        def partial_max_magnitudes(self, state: Any, time: Any, value: Any, box: Any) -> Any:
            return case.speeds(jax.numpy, box.lo, box.hi, state)

    return Dynamics()


def solver(case: Case, cells: int, cfl: float) -> Callable[[float], np.ndarray]:
    """From an end time to φ on the case's uniform grid, less the last node of each axis, which repeats the first."""
    ours = case.uniform(cells)
    grid = reach.Grid.from_lattice_parameters_and_boundary_conditions(
        reach.sets.Box(*ours.bounds.T), tuple(n - 1 for n in ours.shape), periodic_dims=(0, 1)
    )
    initial = jax.numpy.asarray(case.exact(*ours.coordinates, 0)[:-1, :-1])
    settings = reach.SolverSettings.with_accuracy("very_high", CFL_number=cfl)
    return lambda end: np.asarray(reach.step(settings, _dynamics(case), grid, 0.0, initial, end, progress_bar=False))

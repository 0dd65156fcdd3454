"""hj_reachability at its best accuracy, WENO5 with RK3, in float64."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

import hjframe as hj
from benchmarks.problems import Case

jax.config.update("jax_enable_x64", True)

import hj_reachability as reach  # noqa: E402  It must see the setting above.


@functools.cache
def dynamics(hamiltonian: Callable[..., Any], speeds: Callable[..., Any]) -> Any:
    """From the two functions that a `Case` has for the peer."""

    class Dynamics(reach.Dynamics):
        def __init__(self) -> None:
            """There are no players."""

        def __call__(self, *arguments: Any) -> Any:
            raise NotImplementedError

        optimal_control_and_disturbance = __call__

        def hamiltonian(self, state: Any, time: Any, value: Any, p: Any) -> Any:
            return hamiltonian(jax.numpy, p, state)

        def partial_max_magnitudes(self, state: Any, time: Any, value: Any, box: Any) -> Any:
            return speeds(jax.numpy, box.lo, box.hi, state)

    return Dynamics()


def grid_like(ours: hj.Grid, periodic: tuple[int, ...]) -> Any:
    """The same nodes, less the last on each periodic axis, which repeats the first."""
    shape = tuple(count - (axis in periodic) for axis, count in enumerate(ours.shape))
    box = reach.sets.Box(*ours.bounds.T)
    return reach.Grid.from_lattice_parameters_and_boundary_conditions(box, shape, periodic_dims=periodic)


def on_grid(
    flow: Any, ours: hj.Grid, initial: np.ndarray, periodic: tuple[int, ...] = (), **options: Any
) -> Callable[[float], np.ndarray]:
    """From an end time to φ on the `grid_like` ours."""
    grid, settings = grid_like(ours, periodic), reach.SolverSettings.with_accuracy("very_high", **options)
    start = jax.numpy.asarray(np.broadcast_to(initial, ours.shape)[tuple(map(slice, grid.shape))])
    return lambda end: np.asarray(reach.step(settings, flow, grid, 0.0, start, end, progress_bar=False))


def solver(case: Case, cells: int, cfl: float) -> Callable[[float], np.ndarray]:
    grid, flow = case.uniform(cells), dynamics(case.hamiltonian, case.speeds)
    return on_grid(flow, grid, case.exact(*grid.coordinates, 0), (0, 1), CFL_number=cfl)

"""Air3D beside hj_reachability, on the same nodes and in float64: ``python -m benchmarks.air3d``."""

import statistics
import time
from collections.abc import Callable

import numpy as np

import hjframe as hj
from hjframe.examples.games import air3d

HORIZON = 2.8
CELLS = 50


def ours() -> Callable[[], np.ndarray]:
    problem = air3d(CELLS)
    # The last node of a periodic axis repeats the first, and the peer leaves it out.
    return lambda: hj.solve(problem, HORIZON, progress=False).values[-1, :, :, :-1]


def peer() -> Callable[[], np.ndarray]:
    import jax

    jax.config.update("jax_enable_x64", True)
    import hj_reachability as reach

    mesh = air3d(CELLS).mesh
    points = mesh.points[:, :, :-1]
    grid = reach.Grid.from_lattice_parameters_and_boundary_conditions(
        reach.sets.Box(*mesh.bounds.T), points.shape[:-1], periodic_dims=2
    )
    np.testing.assert_allclose(grid.states, points, atol=1e-12)
    target = jax.numpy.asarray(np.hypot(points[..., 0], points[..., 1]) - 5)
    settings = reach.SolverSettings.with_accuracy(
        "very_high", hamiltonian_postprocessor=reach.solver.backwards_reachable_tube
    )
    game = reach.systems.Air3d()
    return lambda: np.asarray(reach.step(settings, game, grid, 0.0, target, -HORIZON, progress_bar=False))


def median_seconds(solve: Callable[[], np.ndarray], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        solve()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def agreement(values: np.ndarray, reference: np.ndarray) -> dict[str, float]:
    return {
        "nodes": values.size,
        "sign_agreement": float(np.mean((values <= 0) == (reference <= 0))),
        "mean_difference": float(np.abs(values - reference).mean()),
    }


def run(repeats: int = 3) -> dict[str, float]:
    """How well the two tubes agree, and the median seconds of each solver once it has been compiled."""
    solvers = {"seconds": ours(), "peer_seconds": peer()}
    figures = agreement(*(solve() for solve in solvers.values()))
    return figures | {name: median_seconds(solve, repeats) for name, solve in solvers.items()}


if __name__ == "__main__":
    for name, figure in run().items():
        print(f"{name:16} {figure:.6g}")

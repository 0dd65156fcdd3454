"""Games on a GPU, beside the peer on the same one and in the same precision. JAX must be installed for CUDA."""

import os

import numpy as np

os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")

import jax

import hjframe as hj
from benchmarks import peer
from benchmarks.kinks import Contest, pursuit
from benchmarks.timing import medians
from hjframe.stepping.gpu.device import Device


def chase(nodes: int) -> Contest:
    """The relative motion of two double integrators in a plane."""
    grid, end = hj.Grid.uniform([(-2, 2)] * 4, nodes - 1), 1.0
    target = np.hypot(grid.coordinates[0], grid.coordinates[2]) - 0.5
    flow = peer.dynamics(
        lambda xp, p, x: 0.5 * (abs(p[1]) + abs(p[3])) - x[1] * p[0] - x[3] * p[2],
        lambda xp, low, high, x: xp.array([abs(x[1]), 0.5, abs(x[3]), 0.5]),
    )
    theirs = peer.on_grid(flow, grid, target, hamiltonian_postprocessor=lambda h: h.clip(0))
    h = "max(0, 0.5*(abs(p1) + abs(p3)) - x1*p0 - x3*p2)"
    return Contest(hj.Problem(h, grid, "hypot(x0, x2) - 0.5", "extrapolation"), end, lambda: theirs(end))


def compare(contest: Contest, dtype: str) -> dict[str, float]:
    def ours() -> np.ndarray:
        return hj.solve(contest.problem, [contest.end], device="gpu", dtype=dtype, progress=False).values[-1]

    agreement = np.mean((ours() <= 0) == (contest.theirs() <= 0))
    found = medians({"seconds": ours, "peer's seconds": contest.theirs}, 5)
    return found | {"faster by": found["peer's seconds"] / found["seconds"], "signs that agree": agreement}


def run(cells: int = 100) -> dict[str, object]:
    try:
        Device()
    except hj.HJError as error:
        return {"not run": str(error)}
    figures: dict[str, object] = {"the peer runs on": jax.default_backend()}
    for dtype in "float32", "float64":
        with jax.enable_x64(dtype == "float64"):
            figures[f"Air3D, {dtype}"] = compare(pursuit(cells=[cells] * 3), dtype)
            figures[f"a 4D game, {dtype}"] = compare(chase(cells // 2 + 1), dtype)
    return figures

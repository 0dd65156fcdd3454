"""Four and six dimensions: the working memory, and the time of a game."""

import tracemalloc

import numpy as np

import hjframe as hj
from benchmarks.timing import seconds
from hjframe_plugins import ControlAffine, Neumann


def ball(ndim: int) -> str:
    return "sqrt(" + " + ".join(f"x{a}**2" for a in range(ndim)) + ") - 0.5"


def box_of_inputs(grid: hj.Grid, boundary: object) -> hj.Problem:
    return hj.Problem(" + ".join(f"abs(p{a})" for a in range(grid.ndim)), grid, ball(grid.ndim), boundary)


def game(grid: hj.Grid) -> hj.Problem:
    """Pendulums, whose torques are the control. The disturbance adds to their rates."""
    half, axes = grid.ndim // 2, np.eye(grid.ndim)
    drift = [f"x{half + a}" for a in range(half)] + [f"-sin(x{a}) - x{half + a}/5" for a in range(half)]
    control = {"matrix": axes[:, half:], "box": [[-1, 1]] * half}
    dynamics = ControlAffine(drift, control, {"matrix": axes[:, :half], "box": [[-0.3, 0.3]] * half})
    return hj.Reachability(dynamics, grid, ball(grid.ndim), tube=True)


def arrays(problem: hj.Problem, end: float) -> float:
    """The peak of a whole solve in arrays of the mesh's size, less the one frame that it returns."""
    hj.solve(problem, [end / 100])
    tracemalloc.start()
    hj.solve(problem, [end])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / (8 * problem.mesh.size) - 1


def run() -> dict[str, object]:
    figures: dict[str, object] = {}
    for name, ndim, cells in ("32⁴", 4, 31), ("11⁶", 6, 10):
        grid = hj.Grid.uniform([(-1, 1)] * ndim, cells)
        problems = {boundary: box_of_inputs(grid, boundary) for boundary in ("periodic", "extrapolation")}
        problems |= {"Neumann(0)": box_of_inputs(grid, Neumann(0)), "game": game(grid)}
        figures[f"arrays at {name}"] = {kind: arrays(problem, 0.1) for kind, problem in problems.items()}
    return figures | {"seconds for the 6D game": seconds(lambda: hj.solve(problems["game"], [0.5]))}

"""One query of a value function, beside SciPy's interpolator of the value alone; and a trajectory beside its solve."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import hjframe as hj
from benchmarks.timing import medians
from hjframe_examples.catalogue import find_example
from hjframe_plugins import ControlAffine

QUERIES = 1000


def car() -> tuple[hj.Reachability, np.ndarray, list[float]]:
    grid = hj.Grid.uniform([(-3, 3), (-3, 3), (0, 2 * np.pi), (0, 2)], [40, 40, 24, 12])
    inputs = {"matrix": [[0, 0], [0, 0], [1, 0], [0, 1]], "box": [[-1.5, 1.5], [-1, 1]]}
    dynamics = ControlAffine(["x3*cos(x2)", "x3*sin(x2)", 0, 0], inputs)
    sides = dict.fromkeys(("x0", "x1", "x3"), "extrapolation") | {"x2": "periodic"}
    return (
        hj.Reachability(dynamics, grid, "hypot(x, y) - 0.5", sides, tube=True),
        np.linspace(0, 2, 21),
        [-1.5, 0.3, 0.5, 0.5],
    )


def dubins() -> tuple[hj.Reachability, np.ndarray, list[float]]:
    example = find_example("dubins-car")
    problem = example.build(example.cells)
    held = hj.solve(problem, example.times).values
    start = problem.mesh.points[(held[-3] < -0.05) & (held[-8] > 0)]
    return problem, example.times, start[len(start) // 2].tolist()


def compare(problem: hj.Reachability, times: np.ndarray, start: list[float]) -> dict[str, float]:
    solution = hj.solve(problem, times)
    states = list(np.random.default_rng(0).uniform(*problem.mesh.bounds.T, (QUERIES, problem.mesh.ndim)))
    ours, peer = solution.interpolant(), RegularGridInterpolator(problem.mesh.axes, solution.values[-1])
    tasks = {
        "ours": lambda: list(map(ours, states)),
        "peer": lambda: list(map(peer, states)),
        "inputs": lambda: [problem.optimal_inputs(solution, state) for state in states],
        "path": lambda: problem.trajectory(solution, start),
    }
    medians(tasks, 1)
    seconds = medians(tasks, 7) | medians({"solve": lambda: hj.solve(problem, times)}, 1)
    return {
        "microseconds for φ and ∇φ": 1e6 * seconds["ours"] / QUERIES,
        "SciPy's time over that": seconds["peer"] / seconds["ours"],
        "over optimal_inputs": seconds["peer"] / seconds["inputs"],
        "a trajectory over its solve": seconds["path"] / seconds["solve"],
    }


def run() -> dict[str, object]:
    return {"Dubins car, 3D": compare(*dubins()), "car, 4D": compare(*car())}

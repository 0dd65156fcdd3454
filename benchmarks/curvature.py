"""A circle that shrinks by its curvature, with the default steps and with explicit ones."""

import math
from unittest import mock

import numpy as np
import shapely

import hjframe as hj
from benchmarks.timing import medians
from hjframe.stepping.diffusion import legendre

CURVATURE = "-(pxx*py**2 - 2*px*py*pxy + pyy*px**2)/(px**2 + py**2)"
RADIUS, END = 0.7, 0.1


def with_euler_steps(problem: hj.Problem) -> hj.Solution:
    """The same pass over the mesh, as forward Euler at its longest stable step, with no other work between steps."""
    with mock.patch.multiple(
        legendre, stages_for=lambda span: math.ceil(span / 2) + 1, coefficients=legendre.euler_steps
    ):
        return hj.solve(problem, [END], dt=END / 4, progress=False)


def compare(cells: int) -> dict[str, object]:
    grid = hj.Grid.uniform([(-1, 1)] * 2, cells)
    problem = hj.Problem(CURVATURE, grid, f"hypot(x, y) - {RADIUS}", "extrapolation")
    tasks = {
        "default step": lambda: hj.solve(problem, [END], progress=False),
        "explicit step": lambda: with_euler_steps(problem),
    }
    solutions, seconds = {name: task() for name, task in tasks.items()}, medians(tasks, 3)
    figures: dict[str, object] = {"faster by": seconds["explicit step"] / seconds["default step"]}
    for name, solution in solutions.items():
        radii = np.hypot(*shapely.get_coordinates(solution.contour()).T)
        cells_off = np.abs(radii - np.sqrt(RADIUS**2 - 2 * END)).max() / grid.spacing[0]
        figures[name] = {"seconds": seconds[name], "error, in cells": cells_off}
    return figures | {"default steps": solutions["default step"].steps}


def run() -> dict[str, object]:
    return {f"{cells}²": compare(cells) for cells in (100, 200, 400)}

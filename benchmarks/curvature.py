"""What the long kernel is for: a circle that shrinks by its curvature, with Δt ∝ Δx and with Δt ∝ Δx²."""

import numpy as np
import shapely

import hjframe as hj
from benchmarks.timing import medians

CURVATURE = "-(pxx*py**2 - 2*px*py*pxy + pyy*px**2)/(px**2 + py**2)"
RADIUS, END = 0.7, 0.1
# Third-order Runge-Kutta with second differences is stable up to this Δt/Δx².
EXPLICIT = 2.51 / 4


def compare(cells: int) -> dict[str, object]:
    grid = hj.Grid.uniform([(-1, 1)] * 2, cells)
    problem = hj.Problem(CURVATURE, grid, f"hypot(x, y) - {RADIUS}", "extrapolation")
    steps = {"default step": None, "explicit step": EXPLICIT * grid.spacing[0] ** 2}
    tasks = {name: lambda dt=dt: hj.solve(problem, [END], dt=dt, progress=False) for name, dt in steps.items()}
    solutions, seconds = {name: task() for name, task in tasks.items()}, medians(tasks, 1)
    figures: dict[str, object] = {"faster by": seconds["explicit step"] / seconds["default step"]}
    for name, solution in solutions.items():
        radii = np.hypot(*shapely.get_coordinates(solution.contour()).T)
        cells_off = np.abs(radii - np.sqrt(RADIUS**2 - 2 * END)).max() / grid.spacing[0]
        figures[name] = {"steps": solution.steps, "seconds": seconds[name], "error, in cells": cells_off}
    return figures


def run() -> dict[str, object]:
    return {f"{cells}²": compare(cells) for cells in (100, 200, 400)}

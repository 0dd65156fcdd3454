"""What a `Simulation` pays for a new speed before every step, and what the distance to a solid costs."""

import time
from collections.abc import Callable

import numpy as np

import hjframe as hj
from benchmarks.timing import medians
from hjframe_plugins import Eikonal, Wall

CELLS, STEPS = 400, 100


def step_cost(boundary: object) -> float:
    grid = hj.Grid.uniform([(-1, 1)] * 2, CELLS)
    speed, dt = 1 + 0.3 * np.sin(3 * grid.points.sum(axis=-1)), 0.6 / CELLS
    problem, speeds = hj.Problem(Eikonal(speed), grid, "hypot(x, y) - 0.3", boundary), [speed, 0.99 * speed]

    def coupled(callback: Callable[[object], None]) -> None:
        simulation = hj.Simulation(problem, dt=dt, callback=callback)
        for step in range(STEPS):
            simulation.update(speed=speeds[step % 2])
            simulation.advance((step + 1) * dt)

    def alone(callback: Callable[[object], None]) -> None:
        hj.solve(problem, STEPS * dt, dt=dt, callback=callback)

    return float(np.median([stepping_time(coupled) / stepping_time(alone) for _ in range(15)]))


def stepping_time(task: Callable[..., None]) -> float:
    """From the end of the first step to that of the last, which leaves out the set-up."""
    clock: list[float] = []
    task(lambda step: clock.append(time.perf_counter()))
    return clock[-1] - clock[0]


def solid() -> dict[str, object]:
    fine, grid = (hj.Grid.uniform([(-1, 1)] * 3, cells) for cells in (170, 100))
    x, y, z = fine.coordinates
    torus = hj.Solution(np.zeros(1), np.hypot(np.hypot(x, y) - 0.6, z)[None], 0, fine).surface(0.25)
    seconds = medians({"distance": lambda: hj.signed_distance(torus)(*grid.coordinates)}, 1)
    return {"triangles": len(torus.cells[0]), "seconds for 101³ points": seconds["distance"]}


def run() -> dict[str, object]:
    return {
        "a step, over one of solve": {"open": step_cost("extrapolation"), "walls": step_cost(Wall())},
        "solid": solid(),
    }

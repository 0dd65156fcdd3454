"""Backward reachable tubes."""

from pathlib import Path

import numpy as np
import shapely

from hjframe import Solution, registry
from hjframe_control.problem import Reachability
from hjframe_examples.catalogue import Example
from hjframe_examples.maps import draw_arrival, draw_routes
from hjframe_geometry import Grid, embed, extrude
from hjframe_geometry.points import background


def air3d(cells: int) -> Reachability:
    """The pursuer's place and heading as the evader sees them. Both fly at 5 and turn at up to 1."""
    dynamics = registry.create(
        "hamiltonian",
        "control-affine",
        drift=["5*cos(z) - 5", "5*sin(z)", 0],
        control={"matrix": [["y"], ["-x"], [-1]], "box": [[-1, 1]]},
        disturbance={"matrix": [[0], [0], [1]], "box": [[-1, 1]]},
        minimiser="disturbance",
    )
    grid = Grid.uniform([(-6, 20), (-10, 10), (0, 2 * np.pi)], [cells, round(0.78 * cells), cells])
    boundary = {"x": "extrapolation", "y": "extrapolation", "z": "periodic"}
    return Reachability(dynamics, grid, "hypot(x, y) - 5", boundary, tube=True)


def dubins_car(cells: int) -> Reachability:
    """A car at unit speed, with the heading z and a turning radius of 1/2."""
    dynamics = registry.create(
        "hamiltonian",
        "control-affine",
        drift=["cos(z)", "sin(z)", 0],
        control={"matrix": [[0], [0], [1]], "box": [[-2, 2]]},
    )
    grid = Grid.uniform([(-3, 3), (-2.5, 2.5), (-np.pi, np.pi)], [cells, round(5 * cells / 6), cells])
    boundary = {"x": "extrapolation", "y": "extrapolation", "z": "periodic"}
    return Reachability(dynamics, grid, "hypot(x - 1.5, y) - 0.5", boundary, tube=True, obstacle="hypot(x, y) - 0.6")


def draw_car(solution: Solution, path: Path) -> None:
    starts = [(-1.9, 0.15, 0), (-1.2, -1.7, 0), (1.9, 1.6, 0)]
    draw_routes(dubins_car(solution.mesh.shape[0] - 1), solution, path, starts)


def parking(cells: int) -> Reachability:
    """A car that goes either way at up to unit speed, and must stop in a bay facing north. The walls are 2 cm thick."""
    walls = [[(3, 0), (3, 3.2)], [(5.5, 5), (5.5, 1.9)], [(6.5, 5), (6.5, 3.6)], [(7.5, 5), (7.5, 3.6)]]
    plan = shapely.box(0, 0, 8.5, 5) - shapely.MultiLineString(walls).buffer(0.01, cap_style="square")
    mesh = extrude(embed(plan, cells=cells), np.linspace(-np.pi / 2, 3 * np.pi / 2, 33))
    control = {"matrix": [["cos(z)", 0], ["sin(z)", 0], [0, 1]], "box": [[-1, 1], [-1, 1]]}
    dynamics = registry.create("hamiltonian", "control-affine", drift=[0, 0, 0], control=control)
    boundary = {"exterior": "wall", "z": "periodic"}
    return Reachability(dynamics, mesh, "max(hypot(x - 7, y - 4.4) - 0.3, abs(z - pi/2) - 0.3)", boundary, tube=True)


def draw_parking(solution: Solution, path: Path) -> None:
    cells = background(solution.mesh).shape[0] - 1
    draw_routes(parking(cells), solution, path, [(0.8, 0.8, 0), (4.2, 4.4, np.pi / 2)], field="arrival")


def double_integrator(cells: int) -> Reachability:
    """ẍ = u with |u| ≤ 1, and y = ẋ. The target is the states that can stop at the origin within a time of 1.

    So the time to reach it is 1 less than the time to stop there, which is s y + 2 √(s x + y²/2) with s the
    sign of x + y|y|/2.
    """
    dynamics = registry.create(
        "hamiltonian", "control-affine", drift=["y", 0], control={"matrix": [[0], [1]], "box": [[-1, 1]]}
    )
    grid = Grid.uniform([(-4, 4), (-3, 3)], cells)
    return Reachability(dynamics, grid, "abs(x + y/2) + (y**2 - 1)/4", tube=True)


AIR3D = Example("The states from which one aircraft cannot escape another.", air3d, np.linspace(0, 2.8, 8), cells=50)
DUBINS_CAR = Example(
    "The states from which a car can drive round an obstacle to a goal.",
    dubins_car,
    np.linspace(0, 3.5, 11),
    cells=60,
    draw=draw_car,
)
PARKING = Example(
    "A car parks in a floor plan whose walls are a fifth of a cell thick.",
    parking,
    np.linspace(0, 13, 27),
    cells=85,
    options={"arrival": True},
    draw=draw_parking,
)
DOUBLE_INTEGRATOR = Example(
    "The least time in which a bounded force brings a mass near to rest.",
    double_integrator,
    np.linspace(0, 2, 11),
    cells=200,
    options={"arrival": True},
    draw=draw_arrival,
)

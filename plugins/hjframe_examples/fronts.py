"""Fronts that a flow carries, and one that burns."""

import numpy as np
import shapely

from hjframe import Problem, registry
from hjframe.fields import signed_distance
from hjframe_examples.catalogue import Example
from hjframe_examples.maps import draw_arrival
from hjframe_geometry import Grid, embed

SLOTTED_DISC = shapely.Point(0.5, 0.75).buffer(0.15, quad_segs=64) - shapely.box(0.475, 0.5, 0.525, 0.85)


def zalesak(cells: int) -> Problem:
    """One turn about the middle of the unit square takes a time of 1."""
    rotation = registry.create("hamiltonian", "advection", velocity=["2*pi*(0.5 - y)", "2*pi*(x - 0.5)"])
    grid = Grid.uniform([(0, 1), (0, 1)], cells)
    return Problem(rotation, grid, signed_distance(SLOTTED_DISC), "extrapolation")


def vortex(cells: int) -> Problem:
    """The flow slows, turns back at t = 2, and has undone its work at t = 4."""
    velocity = ["-sin(pi*x)**2*sin(2*pi*y)*cos(pi*t/4)", "sin(pi*y)**2*sin(2*pi*x)*cos(pi*t/4)"]
    swirl = registry.create("hamiltonian", "advection", velocity=velocity)
    grid = Grid.uniform([(0, 1), (0, 1)], cells)
    return Problem(swirl, grid, "hypot(x - 0.5, y - 0.75) - 0.15", "extrapolation")


def fire(cells: int) -> Problem:
    """The fire spreads at 0.25 in still air, and faster by the part of the wind that blows out of it."""
    angle = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    radius = 0.5 + 0.1 * np.cos(2 * angle - 2.4) + 0.07 * np.sin(3 * angle) + 0.025 * np.cos(5 * angle)
    lake = shapely.Polygon(np.column_stack([2.1 + radius * np.cos(angle), 1.35 + radius * np.sin(angle)]))
    return Problem(
        hamiltonian="0.25*hypot(px, py) + max(0, 0.6*px + 0.1*py)",
        mesh=embed(shapely.box(0, 0, 5, 3) - lake, cells=cells),
        initial="hypot(x - 0.9, y - 1.2) - 0.15",
        boundary="state-constraint",
    )


ZALESAK = Example("Zalesak's slotted disc makes one turn.", zalesak, np.linspace(0, 1, 5), cells=200)
VORTEX = Example("A vortex winds a disc up, and then unwinds it.", vortex, [0, 2, 4], cells=200)
FIRE = Example(
    "The wind drives a fire round a lake.",
    fire,
    np.linspace(0, 4, 17),
    cells=200,
    options={"arrival": True, "reinitialise": 20},
    draw=draw_arrival,
)

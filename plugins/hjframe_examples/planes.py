"""Examples 4.5 to 4.8 of Christlieb, Guo and Jiang, on squares."""

import numpy as np

from hjframe import Problem
from hjframe_examples.catalogue import Example
from hjframe_examples.surface_pictures import draw_control, draw_relief
from hjframe_geometry import Grid


def _square(half_side: float, cells: int) -> Grid:
    return Grid.uniform([(-half_side, half_side)] * 2, cells)


def burgers(cells: int) -> Problem:
    return Problem("burgers", _square(2, cells), "-cos(pi*(x + y)/2)", "periodic")


def cosine(cells: int) -> Problem:
    return Problem("cosine", _square(2, cells), "-cos(pi*(x + y)/2)", "periodic")


def riemann(cells: int) -> Problem:
    return Problem("sine", _square(1, cells), "pi*(abs(y) - abs(x))", "extrapolation")


def optimal_control(cells: int) -> Problem:
    return Problem("optimal-control", _square(np.pi, cells), 0, "periodic")


_PAST_THE_KINK = np.linspace(0, 1.5 / np.pi**2, 6)

BURGERS = Example("A convex H sharpens a diagonal wave.", burgers, times=_PAST_THE_KINK, cells=80, draw=draw_relief)
COSINE = Example("A non-convex H creases a diagonal wave.", cosine, times=_PAST_THE_KINK, cells=80, draw=draw_relief)
RIEMANN = Example(
    "Four planes meet under a non-convex H.", riemann, times=np.linspace(0, 1, 11), cells=80, draw=draw_relief
)
OPTIMAL_CONTROL = Example(
    "A cost, and the control sign(φ_y) that attains it.",
    optimal_control,
    times=np.linspace(0, 1, 11),
    cells=120,
    draw=draw_control,
)

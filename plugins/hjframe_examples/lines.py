"""Examples 4.1 to 4.4 of Christlieb, Guo and Jiang, in one dimension."""

import numpy as np

from hjframe import Problem, registry
from hjframe_examples.catalogue import Example
from hjframe_geometry import Grid


def advection(cells: int) -> Problem:
    inflow = registry.create("boundary", "dirichlet", value="sin(-pi - t)")
    grid = Grid.uniform([(-np.pi, np.pi)], cells)
    return Problem("advection", grid, "sin(x)", {"x-": inflow, "x+": "extrapolation"})


def burgers(cells: int) -> Problem:
    return Problem("burgers", Grid.uniform([(-1, 1)], cells), "-cos(pi*x)", "periodic")


def cosine(cells: int) -> Problem:
    return Problem("cosine", Grid.uniform([(-1, 1)], cells), "-cos(pi*x)", "periodic")


def riemann(cells: int) -> Problem:
    ends = registry.create("boundary", "dirichlet", value=-2)
    return Problem("quartic", Grid.uniform([(-1, 1)], cells), "-2*abs(x)", ends)


ADVECTION = Example(
    "A sine wave enters through a Dirichlet boundary.", advection, times=np.linspace(0, 20, 41), cells=160
)
BURGERS = Example(
    "A convex H sharpens a wave into a kink.", burgers, times=np.linspace(0, 3.5 / np.pi**2, 21), cells=160
)
COSINE = Example("A non-convex H makes two kinks.", cosine, times=np.linspace(0, 1.5 / np.pi**2, 21), cells=160)
RIEMANN = Example(
    "A kink splits, as only the viscosity solution does.", riemann, times=np.linspace(0, 1, 21), cells=320
)

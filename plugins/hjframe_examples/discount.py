"""A control problem with no end, whose costs are discounted."""

import numpy as np

from hjframe import Problem
from hjframe_examples.catalogue import Example
from hjframe_examples.surface_pictures import draw_relief
from hjframe_geometry import Grid

DISCOUNT = 2
HARBOURS = (-0.5, -0.4), (0.6, -0.2), (0, 0.6)


def infinite_horizon(cells: int) -> Problem:
    """A boat of unit speed pays its distance d from the nearest harbour, discounted at the rate λ.

    Its least cost solves λφ + |∇φ| = d, which is the steady state here. The boat heads straight for that harbour, so
    φ = d/λ - (1 - exp(-λd))/λ².
    """
    distance = ", ".join(f"hypot(x - {x}, y - {y})" for x, y in HARBOURS)
    hamiltonian = f"{DISCOUNT}*phi + hypot(px, py) - min({distance})"
    return Problem(hamiltonian, Grid.uniform([(-1, 1)] * 2, cells), 0, "state-constraint")


INFINITE_HORIZON = Example(
    "The least discounted cost of a boat that pays its distance from the nearest harbour.",
    infinite_horizon,
    np.linspace(0, 6, 25),
    cells=120,
    draw=draw_relief,
)

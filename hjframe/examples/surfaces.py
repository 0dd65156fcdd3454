"""Examples 4.9 and 4.10 of Christlieb, Guo and Jiang: a graph with the normal speed 1 - εK."""

from functools import partial

import numpy as np
import shapely

from hjframe import registry
from hjframe.examples import Example
from hjframe.examples.reliefs import draw_snapshots
from hjframe.problem import Problem
from hjframe_geometry import Grid, embed


def periodic(cells: int, epsilon: float) -> Problem:
    return Problem(
        hamiltonian=registry.create("hamiltonian", "surface", epsilon=epsilon),
        mesh=Grid.uniform([(0, 1), (0, 1)], cells),
        initial="1 - (cos(2*pi*x) - 1)*(cos(2*pi*y) - 1)/4",
        boundary="periodic",
    )


def disc(cells: int, epsilon: float = 0.0) -> Problem:
    return Problem(
        hamiltonian=registry.create("hamiltonian", "surface", epsilon=epsilon),
        mesh=embed(shapely.Point(0, 0).buffer(1, quad_segs=256), cells=cells),
        initial="sin(pi*(x**2 + y**2)/2)",
        boundary=registry.create("boundary", "dirichlet", value="1 + t"),
    )


SURFACE = Example(
    "A pit in a rising surface closes into a cusp (ε = 0).",
    partial(periodic, epsilon=0),
    times=np.linspace(0, 0.9, 19),
    cells=60,
    draw=partial(draw_snapshots, times=(0, 0.3, 0.6, 0.9)),
)
CURVATURE = Example(
    "Curvature keeps the same pit smooth (ε = 0.1).",
    partial(periodic, epsilon=0.1),
    times=np.linspace(0, 0.6, 13),
    cells=60,
    draw=partial(draw_snapshots, times=(0, 0.1, 0.3, 0.6)),
)
DISC = Example(
    "A bowl rises on a disc that is embedded in a grid.",
    disc,
    times=np.linspace(0, 1.2, 13),
    cells=60,
    draw=partial(draw_snapshots, times=(0, 0.4, 0.8, 1.2)),
)
DISC_CURVATURE = Example(
    "Curvature keeps the same bowl smooth (ε = 0.1).",
    partial(disc, epsilon=0.1),
    times=np.linspace(0, 1.2, 13),
    cells=60,
    draw=partial(draw_snapshots, times=(0, 0.4, 0.8, 1.2)),
)

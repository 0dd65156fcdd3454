"""Examples 4.9 and 4.10 of Christlieb, Guo and Jiang: a graph with the normal speed 1 - εK."""

from functools import partial
from typing import Any

import numpy as np
import shapely

from hjframe import Problem, registry
from hjframe_examples.catalogue import Example
from hjframe_examples.surface_pictures import draw_snapshots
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


def _example(summary: str, problem: Any, epsilon: float, shown: tuple[float, ...], frames: int) -> Example:
    times, draw = np.linspace(0, shown[-1], frames), partial(draw_snapshots, times=shown)
    return Example(summary, partial(problem, epsilon=epsilon), times=times, cells=60, draw=draw)


SURFACE = _example("A pit in a rising surface closes into a cusp (ε = 0).", periodic, 0, (0, 0.3, 0.6, 0.9), 19)
CURVATURE = _example("Curvature keeps the same pit smooth (ε = 0.1).", periodic, 0.1, (0, 0.1, 0.3, 0.6), 13)
DISC = _example("A bowl rises on a disc that is embedded in a grid.", disc, 0.0, (0, 0.4, 0.8, 1.2), 13)
DISC_CURVATURE = _example("Curvature keeps the same bowl smooth (ε = 0.1).", disc, 0.1, (0, 0.4, 0.8, 1.2), 13)

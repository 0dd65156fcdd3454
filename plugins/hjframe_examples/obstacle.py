"""A front that moves at unit speed through a pond, parts at an island and closes again behind it."""

import numpy as np
import shapely

from hjframe import Problem
from hjframe_examples.catalogue import Example
from hjframe_geometry import embed


def build(cells: int) -> Problem:
    pond = shapely.box(0, 0, 4, 2).difference(shapely.Point(2, 1).buffer(0.4))
    return Problem(
        hamiltonian="sqrt(px**2 + py**2)",
        mesh=embed(pond, cells=cells),
        initial="sqrt((x - 0.5)**2 + (y - 1)**2) - 0.2",
        boundary="state-constraint",
    )


OBSTACLE = Example("A front goes round a disc in a pond.", build, times=np.linspace(0, 3, 31), cells=200)

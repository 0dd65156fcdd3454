"""Solutions made from a formula, for testing what comes after the solver."""

import numpy as np
import shapely

import hjframe as hj

POND = shapely.box(0, 0, 4, 2).difference(shapely.Point(2, 1).buffer(0.4))
TIMES = (0.0, 1 / 3, 0.7)


def mesh_of(kind):
    """The pond, or a graded grid on [0, 1] × [0, 2] × … in `kind` dimensions."""
    if kind == "pond":
        return hj.embed(POND, cells=30)
    return hj.Grid([(k + 1) * np.linspace(0, 1, 5 + k) ** 2 for k in range(kind)])


def plane(points, time):
    """x + 2y + 3z + … - 0.1 - t, which every interpolation must reproduce."""
    return points @ np.arange(1.0, points.shape[-1] + 1) - 0.1 - time


def plane_solution(kind, times=TIMES):
    mesh = mesh_of(kind)
    return hj.Solution(np.array(times), np.array([plane(mesh.points, time) for time in times]), 7, mesh)


def drift(cells=16, **changes):
    """A small problem for the real solver: a sine that moves right at unit speed."""
    parts = {
        "hamiltonian": "px",
        "mesh": hj.Grid.uniform([(0, 2 * np.pi)], cells),
        "initial": "sin(x)",
        "boundary": "periodic",
    }
    return hj.Problem(**parts | changes)

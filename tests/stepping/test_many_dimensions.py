"""From three dimensions on: what is kept in memory."""

import tracemalloc

import numpy as np
import pytest

import hjframe as hj
from hjframe_plugins import ControlAffine, Dirichlet, Neumann, Wall


def ball(ndim):
    return "sqrt(" + " + ".join(f"x{a}**2" for a in range(ndim)) + ") - 0.5"


def pendulums(grid):
    half, axes = grid.ndim // 2, np.eye(grid.ndim)
    drift = [f"x{half + a}" for a in range(half)] + [f"-sin(x{a}) - x{a}*x{half + a}" for a in range(half)]
    control = {"matrix": axes[:, half:], "box": [[-1, 1]] * half}
    dynamics = ControlAffine(drift, control, {"matrix": axes[:, :half], "box": [[-0.3, 0.3]] * half})
    return hj.Reachability(dynamics, grid, ball(grid.ndim), tube=True)


def cube(grid):
    return hj.Problem(" + ".join(f"abs(p{a})" for a in range(grid.ndim)), grid, ball(grid.ndim), "extrapolation")


@pytest.mark.parametrize("state", [cube, pendulums])
@pytest.mark.parametrize(("ndim", "cells", "arrays"), [(4, 23, 16), pytest.param(6, 10, 24, marks=pytest.mark.study)])
@pytest.mark.first_case_only
def test_the_memory_follows_the_nodes_and_not_the_sides(state, ndim, cells, arrays):
    problem = state(hj.Grid.uniform([(-1, 1)] * ndim, cells))
    hj.solve(problem, [1e-3])
    tracemalloc.start()
    hj.solve(problem, [0.05])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / (8 * problem.mesh.size) - 1 < arrays


def test_coefficients_in_tables_are_those_of_the_formula():
    grid = hj.Grid([np.linspace(-1, 1, 6), np.linspace(0, 2, 9), np.sinh(np.linspace(-1, 1, 7)), np.linspace(1, 2, 11)])
    text = "sin(x0)*x3*p0 + abs(x1 - x2)*abs(p1) + hypot(x0, x3)*p2 + (x2 + x3)**2*t*p3 + max(x1, x3)"

    def function(p, x, t):
        moving = np.hypot(x[0], x[3]) * p[2] + (x[2] + x[3]) ** 2 * t * p[3]
        return np.sin(x[0]) * x[3] * p[0] + np.abs(x[1] - x[2]) * np.abs(p[1]) + moving + np.maximum(x[1], x[3])

    problems = (hj.Problem(each, grid, ball(4), "extrapolation") for each in (text, function))
    compiled, plain = (hj.solve(problem, 0.05, dt=0.01).values for problem in problems)
    np.testing.assert_allclose(compiled, plain, atol=1e-6)


@pytest.mark.parametrize("cfl", [1, 3])
def test_sides_that_share_their_data_act_as_those_that_do_not(cfl):
    grid = hj.Grid.uniform([(-1, 1)] * 3, [11, 9, 14])

    def solved(zero):
        boundary = {"x": Dirichlet(f"0.8{zero}"), "y-": Neumann(f"0.3{zero}"), "y+": Wall(), "z": "extrapolation"}
        return hj.solve(
            hj.Problem("sqrt(px**2 + py**2 + pz**2) + 1.5*px", grid, ball(3), boundary), 0.5, cfl=cfl
        ).values

    np.testing.assert_allclose(solved(""), solved(" + 1e-30*sin(x + y + z)"), atol=1e-9)

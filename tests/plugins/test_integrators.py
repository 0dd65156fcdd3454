import numpy as np
import pytest

import hjframe as hj
from hjframe.testing import check_integrator
from hjframe_plugins import Butcher
from references.studies import Exact, orders

# Each has its order as published. Ralston's has no first row, and the last has a zero below the diagonal.
TABLEAUS = {
    "Ralston": (2, [["2/3"]], ["1/4", "3/4"]),
    "Kutta": (3, [[], [0.5], [-1, 2]], [1 / 6, 2 / 3, 1 / 6]),
    "three eighths": (
        4,
        [[0, 0, 0, 0], [1 / 3, 0, 0, 0], [-1 / 3, 1, 0, 0], [1, -1, 1, 0]],
        [1 / 8, 3 / 8, 3 / 8, 1 / 8],
    ),
    "Dormand-Prince": (
        5,
        [
            ["1/5"],
            ["3/40", "9/40"],
            ["44/45", "-56/15", "32/9"],
            ["19372/6561", "-25360/2187", "64448/6561", "-212/729"],
            ["9017/3168", "-355/33", "46732/5247", "49/176", "-5103/18656"],
            ["35/384", 0, "500/1113", "125/192", "-2187/6784", "11/84"],
        ],
        ["35/384", 0, "500/1113", "125/192", "-2187/6784", "11/84", 0],
    ),
    "two trial steps": (2, [[0.25], [1, 0]], [1 / 6, 4 / 9, 7 / 18]),
}


@pytest.mark.parametrize("name", TABLEAUS)
def test_a_tableau_has_its_order(name):
    order, a, b = TABLEAUS[name]
    method = Butcher(a, b)
    assert method.order == order
    assert check_integrator(method)["order"] > order - 0.3


def test_the_tableau_of_ssprk3_solves_as_the_built_in_does():
    problem = hj.Problem("(px + 1)**2/2", hj.Grid.uniform([(-1, 1)], 60), "-cos(pi*x)", "periodic")
    method = Butcher([[1], [0.25, 0.25]], ["1/6", "1/6", "2/3"])
    np.testing.assert_allclose(
        hj.solve(problem, 0.3, integrator=method).values, hj.solve(problem, 0.3).values, atol=1e-11
    )


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet"])
@pytest.mark.parametrize(("integrator", "cfl"), [("ssprk104", 2.9), ("butcher", 1.6)])
def test_the_fourth_order_methods_keep_the_short_kernel_and_its_order(integrator, cfl, boundary):
    wave = Exact("sin(2*pi*(x - t))", "px")
    errors = [
        wave.error(hj.Grid.uniform([(0, 1)], n), boundary, 1, cfl=cfl, integrator=integrator) for n in (80, 160, 320)
    ]
    assert (orders(errors) > 3.7).all()
    assert errors[-1] < 2e-7


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        ([[0.5]], [1], "implicit"),
        ([[1]], [0.5, 0.6], "must sum to 1"),
        ([[1]], [0.25] * 4, "needs 4 rows"),
        ([["x"]], [0.5, 0.5], "an entry of a row of a"),
        ([[1]], None, "b must be a list"),
    ],
)
def test_a_bad_tableau_is_refused(a, b, message):
    with pytest.raises(hj.HJError, match=message):
        Butcher(a, b)

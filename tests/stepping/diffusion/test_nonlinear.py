"""Equations that are not linear in the second derivatives."""

import numpy as np
import pytest
import shapely
from scipy.special import erf

import hjframe as hj
from hjframe_plugins import Dirichlet, Neumann, Oblique

MERTON, WEALTH = "-0.05*x*px + 0.045*px**2/pxx", "2*sqrt(x)*exp(0.07*t)"
BUTTERFLY = "-0.5*x**2*min(0.0225*pxx, 0.0625*pxx) - 0.1*x*px + 0.1*phi"


def order_of(errors):
    print(errors)
    return -np.polyfit(range(len(errors)), np.log2(errors), 1)[0]


@pytest.mark.parametrize(
    "boundary",
    [pytest.param(Dirichlet(WEALTH), marks=pytest.mark.study), Neumann("nx*exp(0.07*t)/sqrt(x)")],
    ids=["Dirichlet", "Neumann"],
)
def test_mertons_problem(boundary):
    errors = []
    for cells in 40, 80, 160, 320:
        grid = hj.Grid.uniform([(0.5, 4)], cells)
        values = hj.solve(hj.Problem(MERTON, grid, WEALTH, boundary), 1).values[-1]
        errors.append(np.abs(values - 2 * np.sqrt(grid.axes[0]) * np.exp(0.07)).max())
    assert order_of(errors) > 1.6 and errors[-1] < 1e-4


@pytest.mark.parametrize("frames", [2, 11])
@pytest.mark.parametrize(("cells", "error"), [(160, 0.02), (640, 0.005)])
@pytest.mark.first_case_only
def test_the_butterfly_with_an_uncertain_volatility(cells, error, frames):
    problem = hj.Problem(BUTTERFLY, hj.Grid.uniform([(40, 200)], cells), "max(10 - abs(x - 100), 0)", Dirichlet(0))
    prices = hj.solve(problem, np.linspace(0, 0.25, frames))
    print(prices.sample(100), prices.values.min(), prices.steps)
    assert prices.sample(100) == pytest.approx(2.2977, rel=error) and prices.values.min() > -1e-4


@pytest.mark.parametrize(
    ("hamiltonian", "diffusion"), [("-max(0.1*pxx, 0.5*pxx)", 0.5), ("-min(0.1*pxx, 0.5*pxx)", 0.1)]
)
def test_a_convex_kink_takes_one_branch(hamiltonian, diffusion):
    errors = []
    for cells in 50, 100, 200:
        (x,) = (grid := hj.Grid.uniform([(-3, 3)], cells)).axes
        width = np.sqrt(4 * diffusion * 0.3)
        exact = x * erf(x / width) + width / np.sqrt(np.pi) * np.exp(-((x / width) ** 2))
        errors.append(
            np.abs(hj.solve(hj.Problem(hamiltonian, grid, "abs(x)", "extrapolation"), 0.3).values[-1] - exact).max()
        )
    # The first steps do not resolve the kink's opening, which costs half an order.
    assert order_of(errors) > 1.3 and errors[-1] < 1e-3


WAVE = "exp(x/2 + y/2 + t)"
SIDES = {
    "data": Dirichlet(WAVE),
    "slope": Neumann(f"(nx + ny)/2*{WAVE}"),
    "oblique": Oblique(["nx - ny/2", "ny + nx/2"], f"(0.75*nx + 0.25*ny)*{WAVE}"),
}


@pytest.mark.study
@pytest.mark.parametrize(
    ("kind", "sides"),
    [*(("graded", name) for name in SIDES), ("disc", "data"), ("cube", "data")],
)
def test_in_more_dimensions(kind, sides):
    errors = []
    for cells in 12, 24:
        s = np.linspace(0, 1, cells + 1)
        mesh = (
            hj.embed(shapely.Point(0, 0).buffer(0.5, 64), cells=cells)
            if kind == "disc"
            else hj.Grid([(s + s**2) / 2, s, *[s[::3]] * (kind == "cube")])
        )
        hamiltonian = "-max(pxx + pyy + pxy/2, (pxx + pyy)/2) - 0.75*px"
        values = hj.solve(hj.Problem(hamiltonian, mesh, WAVE, SIDES[sides]), 0.2).values[-1]
        errors.append(np.abs(values - np.exp(mesh.points[..., :2].sum(axis=-1) / 2 + 0.2)).max())
    order, error = (0.75, 0.01) if sides == "oblique" else (1.5, 1e-3)
    assert order_of(errors) > order and errors[-1] < error


def test_on_a_periodic_axis_the_bounds_hold():
    grid = hj.Grid.uniform([(0, 1)], 100)
    values = hj.solve(
        hj.Problem("px - max(0.01*pxx, 0.1*pxx)", grid, "max(0, 0.1 - abs(x - 0.9))", "periodic"), [0, 0.05, 0.5]
    ).values
    assert (
        values.min() > -1e-4 and (np.diff(values.max(axis=1)) < 0).all() and np.array_equal(values[:, 0], values[:, -1])
    )
    assert (np.diff(values[:, 1:].sum(axis=1)) > 0).all()

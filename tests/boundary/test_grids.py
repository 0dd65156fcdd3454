"""Boundary conditions on the sides of a grid."""

import numpy as np
import pytest

import hjframe as hj
from hjframe.running import stepper_for
from hjframe.stepping.settings import Settings
from hjframe_plugins import Advection, Dirichlet, Neumann
from references.studies import Exact, orders

VARYING = {
    1: Exact("sin(2*x - t) + 0.3*cos(t)", "(1 + 0.3*sin(x + t))*px + px**2/8", forced=True),
    2: Exact(
        "0.7*sin(2*x + y - t)",
        "(1 + 0.3*sin(x + t))*px + (0.7 + 0.2*x*cos(y - t))*py + (px**2 + px*py + py**2)/12",
        forced=True,
    ),
}


def solved(hamiltonian, grid, initial, boundary, end, **options):
    return hj.solve(hj.Problem(hamiltonian, grid, initial, boundary), end, **options).values[-1]


@pytest.mark.parametrize("cfl", [pytest.param(0.5, marks=pytest.mark.study), 2])
@pytest.mark.parametrize("kind", ["dirichlet", "neumann"])
@pytest.mark.parametrize("ndim", [pytest.param(1, marks=pytest.mark.study), 2])
@pytest.mark.first_case_only
def test_third_order_with_a_hamiltonian_that_varies_in_place_and_time(ndim, kind, cfl):
    errors = [VARYING[ndim].error(hj.Grid.uniform([(0, 2)] * ndim, n), kind, 1, cfl=cfl) for n in (20, 40, 80)]
    assert orders(errors).min() > 2.7
    assert errors[-1] < (1e-5 if cfl < 1 else 3e-4)


@pytest.mark.study
@pytest.mark.parametrize("kind", ["dirichlet", "neumann"])
def test_third_order_on_a_mesh_graded_100_to_1_in_the_steps_of_a_uniform_one(kind):
    def graded(cells):
        return hj.Grid([2 * np.expm1(np.linspace(0, np.log(100), cells + 1)) / 99])

    errors = [VARYING[1].error(graded(n), kind, 1) for n in (80, 160, 320)]
    assert orders(errors).min() > 2.7
    assert errors[-1] < 2e-6
    problems = [
        hj.Problem("px", grid, "sin(x)", Dirichlet("sin(x - t)"))
        for grid in (graded(80), hj.Grid.uniform([(0, 2)], 80))
    ]
    assert [hj.solve(problem, 1).steps for problem in problems] == [40, 40]


@pytest.mark.parametrize("kind", [Dirichlet, Neumann])
def test_inverse_lax_wendroff_recovers_the_derivatives_of_the_solution(kind):
    exact, seen = VARYING[2], []

    class Recording(kind):
        def refine(self, inflow):
            seen.append((inflow, super().refine(inflow)))
            return seen[-1][1]

    grid, condition = (hj.Grid.uniform([(0, 2)] * 2, 80), Recording(exact.boundaries[kind.__name__.lower()].value))
    hj.solve(
        hj.Problem(exact.hamiltonian, grid, exact.text, {"x": "extrapolation", "x-": condition, "y": "extrapolation"}),
        0.005,
    )
    (inflow, jet), y = seen[0], grid.axes[1]
    assert inflow.inward.min() > 0.35
    np.testing.assert_allclose(jet[[2, 5, 9], :81], [-1.4 * np.cos(y), -2.8 * np.sin(y), 5.6 * np.cos(y)], atol=0.02)


@pytest.mark.study
@pytest.mark.parametrize("velocity", [(a, b) for a in (-1, 0, 1) for b in (-1, 0, 1) if a or b])
def test_drift_in_each_of_eight_directions(velocity):
    grid, (a, b) = hj.Grid.uniform([(0, 2)] * 2, 40), velocity
    wave = f"sin(2*(x - {a}*t) + (y - {b}*t))"
    x, y = grid.coordinates
    found = solved(Advection(velocity), grid, wave, Dirichlet(wave), 1)
    assert np.abs(found - np.sin(2 * (x - a) + y - b)).max() < 2e-3


def test_sides_mix_freely_in_three_dimensions():
    wave, errors = "sin(x + y + 2*pi*z - (2 + 2*pi)*t)", []
    slope = Neumann("-cos(x + y + 2*pi*z - (2 + 2*pi)*t)")
    boundary = {"x-": Dirichlet(wave), "x+": "extrapolation", "y": "extrapolation", "y-": slope, "z": "periodic"}
    for cells in 20, 40:
        x, y, z = (grid := hj.Grid.uniform([(0, 1)] * 3, cells)).coordinates
        found = solved("advection", grid, wave, boundary, 0.3)
        errors.append(np.abs(found - np.sin(x + y + 2 * np.pi * z - (2 + 2 * np.pi) * 0.3)).max())
    assert orders(errors)[0] > 2.7
    assert errors[-1] < 2e-3


@pytest.mark.parametrize("wrong", [Dirichlet(50), Dirichlet("-50*t"), Neumann(-7)])
def test_data_on_an_outflow_side_is_ignored(wrong):
    x = (grid := hj.Grid.uniform([(0, 2)], 80)).axes[0]
    found = solved("px", grid, "sin(x)", {"x-": Dirichlet("sin(x - t)"), "x+": wrong}, 1)
    assert np.abs(found - np.sin(x - 1)).max() < 2e-5


def test_inflow_and_outflow_change_places_during_the_run():
    exact = Exact("sin(2*(x - sin(t)))", "cos(t)*px")
    errors = [exact.error(hj.Grid.uniform([(0, 2)], n), "dirichlet", 4) for n in (80, 160, 320)]
    assert orders(errors).mean() > 2.7
    assert errors[-1] < 1e-6


@pytest.mark.parametrize(
    ("initial", "boundary", "exact"),
    [
        # Flat at first, so no speed at all, and then the data sets a front going.
        ("0", {"x-": Dirichlet("-t"), "x+": "extrapolation"}, lambda x: np.minimum(x - 0.5, 0)),
        # The flow leaves until the data falls below it.
        ("-x", {"x-": Dirichlet("1 - 5*t"), "x+": Neumann(-1)}, lambda x: np.minimum(-x - 0.5, 5 * x - 1.5)),
        # g_t + |p| = 0 has no root: data that rises cannot be attained.
        ("x", Dirichlet("x + t"), lambda x: np.maximum(x - 0.5, 0)),
        ("x", Dirichlet(10), lambda x: np.maximum(x - 0.5, 0)),
    ],
)
@pytest.mark.first_case_only
def test_the_viscosity_solution_decides_whether_data_acts(initial, boundary, exact):
    errors = []
    for cells in 200, 800:
        grid = hj.Grid.uniform([(0, 1)], cells)
        errors.append(np.abs(solved("abs(px)", grid, initial, boundary, 0.5) - exact(grid.axes[0])).max())
    assert errors[1] < min(0.02, max(errors[0] / 2, 0.6 / 800))


@pytest.mark.parametrize("slope", [2, -1])
def test_of_two_inflow_roots_the_interior_chooses(slope):
    """H = (p² - 1)(p² - 4)/4 is 0 at ±1 and ±2, and flows to the right at 2 and -1."""
    grid = hj.Grid.uniform([(0, 1)], 40)
    found = solved("quartic", grid, f"{slope}*x", {"x-": Dirichlet(0), "x+": "extrapolation"}, 2)
    np.testing.assert_allclose(found, slope * grid.axes[0], atol=1e-10)


def test_data_may_be_a_function_that_is_undefined_past_the_corners():
    def data(x, y, t):
        return np.sin(x + y - 2 * t) + 0 * np.sqrt(x * y)

    x, y = (grid := hj.Grid.uniform([(0, 1)] * 2, 40)).coordinates
    assert np.abs(solved("px + py", grid, "sin(x + y)", Dirichlet(data), 0.5) - np.sin(x + y - 1)).max() < 1e-4


@pytest.mark.study
def test_a_numpy_hamiltonian_keeps_third_order():
    def error(cells):
        x = (grid := hj.Grid.uniform([(0, 1)], cells)).axes[0]
        wave = "sin(3*(1 + x)*exp(-t))"
        return np.abs(
            solved(lambda p, x, t: (1 + x) * p, grid, wave, Dirichlet(wave), 1) - np.sin(3 * (1 + x) / np.e)
        ).max()

    errors = [error(40), error(80)]
    assert orders(errors)[0] > 2.7
    assert errors[-1] < 2e-5


def test_a_refined_jet_of_the_wrong_shape_is_refused():
    class Careless(Dirichlet):
        def refine(self, inflow):
            return inflow.jet[:3]

    with pytest.raises(hj.HJError, match=r"refine method of Careless gave the shape \(3, 8\)"):
        hj.solve(hj.Problem("px", hj.Grid.uniform([(0, 1)], 20), "x", Careless("x - t")), 0.1)


@pytest.mark.parametrize("cfl", [1, 6])
@pytest.mark.parametrize("cells", [(4,), (30,), (30, 17), (12, 9, 20)])
def test_a_later_stage_continues_open_sides_as_the_first_does(cells, cfl):
    """The first fits each cubic and judges it. The later ones use one fixed linear map."""
    grid = hj.Grid([np.sinh(np.linspace(0, 1 + a, count + 1)) for a, count in enumerate(cells)])
    initial = np.sin(sum(grid.coordinates)) + 1e-3 * np.random.default_rng(0).normal(size=grid.shape)
    stepper = stepper_for(hj.Problem(Advection([1.0] * len(cells)), grid, initial, "extrapolation"), Settings(), 1.0)
    closure, series = stepper.space.closure, []
    closure.keep_series()
    closure.begin(0.0, stepper.space.planner.plan(cfl / (1 / grid.spacing).sum(), stepper.bounds), stepper.bounds)
    for first in True, False:
        closure.close(stepper.field, 0.0, np.array([1.0, 0, 0, 0]), first)
        series.append(closure.taylor.copy())
    assert series[0][3].any() or cells == (4,)
    np.testing.assert_allclose(series[1], series[0], rtol=1e-8, atol=1e-9)

"""Orders, kinks, scales and degenerate speeds."""

import numpy as np
import pytest

import hjframe as hj
from hjframe_plugins import Advection, Dirichlet, Eikonal, Neumann
from references.studies import burgers, orders

SMOOTH_UNTIL = 0.5 / np.pi**2


def burgers_error(cells, **options):
    grid = hj.Grid.uniform([(-1, 1)], cells)
    solution = hj.solve(hj.Problem("burgers", grid, "-cos(pi*x)", "periodic"), SMOOTH_UNTIL, **options)
    return np.abs(solution.values[-1] - burgers(grid.axes[0], SMOOTH_UNTIL)).max()


def riemann_error(cells, cfl):
    """Example 4.4, against Hopf's formula."""
    grid, p = hj.Grid.uniform([(-1, 1)], cells), np.linspace(-2, 2, 2001)
    solution = hj.solve(hj.Problem("quartic", grid, "-2*abs(x)", Dirichlet(-2)), 1, cfl=cfl)
    exact = (np.outer(grid.axes[0], p) - (p**2 - 1) * (p**2 - 4) / 4).min(axis=1)
    return np.abs(solution.values[-1] - exact).max()


@pytest.mark.parametrize(("order", "limit"), [(1, 2.2e-3), (2, 3.5e-4), (3, 6e-7)])
def test_burgers_shows_each_order(order, limit):
    errors = [burgers_error(cells, order=order) for cells in (80, 160, 320)]
    np.testing.assert_allclose(orders(errors), order, atol=0.4 if order == 3 else 0.15)
    assert errors[-1] < limit


def test_weno_costs_little_on_coarse_smooth_data():
    assert burgers_error(40, cfl=0.5) < 1.5 * burgers_error(40, cfl=0.5, quadrature="linear")


@pytest.mark.parametrize("cfl", [0.5, 2])
@pytest.mark.parametrize("finest", [320, pytest.param(5120, marks=pytest.mark.study)])
def test_the_non_convex_riemann_problem_converges(finest, cfl):
    errors = [riemann_error(80 * 2**k, cfl) for k in range(round(np.log2(finest / 80)) + 1)]
    print(errors)
    # The largest error depends on where the edges of the fan fall in their cells, so it is taken over two halvings.
    assert orders(errors).min() > 0 and (orders(errors)[1:] + orders(errors)[:-1]).min() / 2 > 0.5
    assert errors[-1] < (4 if cfl < 1 else 16) / finest


@pytest.mark.parametrize("cfl", [10, 20, 100])
@pytest.mark.parametrize("finest", [320, pytest.param(5120, marks=pytest.mark.study)])
def test_the_non_convex_riemann_problem_at_large_steps(finest, cfl):
    errors = [riemann_error(80 * 2**k, cfl) for k in range(round(np.log2(finest / 80)) + 1)]
    print(errors)
    # Monotone schemes converge as √Δx at the least. The initial data is 1 from the solution.
    assert (np.array(errors) < 0.3 / np.sqrt(80 * 2 ** np.arange(len(errors)))).all()
    assert 0.5 < orders(errors).mean() < 1.5


def test_the_step_follows_a_narrow_bump_on_a_graded_mesh():
    errors = []
    for cells in 100, 200:
        x = np.sinh(4 * np.linspace(-1, 1, cells + 1)) / np.sinh(4)
        found = hj.solve(hj.Problem("px", hj.Grid([x]), "exp(-((x + 0.05)/0.02)**2)", "extrapolation"), 0.1).values[-1]
        errors.append(np.abs(found - np.exp(-(((x - 0.05) / 0.02) ** 2))).max())
    assert errors[0] < 0.08 and errors[1] < errors[0] / 4


def test_a_plane_on_a_graded_mesh_takes_the_steps_of_a_uniform_one():
    grid = hj.Grid([np.sinh(4 * np.linspace(-1, 1, 101)) / np.sinh(4)])
    assert hj.solve(hj.Problem("px", grid, "0.7*x + 0.1", "extrapolation"), 0.4).steps == 20


def test_a_source_with_no_speed_is_integrated_at_third_order():
    def error(cells):
        x = (grid := hj.Grid.uniform([(-1, 1)], cells)).axes[0]
        found = hj.solve(hj.Problem("-cos(3*t)*sin(pi*x)", grid, "cos(pi*x)", "periodic"), 2).values[-1]
        return np.abs(found - np.cos(np.pi * x) - np.sin(6) / 3 * np.sin(np.pi * x)).max()

    assert error(640) < min(1e-6, error(160) / 4**2.7)


def test_speeds_that_creep_up_leave_the_step_alone():
    """A new step needs new weights. The speed of this flow rises by a thousandth in all."""
    times, problem = [], hj.Problem("(1 + phi/1000)*px - 1", hj.Grid.uniform([(-1, 1)], 100), "sin(pi*x)", "periodic")
    hj.solve(problem, 1, cfl=2, callback=lambda step: times.append(step.time))
    assert len(times) > 20 and np.ptp(np.diff(times[1:-1])) < 1e-12


def test_a_slotted_disc_keeps_its_corners():
    """With half of the cap, the error is 1.3 times as large."""
    x, y = (grid := hj.Grid.uniform([(-1, 1)] * 2, 100)).coordinates
    disc = np.maximum(np.hypot(x, y - 0.5) - 0.3, -np.maximum(np.abs(x) - 0.05, y - 0.7)).clip(None, 0.2)
    found = hj.solve(hj.Problem("x*py - y*px", grid, disc, "extrapolation"), 2 * np.pi).values[-1]
    assert np.abs(found - disc)[np.abs(disc) < 0.04].mean() < 2.2e-3


def test_a_contact_keeps_its_corner():
    """The filter, which a linear H does not need, would make this error five times as large."""
    grid = hj.Grid.uniform([(0, 1)], 200)
    solution = hj.solve(hj.Problem("px", grid, "min(abs(x - 0.45), abs(x - 0.55))", "periodic"), 1, cfl=0.5)
    assert np.abs(solution.values[-1] - solution.values[0]).max() < 0.0072


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e3)])
@pytest.mark.parametrize("kinked", [True, False])
def test_units_do_not_matter(kinked, scale, shift):
    def solve(k, c):
        if kinked:
            problem = hj.Problem("quartic", hj.Grid.uniform([(-k, k)], 80), f"{c} - 2*abs(x)", Dirichlet(c - 2 * k))
        else:
            wave = f"{c} + {k}*sin((2*x + y - 3*t)/{k})"
            problem = hj.Problem("px + py", hj.Grid.uniform([(0, k)] * 2, 20), wave, Dirichlet(wave))
        return (hj.solve(problem, k).values[-1] - c) / k

    difference = np.abs(solve(scale, shift) - solve(1, 0)).max()
    print(difference)
    assert difference < 1e-6


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("ndim", [1, 2])
def test_linear_periodic_runs_stay_bounded_at_cfl_1000(ndim, order):
    grid = hj.Grid.uniform([(0, 1)] * ndim, 32)
    noise = np.random.default_rng(0).normal(size=grid.shape)
    problem = hj.Problem("advection", grid, noise, "periodic")
    solution = hj.solve(problem, 200 * 1000 / 32 / ndim, cfl=1000, order=order, quadrature="linear", safeguard=False)
    first, last = (np.linalg.norm(frame[(slice(-1),) * ndim]) for frame in solution.values)
    assert solution.steps == 200
    assert last <= first * (1 + 1e-9)


def test_zero_speed_along_one_axis():
    x, y = (grid := hj.Grid.uniform([(0, 1)] * 2, 40)).coordinates
    problem = hj.Problem(Advection((1, 0)), grid, "sin(2*pi*x) + abs(y - 0.5)", {"x": "periodic", "y": Neumann(1)})
    solution = hj.solve(problem, 0.5, cfl=0.5)
    assert solution.steps == 40
    assert np.abs(solution.values[-1] + np.sin(2 * np.pi * x) - abs(y - 0.5)).max() < 3e-3


@pytest.mark.parametrize("boundary", ["periodic", "extrapolation", Neumann(0), Dirichlet(3)])
def test_constant_data_stays_constant(boundary):
    solution = hj.solve(hj.Problem("eikonal", hj.Grid.uniform([(0, 1)] * 2, 16), "3", boundary), 1)
    np.testing.assert_array_equal(solution.values, 3)


def test_a_very_slow_front_with_a_tiny_step():
    grid = hj.Grid.uniform([(1, 2)] * 2, 32)
    solution = hj.solve(
        hj.Problem(Eikonal(1e-4), grid, "hypot(x, y)", Dirichlet("hypot(x, y) - 1e-4*t")), 1e-3, dt=1e-5
    )
    np.testing.assert_allclose(solution.values[-1] - solution.values[0], -1e-7, rtol=1e-3)


def test_a_speed_that_vanishes_at_the_start_and_the_end_is_not_stepped_over():
    x = (grid := hj.Grid.uniform([(0, 2 * np.pi)], 80)).axes[0]
    solution = hj.solve(hj.Problem("sin(t)**2*px", grid, "sin(x)", "periodic"), 2 * np.pi)
    assert np.abs(solution.values[-1] + np.sin(x)).max() < 5e-3


def test_speeds_that_grow_from_nothing():
    """φ = x² tanh(t)/2 solves φ_t + p²/2 - x²/2 = 0."""
    x = (grid := hj.Grid.uniform([(-1, 1)], 80)).axes[0]
    solution = hj.solve(hj.Problem("px**2/2 - x**2/2", grid, "0", "extrapolation"), 1)
    assert np.abs(solution.values[-1] - x**2 * np.tanh(1) / 2).max() < 2e-4


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4, 1e-5, 1e-6])
@pytest.mark.parametrize("nonlinear", [False, True])
def test_the_error_follows_the_tolerance(nonlinear, tolerance):
    if nonlinear:
        error = burgers_error(640, tolerance=tolerance)
    else:
        x = (grid := hj.Grid.uniform([(0, 4)], 400)).axes[0]
        solution = hj.solve(hj.Problem("px", grid, "sin(2*x)", Dirichlet("sin(2*(x - t))")), 2, tolerance=tolerance)
        error = np.abs(solution.values[-1] - np.sin(2 * (x - 2))).max()
    print(error / tolerance)
    assert tolerance / 10 < error < 2 * tolerance


def test_a_tolerance_that_a_kink_forbids_is_reported():
    problem = hj.Problem("px", hj.Grid.uniform([(0, 1)], 40), "abs(x - 0.5)", "periodic")
    with pytest.warns(UserWarning, match="cannot be met by a shorter step"):
        hj.solve(problem, 0.1, tolerance=1e-9)

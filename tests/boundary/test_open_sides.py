"""Sides with "extrapolation": where the flow enters, the normal slope is held."""

import itertools

import numpy as np
import pytest
import shapely
from scipy.integrate import quad

import hjframe as hj
from hjframe_plugins import ControlAffine, Expression
from references.outlines import spiky

DISC = "hypot(x, y) - 0.5"


def square(cells):
    return hj.Grid.uniform([(-2, 2)] * 2, cells)


def damped_area(end):
    """That which ẋ = -x, ẏ = x - y + u with |u| ≤ 0.5 reaches from the disc: the sum of an ellipse and a segment."""
    segment = quad(lambda t: np.exp(-t), 0, end)[0]
    return np.pi * 0.25 * np.exp(-2 * end) + segment * np.exp(-end)


def test_the_forward_set_of_a_damped_system():
    dynamics = ControlAffine(["-x", "x - y"], {"matrix": [[0], [1]], "box": [[-0.5, 0.5]]}, direction="forward")
    areas = [hj.solve(hj.Reachability(dynamics, square(n), DISC), 2).enclosed()[-1] for n in (40, 80, 160)]
    errors = np.abs(np.array(areas) - damped_area(2))
    assert errors[2] < min(0.003, errors[0] / 4)


@pytest.mark.parametrize("mesh", [square(50), hj.embed(shapely.Point(0, 0).buffer(2), cells=50)], ids=["grid", "disc"])
def test_a_contracting_flow_makes_no_new_minimum(mesh):
    assert hj.solve(hj.Problem("-x*px + (x - y)*py", mesh, DISC, "extrapolation"), 3).values.min() > -0.5 - 0.01


def test_a_nonlinear_inflow_converges():
    h = "(1 + 0.05*x)*(px**2 + py**2)/2"
    found = [hj.solve(hj.Problem(h, square(n), "sin(2*x + y)", "extrapolation"), 3).values[-1] for n in (32, 64, 128)]
    first, second = (np.abs(coarse - fine[::2, ::2]).mean() for coarse, fine in itertools.pairwise(found))
    assert second < min(first / 2, 0.01)
    # No slope above √5 enters, so φ falls by no more than 1.1 × 5/2 in a unit of time.
    assert found[-1].min() > -1 - 3 * 2.75


def test_the_tube_of_a_double_integrator_settles():
    grid = hj.Grid.uniform([(-2, 2), (-3, 3)], 80)
    avoiding = ControlAffine(["y", 0], {"matrix": [[0], [1]], "box": [[-1, 1]]}, minimiser="disturbance")
    solution = hj.solve(hj.Reachability(avoiding, grid, "1 - abs(x)", tube=True), 60, steady=1e-3)
    x, y = grid.coordinates
    exact = 1 - np.maximum(np.abs(x), np.abs(x + y * np.abs(y) / 2))
    assert solution.times[-1] < 8
    assert np.abs(solution.values[-1] - exact)[exact > -0.5].mean() < 0.02


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_a_plane_enters_exactly_with_a_uniform_flow(ndim):
    grid, slopes = hj.Grid([np.linspace(0, 1, 13) ** 1.2] * ndim), np.array([2.0, -1, 0.5])[:ndim]
    plane = sum(slope * x for slope, x in zip(slopes, grid.coordinates, strict=True))
    h = " + ".join(f"p{axis}" for axis in range(ndim))
    found = hj.solve(hj.Problem(h, grid, plane, "extrapolation"), 2).values[-1]
    np.testing.assert_allclose(found, plane - 2 * slopes.sum(), atol=1e-10)


def test_rounding_decides_nothing_where_the_flow_runs_along_an_outline():
    mesh = hj.embed(shapely.Point(0, 0).buffer(1), cells=30)
    initial = np.sin(mesh.points @ [2, 1.5])
    plain, nudged = (
        hj.solve(hj.Problem("x*py - y*px", mesh, each, "extrapolation"), 1).values[-1]
        for each in (initial, initial + 1e-15)
    )
    np.testing.assert_allclose(plain, nudged, rtol=0, atol=1e-9)


@pytest.mark.parametrize("scheme", ["auto", "monotone"])
@pytest.mark.parametrize("seed", range(6))
def test_a_plane_crosses_the_open_corners_of_any_polygon(seed, scheme):
    random = np.random.default_rng(seed)
    domain = spiky(random) if seed % 2 else shapely.Polygon(random.uniform(-1, 1, (3, 2)))
    mesh, (a, b) = hj.embed(domain, cells=int(random.integers(40, 70))), random.normal(size=2)
    found = hj.solve(hj.Problem(f"{a}*px + {b}*py", mesh, "x", "extrapolation"), 3, scheme=scheme).values[-1]
    np.testing.assert_allclose(found, mesh.points[:, 0] - 3 * a, atol=1e-7)


@pytest.mark.parametrize("cells", [60, 70])
def test_a_corner_with_inflow_by_one_edge_and_outflow_by_the_other_does_not_feed_on_itself(cells):
    mesh = hj.embed(shapely.Polygon([(1.15, -2.62), (1.34, 3.39), (-2.34, -1.28)]), cells=cells)
    found = hj.solve(hj.Problem("1.3*px + 2.4*py", mesh, "x", "extrapolation"), 3).values[-1]
    np.testing.assert_allclose(found, mesh.points[:, 0] - 3.9, atol=1e-9)


def test_what_enters_has_the_slope_that_the_side_had():
    errors = []
    for cells in 50, 200:
        (x,) = (grid := hj.Grid.uniform([(0, 2)], cells)).axes
        found = hj.solve(hj.Problem("px", grid, "sin(x + 1)", "extrapolation"), 1).values[-1]
        errors.append(np.abs(found - np.where(x > 1, np.sin(x), np.sin(1) + np.cos(1) * (x - 1))).max())
    assert errors[1] < min(2e-3, errors[0] / 3)


TURN = np.array([[0.8, -0.6], [0.6, 0.8]])
FRONTS = {
    "ellipse": ("hypot(0.8*px + 0.6*py, (0.8*py - 0.6*px)/8)", 2),
    "box": ("abs(0.8*px + 0.6*py) + abs(0.8*py - 0.6*px)/8", np.inf),
}
WORST = {"ellipse": 0.02, "box": 0.05}
"""At 96 cells. A cell is 2% of the slow way across."""
SEEDS = np.array([[0.2, 0.8], [0.3, 0.15]])


def arrival_errors(front, mesh, seeds=SEEDS, **options):
    """Against Hopf-Lax, as a share of the latest arrival."""
    hamiltonian, norm = FRONTS[front]
    points = np.stack(np.broadcast_arrays(*mesh.coordinates), axis=-1)
    exact = np.min([np.linalg.norm((points - seed) @ TURN * [1, 8], norm, axis=-1) for seed in seeds], axis=0)
    problem = hj.Problem(hamiltonian, mesh, shapely.MultiPoint(seeds), "extrapolation")
    return (hj.solve(problem, 1.1 * exact.max(), arrival=True, **options).arrival - exact) / exact.max()


@pytest.mark.first_case_only
@pytest.mark.parametrize("options", [{}, {"band": 8}, {"reinitialise": 10}], ids=str)
@pytest.mark.parametrize("front", FRONTS)
def test_a_long_front_does_not_run_ahead_along_an_open_side(front, options):
    coarse, fine = (np.abs(arrival_errors(front, hj.Grid.uniform([(0, 1)] * 2, n), **options)).max() for n in (48, 96))
    assert fine < min(WORST[front], 0.75 * coarse)


@pytest.mark.first_case_only
@pytest.mark.parametrize("front", FRONTS)
def test_nor_along_an_open_outline(front):
    square = shapely.affinity.rotate(shapely.box(-0.1, -0.1, 1.1, 1.1), 10)
    assert np.abs(arrival_errors(front, hj.embed(square, cells=96))).max() < WORST[front]


def test_nor_from_a_point_on_the_side():
    errors = arrival_errors("ellipse", hj.Grid.uniform([(0, 1)] * 2, 96), seeds=[[0, 0.8], [0.3, 0]])
    assert np.abs(errors).max() < WORST["ellipse"]


@pytest.mark.parametrize("mesh", [square(60), hj.embed(shapely.Point(0, 0).buffer(2), cells=60)], ids=["grid", "disc"])
def test_a_plane_that_is_reinitialised_keeps_its_speed_at_an_open_side(mesh):
    problem = hj.Problem("hypot(px, py)", mesh, "0.6*x + 0.8*y + 0.7", "extrapolation")
    exact = 0.6 * mesh.coordinates[0] + 0.8 * mesh.coordinates[1] - 0.5
    errors = hj.solve(problem, 1.2, reinitialise=5).values[-1] - exact
    assert np.abs(errors[np.abs(exact) < 0.1]).max() < 0.05 * mesh.spacing.max()


@pytest.mark.parametrize("initial", ["x - 0.3", "x + 3", "(x + 3)**2/2", "x**2 - 0.3"])
def test_a_front_that_goes_on_beyond_the_side_stays_straight_in_a_wind(initial):
    values = hj.solve(hj.Problem("hypot(px, py) + 0.5*py", square(40), initial, "extrapolation"), 0.5).values[-1]
    assert np.ptp(values, axis=1).max() < 1e-9


def test_a_point_on_an_open_outline_starts_inside():
    triangle = shapely.Polygon([(0, 0.1), (1, 0), (0.8, 1)])
    seed = shapely.get_coordinates(triangle.exterior.interpolate(1.6))
    assert arrival_errors("ellipse", hj.embed(triangle, cells=96), seeds=seed).min() > -0.03


def test_the_sides_stay_walls_through_an_update():
    def values(side):
        front = Expression("hypot(0.8*px + 0.6*py, (0.8*py - 0.6*px)/k)", k=4.0)
        simulation = hj.Simulation(hj.Problem(front, square(40), DISC, side))
        simulation.advance(2.5)
        simulation.update(k=5.0)
        simulation.advance(5)
        return simulation.values

    np.testing.assert_array_equal(values("extrapolation"), values("wall"))

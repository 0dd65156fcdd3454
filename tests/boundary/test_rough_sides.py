"""Sides at which a cubic would be unstable: beside a thin cell, a jump in speed or an oblique corner."""

import numpy as np
import pytest
import shapely
from scipy.interpolate import RegularGridInterpolator

import hjframe as hj
from hjframe_plugins import Eikonal, Neumann, Oblique, Wall
from references.outlines import coast


def square(cells):
    return hj.Grid.uniform([(-1, 1)] * 2, cells)


@pytest.mark.parametrize("extra", [[0.0005], [0.9995], [0.0505], [0.0005, 0.001]])
@pytest.mark.parametrize(("ndim", "condition"), [(1, Neumann(0)), (2, Wall())])
def test_a_thin_cell_near_a_side(ndim, condition, extra):
    grid = hj.Grid([np.union1d(np.linspace(0, 1, 21), extra)] * ndim)
    radius = np.linalg.norm(grid.points - 0.4, axis=-1)
    solution = hj.solve(hj.Problem(Eikonal(1), grid, radius, condition), [0.2, 0.5, 1])
    for t, found in zip(solution.times, solution.values, strict=True):
        assert np.abs(found - np.maximum(radius - t, 0)).max() < 1.25 * 0.05


def test_boundary_points_of_zero_speed_are_not_reached():
    mesh = hj.embed(shapely.box(0, 0, 20, 20), cells=20)
    speed = np.where((mesh.points[:, 0] < 2.5) & (mesh.points[:, 1] > 9.5), 0.0, 1.0)
    solution = hj.solve(hj.Problem(Eikonal(speed), mesh, "hypot(x - 12, y - 14) - 2", Wall()), 30, arrival=True)
    assert np.isinf(solution.arrival[speed == 0]).all()
    assert solution.values.min() == pytest.approx(-2, abs=0.01)


def test_a_channel_one_node_wide_delays_no_front():
    grid = hj.Grid.uniform([(0, 1)] * 2, 60)
    speed = np.ones(grid.shape)
    speed[19:42], speed[:, 30] = 0, 1
    solution = hj.solve(hj.Problem(Eikonal(speed), grid, "hypot(x - 0.1, y - 0.5) - 0.05", Wall()), 1, arrival=True)
    assert solution.arrival[54, 30] == pytest.approx(0.75, abs=2 / 60)


@pytest.mark.parametrize(
    "seed", [*range(10, 16), *(pytest.param(each, marks=pytest.mark.study) for each in range(16, 30))]
)
def test_odd_speeds_beside_an_open_side_make_no_new_minimum(seed):
    random, speed = np.random.default_rng(seed), np.ones((21, 21))
    for _ in range(random.integers(1, 30)):
        speed[tuple(random.choice([0, 1, 2, 3, 17, 18, 19, 20, random.integers(21)], 2))] = random.choice([0, 0.1, 3])
    solution = hj.solve(hj.Problem(Eikonal(speed), square(20), "hypot(x, y) - 0.3", "extrapolation"), 10)
    assert solution.values[-1].min() == pytest.approx(-0.3, abs=0.03)


def wavy_flow(seed):
    """H for a smooth flow that enters and leaves each side, and is sheared there."""
    random = np.random.default_rng(seed)
    (means, sizes), waves = random.normal(size=(2, 2)), random.uniform(-3, 3, (2, 3))
    speeds = [f"({m} + {s}*sin({a}*x + {b}*y + {c}))" for m, s, (a, b, c) in zip(means, sizes, waves, strict=True)]
    return f"{speeds[0]}*px + {speeds[1]}*py", np.abs([means, sizes]).sum()


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(each, marks=pytest.mark.study) for each in range(3, 12))])
def test_a_sheared_inflow_with_no_data_has_a_limit_and_feeds_no_growth(seed):
    hamiltonian, speed = wavy_flow(seed)
    coarse, middle, fine = (
        hj.solve(hj.Problem(hamiltonian, square(cells), "hypot(x, y) - 0.5", "extrapolation"), 2).values[-1]
        for cells in (30, 60, 120)
    )
    # Slopes of about 1 enter at no more than this speed.
    assert np.abs(fine).max() < 1 + 2 * speed
    first, second = np.abs(coarse - middle[::2, ::2]).mean(), np.abs(middle - fine[::2, ::2]).mean()
    assert second < min(0.85 * first, 0.03)


@pytest.mark.study
def test_a_front_at_a_smooth_speed_makes_no_new_extremum_at_an_open_side():
    problem = hj.Problem(Eikonal("1 + sin(2*x + 3*y)/2"), square(200), "hypot(x - 0.3, y) - 0.3", "extrapolation")
    assert hj.solve(problem, 8).values[-1] == pytest.approx(-0.3, abs=0.01)


@pytest.mark.parametrize("pixels", [40, *(pytest.param(each, marks=pytest.mark.study) for each in (5, 10))])
def test_speeds_that_are_bilinear_between_pixels_make_no_new_extremum(pixels):
    line, grid = np.linspace(-1, 1, pixels + 1), square(120)
    speed = RegularGridInterpolator((line, line), 1 + np.sin(2 * line[:, None] + 3 * line) / 2)(grid.points)
    problem = hj.Problem(Eikonal(speed), grid, "hypot(x - 0.3, y) - 0.3", "extrapolation")
    assert hj.solve(problem, 8).values[-1] == pytest.approx(-0.3, abs=0.015)


def oblique(degrees):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return Oblique([f"{c}*nx - {s}*ny", f"{c}*ny + {s}*nx"])


@pytest.mark.parametrize("degrees", [55, 75, -85])
def test_a_front_in_a_box_with_oblique_data(degrees):
    found = hj.solve(hj.Problem("hypot(px, py)", square(30), "hypot(x, y) - 0.3", oblique(degrees)), 8).values[-1]
    np.testing.assert_allclose(found, -0.3, atol=0.015)


@pytest.mark.parametrize("cells", [30, 60])
@pytest.mark.parametrize("degrees", [45, -45])
def test_a_flow_in_a_box_with_oblique_data_stays_in_range(degrees, cells):
    first, last = hj.solve(hj.Problem("px + py/2", square(cells), "hypot(x, y) - 0.3", oblique(degrees)), 8).values
    assert first.min() <= last.min() and last.max() <= first.max()


@pytest.mark.study
def test_curvature_on_an_open_coast_falls_no_faster_than_its_front_moves():
    h = "hypot(px, py) - 2.5*(pxx*py**2 - 2*px*py*pxy + pyy*px**2)/(px**2 + py**2)"
    problem = hj.Problem(h, hj.embed(coast("lake_superior.geojson"), cells=40), "hypot(x, y)", "extrapolation")
    first, last = hj.solve(problem, 5, dt=0.05).values
    assert first.min() - 1.25 * 5 < last.min() and last.max() < first.max()

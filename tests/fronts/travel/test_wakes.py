"""Currents that outrun the boat, and steps that run along a wall."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Navigation, Wall

BOX = shapely.box(0, 0, 1, 1)


def sailing(offsets, current, radius=0.0):
    """The first t at which |offset - t current| = radius + t."""
    along, rest = offsets @ current + radius, (offsets**2).sum(axis=-1) - radius**2
    with np.errstate(all="ignore"):
        times = rest / (along + np.sqrt(along**2 - (np.dot(current, current) - 1) * rest))
    return np.where(rest <= 0, 0, np.where(times > 0, times, np.inf))


@pytest.mark.parametrize("current", [(1.2, 0.06), (0.9, -0.5), (0.3, -1.4)])
def test_a_point_in_open_water(current):
    grid = hj.Grid.uniform([(0, 1)] * 2, 100)
    times = hj.travel_time(grid, (0.163, 0.987), hamiltonian=Navigation(1, current))
    assert times == pytest.approx(sailing(grid.points - (0.163, 0.987), current), rel=2e-3)


@pytest.mark.parametrize("angle", [0.3, 1.2])
def test_the_wake_of_a_disc_keeps_its_edges(angle):
    grid, current = hj.Grid.uniform([(0, 1)] * 2, 100), 1.3 * np.cos([angle, angle - np.pi / 2])
    times = hj.travel_time(grid, shapely.Point(0.25, 0.25).buffer(0.1, 32), hamiltonian=Navigation(1, list(current)))
    exact = sailing(grid.points - 0.25, current, 0.1)
    is_reached = np.isfinite(exact) & np.isfinite(times)
    assert (np.isinf(times) != np.isinf(exact)).sum() < 3 and np.abs(times[is_reached] - exact[is_reached]).max() < 0.01


def test_the_fan_behind_a_gap():
    mesh = hj.embed(BOX - shapely.box(0.3, 0.2, 0.4, 0.478) - shapely.box(0.3, 0.528, 0.4, 0.8), cells=100)
    times = hj.travel_time(mesh, (0.1, 0.5), hamiltonian=Navigation(1, (2, 0)))
    exact = sailing(np.diff([(0.1, 0.5), (0.4, 0.528), (0.9, 0.7)], axis=0), (2, 0)).sum()
    assert times[np.hypot(*(mesh.points - (0.9, 0.7)).T).argmin()] == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("cells", [40, 80, 100])
def test_no_path_slips_through_where_two_thin_walls_cross(cells):
    walls = shapely.MultiLineString([[(0.2, 0.3), (0.8, 0.72)], [(0.25, 0.8), (0.77, 0.23)]])
    mesh = hj.embed(BOX - shapely.union_all([wall.buffer(5e-4, cap_style="flat") for wall in walls.geoms]), cells=cells)
    assert hj.travel_time(mesh, (0.1, 0.5))[np.hypot(*(mesh.points - (0.6, 0.5)).T).argmin()] == pytest.approx(
        1.117, abs=2e-3
    )


@pytest.mark.parametrize("onshore", [0.76, 0.9])
def test_a_front_leaves_a_shore_that_a_current_holds_it_to(onshore):
    current, start = (0.24, -onshore), shapely.Point(0.4403, 0)
    problem = hj.Problem(Navigation(1, current), hj.embed(BOX, cells=50), hj.signed_distance(start), Wall())
    exact = sailing(np.array([0.7 - 0.4403, 0.1]), current)
    assert hj.solve(problem, 1.3, arrival=True).arrival_at([0.7, 0.1]) == pytest.approx(exact, rel=0.05)


def test_a_steep_pit_that_is_reinitialised():
    grid, values = hj.Grid.uniform([(0, 1)] * 2, 40), np.full((41, 41), 100.0)
    values[20, 20] = -1
    arrival = hj.solve(hj.Problem("eikonal", grid, values, Wall()), 0.8, arrival=True, reinitialise=10).arrival
    assert np.abs(arrival - np.linalg.norm(grid.points - 0.5, axis=-1)).max() < 0.5 / 40

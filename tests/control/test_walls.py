"""Paths that meet a wall, or start where two ways are as good as each other."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_examples.shores import boat, lake
from hjframe_plugins import ControlAffine, Wall
from references.paths import shortest_distances

ROWING = ControlAffine(drift=[0, 0], control={"radius": 1})


def path(problem, end, start):
    found = problem.trajectory(hj.solve(problem, np.linspace(0, end, 41)), start)
    assert found.reached
    return found


def stays_in(domain, found):
    return domain.buffer(1e-9).covers(shapely.LineString(found.states))


@pytest.mark.parametrize("start", [(-1.1, 0.7), (-1.6, -0.3)])
@pytest.mark.first_case_only
def test_in_still_water_the_boat_takes_the_shortest_way_and_stays_in_the_lake(start):
    mesh = lake(120)
    found = path(boat(mesh, current=0), 4, start)
    exact = shortest_distances(mesh.domain, (1.55, 0.1), np.array([start]))[0] - 0.1
    assert np.ptp(found.times) == pytest.approx(exact, rel=0.02)
    assert stays_in(mesh.domain, found)


@pytest.mark.study
def test_in_a_current_the_boat_arrives_when_the_tube_says():
    problem, start = boat(lake(100)), (-1.1, 0.7)
    solution = hj.solve(problem, np.linspace(0, 4, 41), arrival=True)
    found = problem.trajectory(solution, start)
    assert found.reached
    assert stays_in(problem.mesh.domain, found)
    nearest = np.linalg.norm(problem.mesh.points - start, axis=1).argmin()
    assert np.ptp(found.times) == pytest.approx(solution.arrival[nearest], rel=0.03)


def test_a_start_straight_behind_an_island_picks_a_side():
    pond = shapely.box(0, 0, 4, 2) - shapely.Point(2, 1).buffer(0.4)
    problem = hj.Reachability(ROWING, hj.embed(pond, spacing=0.04), "hypot(x - 3.5, y - 1) - 0.2", Wall(), tube=True)
    found = path(problem, 3.5, (0.5, 1))
    tangents_and_arc = 2 * np.sqrt(1.5**2 - 0.4**2) + 2 * 0.4 * np.arcsin(0.4 / 1.5)
    assert np.ptp(found.times) == pytest.approx(tangents_and_arc - 0.2, rel=0.01)
    assert stays_in(pond, found)


def test_a_start_straight_behind_an_obstacle_picks_a_side():
    wall, grid = hj.signed_distance(shapely.box(-0.1, -0.5, 0.1, 0.5)), hj.Grid.uniform([(-1, 1)] * 2, 100)
    found = path(hj.Reachability(ROWING, grid, "hypot(x - 0.5, y) - 0.1", tube=True, obstacle=wall), 2, (-0.5, 0))
    assert np.ptp(found.times) == pytest.approx(2 * np.hypot(0.4, 0.5) + 0.2 - 0.1, abs=2 * grid.spacing[0])
    assert found.clearance > -grid.spacing[0] / 2


def test_on_a_grid_the_inputs_at_a_wall_hold_the_boat_off_it():
    """The current is fastest at the wall y = 1, so the way along it is the quickest."""
    dynamics, grid = ControlAffine(["y", 0], {"radius": 1}), hj.Grid.uniform([(0, 4), (0, 1)], [120, 30])
    problem = hj.Reachability(dynamics, grid, "3.5 - x", Wall(), tube=True)
    solution = hj.solve(problem, np.linspace(0, 2, 41))
    control, _ = problem.optimal_inputs(solution, [0.5, 1], time=1.5)
    assert control == pytest.approx([1, 0], abs=0.05)
    assert control[1] <= 1e-9
    found = problem.trajectory(solution, (0.5, 1))
    assert np.ptp(found.times) == pytest.approx(1.5, rel=0.01)
    assert found.states[:, 1].max() <= 1

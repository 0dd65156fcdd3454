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


@pytest.mark.parametrize("cells", [60, pytest.param(120, marks=pytest.mark.study)])
def test_a_boat_that_is_slow_sideways_slides_on_round_a_corner(cells):
    domain = shapely.box(0, 0, 1, 1) - shapely.Polygon([(0.429, 0.306), (0.654, 0.637), (0.571, 0.694), (0.346, 0.363)])
    dynamics = ControlAffine([0.406, 0.0073], {"matrix": [[1, 0], [0, 0.25]], "radius": 1})
    problem = hj.Reachability(dynamics, hj.embed(domain, cells=cells), "hypot(x - 0.85, y - 0.4375) - 0.07", Wall())
    found = path(problem, 1.388, (0.15, 0.685))
    # There is time to get to the target's centre, where its function is least.
    assert found.states[-1] == pytest.approx([0.85, 0.4375], abs=0.5 / cells)
    assert stays_in(domain, found)


@pytest.mark.parametrize("cells", [60, pytest.param(120, marks=pytest.mark.study)])
def test_a_box_of_controls_zigzags_up_to_each_mark_of_its_route(cells):
    corners = [(0.575, 0.308), (0.656, 0.366), (0.425, 0.692), (0.344, 0.634)]
    domain, target = shapely.box(0, 0, 1, 1) - shapely.Polygon(corners), shapely.Point(0.85, 0.65567).buffer(0.07, 8)
    c, s, start = np.cos(0.43874), np.sin(0.43874), (0.15, 0.30733)
    matrix = np.array([[c, -s / 4], [s, c / 4]])
    dynamics = ControlAffine([0, 0], {"matrix": matrix.tolist(), "box": [[-1, 1]] * 2})
    problem = hj.Reachability(dynamics, hj.embed(domain, cells=cells), hj.signed_distance(target), Wall(), tube=True)
    found = path(problem, 1.637, start)
    ways = np.array([[start, *corners[:2], end] for end in target.exterior.coords])
    exact = np.abs(np.diff(ways, axis=1) @ np.linalg.inv(matrix).T).max(axis=2).sum(axis=1).min()
    assert np.ptp(found.times) == pytest.approx(exact, rel=0.015)
    assert stays_in(domain, found)


def test_a_route_goes_round_a_sharp_tip():
    tip, start, centre = (0.5169, 0.2506), (0.17, 0.3254), (0.85, 0.606)
    domain = shapely.box(0, 0, 1, 1) - shapely.Polygon([tip, (0.5599, 0.504), (0.4831, 0.7494), (0.4401, 0.496)])
    problem = hj.Reachability(
        ROWING, hj.embed(domain, cells=50), "hypot(x - 0.85, y - 0.606) - 0.07", Wall(), tube=True
    )
    found = path(problem, 1, start)
    assert np.ptp(found.times) == pytest.approx(shapely.LineString([start, tip, centre]).length - 0.07, rel=0.01)
    assert stays_in(domain, found)

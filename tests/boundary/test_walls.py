"""Fronts between walls, against shortest paths."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Expression, Neumann
from references.outlines import COASTS, coast
from references.paths import shortest_distances


def round_a_disc(points, source, centre, radius):
    """The length of the shortest path: straight, or along two tangents and the arc between them."""
    to_point, to_source = points - centre, np.subtract(source, centre)
    far, near = np.maximum(np.hypot(*to_point.T), radius), np.hypot(*to_source)
    arc = (
        np.arccos(np.clip(to_point @ to_source / (far * near), -1, 1))
        - np.arccos(radius / far)
        - np.arccos(radius / near)
    )
    hidden = np.sqrt(far**2 - radius**2) + np.sqrt(near**2 - radius**2) + radius * arc
    return np.where(arc > 0, hidden, np.hypot(*(points - source).T))


def test_the_front_goes_round_an_obstacle_within_a_cell():
    pond = shapely.box(0, 0, 4, 2).difference(shapely.Point(2, 1).buffer(0.4))
    mesh = hj.embed(pond, spacing=0.02)
    problem = hj.Problem("sqrt(px**2 + py**2)", mesh, "sqrt((x - 0.5)**2 + (y - 1)**2) - 0.2", Neumann(0))
    solution, worst = hj.solve(problem, np.linspace(0, 3, 31)), 0
    for frame, t in enumerate(solution.times):
        front = shapely.get_coordinates(solution.contour(frame=frame))
        worst = max(worst, np.abs(round_a_disc(front, (0.5, 1), (2, 1), 0.4) - 0.2 - t).max())
    print(worst / 0.02)
    assert worst < 0.02


def test_a_wall_thinner_than_a_cell_holds():
    mesh = hj.embed(shapely.box(0, 0, 2, 1) - shapely.box(1.011, -1, 1.012, 0.9), spacing=0.025)
    found = hj.solve(hj.Problem("eikonal", mesh, "hypot(x - 0.8, y - 0.1) - 0.1", Neumann(0)), 0.5).values[-1]
    x, y = mesh.coordinates
    assert found[(x < 1.011) & (x > 0.9) & (y < 0.3)].max() < -0.05
    assert found[(x >= 1.012) & (y < 0.6)].min() > 0.1


def test_a_diagonal_channel_one_cell_wide_carries_the_front():
    channel = shapely.LineString([(0.5, 0.5), (1.5, 1.5)]).buffer(0.012)
    domain = shapely.box(0, 0, 0.6, 0.6) | channel | shapely.box(1.4, 1.4, 2, 2)
    mesh = hj.embed(domain, spacing=0.025)
    solution = hj.solve(hj.Problem("eikonal", mesh, "hypot(x - 0.3, y - 0.3) - 0.2", Neumann(0)), [1.6, 2.2])
    before, after = (solution.sample([[1.7, 1.7]], frame=frame)[0] for frame in (0, 1))
    assert before > 0 > after


def front_error(name, cells, samples=3000):
    """The mean distance between the front and the exact one, over the domain's size, from a sample of the nodes."""
    domain = coast(name)
    mesh, largest = hj.embed(domain, cells=cells), shapely.maximum_inscribed_circle(domain)
    (x0, y0), radius, h = largest.coords[0], 0.7 * largest.length, float(mesh.spacing[0])
    nodes = np.random.default_rng(0).permutation(mesh.node_count)[:samples]
    distance = shortest_distances(domain, np.array([x0, y0]), mesh.points[nodes]) - radius

    times = np.linspace(0, 1.1 * distance[np.isfinite(distance)].max(), 16)
    solution = hj.solve(hj.Problem("eikonal", mesh, f"hypot(x - {x0}, y - {y0}) - {radius}", Neumann(0)), times)
    undershoot = (solution.values[0].min() - solution.values.min()) / h
    exact = distance - times[1:, None]
    errors = (solution.values[1:, nodes] - exact)[np.abs(exact) < min(2 * h, radius / 2)]
    print(name, cells, f"undershoot {undershoot:.2f} ahead {-errors.min() / h:.2f} mean {np.abs(errors).mean():.2e}")
    assert undershoot < 1
    # To cross land is to get ahead of the exact front.
    assert errors.min() > -1.5 * h
    return np.abs(errors).mean() / np.ptp(mesh.bounds, axis=1).max()


def test_a_front_crosses_lake_superior():
    assert front_error(COASTS[0], 100, samples=600) < 2.5e-3


@pytest.mark.study
@pytest.mark.parametrize("name", COASTS)
def test_fronts_on_real_coasts_approach_the_shortest_paths(name):
    coarse, middle, fine = (front_error(name, cells) for cells in (100, 200, 400))
    # The order is 1, but its constant varies severalfold with how the grid meets each cape.
    assert max(100 * coarse, 200 * middle, 400 * fine) < 0.25
    assert fine < 0.7 * min(coarse, middle)


@pytest.mark.first_case_only
@pytest.mark.parametrize("angle", [0.788, 1.0, 2.2])
def test_a_wall_digs_no_groove_behind_a_slow_facet(angle):
    c, s, grid = np.cos(angle), np.sin(angle), hj.Grid.uniform([(0, 1)] * 2, 128)
    x, y = grid.coordinates[0] - 0.26, grid.coordinates[1] - 0.65
    front = Expression("abs(c*px + s*py) + abs(c*py - s*px)/8", c=c, s=s)
    exact = np.hypot((abs(c * x + s * y) - 2).clip(0), (abs(c * y - s * x) - 2 / 8).clip(0)) - 0.04
    values = hj.solve(hj.Problem(front, grid, np.hypot(x, y) - 0.04, "wall"), 2).values[-1]
    assert (values - exact).min() > -0.6 / 128


@pytest.mark.parametrize("speed", ["-1", "-x"])
def test_no_wall_washes_out_a_front_that_shrinks(speed):
    """Under -φ it is a front that grows, and for a round one a wall reflects."""
    mesh = hj.embed(shapely.box(-1, -1, 1, 1) - shapely.box(-0.2, -0.2, 1, 1), cells=60)
    walled, mirrored = (
        hj.solve(hj.Problem(f"{speed}*hypot(px, py)", mesh, "0.2 - hypot(x + 0.6, y - 0.5)", side), 1).values[-1]
        for side in ("wall", Neumann(0))
    )
    assert np.abs(walled - mirrored).max() < 1.5 * mesh.spacing.max()


def test_a_concave_hamiltonian_has_the_walls_of_its_mirror_image():
    """By Hopf-Lax, along the side y = 0 from a point on it. Reflection would give the speed 1 there, and not 0.6."""
    grid = hj.Grid.uniform([(0, 1)] * 2, 80)
    problem = hj.Problem("-hypot(px, py) + 0.8*py", grid, "0.05 - hypot(x, y)", "wall")
    front = grid.axes[0][hj.solve(problem, 1).values[-1, :, 0] > 0].max()
    assert abs(front - 0.65) < 2 / 80


def test_a_game_stays_within_its_first_range_between_walls():
    problem = hj.Problem(
        "abs(py)/2 - abs(px)", hj.Grid.uniform([(-1, 1)] * 2, 60), "0.2 - hypot(x + 0.6, y - 0.5)", "wall"
    )
    assert hj.solve(problem, 1).values[-1].max() < 0.2

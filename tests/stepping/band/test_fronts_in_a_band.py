"""A front in a band, against exact solutions and against the whole mesh."""

import numpy as np
import pytest
import shapely
from scipy import ndimage

import hjframe as hj
from hjframe_examples import fronts, games
from hjframe_plugins import Advection, Eikonal, LaxFriedrichs, Neumann, Wall
from references.outlines import COASTS, coast

CURVATURE = "(pxx*py**2 - 2*px*py*pxy + pyy*px**2)/(px**2 + py**2)"


def box(cells, ndim=2):
    return hj.Grid.uniform([(-1, 1)] * ndim, cells)


def distance(mesh, *centre):
    return np.linalg.norm(mesh.points - np.pad(centre, (0, mesh.ndim - len(centre))), axis=-1)


def misses(values, reference, mesh, within=2):
    """In cells, `within` so many cells of the reference's front."""
    cell = mesh.spacing.max()
    near = np.abs(reference) < within * cell
    assert near.any()
    return np.abs(values - reference)[near] / cell


def beside_whole(problem, end, **options):
    """The two solutions."""
    return [hj.solve(problem, end, band=band, **options) for band in (8, None)]


@pytest.mark.parametrize(("ndim", "cells", "bound"), [(1, 200, 0.005), (2, 200, 0.003), (3, 64, 0.02), (4, 28, 0.1)])
@pytest.mark.first_case_only
def test_two_balls_grow_and_merge(ndim, cells, bound):
    grid = box(cells, ndim)
    initial = np.minimum(distance(grid, 0.31, *[0.02] * (ndim - 1)), distance(grid, -0.3)) - 0.25
    solution = hj.solve(hj.Problem("eikonal", grid, initial, "extrapolation"), 0.25, band=8)
    assert misses(solution.values[-1], initial - 0.25, grid).mean() < bound
    assert np.abs(solution.values).max() < 8.5 * grid.spacing.max()
    assert "band of 8 cells" in solution.scheme


def test_a_thicker_band_is_nearer_to_the_whole_grid():
    problem = hj.Problem("eikonal", box(120), "hypot(x, y) - 0.3", "periodic")
    whole, *others = (hj.solve(problem, 0.4, band=band).values[-1] for band in (None, 4, 8, 16))
    errors = [misses(values, whole, problem.mesh).mean() for values in others]
    assert errors[0] < 0.1 and errors[1] < errors[0] / 10 and errors[2] < errors[1] / 10


def test_a_front_goes_round_a_periodic_box_and_arrives_at_both_copies_of_a_node():
    grid = hj.Grid.uniform([(-1, 1)] * 2, [100, 90])
    solution = hj.solve(hj.Problem("px + py", grid, "hypot(x, y) - 0.4", "periodic"), [1, 2], band=8, arrival=True)
    assert misses(solution.values[-1], distance(grid, 0) - 0.4, grid).mean() < 0.02
    assert solution.arrival[-1, -1] == solution.arrival[0, 0] == pytest.approx(1 - 0.4 / np.sqrt(2), abs=2e-3)
    np.testing.assert_array_equal(solution.values[0, -1], solution.values[0, 0])


class InNumPy(LaxFriedrichs):
    compiled = False


OPTIONS = [
    {},
    {"cfl": 1.3},
    {"dt": 4e-3},
    {"quadrature": "linear"},
    {"integrator": "ssprk104", "cfl": 2.5},
    {"flux": "godunov"},
    {"flux": InNumPy()},
    {"safeguard": False},
    {"scheme": "monotone"},
    {"reinitialise": 25},
]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "-".join(options) or "default")
@pytest.mark.first_case_only
def test_with_any_options(options):
    problem = hj.Problem("(1 + x/3)*hypot(px, py)", box(90), "hypot(x - 0.3, y) - 0.3", Wall())
    narrow, whole = beside_whole(problem, 0.5, **options)
    assert misses(narrow.values[-1], whole.values[-1], problem.mesh).max() < 0.15


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.study) for seed in range(1, 12))])
def test_generated_flows_and_speeds(seed):
    """H is a function, so nothing is compiled."""
    random = np.random.default_rng(seed)
    waves, phases, growth = random.uniform(-3, 3, (3, 2)), random.uniform(0, 6, (3, 1)), random.uniform(-0.2, 0.6)
    boundary = [Wall(), Neumann(0), "extrapolation"][seed % 3]

    def hamiltonian(p, x, t):
        u, v, c = np.sin(waves @ x + phases + t)
        return 0.5 * (u * p[0] + v * p[1]) + growth * (1 + c / 2) * np.hypot(*p)

    grid, scale = hj.Grid.uniform([(-1, 1)] * 2, random.integers(50, 70, 2)), 10 ** random.uniform(-9, 9)
    initial = scale * (distance(grid, *random.uniform(-0.1, 0.1, 2)) ** random.choice([1, 2]) - 0.3)
    narrow, whole = beside_whole(hj.Problem(hamiltonian, grid, initial, boundary), 0.4)
    assert misses(narrow.values[-1] / scale, whole.values[-1] / scale, grid).mean() < 0.02


@pytest.mark.parametrize("boundary", [Wall(), Neumann(0)], ids=["wall", "neumann"])
def test_round_an_island(boundary):
    mesh = hj.embed(shapely.Point(0, 0).buffer(1, 64) - shapely.Point(0.1, 0).buffer(0.25, 32), cells=110)
    problem = hj.Problem("eikonal", mesh, "hypot(x + 0.6, y) - 0.15", boundary)
    narrow, whole = beside_whole(problem, 2.2, arrival=True)
    lags = np.abs(narrow.arrival - whole.arrival) / mesh.spacing.max()
    assert lags.mean() < 0.03 and lags.max() < 0.7


def test_a_front_leaves_by_an_open_outline():
    mesh = hj.embed(shapely.Point(0, 0).buffer(1, 64), cells=110)
    arrival = hj.solve(
        hj.Problem("eikonal", mesh, "hypot(x + 0.6, y) - 0.15", "extrapolation"), 1.5, band=8, arrival=True
    ).arrival
    assert np.abs(arrival - (distance(mesh, -0.6) - 0.15).clip(0)).max() < 0.1 * mesh.spacing.max()


@pytest.mark.parametrize("name", [COASTS[0], *(pytest.param(name, marks=pytest.mark.study) for name in COASTS[1:])])
def test_from_a_point_on_a_coast(name):
    mesh = hj.embed(domain := coast(name), cells=200)
    source = domain.buffer(-0.02).representative_point()
    narrow, whole = beside_whole(hj.Problem("eikonal", mesh, hj.signed_distance(source), Wall()), 1, arrival=True)
    exact, cell = hj.travel_time(mesh, source), mesh.spacing.max()
    reached = exact < 0.9
    errors = [np.abs(np.minimum(each.arrival, 1) - exact)[reached].mean() / cell for each in (narrow, whole)]
    assert errors[0] < errors[1] + 0.1


def test_a_point_source_on_a_grid_leaves_no_work_behind_it():
    grid = box(160)
    problem = hj.Problem("eikonal", grid, hj.signed_distance(shapely.Point(0.013, 0)), Wall())
    solution, exact = hj.solve(problem, 0.8, band=8, arrival=True), distance(grid, 0.013)
    assert np.abs(solution.arrival - exact)[exact < 0.75].mean() < 0.1 * grid.spacing.max()
    assert np.ptp(solution.values[-1][exact < 0.5]) < grid.spacing.max()


@pytest.mark.parametrize(
    "obstacles",
    [
        {"lower": "0.2 - hypot(x - 0.3, y)"},
        {"lower": "0.2 - hypot(x - 0.3, y + 0.5 - t)"},
        {"upper": "where(t > 0.3, hypot(x - 0.6, y - 0.6) - 0.1, 9)"},
    ],
    ids=["steady", "moving", "a new front"],
)
def test_obstacles(obstacles):
    problem = hj.Problem("eikonal", box(100), "hypot(x + 0.4, y) - 0.2", Wall(), **obstacles)
    narrow, whole = beside_whole(problem, 0.7, arrival=True)
    assert ((narrow.values[-1] <= 0) != (whole.values[-1] <= 0)).sum() <= 6
    both = np.isfinite(narrow.arrival + whole.arrival)
    assert np.abs(narrow.arrival[both] - whole.arrival[both]).mean() < 0.02 * problem.mesh.spacing.max()


def test_a_firebreak_holds_until_it_opens():
    def speed(x, y, t):
        return np.where((np.abs(x - 0.2) < 0.01) & (t < 2), 0.0, 1.0)

    speed.switch_times = [2]
    problem = hj.Problem(Eikonal(speed), box(80), "hypot(x + 0.4, y) - 0.2", Wall())
    arrival = hj.solve(problem, 2.7, band=8, arrival=True).arrival
    assert arrival[48:].min() >= 2 and arrival[:48].max() < 1.1
    np.testing.assert_allclose(arrival[68], 2.5, atol=2.2 * problem.mesh.spacing.max())


@pytest.mark.parametrize(("ndim", "cells"), [(2, 70), (3, 36)])
def test_a_ball_shrinks_by_its_curvature(ndim, cells):
    solid = (
        "(pxx*(py**2 + pz**2) + pyy*(px**2 + pz**2) + pzz*(px**2 + py**2) - 2*(px*py*pxy + px*pz*pxz + py*pz*pyz))"
        "/(px**2 + py**2 + pz**2)"
    )
    grid, end = box(cells, ndim), 0.12 / (ndim - 1)
    problem = hj.Problem(f"-{CURVATURE if ndim == 2 else solid}", grid, distance(grid, 0) - 0.7, "periodic")
    values, exact = hj.solve(problem, end, band=8).values[-1], np.sqrt(distance(grid, 0) ** 2 + 0.24) - 0.7
    assert misses(values, exact, grid, within=0.1).max() < 0.03


def test_a_speed_with_curvature_meets_a_side_at_a_right_angle():
    """Half of a circle, whose radius obeys r' = 1 - 0.05/r."""
    grid, radius = box(80), 0.6
    end = radius - 0.3 + 0.05 * np.log((radius - 0.05) / 0.25)
    problem = hj.Problem(f"hypot(px, py) - 0.05*{CURVATURE}", grid, distance(grid, -1) - 0.3, Neumann(0))
    values = hj.solve(problem, end, band=8).values[-1]
    assert np.abs(values)[np.abs(distance(grid, -1) - radius) < 1e-9].max() < 0.03 * grid.spacing.max()


def test_a_front_that_vanishes_is_steady():
    problem = hj.Problem(Eikonal(-1), box(60), "hypot(x, y) - 0.3", Wall())
    solution = hj.solve(problem, 50, band=8, steady=1e-9)
    assert 0.3 < solution.times[-1] < 2 and solution.values[-1].min() > 0


def test_a_tube():
    narrow, whole = beside_whole(games.air3d(30), 1.5)
    assert ((narrow.values[-1] <= 0) == (whole.values[-1] <= 0)).mean() > 0.999


@pytest.mark.study
@pytest.mark.parametrize(("problem", "end"), [(fronts.zalesak, 1), (fronts.vortex, 4)])
def test_a_flow_that_returns_misplaces_little_more_than_on_the_whole_grid(problem, end):
    def inside(values):
        return ndimage.zoom(values, 4, order=1) <= 0

    narrow, whole = (
        (inside(each.values[-1]) != inside(each.values[0])).sum() for each in beside_whole(problem(200), end)
    )
    assert narrow <= 2 * whole


@pytest.mark.parametrize("rate", [2, -2])
def test_a_flow_that_makes_phi_steeper_or_flatter(rate):
    """The slope changes by e³. The front moves with the point that the flow converges to."""
    grid = hj.Grid.uniform([(-1, 1)], 400)
    problem = hj.Problem(Advection([f"0.3 - {rate}*(x - 0.3*t)"]), grid, "x", "extrapolation")
    values = hj.solve(problem, 1.5, band=8).values[-1]
    assert abs(np.interp(0.45, *grid.axes, values)) < 0.15 * np.exp(1.5 * rate) * grid.spacing.max()


@pytest.mark.parametrize("cells", [3, 6, 12, 24, 96])
@pytest.mark.first_case_only
def test_a_slow_layer_is_crossed_as_on_the_whole_mesh(cells):
    """The exact time is 165. The error of either is that of a jump in speed, which is up to 1.5 cells."""
    grid, cell = hj.Grid.uniform([(0, 24)], 8 * cells), 3 / cells
    problem = hj.Problem(Eikonal(f"where(abs(x - 11.5 - {cell / 7}) < 1.5, 0.02, 1)"), grid, "x - 2", Wall())
    narrow, whole = (each.arrival_at([20])[0] for each in beside_whole(problem, 260, arrival=True))
    assert abs(narrow - 165) < abs(whole - 165) + 0.2 * 50 * cell < 1.8 * 50 * cell


@pytest.mark.parametrize("cells", [40, 160])
@pytest.mark.parametrize("hamiltonian", ["eikonal", "0.8*px + 0.6*py"])
def test_a_front_comes_in_by_an_open_side(hamiltonian, cells):
    problem = hj.Problem(hamiltonian, hj.Grid.uniform([(-2, 2)] * 2, cells), "0.8*x + 0.6*y + 2.6", "extrapolation")
    assert hj.solve(problem, 1.5, band=8).enclosed()[-1] == pytest.approx(1.7**2 / 0.96)


@pytest.mark.parametrize(
    "speeds",
    [pytest.param((0.05, 0.3, 0.6, 1), marks=pytest.mark.study), (0, *[0.3, 0.6, 1] * 3)],
    ids=["slow", "unburnable"],
)
@pytest.mark.study
def test_a_fire_on_patches_burns_the_same_area(speeds):
    grid = hj.Grid.uniform([(-100, 100)] * 2, 199)
    speed = np.kron(np.random.default_rng(3).choice(speeds, (25, 25)), np.ones((8, 8)))
    narrow, whole = beside_whole(hj.Problem(Eikonal(speed), grid, "hypot(x, y) - 9", Wall()), 110)
    assert (narrow.values[-1] <= 0).sum() == pytest.approx((whole.values[-1] <= 0).sum(), rel=0.01)


def test_the_error_is_estimated_near_the_front():
    problem = hj.Problem("eikonal", box(128), "hypot(x, y) - 0.4", "periodic")
    estimate = hj.estimate_error(problem, 0.3, band=8, scheme="monotone", cfl=0.5)
    errors = misses(estimate.solution.values[-1], distance(problem.mesh, 0) - 0.7, problem.mesh)
    assert 1 / 3 < estimate.mean / (errors.mean() * problem.mesh.spacing.max()) < 5


def test_a_steep_front_moves_beside_many_gentle_ones():
    """Their mean slope sets the cut, so across this one φ jumps from one cut to the other."""
    grid = box(400)
    x, y = np.broadcast_arrays(*grid.coordinates)
    gentle = np.sin(20 * np.pi * x) / (20 * np.pi)
    initial = np.where(x < -0.5, np.where(np.hypot(x + 0.8, y) < 0.03, -0.3, -x - 0.5), gentle)
    solution = hj.solve(hj.Problem("px/2 + py", grid, initial, "extrapolation"), 0.1, band=8)
    inside = (solution.values[-1] <= 0) & (np.hypot(x + 0.78, y - 0.05) < 0.12)
    assert np.hypot(x[inside].mean() + 0.75, y[inside].mean() - 0.1) < grid.spacing.max()


@pytest.mark.parametrize(("ratio", "wind"), [(2, 0), (4, 0), (1, 0.6)])
@pytest.mark.first_case_only
def test_a_front_that_is_not_round_does_not_run_ahead_along_an_open_side(ratio, wind):
    grid = hj.Grid.uniform([(0, 1)] * 2, 100)
    x, y = grid.coordinates
    u, v = 0.8 * (x - 0.2) + 0.6 * (y - 0.8), ratio * (0.8 * (y - 0.8) - 0.6 * (x - 0.2))
    exact = (np.sqrt(u**2 + (1 - wind**2) * v**2) - wind * u) / (1 - wind**2)
    hamiltonian = f"hypot(0.8*px + 0.6*py, (0.8*py - 0.6*px)/{ratio}) + {wind}*(0.8*px + 0.6*py)"
    problem = hj.Problem(hamiltonian, grid, hj.signed_distance(shapely.Point(0.2, 0.8)), "extrapolation")
    arrival = hj.solve(problem, 1.1 * exact.max(), arrival=True, band=8).arrival
    assert (arrival - exact).min() > -0.01 * exact.max()


def test_a_slow_facet_does_not_wear_the_cut_down():
    grid = hj.Grid.uniform([(0, 1)] * 2, 160)
    x, y = grid.coordinates[0] - 0.2, grid.coordinates[1] - 0.8
    exact = np.hypot((abs(0.8 * x + 0.6 * y) - 4.5).clip(0), (abs(0.8 * y - 0.6 * x) - 4.5 / 6).clip(0)) - 0.08
    problem = hj.Problem("abs(0.8*px + 0.6*py) + abs(0.8*py - 0.6*px)/6", grid, np.hypot(x, y) - 0.08, Wall())
    assert misses(hj.solve(problem, 4.5, band=8).values[-1], exact, grid, within=0.01).max() < 0.5

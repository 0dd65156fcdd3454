"""`Wall`, against exact shortest paths."""

import numpy as np
import pytest
import shapely
from shapely import affinity

import hjframe as hj
from hjframe_plugins import ControlAffine, Dirichlet, Neumann, Wall
from references.paths import NORMS, maze, shortest_times


@pytest.mark.parametrize("name", NORMS)
@pytest.mark.parametrize(
    ("degrees", "cells"),
    [
        (17, 100),
        *(pytest.param(*case, marks=pytest.mark.study) for case in [(5, 120), (33, 130), (45, 160), (71, 190)]),
    ],
)
@pytest.mark.first_case_only
def test_a_maze_that_is_turned_off_the_grid(degrees, cells, name):
    (domain, source), (hamiltonian, duration) = maze(degrees), NORMS[name]
    mesh = hj.embed(domain, cells=cells)
    exact = np.maximum(shortest_times(domain, source, mesh.points, duration) - 0.08, 0)
    problem = hj.Problem(hamiltonian, mesh, duration(mesh.points - source) - 0.08, Wall())
    late = (hj.solve(problem, 1.1 * exact.max(), arrival=True).arrival - exact) / mesh.spacing[0]
    print(f"{degrees} {cells} {name}: mean {np.abs(late).mean():.2f}, from {late.min():.2f} to {late.max():.2f} cells")
    assert np.abs(late).mean() < 0.5
    assert late.min() > -1


@pytest.mark.parametrize(("name", "band"), [("wind", None), ("wind", 8), ("ellipse", 8)])
@pytest.mark.first_case_only
def test_a_kink_that_runs_along_a_wall_does_not_bring_the_front_on_early(name, band):
    """Beyond the first baffle the initial φ is small, so a plateau runs four cells ahead of the front."""
    (domain, source), (hamiltonian, duration) = maze(2), NORMS[name]
    mesh = hj.embed(domain, cells=110)
    exact = np.maximum(shortest_times(domain, source, mesh.points, duration) - 0.08, 0)
    problem = hj.Problem(hamiltonian, mesh, duration(mesh.points - source) - 0.08, Wall())
    arrival = hj.solve(problem, 1.1 * exact.max(), arrival=True, band=band).arrival
    late = (arrival - exact) / mesh.spacing[0]
    assert late.min() > -1 and late.max() < 1.2


@pytest.mark.parametrize("embedded", [False, True])
@pytest.mark.first_case_only
def test_in_a_convex_room_it_gives_the_time_of_free_space(embedded):
    """Neumann(0) reflects along the normal, and for this ellipse is off by 1 on every mesh."""
    errors, duration = [], "sqrt((x + y - 0.8)**2/2 + (y - x + 0.2)**2/0.08) - 0.3"
    for cells in 50, 100:
        mesh = hj.embed(shapely.box(0, 0, 1, 1), cells=cells) if embedded else hj.Grid.uniform([(0, 1)] * 2, cells)
        problem = hj.Problem("sqrt(0.5*(px + py)**2 + 0.02*(py - px)**2)", mesh, duration, "state-constraint")
        solution = hj.solve(problem, 4.5, arrival=True)
        errors.append(np.abs(solution.arrival - np.maximum(solution.values[0], 0)).max())
    print(errors)
    assert errors[1] < min(0.06, 0.7 * errors[0])


@pytest.mark.parametrize("degrees", [61, 85, 13, 100.5])
@pytest.mark.parametrize(("norm", "dual", "ratio"), [(1, np.inf, 0.2), (2, 2, 0.15), (np.inf, 1, 0.5)])
@pytest.mark.first_case_only
def test_a_front_that_is_far_from_round_gains_nothing_along_a_wall(norm, dual, ratio, degrees):
    """The velocities fill a turned rectangle, ellipse or rhombus. In a straight corridor the initial φ is the time."""
    mesh, (c, s) = hj.embed(shapely.box(-0.1, -0.1, 1.9, 0.1), cells=200), np.sin(np.radians([degrees + 90, degrees]))
    form = {1: "abs({}) + abs({})", 2: "hypot({}, {})", np.inf: "max(abs({}), abs({}))"}[norm]
    hamiltonian = form.format(f"{c}*px + {s}*py", f"{ratio}*({c}*py - {s}*px)")
    exact = np.linalg.norm(mesh.points @ [[c, -s / ratio], [s, c / ratio]], dual, axis=1) - 0.5
    solution = hj.solve(hj.Problem(hamiltonian, mesh, exact, Wall()), 1.1 * exact.max(), arrival=True)
    far = mesh.points[:, 0] > 1.5
    assert solution.arrival[far] == pytest.approx(exact[far], rel=0.015)


@pytest.mark.parametrize("kind", ["wall", "dirichlet", "neumann"])
@pytest.mark.first_case_only
def test_a_facet_that_slides_along_a_side_keeps_its_speed(kind):
    """Its slope is at a corner of H. The velocities there leave by the lower side on average, but some enter."""
    grid, (c, s) = hj.Grid.uniform([(0, 4), (0, 0.4)], [200, 20]), np.sin(np.radians([151, 61]))
    plane, (x, y) = f"{s}*x - {c}*y - t/5", grid.coordinates
    sides = {"wall": Wall(), "dirichlet": Dirichlet(plane), "neumann": Neumann(f"{-c}*ny")}[kind]
    hamiltonian, initial = f"abs({c}*px + {s}*py) + abs({c}*py - {s}*px)/5", f"{plane} + 2e-5*sin(9*x + 5*y)"
    found = hj.solve(hj.Problem(hamiltonian, grid, initial, {"x": Dirichlet(plane), "y": sides}), 8).values[-1]
    assert found == pytest.approx(s * x - c * y - 1.6, abs=1e-3)


def test_it_holds_the_sonic_slope_of_a_hamiltonian_that_is_no_front():
    """For H = (p + 1)²/2 a fan from the slope -1 to 0 leaves the lower wall."""
    x = (grid := hj.Grid.uniform([(0, 2)], 200)).axes[0]
    found = hj.solve(hj.Problem("(px + 1)**2/2", grid, 0, Wall()), 1).values[-1]
    np.testing.assert_allclose(found, np.where(x < 1, x**2 / 2 - x, -0.5), atol=0.01)


def test_a_front_slides_along_a_slanted_wall_without_lagging():
    mesh = hj.embed(affinity.rotate(shapely.box(0, 0, 6, 1), 25, origin=(0, 0)), cells=150)
    along = mesh.points @ [np.cos(np.radians(25)), np.sin(np.radians(25))]
    arrival = hj.solve(hj.Problem("eikonal", mesh, along - 0.5, Wall()), 6, arrival=True).arrival
    np.testing.assert_allclose(arrival, np.maximum(along - 0.5, 0), atol=mesh.spacing[0])


@pytest.mark.parametrize("top", [0.9, 0.9125])
def test_a_wall_thinner_than_a_cell_holds(top):
    """No point of the mesh marks its end, and yet a front turns there."""
    mesh = hj.embed(shapely.box(0, 0, 2, 1) - shapely.box(1.011, -1, 1.012, top), spacing=0.025)
    arrival = hj.solve(hj.Problem("eikonal", mesh, "hypot(x - 0.7, y - 0.1) - 0.1", Wall()), 2, arrival=True).arrival
    x, y = mesh.coordinates
    behind = (x >= 1.012) & (x < 1.3)
    exact = np.hypot(0.311, top - 0.1) + np.hypot(x - 1.012, y - top) - 0.1
    np.testing.assert_allclose(arrival[behind & (y < 0.8)], exact[behind & (y < 0.8)], atol=0.0125)


def from_a_point(mesh, source, end, hamiltonian="eikonal", **options):
    problem = hj.Problem(hamiltonian, mesh, hj.signed_distance(shapely.Point(source)), Wall())
    return hj.solve(problem, end, arrival=True, **options)


LATTICE = hj.Grid([np.arange(-30, 50) * 0.1 + 0.013, np.arange(-20, 30) * 0.1])
STRAIT = shapely.box(0, 0, 4, 2) - shapely.box(1.5, -1, 2.5, 1.03) - shapely.box(1.5, 1.07, 2.5, 3)
THROAT = shapely.Point(-1, 0.05).buffer(1.000113, 256) | shapely.Point(1, 0.05).buffer(1.000113, 256)


@pytest.mark.parametrize(
    ("domain", "start", "hamiltonian", "options", "time"),
    [
        (STRAIT, (0.5, 1.05), "eikonal", {}, 3),
        (STRAIT, (0.5, 1.05), "eikonal", {"band": 4}, 3),
        (STRAIT, (0.5, 1.05), "eikonal", {"reinitialise": 3}, 3),
        (STRAIT, (0.5, 1.05), "hypot(px, py) + px/2", {}, 2),
        (STRAIT, (0.5, 1.05), "where(abs(t - 2) < 0.5, 0, 1)*hypot(px, py)", {}, 4),
        (THROAT, (-0.65, 0.05), "eikonal", {}, 1.3),
    ],
)
def test_a_front_passes_a_strait_that_holds_no_node(domain, start, hamiltonian, options, time):
    solution = from_a_point(hj.embed(domain, grid=LATTICE), start, 4.5, hamiltonian, **options)
    assert solution.arrival_at([2 * domain.centroid.x - start[0], start[1]]) == pytest.approx(time, abs=0.07)


LONG_STRAIT = shapely.box(0, 0, 1, 1) - (shapely.box(0.2, -1, 0.8, 2) - shapely.box(0, 0.503, 1, 0.507))


@pytest.mark.parametrize("cells", [40, 120])
@pytest.mark.parametrize(
    "start",
    [
        {"initial": "min(x - 0.1, 0.1)"},
        {"initial": "x - 0.1"},
        {"initial": None, "sources": {shapely.Point(0.1, 0.5): 0}},
    ],
    ids=["cut off", "a plane", "a source"],
)
@pytest.mark.first_case_only
def test_a_long_strait_neither_delays_a_front_nor_hides_it_from_steady(start, cells):
    problem = hj.Problem("eikonal", hj.embed(LONG_STRAIT, cells=cells), boundary=Wall(), **start)
    solution = hj.solve(problem, 9, arrival=True, steady=1e-3)
    assert solution.arrival_at([0.9, 0.505]) == pytest.approx(0.8, abs=0.2 / cells)
    assert solution.times[-1] < 5


@pytest.mark.study
def test_nor_does_a_run_that_is_resumed_there_take_it_for_rest(tmp_path):
    problem = hj.Problem("eikonal", hj.embed(LONG_STRAIT, cells=40), "min(x - 0.1, 0.1)", Wall())
    options = {"arrival": True, "steady": 1e-3, "output": tmp_path / "a.run", "resume": True}
    hj.solve(problem, 9, callback=lambda step: step.time > 0.45, **options)
    assert hj.solve(problem, 9, **options).arrival_at([0.9, 0.505]) == pytest.approx(0.8, abs=0.005)


def test_a_run_that_is_resumed_in_a_strait_has_the_same_bits(tmp_path):
    mesh, options = hj.embed(STRAIT, grid=LATTICE), {"output": tmp_path / "a.run", "resume": True}
    resumed = [from_a_point(mesh, (0.5, 1.05), times, **options) for times in ([1.5], [1.5, 3])][-1]
    np.testing.assert_array_equal(resumed.values, from_a_point(mesh, (0.5, 1.05), [1.5, 3]).values)


def test_a_strait_that_cannot_be_passed_is_named():
    with pytest.warns(UserWarning, match="The mesh closes 1 strait"):
        from_a_point(hj.embed(STRAIT, grid=LATTICE), (0.5, 1.05), 0.1, "hypot(px, py) + 2*px")


def corridor(cells):
    """Two rooms, and a way between them that is this many cells wide, at 20° to the grid."""
    rooms = shapely.box(0, 0, 1.2, 1.2) | shapely.box(1, 0.59, 3, 0.59 + cells * 0.05) | shapely.box(3, 0, 4, 1.2)
    return hj.embed(affinity.rotate(rooms, 20, origin=(0.6, 0.6)), spacing=0.05)


@pytest.mark.parametrize(("cells", "discount"), [(1, 0.2), (2, 0.2), (1.25, 1e-6), (1.25, -0.1)])
@pytest.mark.first_case_only
def test_a_discounted_cost_passes_a_slanted_corridor(cells, discount):
    target = "max(0, 6*(hypot(x - 0.6, y - 0.6) - 0.25))"
    problem = hj.Problem(f"hypot(px, py) - 1 + {discount}*phi", corridor(cells), 0, Wall(), upper=target)
    far = 0.6 + 2.9 * np.array([np.cos(np.radians(20)), np.sin(np.radians(20))])
    assert hj.solve(problem, 6).sample(far) == pytest.approx(-np.expm1(-2.65 * discount) / discount, abs=0.05)


def test_a_corridor_that_no_axis_follows_is_named_if_it_cannot_be_passed():
    mesh = corridor(1)
    assert not mesh.report
    with pytest.warns(UserWarning, match="The mesh closes"):
        hj.solve(hj.Problem("hypot(px, py) - 1 + phi**3", mesh, 0, Wall()), 0.1)


@pytest.mark.parametrize("shift", [0, 0.037, 0.08])
def test_a_front_turns_at_the_tips_of_thin_walls(shift):
    walls = [(1.03, -1, 1.05, 1.51 + shift), (2.03, 0.49 - shift, 2.05, 3), (3.03, -1, 3.05, 1.51 + shift)]
    mesh = hj.embed(
        domain := shapely.box(0, 0, 4, 2) - shapely.union_all(shapely.box(*np.transpose(walls))), spacing=0.1
    )
    exact = shortest_times(domain, np.array([0.4, 0.4]), mesh.points, NORMS["round"][1])
    np.testing.assert_allclose(from_a_point(mesh, (0.4, 0.4), 9).arrival, exact, atol=0.06)


@pytest.mark.parametrize("cells", [40, 81])
def test_no_front_comes_into_the_lee_of_an_island(cells):
    mesh = hj.embed(shapely.box(-2, -2, 2, 2) - shapely.box(-0.2, -0.4, 0.2, 0.4), cells=cells)
    lee, open_water = from_a_point(mesh, (-1.5, 0), 2.5, "hypot(px, py) + 2*px").arrival_at([[0.3, 0], [1.5, 0.7]])
    assert lee == np.inf and open_water == pytest.approx(1.1, abs=0.08)


def test_a_reachable_tube_goes_round_a_hole():
    domain = shapely.box(0, 0, 2, 1) - shapely.box(0.9, 0.2, 1.1, 0.8)
    mesh, boat = hj.embed(domain, cells=80), ControlAffine(drift=[0, 0], control={"radius": 1})
    problem = hj.Reachability(boat, mesh, "hypot(x - 1.6, y - 0.5) - 0.15", Wall(), tube=True)
    exact = shortest_times(domain, np.array([1.6, 0.5]), mesh.points, NORMS["round"][1]) - 0.15
    np.testing.assert_allclose(hj.solve(problem, 2, arrival=True).arrival, np.maximum(exact, 0), atol=0.035)


def test_second_derivatives_are_refused():
    with pytest.raises(hj.HJError, match=r"no second derivatives\. Give Neumann\(0\)"):
        hj.Problem("abs(px) - pxx", hj.Grid.uniform([(0, 1)], 10), "x", Wall())


def test_a_numpy_hamiltonian_meets_the_same_wall():
    (domain, source), (text, duration) = maze(17), NORMS["wind"]
    mesh = hj.embed(domain, cells=40)
    compiled, plain = (
        hj.solve(hj.Problem(h, mesh, duration(mesh.points - source) - 0.08, Wall()), 1).values
        for h in (text, lambda px, py: np.hypot(px, py) + 0.4 * px + 0.2 * py)
    )
    np.testing.assert_allclose(plain, compiled, atol=5e-4)


@pytest.mark.parametrize("cells", [2, 3])
def test_the_smallest_meshes_come_to_rest(cells):
    for mesh in hj.embed(shapely.Point(0, 0).buffer(1), cells=cells), hj.Grid.uniform([(-1, 1)] * 2, cells - 1):
        values = hj.solve(hj.Problem("eikonal", mesh, "x", Wall()), 40).values
        assert values[0].min() - 1e-6 <= values[1].min() <= values[1].max() < values[1].min() + 1e-6


ROUND = shapely.Point(0, 0).buffer(1, 64)


def test_a_front_that_has_shrunk_away_does_not_come_back_along_the_shore():
    mesh = hj.embed(ROUND, cells=40)
    problem = hj.Problem("where(t < 0.3, -1, 1)*hypot(px, py)", mesh, "hypot(x - 0.85, y) - 0.2", Wall())
    assert abs(hj.solve(problem, 0.6).values[-1].min() - 0.1) < mesh.spacing.max()


@pytest.mark.parametrize(("terms", "exact"), [("t", 1 - 0.405), ("4*t*phi", np.exp(-1.62))])
@pytest.mark.parametrize("speed", ["0.02", "max(0, x + 0.3)"])
@pytest.mark.first_case_only
def test_a_slow_path_pays_a_source_as_it_was_along_the_way(speed, terms, exact):
    problem = hj.Problem(f"{speed}*hypot(px, py) + {terms}", hj.embed(ROUND, cells=50), 1, Wall())
    np.testing.assert_allclose(hj.solve(problem, 0.9).values[-1], exact, atol=0.01)


@pytest.mark.parametrize("cells", [40, 160])
@pytest.mark.first_case_only
def test_no_path_undoes_an_obstacle_that_has_come_and_gone(cells):
    mesh = hj.embed(ROUND - shapely.affinity.rotate(shapely.box(-0.2, -0.2, 0.2, 0.2), 20), cells=cells)
    problem = hj.Problem("eikonal", mesh, -0.5, Wall(), lower="where(0.3 < t < 0.33, 0.5, -9)")
    np.testing.assert_allclose(hj.solve(problem, 0.5).values[-1], 0.5, atol=1e-9)


def test_a_run_settles_though_its_speed_goes_on_changing():
    problem = hj.Problem(
        "(1 + 0.5*sin(4*t))*hypot(px, py)", hj.embed(ROUND, cells=40), "hypot(x - 0.5, y) - 0.2", Wall()
    )
    assert 1.5 < hj.solve(problem, 20, steady=1e-3).times[-1] < 5

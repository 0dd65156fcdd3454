"""One pass when the speed depends on the direction."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Eikonal, Ellipse, Navigation, Wall
from references.fronts import NORMALS, distances_to_front, ellipse_speed, in_a_current
from references.paths import NORMS, maze, shortest_times

GRID, CELL, SPARK = hj.Grid.uniform([(-1, 1)] * 2, 200), 0.01, np.array([0.003, -0.004])
SMALL = hj.Grid.uniform([(-1, 1)] * 2, 40)


def misses(hamiltonian, speed, until, grid=GRID):
    """In cells, at some of the nodes that are reached."""
    times = hj.travel_time(grid, SPARK, hamiltonian=hamiltonian, until=until).ravel()
    some = np.random.default_rng(0).permutation(np.flatnonzero(times < np.inf))[:2000]
    return distances_to_front(speed, grid.points.reshape(-1, 2)[some] - SPARK, times[some]) / grid.spacing[0]


@pytest.mark.parametrize("seed", range(8))
def test_a_uniform_ellipse_has_its_area(seed):
    random = np.random.default_rng(seed)
    ratio, direction = (4, 1.5, 4, 3)[seed % 4], random.uniform(0, 2 * np.pi)
    times = hj.travel_time(GRID, random.uniform(-0.02, 0.02, 2), hamiltonian=Ellipse(1, ratio, direction))
    area = np.pi / ratio * (0.9 / (1 + np.sqrt(1 - ratio**-2))) ** 2
    assert hj.Solution.from_arrival(GRID, times, [0.9]).region().area == pytest.approx(area, rel=0.01)


def test_no_time_is_early_in_a_uniform_medium():
    errors = misses(Ellipse(1, 4, 0.2), lambda n, t: ellipse_speed(n, 4, 0.2), 0.9)
    assert errors.min() > -0.1 and errors.max() < 1e-3


@pytest.mark.study
@pytest.mark.parametrize("cells", [100, 200])
@pytest.mark.parametrize(
    "hamiltonian",
    [
        Ellipse("1 + 0.3*sin(3*x + y)", "2.5 + 1.5*cos(2*y)", "0.4 + 0.6*sin(2*x - y)"),
        Navigation("1 + 0.2*x*y", ["0.6*sin(3*y)", "-0.5*cos(2*x)"]),
    ],
    ids=["ellipse", "navigation"],
)
def test_varying_coefficients_agree_with_a_finer_time_march(hamiltonian, cells):
    grid, fine, disc = (
        *(hj.Grid.uniform([(-1, 1)] * 2, n) for n in (cells, 2 * cells)),
        shapely.Point(-0.5, 0).buffer(0.1),
    )
    marched = hj.solve(hj.Problem(hamiltonian, fine, hj.signed_distance(disc), Wall()), 0.9, arrival=True).arrival[
        ::2, ::2
    ]
    times, known = hj.travel_time(grid, disc, hamiltonian=hamiltonian), (marched > 0) & (marched < np.inf)
    error = np.abs(times - marched)[known].mean() / marched[known].mean()
    print(f"{error:.2%}")
    assert error < 0.015


@pytest.mark.parametrize("degrees", [0, 17, 40])
@pytest.mark.parametrize("norm", NORMS)
def test_the_maze(norm, degrees):
    (domain, source), (hamiltonian, duration) = maze(degrees), NORMS[norm]
    mesh = hj.embed(domain, cells=100)
    some = np.random.default_rng(0).choice(mesh.size, 200)
    exact = shortest_times(domain, source, mesh.points[some], duration)
    errors = (hj.travel_time(mesh, source, hamiltonian=hamiltonian)[some] - exact) / mesh.spacing[0]
    assert np.abs(errors).mean() < 0.1 and np.abs(errors).max() < 1
    (path,) = hj.shortest_paths(mesh, source, mesh.points[some[exact.argmax()]], hamiltonian=hamiltonian)
    assert domain.buffer(1e-9).covers(path) and np.allclose(path.coords[0], source)
    assert duration(np.diff(path.coords, axis=0)).sum() == pytest.approx(exact.max(), rel=0.015)


@pytest.mark.parametrize("current", [(2, 0), (1.5, 0.7), (3, 2.2), (1, 0)])
def test_a_current_that_outruns_the_boat(current):
    source = np.array([-0.803, -0.5])
    times, exact = (
        hj.travel_time(GRID, source, hamiltonian=Navigation(1, current)),
        in_a_current(GRID.points - source, current),
    )
    assert np.isinf(times[exact == np.inf]).all()
    assert np.abs(times[exact < 1] - exact[exact < 1]).mean() < 0.3 * CELL


@pytest.mark.parametrize("rate", [3, 10])
def test_a_tide_that_turns(rate):
    tide = Navigation(1, [f"0.7*cos({rate}*t)", f"0.7*sin({rate}*t)"])
    errors = misses(tide, lambda n, t: 1 + 0.7 * (n[0] * np.cos(rate * t) + n[1] * np.sin(rate * t)), 1.5)
    assert np.abs(errors).mean() < 0.1 and np.abs(errors).max() < 0.5


@pytest.mark.parametrize(
    ("text", "direction"),
    [("0.2 + 1.5*t", lambda t: 0.2 + 1.5 * t), ("where(t < 0.5, 0.2, 1.9)", lambda t: 0.2 if t < 0.5 else 1.9)],
)
@pytest.mark.first_case_only
def test_a_slender_fire_in_a_wind_that_veers(text, direction):
    errors = misses(Ellipse(1, 4, text), lambda n, t: ellipse_speed(n, 4, direction(t)), 1)
    assert np.abs(errors).mean() < 0.3 and np.abs(errors).max() < 3


def test_a_front_waits_through_a_night_and_at_a_gate():
    radii = np.linalg.norm(SMALL.points - SPARK, axis=-1)
    times = hj.travel_time(SMALL, SPARK, "where(0.3 < t < 2, 0, 1)")
    assert np.abs(times - radii - 1.7 * (radii > 0.3))[np.abs(radii - 0.3) > 0.01].max() < 0.01
    times = hj.travel_time(SMALL, shapely.LineString([(-1, -1), (-1, 1)]), "where(abs(x) < 0.08 and t < 3, 0, 1)")
    assert times[-1] == pytest.approx(4.075, abs=0.05)


def four_norm(p):
    return (p[0] ** 4 + p[1] ** 4) ** 0.25


@pytest.mark.parametrize(
    ("hamiltonian", "speed"),
    [
        ("abs(px) + abs(py)", lambda n, t: np.abs(n).sum(axis=0)),
        ("hypot(px, py) + max(0, 2*px)", lambda n, t: 1 + np.maximum(0, 2 * n[0])),
        (four_norm, lambda n, t: four_norm(n)),
    ],
)
def test_any_convex_front(hamiltonian, speed):
    errors = misses(hamiltonian, speed, 0.9, hj.Grid.uniform([(-1, 1)] * 2, 80))
    assert np.abs(errors).mean() < 0.2 and np.abs(errors).max() < 1


def test_toblers_walker_zigzags_up_a_steep_slope():
    headings = NORMALS[:, ::15]
    velocities = headings * 6 * np.exp(-3.5 * np.abs(0.5 * headings[0] + 0.05))
    times = hj.travel_time(SMALL, [-1, 0], hamiltonian=lambda p: (velocities.T @ p).max(axis=0))
    assert times[-1, 20] == pytest.approx(2 / velocities[0].max(), rel=0.02)
    assert velocities[0].max() > 1.1 * velocities[0, 0]


@pytest.mark.parametrize("seed", range(4))
def test_no_barrier_is_crossed(seed):
    random = np.random.default_rng(seed)
    ring = np.abs(np.abs(SMALL.points).sum(axis=-1) - 0.5) < 0.01
    fire = Ellipse(np.where(ring, 0, random.uniform(0.1, 1, SMALL.shape)), 4, random.uniform(0, 6, SMALL.shape))
    times = hj.travel_time(SMALL, SPARK, hamiltonian=fire)
    assert (np.isfinite(times) == (np.abs(SMALL.points).sum(axis=-1) < 0.49)).all()


def test_a_road_along_diagonal_pixels():
    axis = np.arange(101.0)
    land = hj.Raster([axis, axis], 3 + 57 * np.eye(101), method="nearest")
    assert hj.travel_time(land.grid(), [0, 0], hamiltonian=Eikonal(land))[-1, -1] == pytest.approx(2.357, abs=0.01)


@pytest.mark.parametrize(
    ("hamiltonian", "cause"),
    [
        ("px**2 + py**2", "not proportional"),
        ("hypot(px, py) - 1", "not proportional"),
        ("hypot(px, py) - 0.5*abs(px)", "not convex"),
        ("hypot(px, py) + phi", "depends on φ"),
        ("hypot(px, py) - 0.1*pxx", "second derivatives"),
        (Navigation(1, ["2*cos(5*t)", 0]), "outruns"),
    ],
)
def test_what_one_pass_cannot_give_is_refused(hamiltonian, cause):
    with pytest.raises(hj.HJError, match=f"{cause}.*solve"):
        hj.travel_time(SMALL, SPARK, hamiltonian=hamiltonian)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"hamiltonian": Ellipse(1, "1 + x", 0)}, "ratio"),
        ({"hamiltonian": Ellipse(-np.ones(SMALL.shape), 2, 0)}, "head"),
        ({"hamiltonian": Navigation(1, [0, 0, 0])}, "3 components"),
        ({"hamiltonian": Eikonal(), "speed": 2}, "one of them"),
        ({"until": -1}, "until"),
        ({"ground": True}, "place on the earth"),
        ({"speed": hj.Raster(SMALL.axes, np.ones((2, 41, 41)), [0, 0.5])}, "times 0 to 0.5"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(hj.HJError, match=cause):
        hj.travel_time(SMALL, SPARK, **options)

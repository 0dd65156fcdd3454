"""Sources of every kind, in the one pass and in the time march."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Eikonal, Navigation, Wall
from references.fronts import in_a_current

GRID, CELL = hj.Grid.uniform([(-1, 1)] * 2, 80), 0.025
MESHES = {"grid": GRID, "disc": hj.embed(shapely.Point(0, 0).buffer(1, 64), cells=80)}
PASSES = {"round": {}, "directed": {"hamiltonian": Eikonal()}, "unsteady": {"speed": "1 + 1e-9*t"}}
PLACES, STARTS = np.array([[-0.51, 0.1], [0.5, -0.213], [-0.4, 0.1]]), np.array([0.1, 0.5, 0.6])
SOURCES = dict(zip(shapely.points(PLACES), STARTS, strict=True))


def each_time(mesh, current=(0, 0)):
    return STARTS + in_a_current(mesh.points[..., None, :] - PLACES, current)


@pytest.mark.parametrize("kind", PASSES)
@pytest.mark.parametrize("mesh", MESHES)
def test_sources_with_times(mesh, kind):
    mesh, options = MESHES[mesh], PASSES[kind]
    exact, times = each_time(mesh), hj.travel_time(mesh, SOURCES, **options)
    assert np.abs(times - exact.min(axis=-1)).max() < 0.4 * CELL
    is_clear = np.diff(np.sort(exact))[..., 0] > 2 * CELL
    assert (hj.first_source(mesh, SOURCES, **options) == exact.argmin(axis=-1))[is_clear].all()
    early = hj.travel_time(mesh, SOURCES, until=0.7, **options)
    assert (
        np.allclose(early[times < 0.699], times[times < 0.699], atol=0.02 * CELL)
        and np.isinf(early[times > 0.701]).all()
    )
    (path,) = hj.shortest_paths(mesh, SOURCES, [0.7, 0.4], **options)
    assert np.allclose(path.coords[0], PLACES[1]) and path.length == pytest.approx(np.hypot(0.2, 0.613), rel=0.01)


@pytest.mark.parametrize("options", [{}, {"band": 8}, {"reinitialise": 10}, {"cfl": 2}])
@pytest.mark.parametrize("mesh", MESHES)
def test_the_time_march_has_them_too(mesh, options):
    mesh = MESHES[mesh]
    problem = hj.Problem(Navigation(1, [0.3, 0.1]), mesh, None, Wall(), sources=SOURCES)
    exact, arrival = each_time(mesh, (0.3, 0.1)).min(axis=-1), hj.solve(problem, 1, arrival=True, **options).arrival
    assert np.abs(arrival - exact)[exact < 0.9].mean() < CELL * (0.5 + ("cfl" in options))
    assert np.isinf(arrival[exact > 1 + 2 * CELL]).all()


@pytest.mark.parametrize("stop", [0.3, 0.5, 0.55])
def test_a_run_with_sources_resumes(tmp_path, stop):
    problem, times = hj.Problem(Eikonal(), GRID, "hypot(x, y - 0.7) - 0.1", Wall(), sources=SOURCES), [0, stop, 0.8]
    hj.solve(problem, times[:2], arrival=True, output=tmp_path / "a.run")
    resumed, whole = (
        hj.solve(problem, times, arrival=True, output=tmp_path / "a.run", resume=True),
        hj.solve(problem, times, arrival=True),
    )
    assert np.allclose(resumed.values, whole.values, atol=1e-9) and np.allclose(resumed.arrival, whole.arrival)


@pytest.mark.parametrize("kind", PASSES)
@pytest.mark.parametrize("mesh", MESHES)
def test_a_level_set_and_a_mask(mesh, kind):
    mesh, options = MESHES[mesh], PASSES[kind]
    radii = np.linalg.norm(mesh.points - [0.11, 0.02], axis=-1)
    exact = np.maximum(radii - 0.3, 0)
    assert np.abs(hj.travel_time(mesh, radii**2 - 0.09, **options) - exact).max() < 0.15 * CELL
    times = hj.travel_time(mesh, radii <= 0.3, **options)
    assert (times[radii <= 0.3] == 0).all() and np.abs(times - exact).max() < CELL


def test_a_level_set_and_rays_in_three_dimensions():
    cube = hj.Grid.uniform([(-1, 1)] * 3, 40)
    radii = np.linalg.norm(cube.points, axis=-1)
    assert np.abs(hj.travel_time(cube, radii - 0.33) - np.maximum(radii - 0.33, 0)).max() < 0.02
    # Where the speed is linear in depth, a ray is an arc about the plane on which it would be 0.
    (ray,) = hj.shortest_paths(cube, [-0.8, -0.5, -0.5], [0.8, 0.5, -0.5], speed="z + 1.5")
    from_centre = np.linalg.norm(np.array(ray.coords) - [0, 0, -1.5], axis=1)
    assert np.abs(from_centre - np.linalg.norm([0.8, 0.5, 1])).max() < 0.025 and ray.coords[0] == (-0.8, -0.5, -0.5)


def test_a_slow_column_beside_the_source_counts_both_ways():
    grid, speed = hj.Grid([np.arange(30.0)] * 2), np.ones((30, 30))
    speed[1] = 1 / 255
    assert hj.travel_time(grid, [0, 15], speed)[29, 15] == pytest.approx(283, rel=0.01)
    assert hj.travel_time(grid, [29, 15], speed)[0, 15] == pytest.approx(283, rel=0.01)


@pytest.mark.parametrize("embedded", [False, True])
def test_the_first_front_is_the_edge_of_the_source(embedded):
    mesh = hj.embed(shapely.box(0, 0, 30, 30), cells=30) if embedded else hj.Grid.uniform([(0, 30)] * 2, 30)
    fronts = hj.Solution.from_arrival(mesh, hj.travel_time(mesh, shapely.Point(15.2, 14.7).buffer(6, 64)))
    assert fronts.contour(frame=0).length == pytest.approx(12 * np.pi, rel=0.02)
    assert fronts.arrival_at([[15.2, 24.7], [40, 0]]) == pytest.approx([4, np.nan], abs=0.05, nan_ok=True)


@pytest.mark.parametrize(
    ("sources", "cause"),
    [
        ({shapely.Point(0, 0): np.nan}, "finite"),
        ({shapely.Point(5, 0): 1}, "outside"),
        ({shapely.Point(0, 0): -1}, "before"),
    ],
)
def test_bad_sources(sources, cause):
    with pytest.raises(hj.HJError, match=cause):
        hj.Problem(Eikonal(), GRID, None, Wall(), sources=sources)

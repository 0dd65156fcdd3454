import numpy as np
import pytest
import shapely
import skfmm

import hjframe as hj
from references.outlines import COASTS, FOLDER, coast, fjords, spiky
from references.paths import maze, middle_of, shortest_distances
from references.studies import orders

SQUARE = hj.Grid.uniform([(-1, 1)] * 2, 40)


def errors_in_cells(domain, source, mesh, count=400):
    chosen = np.random.default_rng(0).choice(mesh.size, min(count, mesh.size), replace=False)
    found, exact = (
        hj.travel_time(mesh, shapely.Point(source))[chosen],
        shortest_distances(domain, source, mesh.points[chosen]),
    )
    np.testing.assert_array_equal(np.isinf(found), np.isinf(exact))
    reached = np.isfinite(exact)
    return chosen[reached], exact[reached], (found[reached] - exact[reached]) / mesh.spacing[0]


@pytest.mark.parametrize("name", [0, 17, "fjords", *COASTS])
@pytest.mark.first_case_only
def test_it_has_a_tenth_of_the_error_of_plain_fast_marching(name):
    if name in COASTS or name == "fjords":
        domain = coast(name) if name in COASTS else fjords(np.random.default_rng(0))
        source = middle_of(domain)
    else:
        domain, source = maze(name)
    mesh = hj.embed(domain, cells=500)
    chosen, exact, errors = errors_in_cells(domain, source, mesh)
    (x, y), cell, outside = mesh.grid.coordinates, float(mesh.spacing[0]), np.ones(mesh.grid.shape, bool)
    outside[*mesh.node_index.T] = False
    peer = skfmm.distance(np.ma.array(np.hypot(x - source[0], y - source[1]) - 2 * cell, mask=outside), dx=cell)
    nodes = chosen < mesh.node_count
    peer_errors = (peer[*mesh.node_index[chosen[nodes]].T] + 2 * cell - exact[nodes]) / cell
    # In the ring that stands in for a missing lake, every path follows a rough shore and gathers error all along it.
    is_ring = name == "manicouagan.wkt" and not (FOLDER / name).exists()
    assert np.abs(errors).mean() < min(0.05 if is_ring else 0.02, 0.1 * np.abs(peer_errors).mean())
    assert np.abs(errors).max() < 0.3


@pytest.mark.parametrize("seed", range(25))
def test_slivers_and_thin_walls_neither_leak_nor_block(seed):
    random = np.random.default_rng(seed)
    domain = spiky(random) if seed % 2 else shapely.box(-1.2, -1.2, 1.2, 1.2) - spiky(random).buffer(-0.003)
    *_, errors = errors_in_cells(domain, middle_of(domain), hj.embed(domain, cells=int(random.integers(20, 90))))
    assert np.abs(errors).max() < 0.6
    assert np.abs(errors).mean() < 0.1


@pytest.mark.parametrize("ndim", [1, 2, 3, 4])
@pytest.mark.parametrize("place", [0, 0.0137])
def test_a_point_on_a_graded_grid_is_exact(ndim, place):
    grid = hj.Grid([np.sinh(np.linspace(-1, 1, 11 + 2 * axis)) for axis in range(ndim)])
    source = place * np.arange(1, ndim + 1)
    times = hj.travel_time(grid, source, speed=2)
    np.testing.assert_allclose(times, np.linalg.norm(grid.points - source, axis=-1) / 2, atol=1e-3 if place else 1e-12)


@pytest.mark.parametrize("mesh", [SQUARE, hj.embed(shapely.Point(0, 0).buffer(1.2), cells=48)], ids=["grid", "disc"])
@pytest.mark.parametrize(
    "source",
    [
        shapely.MultiPoint([(0.31, 0.2), (-0.5, -0.5)]),
        shapely.LineString([(-0.6, 0.1), (0.2, 0.33), (0.4, -0.5)]),
        shapely.LineString([(0, -0.5), (0, 0.5)]),
        shapely.Point(0.1, 0).buffer(0.4) - shapely.Point(0.1, 0).buffer(0.2),
        shapely.box(0.01, 0.01, 0.02, 0.03) | shapely.Point(0.6, 0.6),
    ],
    ids=["points", "line", "grid line", "ring", "speck"],
)
def test_points_lines_and_areas_give_their_distance(source, mesh):
    errors = (hj.travel_time(mesh, source) - shapely.distance(source, shapely.points(mesh.points))) / mesh.spacing[0]
    assert np.abs(errors).max() < 0.4
    assert np.abs(errors).mean() < 0.02


def test_a_source_may_run_along_the_outline_or_cross_it():
    channel = shapely.affinity.rotate(shapely.box(0, 0, 2, 1), 20, origin=(0, 0))
    mesh, along = hj.embed(channel, cells=50), np.array([np.cos(np.radians(20)), np.sin(np.radians(20))])
    for source in (
        shapely.LineString([(0, 0), (0, 1)]),
        shapely.LineString([(0, -3), (0, 3)]),
        shapely.box(-1, -1, 0, 2),
    ):
        times = hj.travel_time(mesh, shapely.affinity.rotate(source, 20, origin=(0, 0)))
        np.testing.assert_allclose(times, mesh.points @ along, atol=0.02 * mesh.spacing[0])


@pytest.mark.parametrize("kind", ["grid", "disc"])
def test_a_linear_speed_converges_at_second_order(kind):
    def error(cells):
        grid = hj.Grid.uniform([(-1, 1)] * 2, cells)
        mesh = grid if kind == "grid" else hj.embed(shapely.Point(0, 0).buffer(1, quad_segs=64), grid=grid)
        x, y = mesh.coordinates
        exact = 2 * np.arccosh(1 + 0.25 * ((x - 0.013) ** 2 + (y + 0.2) ** 2) / (2 * 0.9 * (1 + y / 2)))
        return np.abs(hj.travel_time(mesh, shapely.Point(0.013, -0.2), "1 + y/2") - exact).mean()

    errors = [error(cells) for cells in (50, 100, 200, 400)]
    assert 1.6 < orders(errors).mean() < 2.3
    assert errors[-1] < 3e-5


@pytest.mark.study
def test_a_varying_speed_round_corners_agrees_with_a_finer_mesh():
    domain, source = maze(17)
    meshes = [hj.embed(domain, cells=cells) for cells in (80, 320, 1280)]
    *coarse, fine = (hj.travel_time(mesh, source, "1 + 0.6*sin(7*x)*cos(5*y)") for mesh in meshes)
    fine = hj.Solution(np.zeros(1), fine[None], 0, meshes[-1])
    errors = [np.abs(times - fine.sample(mesh.points)).mean() for times, mesh in zip(coarse, meshes, strict=False)]
    assert orders(errors) / 2 > 0.6
    assert errors[-1] < 0.4 * meshes[1].spacing[0]


@pytest.mark.parametrize(
    "mesh", [SQUARE, hj.embed(shapely.box(-0.99, -0.97, 0.98, 0.99), grid=SQUARE)], ids=["grid", "box"]
)
def test_a_diagonal_of_zero_speed_is_a_barrier(mesh):
    x, y = np.broadcast_arrays(*mesh.coordinates)
    times = hj.travel_time(mesh, shapely.Point(-0.5, 0.5), lambda x, y: 1.0 * (abs(x - y) > 0.045))
    assert np.isinf(times[x > y - 0.045]).all()
    assert np.isfinite(times[x < y - 0.1]).all()


def test_a_strait_with_no_node_is_passed_and_reported():
    wall = shapely.box(-0.1, -1, 0.1, 0.8) - shapely.box(-1, 0.006, 1, 0.044)
    mesh = hj.embed(shapely.box(-1, -1, 1, 1) - wall, grid=SQUARE)
    solution = hj.Solution.from_arrival(mesh, hj.travel_time(mesh, shapely.Point(-0.5, 0.025)))
    assert solution.sample([0.5, 0.025], frame=0) == pytest.approx(1, abs=0.002)
    (place,) = mesh.report.closed_straits
    assert shapely.box(-0.15, 0, 0.15, 0.05).intersects(shapely.Point(place))
    assert "1 strait closed" in str(mesh.report)
    assert not hj.embed(mesh.domain, cells=160).report


@pytest.mark.parametrize("cells", [14, 28, 30])
def test_no_path_passes_where_two_holes_touch(cells):
    stairs = shapely.union_all([shapely.box(k, k, k + 1, k + 1) for k in range(1, 6)])
    mesh = hj.embed(shapely.box(0, 0, 7, 7) - stairs, cells=cells)
    exact = shortest_distances(
        shapely.box(0, 0, 7, 7) - stairs.buffer(1e-6, join_style="mitre"), (2.5, 3.5), mesh.points[: mesh.node_count]
    )
    times = hj.travel_time(mesh, shapely.Point(2.5, 3.5))[: mesh.node_count]
    np.testing.assert_allclose(times, exact, atol=0.4 * mesh.spacing[0])


def test_every_form_of_a_speed_gives_the_same_times():
    mesh = hj.embed(shapely.box(-1, -1, 1, 1) - shapely.Point(0.2, 0).buffer(0.3), grid=SQUARE)
    expected, on_grid = hj.travel_time(mesh, (-0.5, 0), "2 + x"), 2 + SQUARE.points[..., 0]
    for speed in (lambda x, y: 2 + x, hj.Raster(SQUARE.axes, on_grid), on_grid, 2 + mesh.points[:, 0]):
        np.testing.assert_allclose(hj.travel_time(mesh, (-0.5, 0), speed), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("source", "speed", "message"),
    [
        (shapely.Point(3, 0), 1, r"source at \(3, 0\) is outside the domain"),
        (shapely.LineString([(3, 0), (4, 0)]), 1, "reaches nothing"),
        (shapely.Point(), 1, "empty"),
        ((0, 0, 0), 1, r"shape \(k, 2\)"),
        ((0, 0), 0, "where the speed is 0"),
        ((0, 0), "x", r"speed is -1 at \(-1, -1\)"),
        ((0, 0), np.ones(3), "has the shape"),
    ],
)
def test_bad_input_is_named(source, speed, message):
    with pytest.raises(hj.HJError, match=message):
        hj.travel_time(SQUARE, source, speed)

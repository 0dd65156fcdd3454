import numpy as np
import pytest
import shapely

import hjframe as hj
from references.outlines import fjords, spiky
from references.paths import maze, middle_of, shortest_distances


@pytest.mark.parametrize("seed", range(16))
def test_paths_are_shortest_and_stay_in_the_domain(seed):
    random = np.random.default_rng(seed)
    domain = [maze(15 * seed)[0], fjords(random), spiky(random), shapely.box(-1.2, -1.2, 1.2, 1.2) - spiky(random)][
        seed % 4
    ]
    mesh, source = hj.embed(domain, cells=int(random.integers(40, 120))), middle_of(domain)
    ends = np.vstack([random.uniform(*mesh.bounds.T, (60, 2)), mesh.points[random.choice(mesh.size, 20)]])
    ends = ends[shapely.dwithin(domain, shapely.points(ends), 1e-12)]
    room, cell = domain.buffer(1e-4 * mesh.spacing[0]), mesh.spacing[0]
    for path, end, exact in zip(
        hj.shortest_paths(mesh, source, ends), ends, shortest_distances(domain, source, ends), strict=True
    ):
        if np.isinf(exact):
            assert path.is_empty
            continue
        np.testing.assert_allclose(np.array(path.coords)[[0, -1]], [source, end], atol=1e-9)
        assert room.covers(path)
        assert exact - 1e-9 <= path.length < 1.005 * exact + 0.5 * cell


def test_a_ray_in_a_linear_speed_is_an_arc_about_where_the_speed_is_zero():
    grid = hj.Grid.uniform([(-1, 1), (0.1, 2)], 100)
    (path,) = hj.shortest_paths(grid, shapely.Point(-0.8, 0.6), shapely.Point(0.8, 0.6), speed="y")
    assert np.abs(np.linalg.norm(path.coords, axis=1) - 1).max() < 0.005


def test_a_path_ends_on_the_nearest_part_of_an_area_and_goes_round_a_barrier():
    grid, field = hj.Grid.uniform([(-1, 1)] * 2, 100), shapely.box(-0.9, -0.9, -0.7, 0.9)
    inside, direct, round_about = hj.shortest_paths(
        grid, field, [(-0.8, 0), (0.5, 0.8), (0.5, 0)], "where(abs(x) < 0.03 and abs(y) < 0.5, 0, 1)"
    )
    assert (inside.length, direct.length) == pytest.approx((0, 1.2), abs=2e-3)
    assert round_about.length == pytest.approx(0.72 + np.hypot(0.48, 0.5), abs=0.03)
    assert not round_about.intersects(shapely.box(-0.02, -0.48, 0.02, 0.48))

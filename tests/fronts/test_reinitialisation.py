import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_examples.fronts import SLOTTED_DISC
from hjframe_geometry.contours import contour, region

MESHES = {
    "line": lambda cells: hj.Grid.uniform([(-1, 1)], cells),
    "square": lambda cells: hj.Grid.uniform([(-1, 1)] * 2, cells),
    "graded": lambda cells: hj.Grid([np.sinh(np.linspace(-1, 1, cells)), np.linspace(-1, 1, 2 * cells)]),
    "cube": lambda cells: hj.Grid.uniform([(-0.7, 0.7)] * 3, cells // 2),
    "disc": lambda cells: hj.embed(shapely.Point(0, 0).buffer(1), cells=cells),
}


def ball(mesh):
    return np.linalg.norm(mesh.points - 0.03, axis=-1) - 0.5


def distorted(mesh):
    return ball(mesh) * np.exp(2 * mesh.points[..., 0] + ball(mesh))


@pytest.mark.parametrize("kind", MESHES)
def test_the_distance_is_second_order_and_no_sign_changes(kind):
    for cells in (32, 96):
        mesh = MESHES[kind](cells)
        distance = hj.reinitialise(mesh, distorted(mesh))
        assert np.abs(distance - ball(mesh)).max() < 4 * mesh.spacing.max() ** 2
        assert np.array_equal(distance <= 0, ball(mesh) <= 0)


@pytest.mark.parametrize("kind", ["square", "disc"])
def test_the_front_does_not_creep(kind):
    mesh = MESHES[kind](40)
    values = distorted(mesh)
    front = contour(mesh, values)
    for _ in range(50):
        values = hj.reinitialise(mesh, values)
    assert front.hausdorff_distance(contour(mesh, values)) < 0.1 * mesh.spacing[0]


def test_corners_and_a_slot_are_kept():
    grid = hj.Grid.uniform([(0.3, 0.7), (0.55, 0.95)], 61)
    exact = hj.signed_distance(SLOTTED_DISC)(*grid.coordinates)
    distance = hj.reinitialise(grid, 7 * exact)
    before, after = region(grid, exact), region(grid, distance)
    assert np.abs(distance - exact).max() < 0.8 * grid.spacing[0]
    assert before.symmetric_difference(after).area < 0.002 * before.area


def test_a_front_may_end_on_the_shore():
    mesh = hj.embed(shapely.box(0, 0, 2, 1) - shapely.Point(1.5, 0.5).buffer(0.2), cells=40)
    x, y = mesh.coordinates
    distance, hidden = hj.reinitialise(mesh, np.expm1(x - 0.52)), (x > 1.5) & (np.abs(y - 0.5) < 0.2)
    assert distance[~hidden] == pytest.approx(x[~hidden] - 0.52, abs=1e-3)
    # The way to the far side of the hole is a quarter of the way round it.
    behind = np.linalg.norm(mesh.points - (1.7, 0.5), axis=1).argmin()
    assert distance[behind] == pytest.approx(0.98 + 0.1 * np.pi, abs=0.2 * mesh.spacing[0])


@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
def test_a_mask_becomes_a_distance(size):
    grid = MESHES["square"](40)
    assert hj.reinitialise(grid, size * np.sign(ball(grid))) == pytest.approx(ball(grid), abs=0.05)


def test_distance_goes_round_a_periodic_axis():
    grid = hj.Grid.uniform([(0, 2), (0, 2)], 50)
    x, y = grid.coordinates
    exact = np.hypot((x + 0.9) % 2 - 1, y - 0.5) - 0.3
    assert hj.reinitialise(grid, 3 * exact, periodic=[0]) == pytest.approx(exact, abs=0.004)


@pytest.mark.parametrize(
    ("values", "periodic", "message"),
    [
        ([1, 2, 3], (), "no front"),
        ([-1, 1], (), "shape"),
        ([-1, np.nan, 1], (), "finite"),
        ([-1, 1, -1], [1], "periodic must list"),
        ([-1, 1, -1], True, "periodic must list"),
    ],
)
def test_a_mistake_is_named(values, periodic, message):
    with pytest.raises(hj.HJError, match=message):
        hj.reinitialise(hj.Grid([[0, 1, 2]]), values, periodic=periodic)

"""Values carried out along the normals, and the normals and curvature themselves."""

import numpy as np
import pytest
import shapely

import hjframe as hj


def meshes(cells):
    return (
        hj.Grid.uniform([(-1, 1)] * 2, cells),
        hj.embed(shapely.Point(0, 0).buffer(1, 256), cells=cells),
        hj.Grid.uniform([(-1, 1)] * 3, cells // 2),
    )


@pytest.mark.parametrize("kind", range(3))
def test_round_a_circle_all_are_of_second_order(kind):
    errors = []
    for cells in 40, 80:
        mesh = meshes(cells)[kind]
        offsets = mesh.points - 0.013
        r = np.linalg.norm(offsets, axis=-1)
        phi, exact = (r - 0.5) * (2 + offsets[..., 0]), offsets[..., 0] / r
        extended, near = hj.extend(mesh, phi, 2 * offsets[..., 0]), np.abs(r - 0.5) < 0.3
        shape = hj.normal(mesh, r**3)[..., 0] - exact, hj.curvature(mesh, r**3) * r - (mesh.ndim - 1)
        errors.append([np.abs(each)[near].mean() for each in (extended - exact, *shape)])
    assert (np.divide(*errors) > 3).all() and max(errors[1]) < 0.02


def test_values_go_round_a_wall():
    mesh = hj.embed(shapely.box(0, 0, 2, 2) - shapely.box(0.98, 0, 1.02, 1.8), cells=60)
    x, y = mesh.points.T
    phi = np.minimum(np.hypot(x - 0.8, y - 0.2), np.hypot(x - 1.8, y - 1.4)) - 0.1
    extended = hj.extend(mesh, phi, np.where(np.abs(phi) < 0.06, 1.0 + (x > 1), np.nan))
    assert np.allclose(extended[x > 1], 2) and np.allclose(extended[(x < 1) & (y < 1)], 1)


def test_across_a_periodic_side_and_from_one_side_of_the_front():
    grid = hj.Grid.uniform([(0, 1)] * 2, 50)
    x, y = np.moveaxis(grid.points, -1, 0)
    phi = np.abs(x - 0.21) - 0.1
    extended = hj.extend(grid, phi, np.where(phi > 0, y + (x > 0.2), np.nan), periodic=[0])
    assert np.allclose(extended[[25, 45]], y[0] + [[1], [0]])
    assert np.allclose(hj.extend(grid, phi, "x")[45], 0.31)


@pytest.mark.parametrize(
    ("phi", "values", "cause"),
    [
        (np.ones(5), 1, "no front"),
        (np.arange(5) - 1.5, np.full(5, np.nan), "either side"),
        (np.arange(5) - 1.5, np.ones(3), "shape"),
    ],
)
def test_bad_input(phi, values, cause):
    with pytest.raises(hj.HJError, match=cause):
        hj.extend(hj.Grid.uniform([(0, 1)], 4), phi, values)

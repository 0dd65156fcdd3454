"""φ and its gradient anywhere."""

import numpy as np
import pytest
import shapely
from scipy.interpolate import RegularGridInterpolator

import hjframe as hj


def frame(mesh, values, periodic=()):
    return hj.Solution(np.zeros(1), values[None], 0, mesh, periodic=periodic)


@pytest.mark.parametrize("ndim", range(1, 7))
def test_it_is_scipys_interpolant_of_the_values_and_of_their_differences(ndim):
    random = np.random.default_rng(ndim)
    grid = hj.Grid([np.cumsum(random.uniform(0.5, 1, 2 + (ndim + k) % 4)) for k in range(ndim)])
    solution, points = frame(grid, random.normal(size=grid.shape)), random.uniform(*grid.bounds.T, (5, 7, ndim))
    values, slopes = solution.interpolant()(points)
    assert values == pytest.approx(RegularGridInterpolator(grid.axes, solution.values[0])(points))
    assert slopes == pytest.approx(RegularGridInterpolator(grid.axes, solution.gradient())(points))
    assert np.array_equal(values, solution.sample(points))
    if ndim > 1:
        value, slope = solution.interpolant()(points[0, 0].tolist())
        assert value == values[0, 0] and np.array_equal(slope, slopes[0, 0])
        assert all(np.isnan(each).all() for each in solution.interpolant()(grid.bounds[:, 1] + 0.1))


@pytest.mark.parametrize("kind", ["periodic", "embedded"])
def test_both_are_of_second_order(kind):
    points, errors = np.random.default_rng(0).uniform(-1, 1, (4000, 2)), []
    points = 9 * points if kind == "periodic" else points[np.linalg.norm(points, axis=1) < 0.999]
    for cells in 30, 60:
        mesh = (
            hj.Grid.uniform([(0, np.pi)] * 2, cells)
            if kind == "periodic"
            else hj.embed(shapely.Point(0, 0).buffer(1, 64), cells=cells)
        )
        values, slopes = frame(mesh, np.sin(mesh.points @ [2, 4]), (0, 1) * (kind == "periodic")).interpolant()(points)
        errors.append(
            [
                np.abs(values - np.sin(points @ [2, 4])).max(),
                np.abs(slopes - np.outer(np.cos(points @ [2, 4]), [2, 4])).max(),
            ]
        )
    assert (np.divide(*errors) > 3).all() and errors[1][0] < 0.01 and errors[1][1] < 0.15

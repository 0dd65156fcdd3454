import numpy as np
import pytest
import shapely
from hypothesis import given
from scipy.interpolate import RegularGridInterpolator

from geometry.outlines import nasty_meshes, seeded, walled_pond
from hjframe.interpolation.interpolant import sample
from hjframe_geometry import Grid, HJError, embed
from hjframe_geometry.gradients import gradient

ANNULUS = shapely.Point(0, 0).buffer(1) - shapely.Point(0.1, 0).buffer(0.4)


def graded(cells, ndim=2):
    return Grid([1.1 * np.sinh(np.linspace(-1, 1, cells + k + 1)) / np.sinh(1) for k in range(ndim)])


def wave(points):
    return np.sin(points @ [2, 1.5])


@pytest.mark.parametrize("ndim", [1, 2, 4])
def test_a_grid_is_sampled_multilinearly(ndim):
    rng = np.random.default_rng(0)
    grid = graded(4, ndim)
    values, points = rng.random(grid.shape), rng.uniform(-1.2, 1.2, (20, 10, ndim))
    expected = RegularGridInterpolator(grid.axes, values, bounds_error=False)(points)
    assert sample(grid, values, points) == pytest.approx(expected, nan_ok=True)
    assert sample(grid, values, grid.points) == pytest.approx(values)


def test_a_line_takes_plain_coordinates_and_forgives_rounding():
    grid = Grid([[0, 0.1, 0.3]])
    assert sample(grid, [0, 1, 3], [0.05, 0.1 + 0.2, 0.31, np.nan]) == pytest.approx(
        [0.5, 3, np.nan, np.nan], nan_ok=True
    )
    assert sample(grid, [0, 1, np.inf], 0.1) == 1


@pytest.mark.parametrize("domain", [ANNULUS.segmentize(0.02), shapely.box(-1, -1, 1, 1) - shapely.box(0, 0, 1, 1)])
def test_the_edge_has_a_value_and_outside_has_none(domain):
    mesh = embed(domain, cells=20)
    edge = shapely.get_coordinates(domain.segmentize(0.0037))
    assert sample(mesh, mesh.points @ [2, -3], edge) == pytest.approx(edge @ [2, -3])
    just_outside = shapely.get_coordinates(domain.buffer(1e-9))
    assert np.isnan(sample(mesh, wave(mesh.points), just_outside)).all()


def test_sampling_a_domain_is_second_order():
    points = np.random.default_rng(0).uniform(-1, 1, (3000, 2))
    inside = shapely.contains_xy(ANNULUS, *points.T)
    errors = []
    for cells in (20, 80):
        mesh = embed(ANNULUS, grid=graded(cells))
        found = sample(mesh, wave(mesh.points), points)
        assert np.array_equal(np.isfinite(found), inside)
        errors.append(np.abs(found - wave(points))[inside].max())
    assert errors[0] / errors[1] > 4**1.8
    assert errors[1] < 2e-3


@seeded(40)
@given(nasty_meshes())
def test_nasty_meshes_give_back_their_own_values(mesh):
    values = np.random.default_rng(0).random(mesh.size)
    found = sample(mesh, values, mesh.points)
    assert found[: mesh.node_count] == pytest.approx(values[: mesh.node_count])
    assert np.isfinite(found).all() and np.isfinite(gradient(mesh, values)).all()


@pytest.mark.parametrize("mesh_of", [graded, lambda cells: embed(ANNULUS, grid=graded(cells))])
def test_the_gradient_is_second_order_everywhere(mesh_of):
    errors = []
    for mesh in map(mesh_of, (40, 160)):
        exact = np.cos(mesh.points @ [2, 1.5])[..., None] * [2, 1.5]
        errors.append(np.abs(gradient(mesh, wave(mesh.points)) - exact).max())
    assert errors[0] / errors[1] > 4**1.8
    assert errors[1] < 3e-3


def test_the_gradient_ignores_tiny_cuts_and_the_far_side_of_walls():
    mesh = embed(walled_pond() | shapely.box(-1e-13, 0, 0.1, 1), grid=Grid.uniform([(-0.1, 1)] * 2, 22))
    x, y = mesh.coordinates
    noise = 1e-9 * np.random.default_rng(0).random(mesh.size)
    assert np.abs(gradient(mesh, x + (x > 0.5305) + noise)[y < 0.7] - [1, 0]).max() < 1e-6


def test_wrong_shapes_are_refused():
    grid = graded(3)
    with pytest.raises(HJError, match=r"field on this mesh has shape \(4, 5\)"):
        gradient(grid, np.zeros((5, 4)))
    with pytest.raises(HJError, match=r"shape \(\.\.\., 2\)"):
        sample(grid, np.zeros(grid.shape), [1, 2, 3])

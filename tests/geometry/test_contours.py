import numpy as np
import pytest
import shapely
from hypothesis import given

from geometry.outlines import nasty_meshes, seeded, ulp
from hjframe_geometry import Grid, HJError, embed
from hjframe_geometry.contours import contour, region

POND = shapely.box(-1, -1, 1, 1) - shapely.Point(0.6, 0).buffer(0.25) - shapely.Point(0.01, 0.01).buffer(0.005)
GRID = Grid.uniform([(-1, 1)] * 2, (80, 60))
MESHES = pytest.mark.parametrize(
    ("mesh", "domain"),
    [(GRID, shapely.box(-1, -1, 1, 1)), (embed(POND, cells=70), POND)],
    ids=["grid", "pond"],
)


@MESHES
@pytest.mark.parametrize("radius", [0.6, 1.2])
def test_a_circle_is_traced_within_the_domain(mesh, domain, radius):
    values, disc = np.hypot(*mesh.coordinates), shapely.Point(0, 0).buffer(radius, quad_segs=200)
    lines, expected = contour(mesh, values, radius), shapely.line_merge(disc.boundary & domain)
    assert len(lines.geoms) == shapely.get_num_geometries(expected)
    assert lines.hausdorff_distance(expected) < 1e-3
    area = region(mesh, values, radius)
    assert (area ^ (disc & domain)).area < 1e-3
    assert len(area.interiors) == len((disc & domain).interiors)


@MESHES
def test_nested_rings_alternate(mesh, domain):
    values = np.cos(14 * np.hypot(*mesh.coordinates))
    radii = np.sqrt(np.random.default_rng(0).uniform(0, 1, 500))
    radii = radii[np.abs(np.cos(14 * radii)) > 0.1]
    assert np.array_equal(shapely.contains_xy(region(mesh, values), -radii, 0), np.cos(14 * radii) < 0)


@MESHES
def test_a_level_that_is_not_met_gives_nothing_or_everything(mesh, domain):
    values = np.zeros(mesh.shape)
    assert contour(mesh, values, 1).is_empty and region(mesh, values, -1).is_empty
    assert (region(mesh, values) ^ domain).area < 1e-14


def test_a_level_through_nodes_is_traced_once():
    x = GRID.points[..., 0]
    assert contour(GRID, x).length == contour(GRID, np.abs(x)).length == pytest.approx(2)
    assert region(GRID, x).area == pytest.approx(2)
    assert region(GRID, np.abs(x)).is_empty


@seeded(40)
@given(nasty_meshes())
def test_the_two_sides_of_a_level_make_up_the_domain(mesh):
    values = np.random.default_rng(0).uniform(-1, 1, mesh.size)
    low, high = region(mesh, values), region(mesh, -values)
    assert low.is_valid and high.is_valid
    assert abs(low.area + high.area - mesh.domain.area) < 100 * ulp(mesh) * mesh.domain.length


@pytest.mark.parametrize(
    ("mesh", "value", "level", "message"),
    [
        (Grid([[0, 1]]), 0, 0, "2D mesh"),
        (GRID, np.nan, 0, "NaN or infinity"),
        (GRID, 0, [0, 1], "one finite number"),
    ],
)
def test_bad_requests_are_refused(mesh, value, level, message):
    with pytest.raises(HJError, match=message):
        contour(mesh, np.full(mesh.shape, value), level)

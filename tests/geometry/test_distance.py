import numpy as np
import pytest
import shapely

from hjframe.fields.distance import signed_distance
from hjframe_geometry import HJError

X, Y = np.linspace(-2, 2, 41)[:, None], np.linspace(-2, 2, 37)
POINTS = shapely.points(*np.broadcast_arrays(X, Y))
SCRIBBLE = np.random.default_rng(0).uniform(-1, 1, (30, 2))


@pytest.mark.parametrize(
    "polygon",
    [
        shapely.box(-1, -1, 1, 0.5),
        shapely.Point(0, 0).buffer(1, quad_segs=200) - shapely.box(0.2, 0.2, 0.4, 0.4),
        shapely.LineString([(-1, 0), (1, 0.3)]).buffer(0.01, quad_segs=50) | shapely.Point(0, 0.3).buffer(0.05),
        shapely.make_valid(shapely.Polygon(SCRIBBLE), method="structure"),
    ],
)
def test_polygons_agree_with_shapely(polygon):
    expected = shapely.distance(polygon.boundary, POINTS) * np.where(polygon.contains(POINTS), -1, 1)
    assert np.allclose(signed_distance(polygon)(X, Y), expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.Point(0.3, 0.1),
        shapely.LineString(SCRIBBLE),
        shapely.GeometryCollection([shapely.MultiPoint(SCRIBBLE), shapely.LineString([(0, 1, 5), (1, 2, 6)])]),
    ],
)
def test_points_and_lines_have_no_inside(shape):
    assert np.allclose(signed_distance(shape)(X, Y), shapely.distance(shape, POINTS), rtol=0, atol=1e-14)


def test_overlapping_members_count_as_their_union():
    members = [shapely.box(-2, -1, 0.1, 1), shapely.box(0, -1, 2, 1), shapely.Point(0, 0.1)]
    assert signed_distance(shapely.GeometryCollection(members))(0, 0) == -1


def test_bad_shapes_and_points_are_refused():
    with pytest.raises(HJError, match="empty"):
        signed_distance(shapely.Polygon())
    with pytest.raises(HJError, match="self-intersection"):
        signed_distance(shapely.Polygon(SCRIBBLE))
    with pytest.raises(HJError, match="NaN or infinite"):
        signed_distance(shapely.Point(0, 0))(np.nan, 0)

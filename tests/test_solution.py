import numpy as np
import pytest
import shapely

import hjframe as hj
from made_solutions import plane, plane_solution


@pytest.mark.parametrize(
    ("kind", "edge", "outside"),
    [
        (2, [(0, 0), (1, 0.3), (1, 2)], [(1.001, 1)]),
        ("pond", [(0, 0), (4, 1.3), (2.4, 1)], [(2, 1), (-1, 0)]),
    ],
)
def test_sampling_gives_the_value_on_the_edge_and_nan_outside(kind, edge, outside):
    solution = plane_solution(kind)
    np.testing.assert_allclose(solution.sample(edge), plane(np.array(edge), 0.7), atol=1e-6)
    np.testing.assert_allclose(solution.sample(edge, frame=0), plane(np.array(edge), 0), atol=1e-6)
    assert np.isnan(solution.sample(outside)).all()


def test_the_front_and_its_inside_are_shapely_geometry():
    solution = plane_solution("pond")
    assert solution.contour().hausdorff_distance(shapely.LineString([(0.8, 0), (0, 0.4)])) < 1e-6
    assert solution.region().area == pytest.approx(0.16)
    assert solution.region(0.9, frame=0).area == pytest.approx(0.25)


def test_the_gradient_has_one_vector_for_each_point():
    solution = plane_solution(3)
    np.testing.assert_allclose(solution.gradient(), np.broadcast_to([1, 2, 3], solution.mesh.points.shape))


@pytest.mark.parametrize("frame", [3, -4, 0.7])
def test_a_frame_is_an_index(frame):
    with pytest.raises(hj.HJError, match="from -3 to 2"):
        plane_solution(1).gradient(frame=frame)


def test_repr():
    assert repr(plane_solution(2)) == (
        "<Solution: 3 frames, t = 0 to 0.7, 7 steps, 5 × 6 points in 2D, last φ in [-0.8, 4.2]>"
    )

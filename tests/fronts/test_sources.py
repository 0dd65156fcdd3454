"""A source of any size starts a front, or is an error."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import ControlAffine, Eikonal, Wall

GRID, CELL = hj.Grid.uniform([(-1500, 1500)] * 2, 100), 30
POINT = shapely.Point(7, 11)
WALKER = ControlAffine([0, 0], control={"radius": 1})


def radius(solution):
    return np.sqrt(solution.region().area / np.pi)


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        (lambda: hj.Problem(Eikonal(1), GRID, hj.signed_distance(POINT.buffer(5)), Wall()), 605),
        (lambda: hj.Reachability(WALKER, GRID, hj.signed_distance(POINT)), 600),
        (lambda: hj.Reachability(WALKER, GRID, hj.signed_distance(POINT), tube=True), 600),
        (lambda: hj.Problem("hypot(px, py) + 0.001*phi", GRID, hj.signed_distance(POINT), Wall()), 600),
        (lambda: hj.Problem(Eikonal("where(t < 25, 2.4, 0.24)"), GRID, hj.signed_distance(POINT), Wall()), 198),
    ],
    ids=["small disc", "target", "tube", "discount", "slowing"],
)
@pytest.mark.first_case_only
def test_a_source_between_the_nodes_starts_a_front(state, expected):
    assert radius(hj.solve(state(), 600)) == pytest.approx(expected, abs=CELL / 4)


def test_a_point_that_cannot_grow_is_an_error():
    with pytest.raises(hj.HJError, match="holds no node"):
        hj.solve(hj.Problem("px + py", GRID, hj.signed_distance(POINT), "extrapolation"), 600, arrival=True)

"""Shapes and masks in place of a level set function."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import ControlAffine

GRID = hj.Grid.uniform([(0, 1)] * 2, 40)
X, Y = GRID.coordinates
MASK = np.hypot(X - 0.25, Y - 0.5) < 0.2


def start(given, mesh=GRID, boundary="extrapolation"):
    return hj.Simulation(hj.Problem("eikonal", mesh, given, boundary)).values


@pytest.mark.parametrize(
    "given", [MASK.tolist(), lambda x, y: np.hypot(x - 0.25, y - 0.5) < 0.2, hj.Raster(GRID.axes, MASK)]
)
def test_booleans_in_any_form_are_a_mask(given):
    assert np.array_equal(start(given), start(MASK))
    assert np.array_equal(start(given) < 0, MASK)


def test_a_mask_may_be_assigned_to_a_simulation_and_is_no_obstacle():
    simulation = hj.Simulation(hj.Problem("eikonal", GRID, 1, "extrapolation"))
    simulation.values = MASK
    assert np.array_equal(simulation.values, start(MASK))
    with pytest.raises(hj.HJError, match="not a mask"):
        hj.Problem("eikonal", GRID, 1, "extrapolation", upper=MASK)


@pytest.mark.parametrize("given", [MASK, shapely.Point(0.25, 0.5).buffer(0.2)], ids=["mask", "shape"])
@pytest.mark.parametrize("is_embedded", [False, True])
def test_the_distance_goes_across_a_periodic_side(given, is_embedded):
    mesh = hj.embed(shapely.box(0, 0.06, 1, 0.94), grid=GRID) if is_embedded else GRID
    x, y = mesh.coordinates
    exact = np.hypot(np.minimum(np.abs(x - 0.25), 1.25 - x), y - 0.5) - 0.2
    boundary = {"x": "periodic", "exterior" if is_embedded else "y": "extrapolation"}
    assert start(given, mesh, boundary) == pytest.approx(exact, abs=0.025)


def test_a_target_that_holds_no_node_in_3d_is_not_lost_in_silence():
    grid, target = hj.Grid.uniform([(-1, 1)] * 3, 8), shapely.Point(0.1, 0.1).buffer(0.02)
    problem = hj.Reachability(ControlAffine(drift=[0, 0, 0], control={"radius": 1}), grid, target, tube=True)
    with pytest.warns(UserWarning, match="must hold a node"):
        hj.solve(problem, 0.1)

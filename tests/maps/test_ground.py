"""Lengths on the earth by default, and vectors that are turned to the mesh's axes."""

import numpy as np
import pyproj
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Advection, ControlAffine, Navigation, Wall

EARTH = pyproj.Geod(ellps="WGS84")


def about(crs, half, place=(10, 60)):
    """A grid about this longitude and latitude, and its middle."""
    middle = np.array(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*place))
    return hj.Grid.uniform(middle[:, None] + [-half, half], 40, crs=crs), shapely.Point(middle)


def bearings(grid, points, place=(10, 60)):
    lon, lat = pyproj.Transformer.from_crs(grid.crs, 4326, always_xy=True).transform(*np.moveaxis(points, -1, 0))
    return EARTH.inv(0 * lon + place[0], 0 * lat + place[1], lon, lat)[::2]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("crs", "half"), [("EPSG:3857", 2e4), ("EPSG:4326", 0.1)])
@pytest.mark.first_case_only
def test_a_map_that_is_out_of_scale(crs, half):
    grid, middle = about(crs, half)
    metres = bearings(grid, grid.points)[1]
    np.testing.assert_allclose(hj.travel_time(grid, middle), metres, atol=20)
    for hamiltonian, delay in ("eikonal", 0), ("where(t < 100, 0, 1)*hypot(px, py)", 100):
        solution = hj.solve(hj.Problem(hamiltonian, grid, hj.signed_distance(middle), Wall()), 2e4, arrival=True)
        np.testing.assert_allclose(solution.arrival[metres > 0], metres[metres > 0] + delay, atol=300)
    assert hj.travel_time(grid, middle, ground=False)[0, 20] == pytest.approx(half)
    assert not hj.Problem("px", grid, 0, Wall()).is_on_the_earth


def test_a_map_that_is_to_scale_keeps_its_lengths():
    grid, middle = about("EPSG:32632", 2e4)
    assert hj.travel_time(grid, middle)[0, 20] == pytest.approx(2e4, rel=1e-9)


@pytest.mark.parametrize(
    "state",
    [
        lambda grid, **options: hj.Problem(lambda px, py: np.hypot(px, py), grid, 0, Wall(), **options),
        lambda grid, **options: hj.Problem("hypot(px, py) - pxx", grid, 0, "periodic", **options),
        lambda grid, **options: hj.Reachability(ControlAffine([0, 0], {"radius": 1}), grid, "x", **options),
        lambda grid, **options: hj.travel_time(hj.Grid([*grid.axes, [0, 1]], crs=grid.crs), [10, 60, 0], **options),
    ],
)
def test_what_cannot_be_put_on_the_earth_is_refused(state):
    grid = about("EPSG:4326", 0.1)[0]
    with pytest.raises(hj.HJError, match=r"out of scale.*ground=False"):
        state(grid)
    state(grid, ground=False)


@pytest.mark.parametrize("place", [(45, 75), (180, 80), (-120, 70)])
@pytest.mark.study
def test_an_eastward_current_flows_east_on_a_polar_map(place):
    grid, middle = about("EPSG:3413", 2e4, place)
    east, north = (hj.Raster([np.arange(-180, 180), [50, 90]], np.full((360, 2), v), crs="EPSG:4326") for v in (0.8, 0))
    times = hj.travel_time(grid, middle, hamiltonian=Navigation(1, [east, north]))
    azimuth, metres = bearings(grid, grid.points, place)
    along = 0.8 * np.sin(np.radians(azimuth))
    np.testing.assert_allclose(times * (along + np.sqrt(along**2 + 0.36)), metres, rtol=0.04, atol=1)
    disc = hj.signed_distance(middle.buffer(5e3))
    carried = hj.solve(hj.Problem(Advection([east, north]), grid, disc, "extrapolation"), 1e4).region()
    assert bearings(grid, np.array(carried.centroid.coords[0]), place)[0] == pytest.approx(90, abs=1)

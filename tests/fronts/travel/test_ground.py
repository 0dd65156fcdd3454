"""Lengths on the earth, against geodesics."""

import json

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

import hjframe as hj
from hjframe_plugins import Eikonal, Navigation, Wall

EARTH = pyproj.Geod(ellps="WGS84")
PACIFIC = hj.Grid.uniform([(165, 215), (30, 60)], [100, 60], crs="EPSG:4326")


def geodesics(mesh, source):
    lon, lat = pyproj.Transformer.from_crs(mesh.crs, 4326, always_xy=True).transform(*np.moveaxis(mesh.points, -1, 0))
    return EARTH.inv(np.full_like(lon, source[0]), np.full_like(lat, source[1]), lon, lat)[2]


@pytest.mark.parametrize("longitudes", [np.linspace(-180, 180, 481), np.arange(480) * 0.75], ids=["closed", "open"])
def test_a_global_grid(longitudes):
    globe, source = hj.Grid([longitudes, np.linspace(-90, 90, 241)], crs="EPSG:4326"), (170.1, 35.2)
    exact, times = geodesics(globe, source), hj.travel_time(globe, source, 10, ground=True)
    print(f"{np.abs(10 * times / exact - 1).max():.3%}")
    assert np.abs(10 * times / exact - 1).max() < 0.01
    (route,) = hj.shortest_paths(globe, source, hj.project(shapely.Point(-5, 50), globe), ground=True)
    assert EARTH.geometry_length(route) == pytest.approx(EARTH.inv(*source, -5, 50)[2], rel=0.01)


@pytest.mark.parametrize("system", ["EPSG:4326", "EPSG:3857", "EPSG:3413", "EPSG:3035"])
def test_any_projection_in_both_solvers(system):
    mesh, source = hj.embed(hj.project(shapely.Point(10, 60).buffer(12), system), cells=70), (9.0, 61.0)
    exact, spark = geodesics(mesh, source), hj.project(shapely.Point(source), mesh)
    assert np.abs(hj.travel_time(mesh, spark, ground=True) - exact)[exact < 5e5].max() < 3e3
    problem = hj.Problem(Eikonal(), mesh, hj.signed_distance(spark), Wall(), ground=True)
    assert np.abs(hj.solve(problem, 6e5, arrival=True).arrival - exact)[exact < 5e5].mean() < 1.5e4


def test_a_current_is_in_metres_on_the_ground_too():
    times = hj.travel_time(PACIFIC, [190, 40], hamiltonian=Navigation(2, [0, 1]), ground=True)
    assert times[50, [0, -1]] == pytest.approx(
        [EARTH.inv(190, 40, 190, 30)[2], EARTH.inv(190, 40, 190, 60)[2] / 3], rel=1e-3
    )


def test_shapes_land_across_the_date_line():
    assert hj.project(shapely.Point(-178, 40), PACIFIC).x == pytest.approx(182)
    assert hj.project(shapely.LineString([(170, 40), (-170, 45)]), PACIFIC).bounds == pytest.approx((170, 40, 190, 45))
    assert hj.project(shapely.box(170, 40, -170, 45), PACIFIC).area == pytest.approx(100)
    assert hj.project(shapely.LineString([(179, 0), (-179, 0)]), "EPSG:3857").length == pytest.approx(222639, rel=1e-4)
    assert hj.project(shapely.box(-100, 0, 100, 1), "EPSG:4326").area == pytest.approx(200)


def test_isochrones_across_the_date_line_are_valid(tmp_path):
    fronts = hj.Solution.from_arrival(PACIFIC, hj.travel_time(PACIFIC, [180, 45], ground=True))
    (feature,) = json.loads(fronts.write(tmp_path / "a.geojson", levels=[5e5]).read_text())["features"]
    lines = shapely.geometry.shape(feature["geometry"])
    assert lines.is_valid and lines.bounds[::2] == (-180, 180)
    assert sum(map(EARTH.geometry_length, lines.geoms)) == pytest.approx(np.pi * 1e6, rel=0.01)


def fronts_in(system):
    grid = hj.Grid.uniform([(150_000, 151_000), (460_000, 461_000)], 10, crs=system)
    return hj.Solution.from_arrival(grid, hj.travel_time(grid, [150_500, 460_500]))


def test_a_compound_system_and_the_time_as_netcdf(tmp_path):
    with netCDF4.Dataset(fronts_in("EPSG:7415").write(tmp_path / "a.nc", time_unit="min")) as file:
        assert (file["time"].units, file["arrival"].units, file["x"].axis) == ("min", "min", "X")
    assert hj.read_raster(tmp_path / "a.nc", variable="arrival")(150_800, 460_500) == pytest.approx(300)


def test_a_local_system_as_geojson(tmp_path):
    local = 'LOCAL_CS["site",UNIT["metre",1],AXIS["x",EAST],AXIS["y",NORTH]]'
    lines = shapely.from_geojson(fronts_in(local).write(tmp_path / "a.geojson", levels=[300]).read_text())
    assert lines.bounds == pytest.approx((150_200, 460_200, 150_800, 460_800))


def test_any_array_as_a_geotiff(tmp_path):
    fronts = fronts_in("EPSG:28992")
    with rasterio.open(fronts.write(tmp_path / "a.tif", field=fronts.arrival < 250)) as image:
        assert (image.read(1).T[:, ::-1] == (fronts.arrival < 250)).all() and image.crs.to_epsg() == 28992
    with pytest.raises(hj.HJError, match="shape"):
        fronts.write(tmp_path / "b.tif", field=np.ones(3))

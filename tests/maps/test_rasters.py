import pickle
import sys

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
import xarray
from PIL import Image

import hjframe as hj
from hjframe_plugins import Advection, ControlAffine, Dirichlet, Eikonal, Wall

X, Y = np.linspace(-1, 1, 21), np.linspace(1, -1, 31)
SQUARE = hj.Grid.uniform([(-1, 1)] * 2, 30)
MESHES = {"grid": SQUARE, "disc": hj.embed(shapely.Point(0, 0).buffer(1), cells=30)}
CONE = "hypot(x, y) - 0.3"


def plane(x, y):
    return 2 + x / 2 - y / 4


def sampled(function, times=None):
    frames = [function(X[:, None], Y, *t) for t in ([()] if times is None else np.c_[times])]
    return hj.Raster([X, Y], frames[0] if times is None else frames, times)


def geotiff(path, values, transform, **profile):
    """`values` has its rows first, from the north."""
    bands = np.atleast_3d(values).transpose(2, 0, 1)
    with rasterio.open(
        path,
        "w",
        "GTiff",
        bands.shape[2],
        bands.shape[1],
        len(bands),
        transform=transform,
        dtype=values.dtype,
        **profile,
    ) as file:
        file.write(bands)
    return path


def test_it_is_linear_or_nearest_and_covers_half_a_cell_more():
    raster = sampled(plane)
    assert raster(0.123, [-0.456, 1]) == pytest.approx(plane(0.123, np.array([-0.456, 1])))
    assert raster(1.049, 0) == pytest.approx(plane(1, 0))
    assert hj.Raster([[0, 1, 3]], [5, 6, 7], method="nearest")([0.4, 0.6, 2.1]).tolist() == [5, 6, 7]
    assert pickle.loads(pickle.dumps(raster))(0.3, 0.2) == raster(0.3, 0.2)
    with pytest.raises(hj.HJError, match=r"does not cover \(1.06, 0\): it spans \[-1.05, 1.05\]"):
        raster(1.06, 0)


def test_nodata_is_an_error_only_where_it_is_needed():
    axes, values = [[0, 1, 2, 3]], np.ma.masked_equal([4, 2, -9, -9], -9)
    assert hj.Raster(axes, values)([0.5, 1, 1.4]).tolist() == [3, 2, 2]
    assert [hj.Raster(axes, values, fill=fill)(2.5) for fill in (7, "nearest")] == [7, 2]
    with pytest.raises(hj.HJError, match=r"parameter 'speed' has no data at \(2\). Give it a fill"):
        hj.solve(hj.Problem(Eikonal(hj.Raster(axes, values)), hj.Grid([[0, 1, 2]]), "x", Wall()), 1)


@pytest.mark.parametrize("mesh", MESHES.values(), ids=MESHES)
@pytest.mark.parametrize(
    "state",
    [
        lambda mesh, steady, moving: hj.Problem(Eikonal(steady), mesh, CONE, Wall()),
        lambda mesh, steady, moving: hj.Problem(Advection([moving, steady]), mesh, "x + y", "extrapolation"),
        lambda mesh, steady, moving: hj.Problem("px", mesh, moving, Dirichlet(moving), start=0.05),
        lambda mesh, steady, moving: hj.Problem("-5 + px", mesh, "1 + x", Wall(), upper=moving),
        lambda mesh, steady, moving: hj.Reachability(
            ControlAffine([moving, 0], {"radius": steady}, horizon=0.3), mesh, CONE, obstacle=steady
        ),
    ],
    ids=["speed", "velocity", "data", "obstacle", "game"],
)
@pytest.mark.first_case_only
def test_it_works_wherever_an_expression_does(state, mesh):
    rasters = sampled(plane), sampled(lambda x, y, t: plane(x, y) - t / 2, [0.3, 0.1, 0])
    found, expected = (
        hj.solve(state(mesh, *data), 0.2).values for data in (rasters, ("2 + x/2 - y/4", "2 + x/2 - y/4 - t/2"))
    )
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_a_plane_raster_serves_every_layer_of_a_cube():
    cube = hj.Grid.uniform([(-1, 1)] * 3, 6)
    found, expected = (
        hj.solve(hj.Problem(Eikonal(speed), cube, "z", "extrapolation"), 0.1).values
        for speed in (sampled(plane), "2 + x/2 - y/4")
    )
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_an_array_may_be_on_the_background_grid():
    mesh = MESHES["disc"]
    found, expected = (
        hj.solve(hj.Problem(Eikonal(speed), mesh, CONE, Wall()), 0.2).values
        for speed in (plane(*mesh.grid.coordinates), plane)
    )
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hj.Raster([X, Y], np.ones((31, 21))), "Transpose them"),
        (lambda: hj.Raster([[0, 1, 1]], [1, 2, 3]), "must increase or decrease"),
        (lambda: hj.Raster([X], X, method="cubic"), "no method 'cubic'"),
        (lambda: hj.Raster([X], X, fill=np.nan), "fill is a finite number"),
        (lambda: hj.Problem(Eikonal(sampled(plane)), hj.Grid([X]), 0, Wall()), "has 2 axes, but the mesh has 1"),
        (
            lambda: hj.solve(hj.Problem(Eikonal(sampled(plane)), hj.Grid([2 * X, X]), 0, Wall()), 1),
            r"'speed' does not cover \(-2, -1\)",
        ),
        (
            lambda: hj.solve(hj.Problem(Eikonal(hj.Raster([X], [X, X], [0, 1])), hj.Grid([X]), 0, Wall()), 1e9),
            "has the times 0 to 1",
        ),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises(hj.HJError, match=message):
        make()


def test_a_geotiff_has_its_values_at_the_centres_of_its_pixels(tmp_path):
    stored = np.array([[1, 2, 3], [4, 5, -1]], np.int16)
    path = geotiff(
        tmp_path / "a b!;c.tif", stored, rasterio.Affine(10, 0, 100, 0, -20, 540), nodata=-1, crs="EPSG:32633"
    )
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.5], [1]
    raster = hj.read_raster(path)
    assert raster([105, 125, 110], [530, 530, 510]).tolist() == [1.5, 2.5, 3.25]
    assert raster.outline().equals(shapely.box(100, 500, 130, 540) - shapely.box(120, 500, 130, 520))
    assert raster.outline(above=1.7, below=3.2).area == 600
    assert pyproj.CRS(hj.embed(raster.outline(), cells=9).crs).to_epsg() == 32633
    assert hj.read_raster(path, fill=0)(125, 510) == 0


def test_bands_are_chosen(tmp_path):
    path = geotiff(tmp_path / "wind.tif", np.ones((2, 2, 2)) * [3, 4], rasterio.Affine(1, 0, 5, 0, -1, 2))
    assert hj.read_raster(path, band=2)(6, 1) == 4
    with pytest.raises(hj.HJError, match=r"2 band.*Choose one with band="):
        hj.read_raster(path)


@pytest.mark.parametrize("corner", ["xllcorner 10\nyllcorner 20", "XLLCENTER 11\nYLLCENTER 21"])
def test_an_esri_ascii_grid(corner, tmp_path):
    (tmp_path / "grid.txt").write_text(f"ncols 2\nnrows 2\n{corner}\ncellsize 2\nNODATA_value -9999\n0.1 -9999\n3 4\n")
    assert hj.read_raster(tmp_path / "grid.txt", fill=9)([11, 13, 13], [23, 23, 21]).tolist() == [0.1, 9, 4]


def test_a_netcdf_file_of_currents_in_degrees_east(tmp_path):
    lon, lat, hours = np.arange(270.0, 276), np.arange(50.0, 44, -1), np.arange(3)
    east = hours[:, None, None, None] + lon + 10 * lat[:, None] + np.zeros((1, 1, 1, 1))
    coordinates = {
        "time": np.datetime64("2020-01-01T00", "ns") + hours * np.timedelta64(1, "h"),
        "depth": [0.5],
        "latitude": lat,
        "longitude": lon,
    }
    data = xarray.Dataset({name: (list(coordinates), east) for name in "uv"}, coordinates)
    data.to_netcdf(tmp_path / "currents.nc", encoding={"u": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}})
    raster = hj.read_raster(tmp_path / "currents.nc", variable="u")
    assert raster.times.tolist() == [0, 3600, 7200]
    assert raster(-87.5, 47.25, 1800) == pytest.approx(0.5 + 272.5 + 472.5)
    lake = hj.embed(hj.project(shapely.box(-88, 47, -87.9, 47.1), "EPSG:32616"), cells=8)
    near = hj.read_raster(tmp_path / "currents.nc", variable="u", within=lake)
    lon, lat = pyproj.Transformer.from_crs(32616, 4326, always_xy=True).transform(*lake.coordinates)
    np.testing.assert_allclose(near(*lake.coordinates, 0), 360 + lon + 10 * lat)
    with pytest.raises(hj.HJError, match="The choices are: u, v"):
        hj.read_raster(tmp_path / "currents.nc")


def test_an_occupancy_map_gives_its_free_space(tmp_path):
    Image.fromarray(np.array([[254, 254, 0], [254, 205, 254]], np.uint8)).save(tmp_path / "room.pgm")
    (tmp_path / "room.yaml").write_text(
        "image: room.pgm\nresolution: 0.5\norigin: [-1, 2, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    walls = shapely.box(0, 2.5, 0.5, 3) | shapely.box(-0.5, 2, 0, 2.5)
    assert hj.read_domain(tmp_path / "room.yaml").equals(shapely.box(-1, 2, 0.5, 3) - walls)
    with pytest.raises(hj.HJError, match=r"PGM picture.*give the YAML file"):
        hj.read_domain(tmp_path / "room.pgm")


def test_a_file_too_large_for_memory_is_refused_but_a_part_of_it_is_read(tmp_path):
    place = rasterio.Affine(1, 0, 0, 0, -1, 400_000)
    options = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True, "bigtiff": "yes"}
    rasterio.open(
        tmp_path / "huge.tif", "w", "GTiff", 400_000, 400_000, 1, dtype="uint8", transform=place, **options
    ).close()
    with pytest.raises(hj.HJError, match=r"160,000,000,000 values need about .*within=mesh"):
        hj.read_raster(tmp_path / "huge.tif")
    part = hj.read_raster(tmp_path / "huge.tif", within=hj.Grid.uniform([(1000, 1100)] * 2, 4))
    assert part.values.size < 110**2
    assert part([1000, 1100], [1100, 1000]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("content", "missing", "message"),
    [
        (b"II*\0" + bytes(20), "rasterio", r"needs rasterio.*hjframe\[gis\]"),
        (b"CDF\1" + bytes(20), "netCDF4", r"needs netCDF4.*hjframe\[xarray\]"),
        (b"II*\0" + bytes(20), None, "Check that it is complete"),
        (b"\x89HDF" + bytes(20), None, "Check that it is complete"),
        (b"<VRTDataset></VRTDataset>", None, "not a GeoTIFF"),
    ],
)
def test_what_cannot_be_read_says_what_to_do(content, missing, message, tmp_path, monkeypatch):
    (tmp_path / "file").write_bytes(content)
    if missing:
        monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(hj.HJError, match=message):
        hj.read_raster(tmp_path / "file")

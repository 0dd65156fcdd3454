"""A mesh on a raster's own cells."""

import numpy as np
import pytest
import rasterio
import shapely

import hjframe as hj
from hjframe_maps.rasters.terrain import Slopes

CENTRES = np.arange(10) + 0.5
NUMBERED = hj.Raster([CENTRES] * 2, np.arange(100).reshape(10, 10), method="nearest")


@pytest.mark.parametrize("mesh", [NUMBERED.grid(), hj.embed(NUMBERED), hj.embed(NUMBERED.outline(), spacing=1)])
def test_every_pixel_is_seen_and_every_firebreak_holds(mesh):
    assert set(NUMBERED(*mesh.coordinates).ravel()) == set(range(100))
    for column in range(2, 9):
        speed = hj.Raster([CENTRES] * 2, np.ones((10, 10)) * (np.arange(10) != column)[:, None], method="nearest")
        assert np.isinf(hj.travel_time(mesh, [0.5, 5.5], speed)[mesh.points[..., 0] > column + 1]).all()


def test_a_tie_falls_one_way_whatever_is_read(tmp_path):
    corner, values = rasterio.Affine(0.3, 0, 500_000.1, 0, -0.3, 12), np.arange(1600.0).reshape(40, 40)
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 40, 40, 1, None, corner, "float64") as file:
        file.write(values, 1)
    for first in range(5, 12):
        corners = hj.Grid([500_000.1 + 0.3 * np.arange(first, 20), 0.3 * np.arange(first, 20)])
        part = hj.read_raster(tmp_path / "a.tif", method="nearest", within=corners)
        assert (part(*corners.coordinates) == values[::-1].T[first:20, first:20]).all()


def test_a_raster_with_holes_is_its_own_domain():
    values = np.where(np.hypot(*np.meshgrid(CENTRES - 5, CENTRES - 4)) < 2, np.nan, 1)
    mesh = hj.embed(raster := hj.Raster([CENTRES] * 2, values))
    assert mesh.node_count == np.isfinite(values).sum() and (raster(*mesh.coordinates) == 1).all()
    assert hj.embed(shapely.box(2.2, 2.2, 6, 7), grid=NUMBERED).grid.bounds.tolist() == [[1.5, 6.5], [1.5, 7.5]]


@pytest.mark.parametrize("pixels", [4, 2000])
@pytest.mark.parametrize("system", ["EPSG:32631", "EPSG:3035"])
def test_a_raster_covers_its_own_projected_outline(system, pixels):
    shares = (np.arange(pixels) + 0.5) / pixels
    raster = hj.Raster([2 + shares, 51 + 2 * shares[::2]], np.ones((pixels, pixels // 2)), fill=0, crs="EPSG:4326")
    for outline in raster.project(system).outline(), hj.project(raster.outline(), system):
        mesh = hj.embed(outline, cells=40)
        assert np.isfinite(hj.travel_time(mesh, mesh.points[0], raster)).all()


def test_an_infinite_value_is_not_filled():
    with pytest.raises(hj.HJError, match=r"inf at index \(0, 1\)"):
        hj.Raster([[0, 1]] * 2, [[1, np.inf], [1, 1]], fill=0)


def test_the_slope_of_a_plane_holds_to_the_edges_and_in_another_system():
    x, y = np.meshgrid(400_000 + 100 * CENTRES, 6_000_000 + 100 * CENTRES, indexing="ij")
    heights = np.where(np.eye(10, k=7), np.nan, 0.2 * x - 0.1 * y)
    plane = hj.Raster([x[:, 0], y[0]], heights, crs="EPSG:32633")
    assert np.allclose(Slopes(plane)([x[3:], y[3:]]).T, [0.2, -0.1])
    other, (u, v) = (
        plane.project("EPSG:3035"),
        hj.project(shapely.Point(x[5, 5], y[5, 5]), "EPSG:3035", source=plane).coords[0],
    )
    assert Slopes(other)([u, v]) == pytest.approx(
        [other(u + 1, v) - other(u, v), other(u, v + 1) - other(u, v)], rel=1e-4
    )

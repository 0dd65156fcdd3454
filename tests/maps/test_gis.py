"""Shapefiles, GeoPackages and projection."""

import io
import itertools
import sys
import zipfile

import numpy as np
import pytest
import shapely

from hjframe_geometry import HJError
from hjframe_maps.files.archives import _unpack
from hjframe_maps.reading import read_domain
from interrupts import with_ctrl_c

raw = pytest.importorskip("pyogrio.raw", reason="needs the gis extra")
pyproj = pytest.importorskip("pyproj", reason="needs the gis extra")

WEST, EAST = shapely.box(10, 60, 11, 61), shapely.box(11, 60, 12, 61)


def save(path, shapes, crs="EPSG:4326", **options):
    names = np.array(["Väst", "Öst"][: len(shapes)], dtype=object)
    kind = shapes[0].geom_type + " Z" * shapes[0].has_z
    raw.write(path, shapely.to_wkb(shapes), [names], ["name"], geometry_type=kind, crs=crs, **options)
    return path


def area_on_the_ground(shape):
    return abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shape.segmentize(0.01))[0])


@pytest.mark.parametrize("name", ["län.shp", "län.gpkg"])
def test_features_are_united_or_selected(name, tmp_path):
    path = save(tmp_path / name, shapely.force_3d([WEST, EAST], 3))
    assert read_domain(path).equals(shapely.box(10, 60, 12, 61))
    assert read_domain(path, select="Öst").normalize().wkt == EAST.normalize().wkt


def test_one_of_several_layers_must_be_named(tmp_path):
    path = save(tmp_path / "map.gpkg", [shapely.Point(0, 0)], layer="towns")
    assert read_domain(save(path, [WEST], layer="lakes")).equals(WEST)
    save(path, [EAST], layer="parks")
    assert read_domain(path, layer="parks").equals(EAST)
    with pytest.raises(HJError, match="several layers: lakes, parks"):
        read_domain(path)
    with pytest.raises(HJError, match="Did you mean 'lakes'"):
        read_domain(path, layer="lake")


def test_a_shapefile_without_its_index_is_explained(tmp_path):
    path = save(tmp_path / "map.shp", [WEST])
    path.with_suffix(".shx").unlink()
    with pytest.raises(HJError, match=r"needs its \.shx"):
        read_domain(path)


def test_a_shapefile_s_table_counts_towards_the_size_limit(tmp_path):
    path = save(tmp_path / "map.shp", [WEST])
    with pytest.raises(HJError, match="over the limit"):
        read_domain(path, max_bytes=path.stat().st_size)


@pytest.mark.parametrize(
    "shape",
    [WEST, shapely.box(179.5, -17, 180, -16) | shapely.box(-180, -17, -179.5, -16)],
    ids=["plain", "date line"],
)
def test_degrees_become_metres_about_the_middle(shape, tmp_path):
    (path := tmp_path / "area.wkt").write_text(shape.wkt)
    projected = read_domain(path, project=True)
    assert projected.geom_type == "Polygon"
    assert projected.area == pytest.approx(area_on_the_ground(shape), rel=1e-4)
    assert projected.centroid.distance(shapely.Point(0, 0)) < 500


def test_a_named_system_is_used(tmp_path):
    projected = read_domain(save(tmp_path / "map.gpkg", [shapely.box(9, 0, 10, 1)]), project="EPSG:32632")
    assert projected.bounds[:2] == pytest.approx((500_000, 0), abs=1e-3)


def test_metres_are_kept_and_feet_are_converted(tmp_path):
    plot = shapely.box(1e6, 2e5, 1e6 + 1000, 2e5 + 1000)
    assert read_domain(save(tmp_path / "m.shp", [plot], "EPSG:32632"), project=True).equals(plot)
    in_feet = read_domain(save(tmp_path / "ft.shp", [plot], "EPSG:2263"), project=True)
    assert in_feet.area == pytest.approx(304.8**2, rel=1e-3)


def test_web_mercator_is_not_mistaken_for_metres_on_the_ground(tmp_path):
    to_map = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    path = save(tmp_path / "web.shp", [shapely.transform(WEST, to_map, interleaved=False)], "EPSG:3857")
    assert read_domain(path, project=True).area == pytest.approx(area_on_the_ground(WEST), rel=1e-3)


@pytest.mark.parametrize(
    ("shape", "project", "message"),
    [
        (shapely.box(0, 0, 500, 500), True, "not longitude and latitude"),
        (WEST, "EPSG:4326", "not a projected system"),
        (WEST, "flat earth", "cannot be projected"),
    ],
)
def test_bad_projections_are_refused(shape, project, message, tmp_path):
    (path := tmp_path / "area.wkt").write_text(shape.wkt)
    with pytest.raises(HJError, match=message):
        read_domain(path, project=project)


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    path = save(tmp_path / "map.shp", [WEST])
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(HJError, match=r"hjframe\[gis\]"):
        read_domain(path)


def test_ctrl_c_is_not_lost_while_an_outline_is_unpacked():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("lake.kml", "<kml/>")
    task = _unpack, data.getvalue(), None, 1000
    assert _unpack(*task[1:]) == ({".kml": b"<kml/>"}, None, [])
    for at in itertools.count():
        pressed, raised = with_ctrl_c(at, *task)
        assert raised == pressed, f"at call {at}"
        if not pressed:
            break
    assert at > 50

"""Outlines as GIS and CAD programs hand them over, and on all of the earth."""

import itertools
import json
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

import hjframe as hj

LAKE = shapely.box(10, 50, 14, 53) - shapely.box(11, 51, 12, 52)
RINGS = [list(ring.coords) for ring in shapely.get_rings(shapely.orient_polygons(LAKE, exterior_cw=True))]
KML = (
    '<?xml version="1.0" encoding="{}"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
    "<Folder><name>a</name>{}</Folder><Folder><name>b</name>"
    "<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark></Folder></Document></kml>"
)
PLACEMARK = "<Placemark><name>Léman</name><Polygon>{}</Polygon></Placemark>".format(
    "".join(
        f"<{side}BoundaryIs><LinearRing><coordinates>{' '.join(f'{x},{y},0' for x, y in ring)}"
        f"</coordinates></LinearRing></{side}BoundaryIs>"
        for side, ring in zip(("outer", "inner"), RINGS, strict=True)
    )
)
ESRI = {
    "geometryType": "esriGeometryPolygon",
    "spatialReference": {"wkid": 4326},
    "features": [{"attributes": {"name": "Léman"}, "geometry": {"rings": RINGS}}],
}


def dxf(*entities):
    pairs = [
        (0, "SECTION"),
        (2, "ENTITIES"),
        *(pair for entity in entities for pair in entity),
        (0, "ENDSEC"),
        (0, "EOF"),
    ]
    return "".join(f"{code:3}\r\n{value}\r\n" for code, value in pairs)


def line(start, end, layer="0"):
    return [(0, "LINE"), (8, layer), (10, start[0]), (20, start[1]), (11, end[0]), (21, end[1])]


def polyline(ring):
    return [
        (0, "LWPOLYLINE"),
        (8, "0"),
        (90, len(ring) - 1),
        (70, 1),
        *(pair for x, y in ring[:-1] for pair in ((10, x), (20, y))),
    ]


def write(path, shape, crs="EPSG:4326"):
    pyogrio.raw.write(path, np.array([shape.wkb], object), [], [], geometry_type=shape.geom_type, crs=crs)
    return path


TEXTS = {
    "KML": KML.format("UTF-8", PLACEMARK).encode(),
    "KML in UTF-16": KML.format("UTF-16", PLACEMARK).encode("utf-16"),
    "Esri JSON": json.dumps(ESRI).encode(),
    "Esri geometry": json.dumps({"rings": RINGS, "spatialReference": {"wkid": 4326}}).encode(),
    "DXF polylines": dxf(*map(polyline, RINGS), line((0, 0), (30, 0))).encode(),
    "DXF lines": dxf(*(line(*ends) for ring in RINGS for ends in itertools.pairwise(ring))).encode(),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_formats_are_known_by_their_content(name, tmp_path):
    (tmp_path / "lake").write_bytes(TEXTS[name])
    assert hj.read_domain(tmp_path / "lake").equals(LAKE)
    if name.startswith("KML") or name == "Esri JSON":
        assert hj.read_domain(tmp_path / "lake", select="léman").equals(LAKE)


def test_a_drawing_has_arcs_and_layers(tmp_path):
    arc = [(0, "ARC"), (8, "part"), (10, 0), (20, 0), (40, 1), (50, 0), (51, 180)]
    (tmp_path / "part.dxf").write_text(dxf(arc, line((-1, 0), (1, 0), "part"), polyline(RINGS[0])), newline="")
    assert hj.read_domain(tmp_path / "part.dxf", layer="part").area == pytest.approx(np.pi / 2, rel=0.002)
    with pytest.raises(hj.HJError, match="The choices are: 0, part"):
        hj.read_domain(tmp_path / "part.dxf", layer="parts")


def test_archives(tmp_path):
    write(tmp_path / "lake.shp", LAKE)
    with zipfile.ZipFile(tmp_path / "lakes.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in tmp_path.glob("lake.*"):
            archive.write(file, f"../data/{file.name}")
        archive.writestr("__MACOSX/data/._lake.shp", "")
    assert hj.read_domain(tmp_path / "lakes.zip").equals(LAKE)
    with pytest.raises(hj.HJError, match="Unpacked, the file holds at least"):
        with zipfile.ZipFile(tmp_path / "big.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("doc.kml", " " * 100_000)
        hj.read_domain(tmp_path / "big.kmz", max_bytes=10_000)
    with zipfile.ZipFile(tmp_path / "lakes.zip", "a") as archive:
        archive.writestr("doc.kml", TEXTS["KML"])
    assert hj.read_domain(tmp_path / "lakes.zip", layer="doc").equals(LAKE)
    with pytest.raises(hj.HJError, match="several layers"):
        hj.read_domain(tmp_path / "lakes.zip")


@pytest.mark.parametrize("name", ["a!b.gpkg", "a;b.gpkg"])
def test_any_name_will_do_for_a_geopackage(name, tmp_path):
    assert hj.read_domain(write(tmp_path / "lake.gpkg", LAKE).rename(tmp_path / name)).equals(LAKE)


@pytest.mark.parametrize(
    "remark",
    [
        "Digitised by hand, 12 May 1998",
        "http://example.org/foils 2001",
        "\n\nThickness: 12 %\nCamber: 2.1 at 40",
        "\x1a",
    ],
)
def test_a_remark_after_an_airfoil(remark, tmp_path):
    (tmp_path / "foil.dat").write_text(f"FOIL 12\n1.0 0.0\n0.5 0.1\n0.0 0.0\n0.5 -0.1\n1.0 0.0\n{remark}")
    assert hj.read_domain(tmp_path / "foil.dat").area == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"II*\0\x08" + bytes(99), "GeoTIFF raster. For the outline of its cells"),
        (b"P5\n# map\n2 2\n255\n\0\xfe\xfe\0", "PGM picture"),
        (bytes(80) + b"\1\0\0\0" + bytes(50), "STL surface"),
        (
            json.dumps(
                {"type": "Feature", "properties": {"name": "表"}, "geometry": LAKE.__geo_interface__},
                ensure_ascii=False,
            ).encode("cp932"),
            "not in UTF-8, give its encoding",
        ),
        (b"GEOMETRYCOLLECTION (CURVEPOLYGON (CIRCULARSTRING (0 0, 2 0, 0 0)))", "straight edges"),
    ],
)
def test_what_is_not_an_outline_is_named(content, message, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(hj.HJError, match=message):
        hj.read_domain(tmp_path / "file")


def test_a_sheared_system_is_not_taken_for_metres(tmp_path):
    modis = "+proj=sinu +R=6371007.181 +units=m"
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd([-120] * 72, [39] * 72, np.arange(0, 360, 5), [10_000] * 72)
    circle = shapely.Polygon(np.transpose(pyproj.Transformer.from_crs(4326, modis, always_xy=True).transform(lon, lat)))
    domain = hj.read_domain(write(tmp_path / "circle.gpkg", circle, modis), project=True)
    np.testing.assert_allclose(
        np.linalg.norm(shapely.get_coordinates(domain) - domain.centroid.coords[0], axis=1), 10_000, rtol=1e-3
    )


@pytest.mark.parametrize("project", [True, "EPSG:3031"])
@pytest.mark.parametrize(("south", "holes"), [(-90, 0), (-85, 1)])
def test_a_polar_cap_has_no_seam(south, holes, project, tmp_path):
    (tmp_path / "cap.wkt").write_text(shapely.box(-180, south, 180, -80).wkt)
    cap = hj.read_domain(tmp_path / "cap.wkt", project=project)
    assert len(cap.interiors) == holes
    assert np.linalg.norm(cap.exterior.coords, axis=1) == pytest.approx(1.1e6, rel=0.02)


def test_a_projected_domain_passes_its_system_on(tmp_path):
    (tmp_path / "lake.wkt").write_text(shapely.Polygon(LAKE.exterior).wkt)
    (tmp_path / "isle.wkt").write_text(shapely.Polygon(LAKE.interiors[0]).wkt)
    lake = hj.read_domain(tmp_path / "lake.wkt", project=True)
    mesh = hj.embed(lake - hj.read_domain(tmp_path / "isle.wkt", project=lake), cells=40, crs=lake)
    assert mesh.crs == hj.embed(lake, cells=4).crs
    assert not mesh.domain.contains(hj.project(shapely.Point(11.5, 51.5), mesh))
    with pytest.warns(UserWarning, match="seems to be in degrees"):
        hj.travel_time(hj.embed(lake, cells=20), shapely.Point(13, 52))

"""GeoJSON, WKT and WKB, and what all formats share: selecting, uniting, repairing and the limits."""

import json
import struct

import pytest
import shapely

from hjframe_geometry import HJError
from hjframe_maps.reading import read_domain
from references.outlines import FOLDER, outline

SHELL, HOLE = [[0, 0], [4, 0], [4.5, 3], [0, 2.25]], [[1, 1], [2, 1], [1.5, 1.5]]
LAKE = shapely.Polygon(SHELL, [HOLE])
ISLE = shapely.box(10, 0, 11, 1)
BOWTIE = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])


def feature(shape, **properties):
    return {"type": "Feature", "properties": properties, "geometry": shape and shape.__geo_interface__}


def collection(*features):
    return {"type": "FeatureCollection", "features": features}


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, **options):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        (tmp_path / "domain").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_domain(tmp_path / "domain", **options)

    return save_and_read


SPELLINGS = {
    "geometry": LAKE.__geo_interface__,
    "feature": feature(LAKE, note="brackets in text " + "[{" * 100),
    "with labels": collection(feature(shapely.Point(9, 9)), feature(None), feature(LAKE)),
    "open, some Z": {"type": "Polygon", "coordinates": [[[0, 0, 7, 1], *SHELL[1:]], HOLE]},
    "closed lines": LAKE.boundary.__geo_interface__,
    "bare rings": [SHELL, HOLE],
    "json title": "Lake, 2 rings\n" + json.dumps(feature(LAKE)),
    "json utf-16": json.dumps(feature(LAKE), indent=1).encode("utf-16-be"),
    "wkt": LAKE.wkt,
    "wkt title": "Polygon (simplified) of the lake\r\n" + LAKE.wkt.lower().replace(", ", ",\r\n"),
    "ewkt Z": "SRID=4326;" + shapely.force_3d(LAKE, 5).wkt,
    "wkt open": "POLYGON((0 0, 4 0, 4.5 3, 0 2.25), (1 1, 2 1, 1.5 1.5))",
    "wkt column": f'WKT,name\n"{LAKE.wkt}",Lake (upper)\n"POLYGON EMPTY",none\n',
    "wkt fenced": f"```wkt\n{LAKE.wkt}\n```\n",
    "wkb": LAKE.wkb,
    "wkb big-endian": shapely.to_wkb(shapely.GeometryCollection([LAKE, shapely.Point(9, 9)]), byte_order=0),
    "wkb iso Z": shapely.to_wkb(shapely.force_3d(LAKE), flavor="iso"),
    "ewkb Z": shapely.to_wkb(shapely.set_srid(shapely.force_3d(LAKE), 4326), include_srid=True),
    "wkb hex": f"geom\n\\x{LAKE.wkb_hex.lower()}\n".encode("utf-8-sig"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_polygon(spelling, read):
    assert read(SPELLINGS[spelling]).normalize().wkt == LAKE.normalize().wkt


@pytest.mark.parametrize(
    "content",
    [f"{LAKE.wkt}\n{ISLE.wkt}", LAKE.wkb + ISLE.wkb, "\n".join(json.dumps(feature(s)) for s in (LAKE, ISLE))],
    ids=["wkt", "wkb", "json"],
)
def test_a_sequence_of_geometries_is_read_to_the_end(content, read):
    assert read(content).equals(LAKE | ISLE)
    assert read(content, select=1).equals(ISLE)


def test_adjoining_features_leave_no_hairline_wall(read):
    below = shapely.Polygon([(0, 0), (3, 0), (3, 1)])
    above = shapely.Polygon([(0, 0), (1, 1 / 3 + 1e-15), (3, 1), (0, 1)])
    assert (below | above).length > 14
    united = read(collection(feature(below), feature(above)))
    assert (united.geom_type, united.length) == ("Polygon", pytest.approx(8))


ATLAS = collection(
    feature(LAKE, NAME="Léman", country="Isle", code=7),
    feature(ISLE, NAME="Isle", country="Isle", code=8) | {"id": "A2"},
    feature(BOWTIE, NAME="Knot"),
)


@pytest.mark.parametrize(
    ("select", "expected"),
    [
        (0, LAKE),
        ("léman", LAKE),
        ("Isle", ISLE),
        ("A2", ISLE),
        ({"code": 8}, ISLE),
        ({"country": "Isle"}, LAKE | ISLE),
    ],
)
def test_features_can_be_selected(select, expected, read):
    assert read(ATLAS, select=select).equals(expected)


def test_a_repair_of_a_retraced_outline_is_valid(read):
    lap = "1300 30.5, 0 20, 0.5 -1"
    assert read(f"POLYGON ((0.25 0, {lap}, 5 0, {lap}, 5 0, {lap}))", repair=True).is_valid


def test_a_repair_keeps_both_lobes(read):
    assert read(ATLAS, select="Knot", repair=True).area == 2


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (ATLAS, {}, r"domain: Feature 2 \(Knot\) is not a valid polygon: self-intersection at \(1, 1\)"),
        (ATLAS, {"select": "Leman"}, "Did you mean 'Léman'"),
        (ATLAS, {"select": 3}, "from 0 to 2"),
        (ATLAS, {"select": {"cod": 8}}, "Did you mean 'code'"),
        (ATLAS, {"select": {"code": 9}}, "No feature matches code = 9"),
        (ATLAS, {"select": 1.5}, "a position, a name"),
        (ATLAS, {"layer": "lakes"}, "Only a GeoPackage"),
        (ATLAS, {"max_bytes": 100}, "over the limit of 100 bytes"),
        (LAKE.wkb, {"encoding": "cp1251"}, "holds no text"),
        (collection(), {}, "no feature"),
        (feature(shapely.LineString(SHELL)), {}, "only open lines"),
        ({"type": "Polygon"}, {}, "well-formed GeoJSON.*'coordinates'"),
        ({"type": "Polygon", "coordinates": SHELL}, {}, "well-formed GeoJSON"),
        ({"type": "Polygon", "coordinates": [[*SHELL, [1, None]]]}, {}, r"\[1, null\] is not two numbers"),
        ({"type": "Polygon", "coordinates": [SHELL[:2]]}, {}, "at least 4 coordinates"),
        ({"type": "Topology"}, {}, "Unknown geometry type"),
        ('{"type": "Polygon",\n"coordinates": [[', {}, "cut short.*line 2"),
        (LAKE.wkt[:-1], {}, "never closed"),
        (LAKE.wkt.replace("), (", ")), ("), {}, "outside any geometry"),
        (f"{LAKE.wkt}\nPOLYGN ((0 0, 1 0, 1 1, 0 0))", {}, "'.0 0, 1 0.*outside any geometry"),
        ("\nPOLYGON ((0 0, 1 x, 1 1))", {}, "word: 'x'"),
        ("POLYGON ((0 0, 1 NaN, 1 1, 0 0))", {}, "NaN or infinite"),
        ("POLYGON ((0 0, 1 1e300, 1 1, 0 0))", {}, r"vertex \(1.0, 1e\+300\)"),
        (LAKE.wkb[:-5], {}, "Export the whole shape"),
        (struct.pack("<BIII", 1, 3, 1, 2**32 - 1), {}, "Export the whole shape"),
        ("[" * 100_000, {}, "nested too deeply"),
        ("GEOMETRYCOLLECTION (" * 1000 + "POINT (0 0)", {}, "over the limit of 16"),
        (struct.pack("<BII", 1, 7, 1) * 1000, {}, "over the limit of 16"),
        (" \n", {}, "is empty"),
        ("<!DOCTYPE html>", {}, "XML or HTML"),
        (b"PK\x03\x04", {}, "archive"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_faults_are_named(content, options, message, read):
    with pytest.raises(HJError, match=message):
        read(content, **options)


@pytest.mark.parametrize(("name", "parts", "holes"), [("italy.geojson", 8, 2), ("manicouagan.wkt", 1, 2)])
def test_real_files_keep_their_parts_and_holes(name, parts, holes):
    if not (FOLDER / name).exists():
        pytest.skip(f"the Natural Earth outline {name} is not in {FOLDER}")
    polygons = shapely.get_parts(outline(name))
    assert (len(polygons), shapely.get_num_interior_rings(polygons).sum()) == (parts, holes)

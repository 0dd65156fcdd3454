"""Files as their programs write them: what one holds is used, named in a warning, or refused."""

import json
import zipfile
from pathlib import Path

import ezdxf
import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from PIL import Image

import hjframe as hj
from hjframe.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.* deprecated")
PLATE, HOLE = [(0, 0), (40, 0), (40, 40), (0, 40)], [(10, 10), (20, 10), (20, 20), (10, 20)]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def netcdf(axes, values=None, kind="f4", others=None, **attributes):
    """`axes` and `others` have values and attributes by name. An axis with a count has no coordinates."""
    with netCDF4.Dataset("a.nc", "w") as file:
        for name, given in axes.items():
            file.createDimension(name, given if isinstance(given, int) else len(given[0]))
            if not isinstance(given, int):
                file.createVariable(name, "f8", name).setncatts(given[1])
                file[name][:] = given[0]
        for name, (numbers, own) in (others or {}).items():
            file.createVariable(name, "f8", tuple(axes)[len(axes) - np.ndim(numbers) :]).setncatts(own)
            file[name][...] = numbers
        variable = file.createVariable("v", kind, tuple(axes))
        variable[...] = np.arange(variable.size).reshape(variable.shape) if values is None else values
        variable.setncatts(attributes)
    return "a.nc"


def plane(units="m", x=(0, 1), y=(0, 1)):
    return {"y": (y, {"units": units}), "x": (x, {"units": units})}


@pytest.mark.parametrize(
    ("values", "kind", "attributes"),
    [
        (np.ma.masked_equal([[1, 0], [1, 1]], 0), "f4", {}),
        ([[1, 255], [1, 1]], "u1", {"valid_range": np.uint8([0, 100])}),
        ([[2, -5], [2, 2]], "i2", {"valid_min": np.int16(0), "scale_factor": 0.5}),
        ([[1, -1], [1, 1]], "f4", {"missing_value": np.float32([-1, -2])}),
    ],
)
def test_missing_data(values, kind, attributes):
    raster = hj.read_raster(netcdf(plane(), values, kind, **attributes))
    assert np.array_equal(raster.values, [[1, 1], [np.nan, 1]], equal_nan=True)


MERCATOR = {"grid_mapping_name": "transverse_mercator", "longitude_of_central_meridian": 15.0}
MERCATOR |= {"latitude_of_projection_origin": 0.0, "scale_factor_at_central_meridian": 0.9996, "false_northing": 0.0}


@pytest.mark.parametrize("mapping", ["crs", "crs: x y", "other: lon lat crs: x y"])
@pytest.mark.parametrize(
    ("units", "size", "easting"), [("km", 1e3, 500), ("km", 1e3, 5e5), ("ft", 0.3048, 5e5 / 0.3048), ("100 km", 1e5, 5)]
)
def test_axes_in_any_unit(units, size, easting, mapping):
    axes = plane(units, np.array([400e3, 410e3]) / size, np.array([5000e3, 5010e3]) / size)
    raster = hj.read_raster(
        netcdf(axes, others={"crs": (0, MERCATOR | {"false_easting": easting})}, grid_mapping=mapping)
    )
    assert raster.project("EPSG:32633")(405e3, 5002e3) == pytest.approx(0.9, abs=1e-6)


def test_lambert_with_a_parallel_that_is_not_the_origins():
    crs = {"grid_mapping_name": "lambert_conformal_conic", "standard_parallel": 25.0}
    crs |= {"longitude_of_central_meridian": -95.0, "latitude_of_projection_origin": 40.0}
    raster = hj.read_raster(netcdf(plane("km"), others={"crs": (0, crs)}, grid_mapping="crs"))
    assert pyproj.Transformer.from_crs(raster.crs, 4326).transform(0, 0) == pytest.approx((40, -95))


ALBERS = {"grid_mapping_name": "albers_conical_equal_area", "standard_parallel": 45.0}
ALBERS |= {"longitude_of_central_meridian": 10.0, "latitude_of_projection_origin": 45.0}
BY_ORIGIN = {key.replace("central_meridian", "projection_origin"): value for key, value in MERCATOR.items()}


@pytest.mark.parametrize(
    ("mapping", "definition"),
    [
        (ALBERS, "+proj=aea +lat_1=45 +lat_2=45 +lat_0=45 +lon_0=10 +ellps=WGS84"),
        (MERCATOR | {"semi_major_axis": 6371e3}, "+proj=tmerc +lon_0=15 +k=0.9996 +R=6371000"),
        (BY_ORIGIN, "+proj=tmerc +lon_0=15 +k=0.9996 +ellps=WGS84"),
    ],
)
def test_a_grid_mapping_puts_its_data_in_the_right_place(mapping, definition):
    raster = hj.read_raster(netcdf(plane(), others={"crs": (0, mapping)}, grid_mapping="crs"))
    found, expected = (pyproj.Proj(each)(8e5, 2e6, inverse=True) for each in (raster.crs, definition))
    assert found == pytest.approx(expected, abs=1e-9)


def test_longitudes_that_pass_through_zero():
    raster = hj.read_raster(netcdf({"lat": ([0, 1], {}), "lon": (np.arange(355, 366) % 360, {})}))
    assert raster([-1.5, 358.5, 2], 0) == pytest.approx([3.5, 3.5, 7])


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("frames", [None, 3])
def test_an_old_netcdf_file_is_read_only_if_it_is_whole(form, frames):
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        for name, size in {"time": frames, "y": 30, "x": 40}.items():
            file.createDimension(name, size)
            file.createVariable(name, "f8", name)[:] = np.arange(size or 3)
        file.createVariable("v", "f4", ("time", "y", "x"))[:] = np.full((3, 30, 40), 7)
    assert (hj.read_raster("a.nc").values == 7).all()
    content = Path("a.nc").read_bytes()
    for length in len(content) // 2, len(content) - 8:
        Path(f"{length}.nc").write_bytes(content[:length])
        with pytest.raises(hj.HJError, match="Check that it is complete"):
            hj.read_raster(f"{length}.nc")


@pytest.mark.parametrize(
    ("axes", "crs", "cause"),
    [
        (plane(), None, "grid mapping 'crs' is not in the file"),
        (plane("rad"), MERCATOR, "'rad'"),
        (plane(), {"grid_mapping_name": "flat"}, "understood"),
    ],
)
def test_a_system_that_cannot_be_placed_is_refused(axes, crs, cause):
    with pytest.raises(hj.HJError, match=cause):
        hj.read_raster(netcdf(axes, others={"crs": (0, crs)} if crs else {}, grid_mapping="crs"))


@pytest.mark.parametrize(
    ("units", "seconds"),
    [
        ("hours after 2020-01-01", 3600),
        ("ms since 2020-1-1", 1e-3),
        ("weeks since 2020-01-01", 604800),
        ("Days Since 1-1-1", 86400),
    ],
)
def test_units_of_time(units, seconds):
    assert hj.read_raster(netcdf({"time": ([5, 7], {"units": units})} | plane())).times == pytest.approx(
        [0, 2 * seconds]
    )


@pytest.mark.parametrize("bounds", [None, (-3, 3), (355, 359.8)])
def test_a_global_grid_has_no_seam(bounds):
    axes = {"lat": ([0, 1], {}), "lon": (np.arange(360), {})}
    within = bounds and hj.Grid.uniform([bounds, (0, 1)], 4, crs="EPSG:4326")
    raster = hj.read_raster(netcdf(axes, [np.arange(360)] * 2), within=within)
    assert raster([359.25, -0.25], 0.5) == pytest.approx([0.75 * 359, 0.25 * 359])


def test_a_choice_of_level():
    file = netcdf({"depth": ([0.494025, 10, 50], {"axis": "Z", "positive": "down"})} | plane())
    assert [hj.read_raster(file, level=level)(0, 0) for level in (0.494, 50, {"depth": 10})] == [0, 8, 4]
    with pytest.raises(hj.HJError, match=r"no level 5.*0.494025, 10, 50"):
        hj.read_raster(file, level=5)
    with pytest.raises(hj.HJError, match=r"'member'.*level="):
        hj.read_raster(netcdf({"member": 3} | plane()))
    assert hj.read_raster("a.nc", level=2)(0, 0) == 8


def test_longitudes_and_latitudes_in_two_dimensions():
    def read(axes, shear):
        lon, lat = np.meshgrid([10.0, 11], [50.0, 52])
        return hj.read_raster(
            netcdf(axes, others={"lon": (lon + shear * lat, {}), "lat": (lat, {})}, coordinates="lon lat")
        )

    raster = read({"j": 2, "i": 2}, 0)
    assert (raster.crs, raster(10.5, 52)) == ("EPSG:4326", 2.5)
    with pytest.raises(hj.HJError, match="curved, with 2D lon and lat"):
        read({"j": 2, "i": 2}, 0.1)
    with pytest.warns(UserWarning, match="left out the 2D lon and lat"):
        read(plane(), 0.1)


@pytest.mark.parametrize("kind", ["int16", "float32", "uint8"])
def test_transparent_cells(kind):
    with rasterio.open(
        "a.tif", "w", "GTiff", 2, 2, 2, None, rasterio.Affine(1, 0, 0, 0, -1, 2), kind, alpha="yes"
    ) as file:
        file.write(np.array([[[3, 0], [0, 3]], [[255, 0], [255, 255]]], kind))
    assert np.array_equal(hj.read_raster("a.tif").values, [[0, 3], [3, np.nan]], equal_nan=True)


HEADER = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n"


@pytest.mark.parametrize(
    "text", [HEADER + "1 -9999\n3 4.5", HEADER + "NODATA_value -1\n1 -1 3 4,5", HEADER + "NODATA_value NA\n1 NA\n3 4.5"]
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ascii_grid(tmp_path, text, encoding):
    (tmp_path / "a.asc").write_text(text, encoding)
    assert np.array_equal(hj.read_raster("a.asc").values, [[3, 1], [4.5, np.nan]], equal_nan=True)


@pytest.mark.parametrize(
    ("cells", "cause"), [("1 NA\n3 4", "Line 6 has 'NA'"), ("1 2 3\n3 4 5", "6 values"), ("1 2\n3", "3 values")]
)
def test_a_damaged_ascii_grid(tmp_path, cells, cause):
    (tmp_path / "a.asc").write_text(HEADER + cells)
    with pytest.raises(hj.HJError, match=cause):
        hj.read_raster("a.asc")


@pytest.mark.parametrize(
    ("more", "yaw", "values"),
    [("mode: scale", 0, [1, 1, 0.5, 0]), ("mode: Raw", 0, [0, 1, np.nan, np.nan]), ("", "-nan", [1, 1, np.nan, 0])],
)
def test_the_modes_of_an_occupancy_map(tmp_path, more, yaw, values):
    Image.fromarray(np.uint8([[0, 90, 153, 255]] * 2)).save("a.pgm")
    (tmp_path / "a.yaml").write_text(
        f"image: a.pgm\nresolution: 1\norigin: [0, 0, {yaw}]\nfree_thresh: 0.2\noccupied_thresh: 0.6\n{more}"
    )
    assert hj.read_raster("a.yaml").values[:, 0] == pytest.approx(values, nan_ok=True)


def drawn(draw, **options):
    drawing = ezdxf.new()
    draw(drawing.modelspace(), drawing.paperspace())
    drawing.saveas("a.dxf", **options)
    return "a.dxf"


def lines(space, corners, gap=0, layers=("0",)):
    for k, (start, end) in enumerate(zip(corners, [*corners[1:], np.add(corners[0], [0, gap])], strict=True)):
        space.add_line(start, end, {"layer": layers[k % len(layers)]})


def hatch(space, *rings):
    filled = space.add_hatch()
    for ring in rings:
        filled.paths.add_polyline_path(ring)


DRAWINGS = {
    "a gap": (lambda model, sheet: [lines(model, PLATE), lines(model, HOLE, 1e-4)], 1500),
    "a gap in a polyline": (
        lambda model, sheet: [lines(model, PLATE), model.add_lwpolyline([*HOLE, (10, 10.003)])],
        1500,
    ),
    "a line drawn twice": (
        lambda model, sheet: [lines(model, PLATE), lines(model, HOLE), model.add_line(HOLE[1], HOLE[0])],
        1500,
    ),
    "part of one twice": (
        lambda model, sheet: [lines(model, PLATE), lines(model, HOLE), model.add_line((10, 10), (15, 10))],
        1500,
    ),
    "two layers": (lambda model, sheet: [lines(model, PLATE, layers="ab"), lines(model, HOLE, layers="bc")], 1500),
    "a doubled edge": (
        lambda model, sheet: [lines(model, PLATE), model.add_line(*PLATE[:2]), model.add_circle((20, 20), 5)],
        1600 - 25 * np.pi,
    ),
    "a hatch beside a circle": (
        lambda model, sheet: [hatch(model, PLATE), model.add_circle((60, 20), 5)],
        1600 + 25 * np.pi,
    ),
    "a hatch as shading": (
        lambda model, sheet: [hatch(model, PLATE, HOLE), lines(model, PLATE), lines(model, HOLE)],
        1500,
    ),
}


@pytest.mark.parametrize("form", ["asc", "bin"])
@pytest.mark.parametrize("name", DRAWINGS)
def test_a_drawing(name, form):
    draw, area = DRAWINGS[name]
    assert hj.read_domain(drawn(draw, fmt=form)).area == pytest.approx(area, abs=0.1)


@pytest.mark.parametrize(
    ("more", "named"),
    [
        (lambda model, sheet: lines(sheet, [(-9, -9), (99, -9), (99, 99), (-9, 99)]), "4 × entity in paper space"),
        (lambda model, sheet: lines(model, HOLE, 0.5), r"1 × line that closes no outline, the first from \(10, 10"),
        (lambda model, sheet: model.add_linear_dim((0, -5), (0, 0), (40, 0)).render(), "1 × DIMENSION"),
        (lambda model, sheet: model.add_xline((0, 0), (1, 1)), "1 × XLINE"),
    ],
)
def test_what_a_drawing_holds_besides_is_named(more, named):
    with pytest.warns(UserWarning, match=f"left out {named}"):
        assert hj.read_domain(drawn(lambda model, sheet: [lines(model, PLATE), more(model, sheet)])).area == 1600


@pytest.mark.parametrize("closed", [False, True])
def test_a_comment_and_a_spline_through_points(tmp_path, closed):
    def draw(model, sheet):
        model.add_spline([(np.cos(a), np.sin(a)) for a in np.arange(25 - closed) * np.pi / 12]).closed = closed

    file = tmp_path / drawn(draw)
    file.write_text("999\nmade by a program\n" + file.read_text())
    assert hj.read_domain(file).area == pytest.approx(np.pi, rel=0.005)


def plate(more):
    """A drawing of the plate and what `more` adds to it. It has a layer that is frozen, and one that is off."""

    def draw(model, sheet):
        model.doc.layers.add("frozen").freeze()
        model.doc.layers.add("off").off()
        model.add_lwpolyline(PLATE, close=True, dxfattribs={"layer": "CUT"})
        more(model)

    return drawn(draw)


def block(model, *inserted, **attributes):
    """Of a square hole of side 1."""
    model.doc.blocks.new("hole").add_lwpolyline(np.divide(PLATE, 40), close=True)
    return model.add_blockref("hole", *inserted, attributes)


def xref(model):
    model.doc.add_xref_def("holes.dxf", "holes")
    model.add_blockref("holes", (0, 0))


@pytest.mark.parametrize(
    ("more", "named"),
    [
        (lambda model: lines(model, 3 * np.subtract(PLATE, 10), layers=["Frozen"]), "4 × LINE on the hidden layer"),
        (lambda model: model.add_circle((20, 20), 5, {"invisible": 1}), "1 × invisible CIRCLE"),
        (lambda model: model.add_circle((20, 20), 5, {"layer": "off"}), "1 × CIRCLE on the hidden layer 'off'"),
        (lambda model: block(model, (5, 5), layer="off"), "1 × LWPOLYLINE on the hidden layer 'off'"),
        (lambda model: block(model, (5, 5), layer="frozen"), "1 × block 'hole' on the hidden layer"),
        (xref, "1 × block 'holes' from another file"),
        (lambda model: model.add_polyface().append_face([(*at, 0) for at in HOLE]), "1 × polyface"),
        (lambda model: model.add_lwpolyline([(1, 1), (2, 2), (3, 3)], close=True), r"\d × line that closes no"),
    ],
)
def test_what_a_drawing_hides_is_left_out_and_named(more, named):
    with pytest.warns(UserWarning, match=f"left out {named}"):
        assert hj.read_domain(plate(more)).area == 1600


def many(model):
    parts = model.doc.blocks.new("parts")
    for k in range(10_001):
        parts.add_point((k, 0))
    parts.add_lwpolyline(HOLE, close=True)
    model.add_blockref("parts", (0, 0))


@pytest.mark.parametrize(
    ("more", "layer", "area"),
    [
        (many, None, 1500),
        (lambda model: model.add_open_spline([*HOLE, HOLE[0]], degree=1), None, 1500),
        (lambda model: lines(model, HOLE, layers=["Cut"]), "CUT", 1500),
        (lambda model: lines(model, HOLE, layers=["Außen"]), "Außen", 100),
        (lambda model: lines(model, HOLE, layers=["frozen"]), "frozen", 100),
        (lambda model: model.add_polyface().append_face([(*at, 0) for at in HOLE]), "cut", 1600),
        (lambda model: model.add_circle((20, 20), 5, {"thickness": 3}), None, 1600 - 25 * np.pi),
        (lambda model: model.add_circle((-20, 20), 5, {"extrusion": (0, 0, -1)}), None, 1600 - 25 * np.pi),
        (lambda model: block(model, (9, 5), xscale=-2, yscale=3, rotation=10).grid((3, 4), (5, 5)), None, 1600 - 72),
    ],
)
def test_what_a_drawing_shows_is_read(more, layer, area):
    assert hj.read_domain(plate(more), layer=layer).area == pytest.approx(area, abs=0.06)


def test_a_stray_line_far_from_a_small_site():
    site = [np.add(each, [5e5, 5e6]) for each in (PLATE, np.divide(HOLE, 5))]
    with pytest.warns(UserWarning, match="1 × line that closes no outline"):
        file = drawn(lambda model, sheet: [*(lines(model, each) for each in site), model.add_line((0, 0), (1, 0))])
        assert hj.read_domain(file).area == pytest.approx(1596)


@pytest.mark.parametrize("loose_rim", [False, True])
def test_a_hole_of_loose_lines_that_is_tied_to_the_rim(loose_rim):
    def draw(model, sheet):
        lines(model, PLATE) if loose_rim else model.add_lwpolyline(PLATE, close=True)
        lines(model, HOLE)
        model.add_line(PLATE[0], HOLE[0])

    with pytest.warns(UserWarning, match="1 × line that closes no outline"):
        assert hj.read_domain(drawn(draw)).area == 1500


def ring(corners):
    return (
        f"<LinearRing><coordinates>{' '.join(f'{x},{y}' for x, y in [*corners, corners[0]])}</coordinates></LinearRing>"
    )


def placemark(corners, *holes):
    inner = f"<innerBoundaryIs>{''.join(map(ring, holes))}</innerBoundaryIs>" * bool(holes)
    return f"<Placemark><Polygon><outerBoundaryIs>{ring(corners)}</outerBoundaryIs>{inner}</Polygon></Placemark>"


def kml(body, name="a.kml"):
    text = (
        f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2"><Document xsi:a="b">{body}</Document></kml>'
    )
    Path(name).write_text(text)
    return name


def test_kml():
    box = "<LatLonBox><north>60</north><south>0</south><east>60</east><west>0</west></LatLonBox>"
    overlay = f"<GroundOverlay>{box}</GroundOverlay>"
    with pytest.warns(UserWarning, match="left out 1 × GroundOverlay"):
        assert hj.read_domain(kml(placemark(HOLE) + overlay)).area == 100
    with pytest.raises(hj.HJError, match="no placemark, but 1 × GroundOverlay"):
        hj.read_domain(kml(overlay))
    assert hj.read_domain(kml(placemark(PLATE, HOLE, np.add(HOLE, 15)))).area == 1400
    ponds = f"<Folder><name>ponds</name>{placemark(np.add(HOLE, 15))}</Folder>"
    folders = f"<Folder><name>lakes</name>{placemark(HOLE)}{ponds}</Folder>"
    assert [hj.read_domain(kml(folders + placemark(PLATE)), layer=name).area for name in ("lakes", "ponds")] == [
        200,
        100,
    ]
    assert hj.read_domain(kml(placemark([(170, 0), (-170, 0), (-170, 5), (170, 5)]))).bounds == (170, 0, 190, 5)


def test_a_kmz_of_two_files():
    with zipfile.ZipFile("a.kmz", "w") as archive:
        archive.write(kml(placemark(PLATE), "legend.kml"))
        archive.write(kml(placemark(HOLE), "doc.kml"))
    with pytest.warns(UserWarning, match="left out the file legend.kml"):
        assert hj.read_domain("a.kmz").area == 100
    assert hj.read_domain("a.kmz", layer="legend").area == 1600


RINGS = {"rings": [[*PLATE[::-1], PLATE[-1]]]}
POLYGON = shapely.Polygon(PLATE).__geo_interface__


@pytest.mark.parametrize(
    ("content", "outcome"),
    [
        ({"features": [{"geometry": RINGS | {"spatialReference": {"wkid": 32633}}}]}, "EPSG:32633"),
        (
            {"features": [{"geometry": RINGS | {"spatialReference": {"wkid": code}}} for code in (32633, 4326)]},
            "different coordinate systems",
        ),
        (
            {
                "features": [
                    {"geometry": RINGS},
                    {"geometry": {"curveRings": [[[0, 0], {"c": [[2, 0], [1, 1]]}, [0, 0]]]}},
                ]
            },
            "curveRings",
        ),
        ({"transform": {"scale": [1, 1], "translate": [5, 5]}, "features": [{"geometry": RINGS}]}, "transform"),
        (
            {"type": "Feature", "geometry": POLYGON | {"crs": {"type": "EPSG", "properties": {"code": 32633}}}},
            "EPSG:32633",
        ),
        (POLYGON | {"crs": {"type": "link", "properties": {"href": "a.proj4"}}}, "names no system"),
    ],
)
def test_what_changes_the_meaning_of_json(tmp_path, content, outcome):
    (tmp_path / "a.json").write_text(json.dumps(content))
    if outcome.startswith("EPSG"):
        assert hj.embed(hj.read_domain("a.json"), cells=4).crs == outcome
    else:
        with pytest.raises(hj.HJError, match=outcome):
            hj.read_domain("a.json")


@pytest.mark.parametrize("flag", [{"exceededTransferLimit": True}, {"properties": {"exceededTransferLimit": True}}])
@pytest.mark.parametrize("shape", [POLYGON, RINGS])
def test_a_reply_that_the_server_cut_short_is_named(flag, shape):
    Path("a.json").write_text(json.dumps({"features": [{"geometry": shape}]} | flag))
    with pytest.warns(UserWarning, match="beyond the server's limit"):
        assert hj.read_domain("a.json").area == 1600


def test_null_measures_are_read_and_an_error_is_quoted():
    Path("a.json").write_text(json.dumps({"hasM": True, "rings": [[[*at, None] for at in RINGS["rings"][0]]]}))
    assert hj.read_domain("a.json").area == 1600
    Path("a.json").write_text(json.dumps({"error": {"code": 499, "message": "Token Required"}}))
    with pytest.raises(hj.HJError, match=r"499.*Token Required"):
        hj.read_domain("a.json")


def test_lines_and_points_beside_polygons_are_named(tmp_path, capsys):
    (tmp_path / "a.wkt").write_text("POLYGON ((0 0, 1 0, 0 1, 0 0))\nPOINT (1 1)\nLINESTRING (0 0, 5 5)")
    with pytest.warns(UserWarning, match="left out 1 × Point; 1 × LineString"):
        hj.read_domain("a.wkt")
    with pytest.raises(SystemExit):
        main(["mesh", "a.wkt", "--cells", "8"])
    assert (
        "Read      3 of 3 feature(s) of WKT, with no coordinate system\nLeft out  1 × Point; 1"
        in capsys.readouterr().out
    )

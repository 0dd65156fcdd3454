"""What the numbers in a case's files mean: dates on one clock, points with names, and heights in their unit."""

import csv
import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import xarray

import hjframe as hj
from cases import stated
from hjframe.case import read_case
from hjframe.cli import main

LINE = "[mesh]\nbounds = [[0, 1], [0, 1]]\ncells = 4\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(text):
    Path("a.toml").write_text(text, "utf-8")
    with pytest.raises(SystemExit, match="0"):
        main(["run", "a.toml", "--quiet"])


def table(name):
    return list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))


def field(given, expression="a", more="", end=1, mesh=LINE):
    """The `expression` of the fields that are `given`, as a function of x, y and t."""
    problem = f'hamiltonian = "px"\ninitial = 0\nboundary = "extrapolation"\nlower = "{expression}"'
    Path("a.toml").write_text(
        f"{more}\n[fields]\n{given}\n[problem]\n{problem}\n[solve]\ntimes = {end}\n{mesh}", "utf-8"
    )
    return stated(read_case(Path("a.toml")))[0].lower


def hours(name, first):
    """A series and a raster whose value is the hour of the day."""
    Path(f"{name}.csv").write_text("time,v\n" + "".join(f"2025-07-14 {h}:00,{h}\n" for h in range(first, 20)))
    coordinates = {
        "time": np.datetime64("2025-07-14", "ns") + np.arange(first, 20, dtype="m8[h]"),
        "y": [0, 1],
        "x": [0, 1],
    }
    values = np.arange(first, 20.0)[:, None, None] + np.zeros((2, 2))
    xarray.DataArray(values, coordinates, name="v").to_netcdf(f"{name}.nc")


@pytest.mark.parametrize("early", ['series = "early.csv"', 'raster = "early.nc"'])
@pytest.mark.parametrize("late", ['series = "late.csv"', 'raster = "late.nc"'])
@pytest.mark.parametrize(("epoch", "hour"), [("", 6), ("epoch = 2025-07-14T10:00:00+02:00", 8)])
def test_dated_files_share_one_clock(early, late, epoch, hour):
    hours("early", 0), hours("late", 6)
    both = field(f"a = {{ {early} }}\nb = {{ {late} }}", "100*a + b", epoch, 3600)
    assert both(0.5, 0.5, 1800) == pytest.approx(101 * (hour + 0.5))


def test_a_zone_in_the_header_and_a_bare_hour_in_the_units():
    Path("a.csv").write_text("time (UTC+2),v\n2025-07-14 2:00,0\n2025-07-14 14:00,12\n")
    coordinates = {"time": ("time", [0, 6], {"units": "hours since 2025-07-14 06"}), "y": [0, 1], "x": [0, 1]}
    xarray.DataArray(np.zeros((2, 2, 2)), coordinates, name="v").to_netcdf("b.nc")
    assert field('a = { series = "a.csv" }\nb = { raster = "b.nc" }', "a + b")(0, 0, 0) == pytest.approx(6)


def test_a_clock_has_one_unit():
    hours("a", 0)
    fields = 'a = { series = "a.csv", time_factor = "1/3600" }\nb = { raster = "a.nc" }'
    with pytest.raises(hj.HJError, match="a case has one clock"):
        field(fields, "a + b")
    assert field(fields.replace('.nc"', '.nc", time_factor = "1/3600"'), "a + b", end=3)(0, 0, 2.5) == pytest.approx(5)
    assert hj.read_raster("a.nc", epoch=datetime(2025, 7, 14, 3))(0, 0, 0) == 3


@pytest.mark.parametrize(
    "text",
    [
        "time,v\n2025-07-14 9:00,1\n2025-07-14 10:00,3\n",
        "time,v\n2025-07-14 09:00 UTC,1\n2025-07-14 12:00 UTC+2,3\n",
        "# time,v\n2025-07-14T09:00Z,1\n# 2025-07-14T09:30Z,9\n2025-07-14T10:00Z,3\n",
        "Mast 4, July\n\ndatetime,wind (°)\nUTC,deg\n14 Jul 2025 9:00 AM,1\n14 Jul 2025 10:00 AM,3\n",
        "Time;v\n14.07.2025 09:00;1,0\n14.07.2025 10:00;3,0\n",
        "time\tv\n7/14/2025 9:00\t1\n7/14/2025 10:00\t3\n",
        "time,v\n31.12.2024 23:30,1\n01.01.2025 00:30,3\n",
        "date,time,v\n2025-07-14,9:00,1\n2025-07-14,10:00,3\n",
        "time (s)   v\n0          1\n3600       3\n",
    ],
)
def test_a_series_as_people_write_it(text):
    Path("a.csv").write_text(text, "utf-8")
    column = f', column = "{"wind (°)" if "wind" in text else "v"}"'
    assert field(f'a = {{ series = "a.csv"{column} }}')(0, 0, 1800) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,v\n45852.375,1\n45852.5,3\n", "date serials"),
        ("time  v  w\n0     1  5\n10       6\n", "Line 3.*no cell blank"),
        ("time,v\n2025-07-14 12.00,1\n2025-07-14 12.30,3\n", "Line 2.*needs a colon"),
        ("time,v\n01/02/2025,1\n01/03/2025,3\n", "day or the month first"),
        ("time,v\n2025-07-14 9:00 CST,1\n2025-07-14 10:00 CST,3\n", "CST.*time zone"),
        ("time,v\n25-07-14 12:00,1\n25-07-15 12:00,3\n", "no year in full"),
        ("time,v\n9:00,1\n10:00,3\n", "no year"),
        ("time,v\n0,1\n5,\n9,3\n", "Line 3 has ''"),
    ],
)
def test_a_series_that_is_unclear_is_refused_with_the_cause(text, cause):
    Path("a.csv").write_text(text)
    with pytest.raises(hj.HJError, match=cause):
        field('a = { series = "a.csv", column = "v" }')


def test_points_keep_their_names_and_outputs_their_dates():
    names = ["#3", "=1+1", 'Pier, "Süd" ²']
    with Path("towns.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["name", "x", "y"], *zip(names, [50, 10, 90], [40, 30, 10], strict=True)])
    Path("sparks.csv").write_text("10,10\n90,10\n50,90\n")
    Path("speed.csv").write_text("time,v\n2025-07-14 9:00,1\n2025-07-14 10:00,1\n")
    run(
        '[fields]\nv = { series = "speed.csv" }\n[mesh]\nbounds = [[0, 100], [0, 100]]\ncells = 20\n'
        '[travel]\nsource = "sparks.csv"\nspeed = "v"\nuntil = 80\npaths_to = "towns.csv"\n'
        '[output]\npoints = "towns.csv"\narea = true\npicture = false\nmaps = ["nc", "tif", "geojson"]'
    )
    rows = table("out/a-points.csv")
    assert [row["name"] for row in rows] == ["#3", "'=1+1", names[2]]
    assert [float(row["arrival"]) for row in rows] == pytest.approx([50, 20, 0], abs=0.5)
    assert (rows[1]["date"], table("out/a-area.csv")[-1]["date"]) == ("2025-07-14T09:00:20Z", "2025-07-14T09:01:20Z")
    routes = [each["properties"] for each in json.loads(Path("out/a-paths.geojson").read_text())["features"]]
    assert [route["name"] for route in routes[:2]] == names[:2] and routes[1]["date"] == rows[1]["date"]
    with xarray.open_dataset("out/a.nc") as frames, rasterio.open("out/a.tif") as image:
        assert frames.time[-1] == np.datetime64("2025-07-14T09:01:20")
        assert image.tags()["epoch"] == "2025-07-14T09:00:00Z"


@pytest.mark.parametrize(
    ("text", "distance"),
    [("0,0\n9,0\n0,9\n", -2), ("0,0\n9,0\n0,9\n0,0\n", -2), ("x,y,name\n0,0,a\n9,0,b\n0,9,c", 8**0.5)],
)
def test_a_distance_is_to_an_outline_unless_its_points_have_names(text, distance):
    Path("a.csv").write_text(text)
    assert field('a = { signed_distance = "a.csv" }')(2, 2, 0) == pytest.approx(distance)


FOOT = 1200 / 3937


@pytest.mark.parametrize("ground", [False, True])
@pytest.mark.parametrize(
    ("crs", "unit", "rise"),
    [
        ("EPSG:2263+5703", None, FOOT),
        ("EPSG:32618+6360", None, 1 / FOOT),
        ("EPSG:32618", "feet NAVD88", 1 / 0.3048),
        ("EPSG:2263", None, 1),
    ],
)
def test_heights_are_in_their_declared_unit(crs, unit, rise, ground):
    x, y = (1e6, 2e5) if "2263" in crs else (5e5, 45e5)
    with rasterio.open(
        "a.tif", "w", "GTiff", 9, 9, 1, crs, rasterio.Affine(10, 0, x, 0, -10, y + 90), "float64"
    ) as file:
        file.write(np.tile(rise * np.arange(9.0), (1, 9, 1)))
        file.units = [unit] if unit else file.units
    Path("a.toml").write_text(
        f'[fields]\na = {{ slope = "a.tif" }}\n[mesh]\nraster = "a.tif"\n[solve]\ntimes = 1\n[problem]\nlower = "a"\n'
        f'hamiltonian = "eikonal"\ninitial = 0\nboundary = "extrapolation"\nground = {str(ground).lower()}'
    )
    assert stated(read_case(Path("a.toml")))[0].lower(x + 40, y + 40, 0) == pytest.approx(0.1, rel=1e-3)


def test_lengths_where_the_datum_is_in_grads():
    run(
        '[mesh]\nbounds = [[6e5, 601e3], [22e5, 2201e3]]\ncells = 10\ncrs = "EPSG:27572"\n[output]\npicture = false\n'
        "[travel]\nsource = { point = [600100, 2200500] }\npaths_to = { point = [600900, 2200500] }\nground = true"
    )
    (route,) = json.loads(Path("out/a-paths.geojson").read_text())["features"]
    assert route["properties"]["length"] == pytest.approx(800, rel=1e-3)


def test_a_geotiff_is_not_written_without_its_system():
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 40,
        "grid_north_pole_longitude": -170,
    }
    grid = hj.Grid.uniform([(0, 1)] * 2, 4, crs=pyproj.CRS.from_cf(pole))
    solution = hj.Solution([0.0], np.ones((1, 5, 5)), 0, grid)
    with pytest.raises(hj.HJError, match=r"rotated pole.*\.nc"):
        solution.write("a.tif")
    assert pyproj.CRS(hj.read_raster(solution.write("a.nc")).crs).is_derived

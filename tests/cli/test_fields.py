"""Case files that need no Python: named fields, sources, routes and tables."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import shapely

import hjframe as hj

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
FIELDS = """
[mesh]
raster = "fuel.tif"
[output]
picture = false
vtk = false
area = true
points = { wkt = "MULTIPOINT (10.5 5.5, 30.5 5.5, 39.5 5.5)" }
[fields]
fuel = { raster = "fuel.tif", method = "nearest" }
rate = { of = "fuel", classes = { 1 = 1, 2 = 0.5 } }
rise = { slope = "terrain.tif", along = "x" }
wind = { series = "wind.csv", column = "speed", steps = true }
road = { signed_distance = { wkt = "LINESTRING (36.5 0, 36.5 10)", buffer = 1.2 } }
spread = "where(road < 0, 0, rate*wind*4*rise)"
"""
TRAVEL = FIELDS + '[travel]\nsource = { box = [0, 0, 2.5, 10] }\nspeed = "spread"\nuntil = 40\n'
MARCH = (
    FIELDS
    + """
[problem]
hamiltonian = "spread*hypot(px, py)"
sources = { box = [-9, -9, 2.5, 19] }
boundary = "state-constraint"
[solve]
times = { end = 40, frames = 21 }
arrival = true
"""
)


@pytest.fixture
def case(hjframe):
    x = np.tile(np.arange(40) + 0.5, (10, 1))
    for name, values in ("fuel.tif", 1.0 + (x > 20)), ("terrain.tif", x / 4):
        with rasterio.open(name, "w", "GTiff", 40, 10, 1, None, rasterio.Affine(1, 0, 0, 0, -1, 10), "float64") as file:
            file.write(values, 1)
    Path("wind.csv").write_text("time,speed,gust\n0,1,9\n10,2,9\n40,2,9\n")

    def run(text, *options, status=0):
        Path("case.toml").write_text(text)
        return hjframe("run", "case.toml", *options, status=status)

    return run


def table(name):
    return np.genfromtxt(f"out/{name}.csv", delimiter=",", names=True)


@pytest.mark.parametrize("text", [TRAVEL, MARCH], ids=["pass", "march"])
@pytest.mark.first_case_only
def test_both_solvers_use_the_fields(case, text):
    case(text)
    # It is at 12.5 when the wind doubles, and at the second fuel 3.75 later.
    assert table("case-points")["arrival"] == pytest.approx([8, 24.25, np.nan], abs=0.6, nan_ok=True)
    assert table("case-area")[4].tolist() == pytest.approx((8, 90, 9), abs=1)


def test_a_run_resumes_only_with_the_same_fields(case):
    case(MARCH.replace("end = 40, frames = 21", "end = 20, frames = 11"))
    assert "hamiltonian" in case(MARCH.replace("2 = 0.5", "2 = 0.6"), "--resume", status=1).lower()
    case(MARCH, "--resume")
    assert hj.load("out/case.run").times[-1] == 40


@pytest.mark.parametrize("text", [TRAVEL, MARCH], ids=["pass", "march"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate*wind", "rate*wnid", "'wnid'"),
        ('of = "fuel"', 'of = "fuels"', "no field 'fuels'"),
        (", 2 = 0.5", "", "'rate' lacks the class 2"),
        ("= 40", "= 41", "'wind' has the times 0 to 40"),
        ('column = "speed"', 'column = "sped"', "'sped'"),
        ('column = "speed", ', "", "Choose one with column"),
        (', method = "nearest"', "", "must not be blended"),
        ("rate*wind", "spread*rate*wind", "made from itself"),
        ("*4*rise", "", "Nothing uses the field 'rise'"),
        ("rise = ", "t = ", "cannot be called 't'"),
    ],
)
def test_a_mistake_is_named(case, text, old, new, message):
    assert message in case(text.replace(old, new), status=1)


@pytest.mark.parametrize(
    "series",
    [
        "Wind at the mast\n\ntime;speed;gust\ns;m/s;m/s\n0;1,0;9\n36000;2,0;9\n144000;2,0;9\n",
        "\ufefftime,speed,note\r\n2025-07-14 00:00,1,calm day\r\n2025-07-14 10:00,2,\r\n2025-07-15T16:00,2,x\r\n",
        "time\tSpeed\tgust\n2025-07-14T00:00Z\t1\t9\n2025-07-14T12:00+02:00\t2\t9\n2025-07-15T16:00Z\t2\t9\n",
    ],
)
def test_a_series_as_people_save_it(case, series):
    Path("wind.csv").write_text(series, encoding="utf-8", newline="")
    case(TRAVEL.replace("steps = true", 'steps = true, time_factor = "1/3600"'))
    assert table("case-points")["arrival"][1] == pytest.approx(24.25, abs=0.6)


def test_an_angle_turns_the_short_way(case):
    Path("wind.csv").write_text("time,speed\n0,350\n40,10\n")
    case(TRAVEL.replace("steps = true", "period = 360").replace("rate*wind", "rate*cos(wind*pi/180)"))
    assert table("case-points")["arrival"][0] == pytest.approx(8.08, abs=0.03)


def run_example(hjframe, name):
    shutil.copytree(EXAMPLES / name, ".", dirs_exist_ok=True)
    runpy.run_path("make_inputs.py")
    hjframe("run", f"{name}.toml")
    return hj.load(f"out/{name}.npz")


@pytest.mark.study
def test_the_wildfire(hjframe):
    fire, areas = run_example(hjframe, "wildfire"), table("wildfire-area")
    assert areas["area"][0] == 0 and (np.diff(areas["area"]) > 0).all()
    assert areas["area"][-1] == pytest.approx(np.isfinite(fire.arrival).sum() * 25**2, rel=0.05)
    road = hj.project(shapely.from_geojson(Path("road.geojson").read_text()), fire)
    (x, y), burnt = np.array(road.coords).T, fire.mesh.points[np.isfinite(fire.arrival)]
    assert -40 < (burnt[:, 1] - np.interp(burnt[:, 0], x, y)).max() < 0


@pytest.mark.study
def test_the_voyage(hjframe):
    sea = run_example(hjframe, "voyage")
    (feature,) = json.loads(Path("out/voyage-paths.geojson").read_text())["features"]
    route = np.concatenate(feature["geometry"]["coordinates"]) % [360, -360]
    assert route[[0, -1]].ravel() == pytest.approx([177.3, -17.9, 181.4, -16.1])
    assert sea.mesh.domain.covers(shapely.LineString(route))
    # Sailing it, with the heading that holds the boat on it, takes the time that it claims.
    east, north = (hj.read_raster("current.nc", variable=name) for name in ("uo", "vo"))
    bearings, _, lengths = pyproj.Geod(ellps="WGS84").inv(*route[:-1].T, *route[1:].T)
    time = 0
    for middle, bearing, length in zip((route[1:] + route[:-1]) / 2, np.radians(bearings), lengths, strict=True):
        current = (north(*middle, time) + 1j * east(*middle, time)) * np.exp(-1j * bearing)
        time += length / (current.real + np.sqrt(2.5**2 - current.imag**2))
    assert feature["properties"]["time"] == pytest.approx(time, rel=0.005)
    assert feature["properties"]["length"] == pytest.approx(lengths.sum(), rel=1e-4)

"""From a coast, a raster and a point in degrees to files that other programs put in the right place."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import shapely
import xarray
from matplotlib.figure import Figure

import hjframe as hj
from hjframe.cli import main
from hjframe_plugins import Dirichlet, Wall

EARTH, SPARK, SPEED = pyproj.Geod(ellps="WGS84"), (14.3, 45.2), 2
MESH = """
[mesh]
domain = { file = "coast.geojson", project = true, minus = [{ file = "pond.wkt", project = true }] }
cells = 80
"""
TRAVEL = """
[travel]
source = { point = [14.3, 45.2], project = true }
speed = { raster = "fuel.tif" }
paths_to = "towns.geojson"
"""
SOLVE = """
[problem]
hamiltonian = { name = "eikonal", speed = { raster = "fuel.tif", fill = 0 } }
initial = { signed_distance = { point = [14.3, 45.2], project = true } }
boundary = "state-constraint"
[solve]
times = { end = 6000, frames = 4 }
arrival = true
"""
MAPS = '[output]\nmaps = ["tif", "geojson", "gpkg", "nc"]\npicture = "arrival"\ntime_unit = "s"\n'


def from_spark(x, y, crs):
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    return EARTH.inv(lon, lat, np.full(np.shape(lon), SPARK[0]), np.full(np.shape(lat), SPARK[1]))[2]


def run(folder, text, *options, status=0):
    (folder / "fire.toml").write_text(text, encoding="utf-8")
    with pytest.raises(SystemExit, match=str(status)):
        main(["run", str(folder / "fire.toml"), "--quiet", *options])


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "coast.geojson").write_text(shapely.to_geojson(shapely.box(14, 45, 15, 45.6)))
    (tmp_path / "pond.wkt").write_text(shapely.box(14.7, 45.4, 14.8, 45.5).wkt)
    (tmp_path / "towns.geojson").write_text(shapely.to_geojson(shapely.MultiPoint([(14.1, 45.5), (14.6, 45.1)])))
    place = rasterio.Affine(1000, 0, 400_000, 0, -1000, 5_080_000)
    with rasterio.open(tmp_path / "fuel.tif", "w", "GTiff", 120, 120, 1, "EPSG:32633", place, "float32") as file:
        file.write(np.full((1, 120, 120), SPEED, "float32"))
    return tmp_path


@pytest.mark.parametrize(("case", "cells"), [(TRAVEL, 0.1), (SOLVE, 0.5)], ids=["travel", "solve"])
@pytest.mark.first_case_only
def test_every_file_reads_back_in_its_place(case, cells, folder):
    run(folder, case + MESH + MAPS)
    out = folder / "out"
    solution = hj.load(out / ("fire.npz" if case == TRAVEL else "fire.run"))
    tolerance = cells * solution.mesh.spacing[0]
    assert not solution.mesh.domain.contains(hj.project(shapely.Point(14.75, 45.45), solution))

    with rasterio.open(out / "fire.tif") as image:
        times = image.read(1, masked=True)
        rows, columns = np.nonzero((times < 10_000).filled(False))
        distances = from_spark(*map(np.array, image.xy(rows, columns)), image.crs)
        assert len(rows) > 300 and np.abs(SPEED * times[rows, columns] - distances).max() < tolerance
        assert times.mask[image.index(*hj.project(shapely.Point(14.75, 45.45), solution).coords[0])]

    for suffix in ("geojson", "gpkg"):
        meta, _, lines, (times,) = pyogrio.raw.read(out / f"fire.{suffix}")
        assert pyproj.CRS(meta["crs"]).is_geographic == (suffix == "geojson")
        early = [(line, time) for line, time in zip(shapely.from_wkb(lines), times, strict=True) if 0 < time <= 10_000]
        assert len(early) >= 2
        for line, time in early:
            assert np.abs(from_spark(*shapely.get_coordinates(line).T, meta["crs"]) - SPEED * time).max() < tolerance

    with xarray.open_dataset(out / "fire.nc") as data:
        assert data.phi.dims == ("time", "y", "x")
        distances = from_spark(*np.meshgrid(data.x, data.y), pyproj.CRS.from_cf(data.crs.attrs))
        assert abs(SPEED * data.arrival.where(data.arrival < 10_000) - distances).max() < tolerance
    with rasterio.open(f"netcdf:{out / 'fire.nc'}:arrival") as frames, rasterio.open(out / "fire.tif") as image:
        assert frames.transform.almost_equals(image.transform, 1e-3)
    again = hj.read_raster(out / "fire.nc", variable="phi", within=solution.mesh)
    np.testing.assert_allclose(again(*solution.mesh.points[:50].T, solution.times[1]), solution.values[1, :50])

    if case == TRAVEL:
        meta, _, _, (_, lengths, times) = pyogrio.raw.read(out / "fire-paths.gpkg")
        assert SPEED * times == pytest.approx(lengths, abs=tolerance)
        assert lengths == pytest.approx(from_spark([14.1, 14.6], [45.5, 45.1], 4326), abs=tolerance)
        assert (out / "fire.pvd").read_text().count("<DataSet") == 21
    run(folder, case + MESH + MAPS, status=1)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (TRAVEL.replace("[14.3, 45.2]", "[17, 45.2]") + MESH, "is outside the domain"),
        (
            TRAVEL
            + MESH.replace("project = true,", "project = true, plus = [{ box = [14, 45, 19, 45.3], project = true }],"),
            "does not cover",
        ),
        (TRAVEL + MESH.replace("project = true }", 'project = "EPSG:32633" }'), "All of a case is in one system"),
        (TRAVEL + SOLVE + MESH, "Keep one or the other"),
        (SOLVE.replace("fill", "fil") + MESH, "Did you mean 'fill'"),
        (SOLVE.replace("arrival = true", "") + MESH + MAPS, "needs arrival = true"),
        (SOLVE + '[mesh]\ncells = 9\ndomain = { wkt = "CURVEPOLYGON (CIRCULARSTRING (0 0, 2 0, 0 0))" }', "Error"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(case, message, folder, capsys):
    run(folder, case, status=1)
    assert message in capsys.readouterr().err
    assert not (folder / "out").exists()


def test_a_missing_extra_stops_the_run_before_it_starts(folder, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    run(folder, SOLVE + MESH + MAPS, status=1)
    assert "pip install 'hjframe[xarray]'" in capsys.readouterr().err
    assert not (folder / "out").exists()


def test_a_case_may_ask_for_an_mp4(folder, capsys):
    run(folder, SOLVE + MESH + '[output]\nanimation = "mp4"', status=0 if shutil.which("ffmpeg") else 1)
    assert (folder / "out/fire.mp4").exists() or "needs the program ffmpeg" in capsys.readouterr().err


def test_an_accented_name_in_an_ascii_locale(folder):
    (folder / "fire.toml").write_text(TRAVEL + MESH + '[output]\nname = "été"', encoding="utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [sys.executable, "-c", "from hjframe.cli import main; main()", "run", "fire.toml"],
        cwd=folder,
        env=os.environ | locale,
        capture_output=True,
    )
    assert b"Traceback" not in done.stderr
    assert done.returncode == 0 or b"PYTHONUTF8=1" in done.stderr


def test_a_run_in_the_wrong_units_says_how_long_it_will_be():
    problem = hj.Problem("eikonal", hj.Grid.uniform([(14, 15)] * 2, 50), "hypot(x - 14.3, y - 14.5) - 0.1", Wall())
    with pytest.raises(UserWarning, match=r"about 3,600,000 steps .* project=True"), warnings.catch_warnings():
        warnings.simplefilter("error")
        hj.solve(problem, 36_000)


def test_a_graded_grid_is_resampled_and_plain_fronts_keep_their_coordinates(tmp_path):
    grid = hj.Grid([np.linspace(0, 1, 21) ** 1.5, np.linspace(0, 2, 11)])
    solution = hj.solve(hj.Problem("px", grid, "x + y - 1", Dirichlet("x + y - 1 - t")), [0, 0.2, 0.4])
    with rasterio.open(solution.write(tmp_path / "phi.tif")) as image:
        x, y = map(np.array, image.xy(*np.indices(image.shape).reshape(2, -1)))
        np.testing.assert_allclose(image.read(1).ravel(), x + y - 1.4, atol=1e-9)
    features = json.loads(solution.write(tmp_path / "fronts.geojson", levels=[0, 0.1]).read_text())["features"]
    assert len(features) == 6
    for feature in features:
        sums = shapely.get_coordinates(shapely.geometry.shape(feature["geometry"])).sum(axis=1)
        np.testing.assert_allclose(sums, 1 + sum(feature["properties"].values()))


def test_pictures_have_units_and_ignore_pockets():
    land = shapely.box(0, 0, 20e3, 20e3) | shapely.box(90e3, 0, 95e3, 5e3)
    mesh = hj.embed(land, cells=100, crs="EPSG:32633")
    solution = hj.solve(hj.Problem("eikonal", mesh, "hypot(x - 5e3, y - 5e3) - 2e3", Wall()), 15_000, arrival=True)
    for field, top in (("phi", 6000), ("arrival", 15_000)):
        ax = Figure().add_subplot()
        solution.plot(ax=ax, field=field, time_unit="s")
        assert ax.get_xlabel() == "easting (km)"
        assert ax.figure.axes[1].get_ylim()[1] <= top
    assert "2 h" in [text.get_text() for text in ax.texts]


def test_a_name_from_a_file_stays_text(tmp_path):
    unit = r"$\\oops<b>$"
    crs = pyproj.CRS(32633).to_wkt("WKT1_GDAL").replace('UNIT["metre",1,AUTHORITY["EPSG","9001"]]', f'UNIT["{unit}",7]')
    grid = hj.Grid.uniform([(0, 1)] * 2, 8, crs=crs)
    figure = hj.Solution.from_arrival(grid, hj.travel_time(grid, (0, 0))).plot(tmp_path / "map.svg")
    assert figure.axes[0].get_xlabel() == f"easting ({unit})"


def test_a_periodic_axis_has_no_outside(tmp_path):
    problem = hj.Problem("px", hj.Grid.uniform([(0, 2), (0, 1)], 20), "sin(pi*x)", {"x": "periodic", "y": Wall()})
    solution = hj.solve(problem, 0.1, output=tmp_path / "wave.run")
    for each in (solution, hj.load(tmp_path / "wave.run"), hj.load(solution.save(tmp_path / "wave.npz"))):
        assert each.sample([[2.3, 0.5], [-3.7, 0.5]]) == pytest.approx(each.sample([[0.3, 0.5]] * 2))
        assert np.isnan(each.sample([0.3, 1.5]))


def test_the_worked_page_runs_as_it_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    root = Path(__file__).parents[2]
    page = (root / "docs/guides/maps.md").read_text("utf-8")
    case, commands = (re.search(rf"```{kind}\n(.*?)```", page, re.DOTALL)[1] for kind in ("toml", "sh"))
    runpy.run_path(root / "tests/cli/fire_inputs.py")
    Path("fire.toml").write_text(case)
    for command in commands.splitlines():
        with pytest.raises(SystemExit, match="0"):
            main(command.split()[1:])
    assert set(re.findall(r"`(fire\.\w+)`", page)) - {file.name for file in Path("out").iterdir()} == {"fire.toml"}
    with rasterio.open("out/fire.tif") as image:
        assert image.read(1)[image.index(*hj.project(shapely.Point(14.13, 45.06), image.crs).coords[0])] < 500

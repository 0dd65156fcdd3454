from pathlib import Path

import pytest
import shapely
from PIL import Image

import hjframe as hj
from hjframe import registry
from hjframe.registry.discovery import Provider
from made_solutions import POND
from vtk_files import VtkFile, series


def test_an_example_writes_a_series_and_a_picture_and_says_where(hjframe):
    arguments = ("example", "obstacle", "--out", "here", "--cells", "24")
    printed = hjframe(*arguments)
    assert all(word in printed for word in ("100%", str(Path("here/obstacle.pvd")), "obstacle.png"))
    assert Image.open("here/obstacle.png").format == "PNG"
    frames = series(Path("here/obstacle.pvd"))
    assert len(frames) == 31
    for _, path in frames:
        assert VtkFile(path).cell_sizes(2).sum() == pytest.approx(POND.area, rel=0.005)

    steps = hj.load("here/obstacle.run").steps
    assert "--overwrite" in hjframe(*arguments, status=1)
    hjframe(*arguments, "--overwrite", "--cfl", "0.4")
    assert hj.load("here/obstacle.run").steps > steps


def test_examples_are_listed_and_suggested(hjframe):
    assert "obstacle" in hjframe("example")
    assert hjframe("example", "obstacel", status=1).startswith("Error: There is no example called 'obstacel'. Did")


def test_the_case_that_init_writes_runs_with_paths_relative_to_itself(hjframe):
    hjframe("init", "study/pond.toml")
    case = Path("study/pond.toml")
    edited = case.read_text().replace("cells = 100", "cells = 24").replace("frames = 26", "frames = 3")
    case.write_text(edited := edited.replace("# gradient", "gradient").replace("# animation", "animation"))
    assert "exists already" in hjframe("init", "study/pond.toml", status=1)
    assert case.read_text() == edited

    hjframe("run", "study/pond.toml")
    assert VtkFile(series(Path("study/out/pond.pvd"))[-1][1]).field("grad_phi").shape[1] == 3
    assert Image.open("study/out/pond.gif").n_frames == 3


def test_mesh_summarises_draws_and_exports(hjframe):
    domain = POND.union(shapely.Point(2.05, 1.05).buffer(0.01))
    Path("pond.wkt").write_text(domain.wkt)
    printed = hjframe("mesh", "pond.wkt", "--cells", "20")
    assert f"{hj.embed(domain, cells=20).node_count} nodes" in printed
    assert "1 part with no node" in printed
    assert VtkFile(Path("out/pond-mesh.vtu")).cell_sizes(2).sum() == pytest.approx(domain.area, rel=0.005)
    assert Image.open("out/pond-mesh.png").format == "PNG"
    assert "exists already" in hjframe("mesh", "pond.wkt", "--cells", "30", status=1)


def test_plugins_lists_parameters_providers_and_faults(hjframe, monkeypatch):
    monkeypatch.setitem(registry._registered, "acme", Provider("acme", faults=["acme is broken."]))
    printed = hjframe("plugins")
    assert "dirichlet(value" in printed
    assert "from hjframe" in printed
    assert "Warning: acme is broken." in printed


@pytest.mark.parametrize("command", [("run", "none.toml"), ("mesh", "none.wkt", "--cells", "9")])
def test_a_missing_file_is_one_line(hjframe, command):
    (line,) = hjframe(*command, status=1).splitlines()
    assert line.startswith("Error: Cannot read none.")

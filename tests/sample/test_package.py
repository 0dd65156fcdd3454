"""The sample plugin package in docs/examples, as its users and its author meet it."""

import functools
import os
import re
import runpy
import subprocess
import sys
import tomllib
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest

import hjframe as hj
from hjframe import registry

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "docs" / "examples" / "hjframe-sample"
OWN_TESTS = SAMPLE / "tests" / "test_sample.py"
SCRIPT = Path(__file__).with_name("use_by_name.py")


@pytest.fixture
def importable(monkeypatch):
    monkeypatch.syspath_prepend(SAMPLE)


@pytest.fixture
def installed(importable, tmp_path, monkeypatch):
    """The metadata that an installer would write from the sample's pyproject.toml, in a temporary folder."""
    project = tomllib.loads((SAMPLE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    folder = tmp_path / "site" / f"hjframe_sample-{project['version']}.dist-info"
    folder.mkdir(parents=True)
    (folder / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    entries = [f"{name} = {module}" for name, module in project["entry-points"]["hjframe"].items()]
    (folder / "entry_points.txt").write_text("\n".join(["[hjframe]", *entries]))
    monkeypatch.syspath_prepend(folder.parent)
    monkeypatch.setattr(registry, "_installed", functools.cache(registry._installed.__wrapped__))
    monkeypatch.chdir(tmp_path)


def test_all_its_plugins_work_by_name(installed):
    runpy.run_path(SCRIPT)


@pytest.mark.parametrize("name", re.findall(r"^def (test_\w+)", OWN_TESTS.read_text("utf-8"), re.MULTILINE))
@pytest.mark.first_case_only
def test_its_own_tests_pass(name, importable):
    runpy.run_path(OWN_TESTS)[name]()


def test_objects_and_registered_names_give_the_same_result(importable, monkeypatch):
    import hjframe_sample as sample

    def solved(hamiltonian, quadrature, boundary, integrator):
        problem = hj.Problem(hamiltonian, hj.Grid.uniform([(-1, 1)] * 2, 12), "hypot(x, y) - 0.3", boundary)
        return hj.solve(problem, 0.3, quadrature=quadrature, integrator=integrator).values

    monkeypatch.setattr(registry, "_registered", {})
    as_objects = solved(sample.WindFront(), sample.Cubic(), sample.Robin(), sample.SSPRK43())
    hj.register(sample)
    assert np.array_equal(solved("wind-front", "cubic", "robin", "ssprk43"), as_objects)


@pytest.mark.study
def test_the_wheel_and_the_sample_work_in_a_clean_environment(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["HJFRAME_CACHE_DIR"] = str(tmp_path / "kernels")

    def run(*command):
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)

    venv.create(tmp_path / "venv", with_pip=True)
    scripts = tmp_path / "venv" / ("Scripts" if sys.platform == "win32" else "bin")
    run(scripts / "python", "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT)
    (wheel,) = tmp_path.glob("hjframe-*.whl")
    packages = [ROOT / "hjframe", *ROOT.glob("plugins/hjframe_*"), ROOT / "geometry" / "hjframe_geometry"]
    sources = {
        path.relative_to(package.parent).as_posix()
        for package in packages
        for path in package.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == sources

    run(scripts / "python", "-m", "pip", "install", "--quiet", wheel, SAMPLE)
    run(scripts / "hjframe", "verify", "--quick")
    run(scripts / "python", SCRIPT)

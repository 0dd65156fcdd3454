"""What each release stored opens whole, and its runs go on to where that release took them."""

import contextlib
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import hjframe as hj
from hjframe_plugins import Eikonal
from mpi_runs import needs_mpi
from released.runs import RUNS, SINCE, TIMES, run_case, runs_of

HERE = Path(__file__).parent


def assert_went_on(resumed, begun, saved):
    assert len(begun) == 2 and np.array_equal(resumed.values[:2], begun)
    assert np.abs(resumed.values[-1] - saved.values[-1]).mean() < 0.1 * np.abs(saved.values[-1] - begun[-1]).mean()
    if saved.arrival is not None:
        assert np.abs(resumed.arrival.clip(0, 0.3) - saved.arrival.clip(0, 0.3)).max() < 0.03


@pytest.mark.filterwarnings("ignore:There is no steady state")
@pytest.mark.parametrize(("release", "name"), [(release, name) for release in SINCE for name in runs_of(release)])
def test_a_run_opens_and_resumes(release, name, tmp_path):
    saved, (problem, options) = hj.load(HERE / release / f"{name}.npz"), RUNS[name]()
    with np.load(HERE / release / f"{name}.npz") as arrays:
        assert np.array_equal(saved.values, arrays["values"]) and np.array_equal(saved.arrival, arrays.get("arrival"))
    assert saved.crs == problem.mesh.crs

    output = shutil.copytree(HERE / release / f"{name}.run", tmp_path / "a.run")
    begun, is_on_corners = hj.load(output).values.copy(), release == "0392d07" and "pixels" in name
    # The second time, the folder has files of both versions.
    for times in TIMES[:3], TIMES:
        with pytest.warns(UserWarning, match="corners") if is_on_corners else contextlib.nullcontext():
            resumed = hj.solve(problem, times, output=output, resume=True, **options)
    assert_went_on(resumed, begun, saved)


@pytest.mark.parametrize(
    "name",
    [
        # Version 1 knows a slope or a distance in [fields] by its bytecode.
        pytest.param("fields", marks=pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="stored by 3.11")),
        pytest.param("boxes", marks=needs_mpi),
    ],
)
def test_a_case_resumes(name, tmp_path):
    folder = shutil.copytree(HERE / "a89beb1", tmp_path / "stored")
    begun = hj.load(folder / f"{name}.run").values.copy()
    done = run_case(folder / f"{name}.case", folder, TIMES, "--resume")
    assert done.returncode == 0, done.stderr
    assert_went_on(hj.load(folder / f"{name}.run"), begun, hj.load(folder / f"{name}.npz"))


@pytest.mark.parametrize("release", ["0392d07", "a89beb1"])
def test_a_stored_run_still_knows_a_changed_case(release, tmp_path):
    output, (problem, options) = shutil.copytree(HERE / release / "fire.run", tmp_path / "a.run"), RUNS["fire"]()
    problem.hamiltonian = Eikonal("1 + y/3")
    with pytest.raises(hj.HJError, match="changed in its hamiltonian\\."):
        hj.solve(problem, TIMES, output=output, resume=True, **options)

"""What release 0392d07 stored opens whole, and its runs go on to where that release took them."""

import contextlib
import shutil
from pathlib import Path

import numpy as np
import pytest

import hjframe as hj
from released.runs import RUNS, TIMES

STORED = Path(__file__).parent / "0392d07"


@pytest.mark.parametrize("name", RUNS)
def test_a_run_opens_and_resumes(name, tmp_path):
    saved, (problem, options) = hj.load(STORED / f"{name}.npz"), RUNS[name]()
    with np.load(STORED / f"{name}.npz") as arrays:
        assert np.array_equal(saved.values, arrays["values"]) and np.array_equal(saved.arrival, arrays.get("arrival"))
    assert saved.crs == problem.mesh.crs

    output = shutil.copytree(STORED / f"{name}.run", tmp_path / "a.run")
    begun = hj.load(output).values.copy()
    with pytest.warns(UserWarning, match="corners") if "pixels" in name else contextlib.nullcontext():
        resumed = hj.solve(problem, TIMES, output=output, resume=True, **options)
    assert len(begun) == 2 and np.array_equal(resumed.values[:2], begun)
    assert np.abs(resumed.values[-1] - saved.values[-1]).mean() < 0.1 * np.abs(saved.values[-1] - begun[-1]).mean()
    if saved.arrival is not None:
        assert np.abs(resumed.arrival.clip(0, 0.3) - saved.arrival.clip(0, 0.3)).max() < 0.03

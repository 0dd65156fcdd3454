import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import meshio
import numpy as np
import pytest

import hjframe as hj
from vtk_files import VtkFile, series

CASE = """
[problem]
hamiltonian = "px"
initial = "abs(sin(x))"
boundary = "periodic"
[mesh]
bounds = [[0, "pi"]]
cells = 64
[solve]
times = {end = 5, frames = 100}
[output]
picture = false
"""


def frames_written():
    return len(series(Path("out/case.pvd"))) if Path("out/case.pvd").exists() else 0


def interrupt(how, after_frames, delay):
    """Start or resume the case in a process of its own, and signal it while it is writing."""
    # A shell starts background jobs with Ctrl-C ignored, and children inherit that.
    script = "import signal, hjframe.cli; signal.signal(2, signal.default_int_handler); hjframe.cli.main()"
    command = [sys.executable, "-c", script, "run", "case.toml", "--resume", "--quiet"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while frames_written() < after_frames and process.poll() is None:
                time.sleep(0.001)
            time.sleep(delay)
        finally:
            process.send_signal(how)
        return process.communicate()[1], process.returncode


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_run_that_is_killed_or_interrupted_resumes_to_the_same_bits(hjframe):
    Path("case.toml").write_text(CASE)
    hjframe("run", "case.toml", "--out", "whole")
    whole = hj.load("whole/case.run")

    chance = random.Random(0)
    for how, expected in [(signal.SIGKILL, -9), (signal.SIGINT, 130)]:
        printed, status = interrupt(how, frames_written() + chance.randint(3, 9), chance.uniform(0, 0.005))
        assert status == expected, printed
        assert how == signal.SIGKILL or "--resume" in printed
        for (_, path), values in zip(series(Path("out/case.pvd")), whole.values, strict=False):
            assert np.array_equal(VtkFile(path).field("phi"), values)
        part = hj.load("out/case.run")
        assert np.array_equal(part.values, whole.values[: len(part.times)])

    hjframe("run", "case.toml", "--resume")
    resumed = hj.load("out/case.run")
    assert (resumed.values.tobytes(), resumed.steps) == (whole.values.tobytes(), whole.steps)
    assert Path("out/case.pvd").read_bytes() == Path("whole/case.pvd").read_bytes()
    assert not list(Path("out").rglob(".*"))


def test_resume_minds_the_case_and_not_its_comments(hjframe):
    case = CASE.replace("frames = 100", "frames = 2")
    Path("case.toml").write_text(case)
    hjframe("run", "case.toml")
    Path("case.toml").write_text("# a note\n" + case, encoding="utf-16")
    hjframe("run", "case.toml", "--resume")
    Path("case.toml").write_text(case.replace('"periodic"', '"extrapolation"'))
    assert "changed in its boundary" in hjframe("run", "case.toml", "--resume", status=1)


def test_a_picture_is_not_overwritten_unasked(hjframe):
    Path("case.toml").write_text(CASE.replace("picture = false", "folder = '.'"))
    Path("case.png").write_text("mine")
    assert "case.png exists already" in hjframe("run", "case.toml", status=1)
    assert sorted(path.name for path in Path().iterdir()) == ["case.png", "case.toml"]


def test_a_case_extrudes_its_domain_and_writes_its_own_fields(hjframe):
    Path("a.wkt").write_text("POLYGON ((0 0, 1 0, 1 1, 0 1.3, 0 0))")
    Path("case.toml").write_text(
        """
        fields = { height = "2*z" }
        problem = { hamiltonian = "px", initial = "x + z", boundary = "extrapolation" }
        mesh = { domain = "a.wkt", cells = 16, extrude = [{ bounds = [0, 1], cells = 8 }] }
        solve = { times = 0.25 }
        output = { picture = false, fields = { rise = "height + t" } }
        """
    )
    hjframe("run", "case.toml")
    frame = meshio.read(max(Path("out").rglob("*.vtu")))
    x, _, z = frame.points.T
    assert frame.point_data["phi"] == pytest.approx(x + z - 0.25)
    assert frame.point_data["rise"] == pytest.approx(2 * z + 0.25)

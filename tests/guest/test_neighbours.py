"""Beside other runs, and inside another program's event loop."""

import asyncio
import errno
import os
import signal
import subprocess
import sys

import pytest

import hjframe as hj
from hjframe.cli import main
from hjframe.files import signals_held

FACTORY = """
from hjframe.kernels import kernel, routine

def make(k):
    @routine
    def part(x):
        return k * x
    @kernel
    def scale(x):
        return part(x)
    return scale
"""
BOTH = """
import numba
two, three = make(2), make(3)
two(1.0), three(1.0)
print(numba.njit(lambda x: (two(x), three(x)))(1.0))
"""


@pytest.mark.study
def test_a_factorys_kernels_from_separate_runs(tmp_path):
    (tmp_path / "factory.py").write_text(FACTORY)
    for code in "make(2)(1.0)", "make(3)(1.0)", BOTH:
        command = [sys.executable, "-c", f"from factory import make\n{code}"]
        printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert printed.strip() == "(2.0, 3.0)"


@pytest.mark.parametrize(
    "table",
    [
        "[travel]\nsource = { point = [0, 0] }",
        '[problem]\nhamiltonian = "px"\ninitial = 0\nboundary = "periodic"\n[solve]\ntimes = 1',
    ],
)
@pytest.mark.first_case_only
def test_a_second_writer_is_refused(tmp_path, monkeypatch, table):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.toml").write_text(
        f"[mesh]\nbounds = [[0, 1], [0, 1]]\ncells = 8\n[output]\npicture = false\n{table}"
    )
    problem, others = hj.Problem("px", hj.Grid.uniform([(0, 1)], 8), "sin(2*pi*x)", "periodic"), []

    def start_another(step):
        command = [sys.executable, "-c", "from hjframe.cli import main; main()", "run", "a.toml", "--overwrite"]
        others.append(subprocess.run(command, capture_output=True, text=True, env=os.environ | {"SLURM_PROCID": "1"}))
        return True

    hj.solve(problem, 1, output="out/a.run", callback=start_another)
    assert others[0].returncode == 1 and "Another run is writing" in others[0].stderr
    assert [file.name for file in (tmp_path / "out").iterdir()] == ["a.run"]
    with pytest.raises(SystemExit, match="0"):
        main(["run", "a.toml", "--overwrite"])


def test_a_signal_that_was_held_reaches_an_event_loop_once():
    async def count():
        calls = []
        asyncio.get_running_loop().add_signal_handler(signal.SIGINT, calls.append, 1)
        with signals_held():
            signal.raise_signal(signal.SIGINT)
        await asyncio.sleep(0.05)
        return len(calls)

    assert asyncio.run(count()) == 1


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_that_has_no_locks_is_written_to(tmp_path, monkeypatch, number):
    def refuse(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    hj.solve(hj.Problem("px", hj.Grid.uniform([(0, 1)], 8), 0, "periodic"), 1, output=tmp_path / "a.run")
    assert [file.name for file in tmp_path.iterdir()] == ["a.run"]

"""Stopping a split run and resuming it."""

import sys

import numpy as np

import hjframe as hj
from mpi_runs import mpiexec, needs_mpi

CASE = """
[problem]
hamiltonian = "(px + py + 1)**2/2"
initial = "0.2*sin(3*x + y) - 0.1"
boundary = {x = {name = "dirichlet", value = "0.2*sin(3*x + y - t) - 0.1"}, y = "extrapolation"}
[mesh]
bounds = [[0, 1], [0, 1]]
cells = [20, 9]
[solve]
times = [0, 0.01, 0.06]
arrival = true
"""
# The last rank is interrupted between frames, after a checkpoint; then its first piece is lost as well.
EACH_RANK = """
import os
import pytest
from hjframe.cli import main
from hjframe.cli.launch import launched
from hjframe.stepping.stepper import Stepper
from hjframe.io.storage import recorders

last, begun, step = launched()[0] == 1, [], Stepper.step

def run(*options, status=0):
    begun.clear()
    with pytest.raises(SystemExit, match=f"^{status}$"):
        main(["run", "case.toml", "-q", *options])

def interrupted(stepper, until):
    begun.append(stepper.steps)
    if last and stepper.steps == 3 and len(begun) > 1:
        raise KeyboardInterrupt
    step(stepper, until)

run("--out", "whole")
Stepper.step = interrupted
if last:
    recorders.CHECKPOINT_SECONDS = 0
run(status=130)
if last:
    os.remove("out/case_frames/0000-1.vtu")
run("--resume")
assert begun[0] == 3
"""


@needs_mpi
def test_an_interrupted_run_resumes_to_the_same_bits(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    launch = mpiexec(2, sys.executable, "-c", EACH_RANK, folder=tmp_path)
    assert launch.returncode == 0, launch.stdout
    assert launch.stdout.count("Interrupted") == 1

    whole, resumed = (hj.load(tmp_path / place / "case.run") for place in ("whole", "out"))
    np.testing.assert_array_equal(resumed.values, whole.values)
    np.testing.assert_array_equal(resumed.arrival, whole.arrival)
    for part in "case_frames", "case.run":
        first, second = ({file.name for file in (tmp_path / p / part).iterdir()} for p in ("whole", "out"))
        assert first == second

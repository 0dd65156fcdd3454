"""The command as a launcher starts it."""

import os
import subprocess
import sys

import hjframe as hj
from mpi_runs import BIN, mpiexec, needs_mpi

# The data at x = 1, and only there, has no value after t = 0.025.
CASE = """
[problem]
hamiltonian = "(px + py + 1)**2/2"
initial = "0.2*sin(3*x + y)"
boundary = {x = {name = "neumann", value = "sqrt(0.025 - x*t)"}, y = "extrapolation"}
[mesh]
bounds = [[0, 1], [0, 1]]
cells = [20, 9]
[solve]
times = %s
[output]
picture = false
"""
WITHOUT_MPI4PY = [
    sys.executable,
    "-c",
    "import sys; sys.modules['mpi4py'] = None; import hjframe.cli as c; c.main()",
]


@needs_mpi
def test_an_error_on_one_rank_ends_the_launch_with_one_line(tmp_path):
    (tmp_path / "case.toml").write_text(CASE % [0.02, 0.04])
    launch = mpiexec(2, BIN / "hjframe", "run", "case.toml", "-q", folder=tmp_path)
    assert launch.returncode == 1
    (line,) = launch.stdout.splitlines()
    assert line.startswith("Error: The value of the Neumann data is nan at (1, 0)")
    assert hj.load(tmp_path / "out/case.run").times.tolist() == [0.02]


@needs_mpi
def test_without_mpi4py_a_launch_says_how_to_get_it(tmp_path):
    launch = mpiexec(2, *WITHOUT_MPI4PY, "run", "case.toml", folder=tmp_path)
    assert launch.returncode == 1
    (line,) = launch.stdout.splitlines()
    assert 'pip install "hjframe[mpi]"' in line


def test_one_process_does_without_mpi4py(tmp_path):
    (tmp_path / "case.toml").write_text(CASE % 0.02)
    subprocess.run([*WITHOUT_MPI4PY, "run", "case.toml", "-q"], cwd=tmp_path, check=True)
    assert (tmp_path / "out/case_frames/0001.vtu").exists()


@needs_mpi
def test_the_launcher_of_another_library_is_noticed(tmp_path):
    environment = os.environ | {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2"}
    copy = subprocess.run([BIN / "hjframe", "run", "case.toml"], env=environment, capture_output=True, text=True)
    assert copy.returncode == 1
    assert "started 2 ranks, but mpi4py sees 1" in copy.stderr


@needs_mpi
def test_an_example_is_not_run_once_for_each_rank(tmp_path):
    launch = mpiexec(2, BIN / "hjframe", "example", "obstacle", folder=tmp_path)
    assert launch.returncode == 1
    assert launch.stdout.count("An example runs in one process") == 1

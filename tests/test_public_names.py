import subprocess
import sys

import hjframe as hj


def test_every_public_name_is_what_it_says():
    assert all(callable(getattr(hj, name)) for name in hj.__all__)
    assert not hasattr(hj, "solver")


def test_importing_and_asking_for_help_load_nothing_heavy():
    script = """
import contextlib, sys
from hjframe.cli import main
with contextlib.suppress(SystemExit):
    main(["--help"])
sys.exit(" ".join({"matplotlib", "meshio", "numba", "numpy", "pydantic", "sympy"} & set(sys.modules)) or 0)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert "example" in result.stdout


def test_a_plain_solve_passes_through_neither_fronts_nor_ranks():
    script = """
import sys, hjframe as hj
hj.solve(hj.Problem("px", hj.Grid.uniform([(0, 1)], 8), "x", "extrapolation"), 1)
sys.exit(" ".join({"hjframe_fronts.hooks", "hjframe_maps.systems", "hjframe.distributed"} & set(sys.modules)) or 0)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr

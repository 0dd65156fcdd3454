"""Seconds for a new process, with empty caches and with warm ones."""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import medians, seconds

_SOLVE = (
    "import hjframe as hj, shapely; hj.solve(hj.Problem('(px + py + SHIFT)**2/2', {}, 'sin(pi*(x + y))', {}), 0.05)"
)
SOLVES = {
    "periodic box": _SOLVE.format("hj.Grid.uniform([(-1, 1)] * 2, 80)", "'periodic'"),
    "open box": _SOLVE.format("hj.Grid.uniform([(-1, 1)] * 2, 80)", "'extrapolation'"),
    "disc": "from hjframe_plugins import Dirichlet;"
    + _SOLVE.format("hj.embed(shapely.Point(0, 0).buffer(1), cells=100)", "Dirichlet('sin(pi*(x + y - t))')"),
}


def _launch(*command: object, **caches: str) -> None:
    subprocess.run(list(map(str, command)), env=os.environ | caches, check=True, capture_output=True)


def _solves(code: str, folder: str) -> dict[str, float]:
    def solve(shift: float = 1.1) -> None:
        program = code.replace("SHIFT", str(shift))
        _launch(sys.executable, "-c", program, NUMBA_CACHE_DIR=folder, HJFRAME_CACHE_DIR=folder)

    shifts = itertools.count(1.11, 0.01)
    return {"first time": seconds(solve)} | medians({"again": solve, "new coefficient": lambda: solve(next(shifts))}, 5)


def run() -> dict[str, object]:
    program = Path(sys.executable).with_name("hjframe")
    tasks = {
        "import": lambda: _launch(sys.executable, "-c", "import hjframe"),
        "--help": lambda: _launch(program, "--help"),
    }
    figures: dict[str, object] = dict(medians(tasks, 5))
    for name, code in SOLVES.items():
        with tempfile.TemporaryDirectory() as folder:
            figures[name] = _solves(code, folder)
    return figures

"""Seconds for a new process, with empty caches and with warm ones."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import medians, seconds

_SOLVE = "import hjframe as hj, shapely; hj.solve(hj.Problem('(px + py + 1)**2/2', {}, 'sin(pi*(x + y))', {}), 0.05)"
SOLVES = {
    "periodic box": _SOLVE.format("hj.Grid.uniform([(-1, 1)] * 2, 80)", "'periodic'"),
    "disc": "from hjframe_plugins import Dirichlet;"
    + _SOLVE.format("hj.embed(shapely.Point(0, 0).buffer(1), cells=100)", "Dirichlet('sin(pi*(x + y - t))')"),
}


def run() -> dict[str, float]:
    def launch(*command: object, **caches: str) -> None:
        subprocess.run(list(map(str, command)), env=os.environ | caches, check=True, capture_output=True)

    program = Path(sys.executable).with_name("hjframe")
    tasks = {
        "import": lambda: launch(sys.executable, "-c", "import hjframe"),
        "--help": lambda: launch(program, "--help"),
    }
    figures = medians(tasks, 5)
    for name, code in SOLVES.items():
        with tempfile.TemporaryDirectory() as folder:

            def solve(code: str = code, folder: str = folder) -> None:
                launch(sys.executable, "-c", code, NUMBA_CACHE_DIR=folder, HJFRAME_CACHE_DIR=folder)

            figures[f"{name}, first time"] = seconds(solve)
            figures |= medians({f"{name}, warm": solve}, 3)
    return figures

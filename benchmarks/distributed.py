"""Speed-up and memory of a run that is split among MPI ranks. As a script, this is what each rank runs."""

import itertools
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CASE = """
[problem]
hamiltonian = "(px + py + 1)**2/2"
initial = "-cos(pi*(x + y)/2)"
boundary = {boundary}
[mesh]
{mesh}
cells = {cells}
[solve]
dt = {dt}
times = [{end}]
[output]
vtk = false
picture = false
"""
GRID = {"boundary": '"periodic"', "mesh": "bounds = [[-2, 2], [-2, 2]]"}
ANNULUS = {
    "boundary": '{name = "neumann", value = 0}',
    "mesh": "domain = {disc = [0, 0, 2], minus = [{disc = [0.5, 0, 0.6]}]}",
}


def one_rank(folder: Path) -> None:
    """Run the command on a tiny grid, which loads all code, and then on the real one."""
    from hjframe.cli import app
    from hjframe.commands import launched

    report = {}
    for name in "tiny", "real":
        start = time.perf_counter()
        app(["run", str(folder / f"{name}.toml"), "--quiet", "--overwrite"], standalone_mode=False)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        report[name] = {"seconds": time.perf_counter() - start, "megabytes": peak / 1e6}
    (folder / f"rank-{launched()[0]}.json").write_text(json.dumps(report))


def launch(mesh: dict[str, str], ranks: int, cells: int, steps: int) -> dict[str, float]:
    """The figures of the slowest and of the largest rank."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, size, count in ("tiny", 16, 1), ("real", cells, steps):
            dt = 0.4 / size  # A CFL number of 0.8.
            (folder / f"{name}.toml").write_text(CASE.format(**mesh, cells=size, dt=dt, end=count * dt))
        mpiexec = [Path(sys.executable).with_name("mpiexec"), "-n", str(ranks)]
        subprocess.run(
            [*mpiexec, sys.executable, "-m", "benchmarks.distributed", folder],
            cwd=Path(__file__).parents[1],
            env=os.environ | {"NUMBA_NUM_THREADS": "1"},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        reports = [json.loads(file.read_text()) for file in folder.glob("rank-*.json")]
    return {
        "seconds": max(report["real"]["seconds"] for report in reports),
        "megabytes": max(report["real"]["megabytes"] for report in reports),
        "idle_megabytes": max(report["tiny"]["megabytes"] for report in reports),
    }


def run() -> dict[str, dict[str, float]]:
    return {"grid": scaling(GRID), "annulus": scaling(ANNULUS)}


def scaling(mesh: dict[str, str], cells: int = 1500, steps: int = 100, repeats: int = 5) -> dict[str, float]:
    """2D Burgers on single-threaded ranks. A time is the median for the whole command, less its imports."""
    figures: dict[str, float] = {"cells": cells, "steps": steps}
    # The first launch of each kind may compile, and the compiler's memory would count.
    for ranks in 1, 2:
        launch(mesh, ranks, 16, 1)
    turns = [{ranks: launch(mesh, ranks, cells, steps) for ranks in (1, 2)} for _ in range(repeats)]
    for ranks, name in itertools.product((1, 2), ("megabytes", "idle_megabytes", "seconds")):
        figures[f"{name}_{ranks}"] = statistics.median(turn[ranks][name] for turn in turns)
    figures["megabytes_4"] = launch(mesh, 4, cells, 2)["megabytes"]
    return figures | {"speed_up": figures["seconds_1"] / figures["seconds_2"]}


if __name__ == "__main__":
    one_rank(Path(sys.argv[1]))

"""The cost of a step: beside the peer's, on embedded domains, on two threads and on ten times the nodes."""

import functools
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import shapely

import hjframe as hj
from benchmarks import peer
from benchmarks.dimensions import arrays
from benchmarks.problems import BURGERS
from benchmarks.timing import medians
from hjframe.running import stepper_for
from hjframe.stepping.settings import Settings
from hjframe_geometry.points import node_count
from hjframe_plugins import Dirichlet, Neumann

STEPS, REPEATS = 5, 7
LAKE = Path(os.environ.get("HJFRAME_LAKE", Path(__file__).parents[2] / "shared/domains/lake_superior.geojson"))


def stepping(
    problem: hj.Problem, quadrature: str = "weno", threads: int | None = None, **options: Any
) -> Callable[[], object]:
    """A task that takes `STEPS` more steps of a run that is under way."""
    most = numba.config.NUMBA_NUM_THREADS
    numba.set_num_threads(threads or most)
    stepper = stepper_for(problem, Settings(quadrature=quadrature, **options), 1e3)

    def task() -> np.ndarray:
        for _ in range(STEPS):
            stepper.step(1e3)
        return stepper.field

    task()
    numba.set_num_threads(most)
    return task


def against_peer(cells: int) -> dict[str, float]:
    """Nanoseconds for a node and a step."""
    # Just short of STEPS of the peer's steps, each of which is cfl Δx / (2 (1 + π)).
    end, theirs = (STEPS - 0.05) * 0.75 * 4 / cells / (2 * (1 + np.pi)), peer.solver(BURGERS, cells, 0.75)
    theirs(end)
    tasks = {name: stepping(BURGERS.problem(cells), name) for name in ("linear", "weno")}
    found = {k: 1e9 * s / STEPS / cells**2 for k, s in medians(tasks | {"peer": lambda: theirs(end)}, REPEATS).items()}
    return found | {f"peer/{name}": found["peer"] / found[name] for name in tasks}


def embedded(quadrature: str) -> dict[str, float]:
    """The cost of a node, as a multiple of that in a periodic box of 512² with the same Hamiltonian and quadrature."""
    box, disc = BURGERS.uniform(512), hj.embed(shapely.Point(0, 0).buffer(1, quad_segs=256), cells=512)
    wave = "sin(2*(x - t) + 1.5*(y - 0.6*t))"
    problems = {
        "advection box": hj.Problem("px + 0.6*py", box, "sin(pi*(x + y))", "periodic"),
        "advection disc": hj.Problem("px + 0.6*py", disc, wave, Dirichlet(wave)),
        "front box": hj.Problem("eikonal", box, "hypot(x, y) - 0.3", "periodic"),
        "front disc": hj.Problem("eikonal", disc, "hypot(x - 0.5, y) - 0.3", Neumann(0)),
    }
    for cells in (512, 1024) if LAKE.exists() else ():
        lake = hj.embed(hj.read_domain(LAKE), cells=cells)
        problems[f"front lake {cells}"] = hj.Problem("eikonal", lake, "hypot(x + 87.5, y - 47.8) - 0.3", Neumann(0))
        if cells == 512:
            problems["advection lake 512"] = hj.Problem("px + 0.6*py", lake, wave, Dirichlet(wave))
    found = medians({name: stepping(problem, quadrature) for name, problem in problems.items()}, 2 * REPEATS + 1)
    cost = {name: found[name] / node_count(problem.mesh) for name, problem in problems.items()}
    return {name: cost[name] / cost[f"{name.split()[0]} box"] for name in cost if "box" not in name}


def safeguard() -> dict[str, float]:
    """The cost of a step as a multiple of that with `safeguard=False`, early in a run."""
    box, patches = BURGERS.uniform(512), "where(sin(20*x)*sin(20*y) > 0, 0.3, 1)*hypot(px, py)"
    problems = {
        "smooth": BURGERS.problem(512),
        "front": hj.Problem("eikonal", box, "hypot(x, y) - 0.3", "periodic"),
        "patchy speed": hj.Problem(patches, box, "hypot(x, y) - 0.3", "periodic"),
    }
    found = {
        name: medians({"on": stepping(problem), "off": stepping(problem, safeguard=False)}, REPEATS)
        for name, problem in problems.items()
    }
    return {name: each["on"] / each["off"] for name, each in found.items()}


def long_kernel() -> dict[str, float]:
    """The cost of a step just above the short kernel's limit, as a multiple of one just below."""
    found = medians({str(cfl): stepping(BURGERS.problem(512), cfl=cfl) for cfl in (1.3, 1.5)}, REPEATS)
    return {"long/short": found["1.5"] / found["1.3"]}


def scaling() -> dict[str, float]:
    one, two = (stepping(BURGERS.problem(1024), threads=threads) for threads in (1, 2))
    same = np.array_equal(one(), two())
    tenth = stepping(BURGERS.problem(324), threads=2)
    # The small grid runs ten times over, so that both timings span as much of the machine's drift.
    found = medians({"one": one, "two": two, "ten tenths": lambda: repeated(tenth, 10)}, 2 * REPEATS + 1)
    return {
        "two threads": found["one"] / found["two"],
        "same result": same,
        "ten times": 10 * found["two"] / found["ten tenths"],
    }


def memory() -> dict[str, float]:
    boundaries = {"periodic": "periodic", "dirichlet": Dirichlet("sin(x + y - t)")}
    problems = {
        name: hj.Problem(BURGERS.formula, BURGERS.uniform(1024), "sin(x + y)", each)
        for name, each in boundaries.items()
    }
    return {name: arrays(problem, 1e-3) for name, problem in problems.items()}


def beside_busy_cores() -> dict[str, float]:
    """The time with the default threads over that with one, while other programs hold all the cores but one."""
    spin = [sys.executable, "-c", "while True: pass"]
    others = [subprocess.Popen(spin) for _ in range(numba.config.NUMBA_NUM_THREADS - 1)]
    try:
        figures = {}
        for cells, rounds in (160, 40), (512, 6), (1024, 2):
            tasks = {
                name: stepping(BURGERS.problem(cells), threads=count) for name, count in (("all", None), ("one", 1))
            }
            found = medians({name: functools.partial(repeated, task, rounds) for name, task in tasks.items()}, REPEATS)
            figures[f"{cells}²"] = found["all"] / found["one"]
        return figures
    finally:
        for other in others:
            other.kill()
            other.wait()


def repeated(task: Callable[[], object], rounds: int) -> None:
    for _ in range(rounds):
        task()


def run() -> dict[str, object]:
    peers = {f"{cells}²": against_peer(cells) for cells in (512, 1024)}
    domains = {f"embedded, {quadrature}": embedded(quadrature) for quadrature in ("weno", "linear")}
    rest = {"safeguard": safeguard(), "kernels": long_kernel(), "scaling": scaling(), "memory": memory()}
    return peers | domains | rest | {"beside busy cores": beside_busy_cores()}

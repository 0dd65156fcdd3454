"""The runs that each release has stored, in the folder that has its name. Each was stopped after its second frame.

To store them, run this file with that release, in that folder, and with its name as the argument.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import shapely

import hjframe as hj
import hjframe_plugins as plugins

TIMES = [0, 0.1, 0.2, 0.3]
AXIS = np.arange(12) / 8 - 0.6875
SQUARE, DISC = hj.Grid.uniform([(-0.7, 0.7)] * 2, 14), shapely.Point(0, 0).buffer(0.7, quad_segs=8)
CONE, WAVE = "hypot(x, y) - 0.25", "sin(x - t + y)"


def disc():
    return hj.embed(DISC, cells=14)


def fire():
    return hj.Problem(plugins.Eikonal("1 + y/2"), disc(), hj.signed_distance(shapely.Point(0, 0)), plugins.Wall())


def tide():
    current = hj.Raster([AXIS, AXIS], [np.ones((12, 12)), -np.ones((12, 12))], times=[0, 1], crs="EPSG:32633")
    return hj.Problem(plugins.Advection([current, 0]), hj.embed(DISC, cells=14, crs="EPSG:32633"), "x", "extrapolation")


def pixels():
    speed = hj.Raster([AXIS, AXIS], 1 + np.add.outer(AXIS, AXIS) / 10, method="nearest")
    return speed, hj.embed(speed.outline(), spacing=1 / 8)


def boat():
    return plugins.ControlAffine(["y/2", 0], {"radius": 1})


def car():
    return plugins.ControlSystem(["cos(u)", "sin(u) + x/4"], control={"u": np.linspace(0, 6, 9)})


def spot_fires():
    sources = {shapely.Point(-0.3, 0): 0, shapely.Point(0.4, 0.2): 0.05, shapely.box(0, -0.6, 0.3, -0.3): 0.15}
    return hj.Problem("eikonal", SQUARE, None, "extrapolation", sources=sources)


def on_the_earth():
    grid = hj.Grid.uniform([(-0.7, 0.7), (59.3, 60.7)], 14, crs="EPSG:4326")
    return hj.Problem(plugins.Eikonal(5e4), grid, "hypot(x, y - 60) - 0.25", "extrapolation", ground=True)


# Each run's problem and options, by the first release that has it.
SINCE = {
    "6d0090e": {
        "tolerance": lambda: (hj.Problem("px", SQUARE, WAVE, plugins.Dirichlet(WAVE)), {"tolerance": 1e-4}),
        "game": lambda: (hj.Reachability(boat(), SQUARE, CONE, tube=True, obstacle="0.6 - x"), {}),
    },
    "0392d07": {
        "fire": lambda: (fire(), {"arrival": True}),
        "reinitialised": lambda: (
            hj.Problem("eikonal", SQUARE, CONE, plugins.Neumann(0)),
            {"reinitialise": 2, "flux": "godunov"},
        ),
        "heat": lambda: (hj.Problem("-(pxx + pyy)/9", disc(), "x**2", plugins.Neumann(0)), {}),
        "tide": lambda: (tide(), {"quadrature": "linear"}),
        "pixels": lambda: (hj.Problem(plugins.Eikonal(pixels()[0]), pixels()[1], CONE, plugins.Wall()), {}),
        "game-on-pixels": lambda: (hj.Reachability(boat(), pixels()[1], CONE, plugins.Wall(), tube=True), {}),
    },
    "a89beb1": {
        "band": lambda: (hj.Problem("eikonal", hj.Grid.uniform([(-1, 1)] * 2, 30), CONE, "periodic"), {"band": 4}),
        "sources": lambda: (spot_fires(), {"arrival": True}),
        "ground": lambda: (on_the_earth(), {"scheme": "monotone"}),
        "open": lambda: (hj.Problem("px + py/2", SQUARE, "sin(x + y)", "extrapolation"), {"steady": 1e-6}),
        "heat-on-a-grid": lambda: (hj.Problem("-(pxx + pyy)/9", SQUARE, "cos(x*pi/0.7)", plugins.Neumann(0)), {}),
        "car": lambda: (hj.Reachability(car(), SQUARE, hj.signed_distance(shapely.box(-0.2, -0.2, 0.2, 0.2))), {}),
    },
}
RUNS = {name: make for runs in SINCE.values() for name, make in runs.items()}
CASES = {"fields": 1, "boxes": 2}
"""The case files in the folder of a89beb1, and the ranks that ran them. Their times are to be filled in."""


def runs_of(release):
    return [name for first in list(SINCE)[: list(SINCE).index(release) + 1] for name in SINCE[first]]


def run_case(template, folder, times, *options):
    (case := folder / f"{template.stem}.toml").write_text(template.read_text("utf-8").replace("TIMES", str(times)))
    ranks = [Path(sys.executable).with_name("mpiexec"), "-n", "2"] * (CASES[template.stem] > 1)
    command = [*ranks, sys.executable, "-c", "from hjframe.cli import main; main()", "run", case, *options]
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    case.unlink()
    return done


if __name__ == "__main__":
    for name in runs_of(sys.argv[1]):
        problem, options = RUNS[name]()
        stop = lambda step: step.time >= TIMES[1]  # noqa: E731
        hj.solve(problem, TIMES, output=f"{name}.run", callback=stop, **options)
        hj.solve(problem, TIMES, **options).save(f"{name}.npz")
    for template in Path().glob("*.case"):
        run_case(template, Path(), TIMES).check_returncode()
        hj.load(f"{template.stem}.run").save(f"{template.stem}.npz")
        run_case(template, Path(), TIMES[:2], "--overwrite").check_returncode()

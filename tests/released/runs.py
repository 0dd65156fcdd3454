"""The runs whose folders release 0392d07 stored, each stopped after its second frame.

To store them with a release, run this file in the folder that is to hold them.
"""

import numpy as np
import shapely

import hjframe as hj
from hjframe_plugins import Advection, ControlAffine, Dirichlet, Eikonal, Neumann, Wall

TIMES = [0, 0.1, 0.2, 0.3]
AXIS = np.arange(12) / 8 - 0.6875
SQUARE, DISC = hj.Grid.uniform([(-0.7, 0.7)] * 2, 14), shapely.Point(0, 0).buffer(0.7, quad_segs=8)
CONE, WAVE = "hypot(x, y) - 0.25", "sin(x - t + y)"


def tide():
    current = hj.Raster([AXIS, AXIS], [np.ones((12, 12)), -np.ones((12, 12))], times=[0, 1], crs="EPSG:32633")
    return hj.Problem(Advection([current, 0]), hj.embed(DISC, cells=14, crs="EPSG:32633"), "x", "extrapolation")


def on_pixels():
    speed = hj.Raster([AXIS, AXIS], 1 + np.add.outer(AXIS, AXIS) / 10, method="nearest")
    return speed, hj.embed(speed.outline(), spacing=1 / 8)


def boat():
    return ControlAffine(["y/2", 0], {"radius": 1})


RUNS = {
    "fire": lambda: (
        hj.Problem(Eikonal("1 + y/2"), hj.embed(DISC, cells=14), hj.signed_distance(shapely.Point(0, 0)), Wall()),
        {"arrival": True},
    ),
    "reinitialised": lambda: (hj.Problem("eikonal", SQUARE, CONE, Neumann(0)), {"reinitialise": 2, "flux": "godunov"}),
    "tolerance": lambda: (hj.Problem("px", SQUARE, WAVE, Dirichlet(WAVE)), {"tolerance": 1e-4}),
    "heat": lambda: (hj.Problem("-(pxx + pyy)/9", hj.embed(DISC, cells=14), "x**2", Neumann(0)), {}),
    "game": lambda: (hj.Reachability(boat(), SQUARE, CONE, tube=True, obstacle="0.6 - x"), {}),
    "tide": lambda: (tide(), {"quadrature": "linear"}),
    "pixels": lambda: (hj.Problem(Eikonal(on_pixels()[0]), on_pixels()[1], CONE, Wall()), {}),
    "game-on-pixels": lambda: (hj.Reachability(boat(), on_pixels()[1], CONE, Wall(), tube=True), {}),
}

if __name__ == "__main__":
    for name, make in RUNS.items():
        problem, options = make()
        hj.solve(problem, TIMES[:2], output=f"{name}.run", **options)
        hj.solve(problem, TIMES, **options).save(f"{name}.npz")

"""`travel_time` beside scikit-fmm on the same grid, against exact shortest paths, and what a raster costs a solve."""

import functools
import sys
from pathlib import Path

import numpy as np
import shapely
import skfmm

import hjframe as hj
from benchmarks.cost import LAKE
from benchmarks.timing import medians
from hjframe_geometry import EmbeddedMesh
from hjframe_plugins import Eikonal, Ellipse, Navigation, Wall

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from references.paths import maze, middle_of, shortest_distances

CELLS, SAMPLES, REPEATS = 500, 1000, 9
FRONTS = {
    "uniform ellipse, ratio 4": Ellipse(1, 4, 0.4),
    "varying ellipse": Ellipse("1 + 0.3*sin(3*x + y)", "2.5 + 1.5*cos(2*y)", "0.4 + 0.6*sin(2*x - y)"),
    "varying current": Navigation("1 + 0.2*x*y", ["0.6*sin(3*y)", "-0.5*cos(2*x)"]),
}


def compare(domain: shapely.Geometry, source: np.ndarray) -> dict[str, float]:
    mesh = hj.embed(domain, cells=CELLS)
    (x, y), cell, outside = mesh.grid.coordinates, float(mesh.spacing[0]), np.ones(mesh.grid.shape, bool)
    outside[*mesh.node_index.T] = False
    # The peer needs a front with an inside, so it starts from a circle of two cells.
    circle, speed = np.ma.array(np.hypot(x - source[0], y - source[1]) - 2 * cell, mask=outside), np.ones(outside.shape)

    def on_a_new_mesh() -> np.ndarray:
        mesh._cache.clear()
        return hj.travel_time(mesh, source)

    tasks = {
        "new": on_a_new_mesh,
        "again": lambda: hj.travel_time(mesh, source),
        "peer": lambda: skfmm.travel_time(circle, speed, dx=cell),
    }
    nodes = np.random.default_rng(0).choice(mesh.node_count, SAMPLES)
    ours, peer = tasks["again"]()[nodes], np.ma.filled(tasks["peer"](), np.inf)[*mesh.node_index[nodes].T] + 2 * cell
    exact, both, seconds = (
        shortest_distances(domain, source, mesh.points[nodes]),
        np.isfinite(peer),
        medians(tasks, REPEATS),
    )
    return {
        "mean error, in cells": np.abs(ours[both] - exact[both]).mean() / cell,
        "peer's": np.abs(peer[both] - exact[both]).mean() / cell,
        "time over the peer's": seconds["again"] / seconds["peer"],
        "on a new mesh": seconds["new"] / seconds["peer"],
    }


def growth(coarse: hj.Grid | EmbeddedMesh, fine: hj.Grid | EmbeddedMesh, source: np.ndarray) -> float:
    """The cost of ten times the nodes."""
    tasks = {"coarse": lambda: hj.travel_time(coarse, source), "fine": lambda: hj.travel_time(fine, source)}
    medians(tasks, 1)
    seconds = medians(tasks, 5)
    return seconds["fine"] / seconds["coarse"]


def directed() -> dict[str, object]:
    """Steady coefficients, from a point."""
    grid, finer = (hj.Grid.uniform([(-1, 1)] * 2, cells) for cells in (CELLS, round(CELLS * 10**0.5)))
    source, (x, y), figures = shapely.Point(-0.3, -0.2), grid.coordinates, {}
    circle, ones = np.hypot(x - source.x, y - source.y) - 2 * grid.spacing[0], np.ones(grid.shape)
    for name, hamiltonian in FRONTS.items():
        # The march goes on until the front has covered half of the grid.
        end = float(np.median(hj.travel_time(grid, source, hamiltonian=hamiltonian)))
        problem = hj.Problem(hamiltonian, grid, hj.signed_distance(source), Wall())
        tasks = {
            "pass": functools.partial(hj.travel_time, grid, source, hamiltonian=hamiltonian),
            "finer": functools.partial(hj.travel_time, finer, source, hamiltonian=hamiltonian),
            "until": functools.partial(hj.travel_time, grid, source, hamiltonian=hamiltonian, until=end / 10),
            "peer": functools.partial(skfmm.travel_time, circle, ones, dx=2 / CELLS),
        }
        hj.solve(problem, end / 100, arrival=True)
        taken = medians(tasks, 3) | medians({"march": functools.partial(hj.solve, problem, end, arrival=True)}, 1)
        figures[name] = {
            "time over the peer's round front": taken["pass"] / taken["peer"],
            "over the time march": taken["pass"] / taken["march"],
            "ten times the nodes": taken["finer"] / taken["pass"],
            "until a tenth of that time": taken["until"] / taken["pass"],
        }
    return figures


def raster_cost() -> float:
    grid, axes = hj.Grid.uniform([(-1, 1)] * 2, 400), [np.linspace(-1, 1, 777)] * 2
    speeds = {"raster": hj.Raster(axes, 2 + axes[0][:, None] / 2 - axes[1] / 4), "expression": "2 + x/2 - y/4"}
    tasks = {
        name: lambda speed=speed: hj.solve(hj.Problem(Eikonal(speed), grid, "hypot(x, y) - 0.2", Wall()), 0.2)
        for name, speed in speeds.items()
    }
    medians(tasks, 1)
    seconds = medians(tasks, 5)
    return seconds["raster"] / seconds["expression"]


def run() -> dict[str, object]:
    figures: dict[str, object] = {"maze": compare(*maze(17))}
    for file in sorted(LAKE.parent.glob("*")) if LAKE.exists() else ():
        if file.suffix in (".geojson", ".wkt"):
            figures[file.stem] = compare(domain := hj.read_domain(file), middle_of(domain))
    (domain, source), sizes = maze(17), (CELLS, round(CELLS * 10**0.5))
    figures["ten times the nodes"] = {
        "maze": growth(*(hj.embed(domain, cells=cells) for cells in sizes), source),
        "grid": growth(*(hj.Grid.uniform([(0, 1)] * 2, cells) for cells in sizes), np.array([0.3, 0.4])),
    }
    return figures | directed() | {"a solve, raster / expression": raster_cost()}

"""`travel_time` beside scikit-fmm on the same grid, against exact shortest paths, and what a raster costs a solve."""

import sys
from pathlib import Path

import numpy as np
import shapely
import skfmm

import hjframe as hj
from benchmarks.cost import LAKE
from benchmarks.timing import medians
from hjframe_geometry import EmbeddedMesh
from hjframe_plugins import Eikonal, Wall

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from references.paths import maze, middle_of, shortest_distances

CELLS, SAMPLES, REPEATS = 500, 1000, 9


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
    return figures | {"a solve, raster / expression": raster_cost()}

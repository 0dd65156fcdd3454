"""A narrow band: beside the whole grid, and beside ViennaLS."""

import contextlib
import functools
import tracemalloc
from collections.abc import Iterator

import contourpy
import numba
import numpy as np
import shapely
import viennals

import hjframe as hj
from benchmarks.kinks import near_front
from benchmarks.timing import medians, seconds
from hjframe_examples import fronts
from hjframe_plugins import Advection, Eikonal, Wall

BAND = 8
CENTRES, RADIUS, END = [(-0.3, 0, 0), (0.3, 0, 0)], 0.2, 0.35


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    numba.set_num_threads(1)
    yield
    numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)


def from_balls(*x: np.ndarray) -> np.ndarray:
    return np.minimum(*(np.sqrt(sum((a - b) ** 2 for a, b in zip(x, centre, strict=True))) for centre in CENTRES))


def balls(cells: int) -> hj.Problem:
    grid = hj.Grid.uniform([(-1, 1)] * 3, cells)
    return hj.Problem("eikonal", grid, from_balls(*grid.coordinates) - RADIUS, "extrapolation")


class UnitSpeed(viennals.VelocityField):
    """ViennaLS takes a speed from Python only by calling it at each point."""

    def getScalarVelocity(self, *arguments: object) -> float:
        return 1.0

    def getVectorVelocity(self, *arguments: object) -> tuple[float, ...]:
        return 0.0, 0.0, 0.0


def with_viennals(cells: int) -> np.ndarray:
    """The vertices of the last front, by its Engquist-Osher scheme of second order."""
    # Lengths are in cells: with cells that are much smaller than 1, its sphere can come out wrong.
    solid, cell = viennals.d3, 2 / cells
    first, second = (solid.Domain(1.0) for _ in CENTRES)
    viennals.setNumThreads(1)
    for domain, centre in zip((first, second), CENTRES, strict=True):
        solid.MakeGeometry(domain, solid.Sphere(np.divide(centre, cell), RADIUS / cell)).apply()
    solid.BooleanOperation(first, second, viennals.BooleanOperationEnum.UNION).apply()
    advect, speed, surface = solid.Advect(), UnitSpeed(), viennals.Mesh()
    advect.insertNextLevelSet(first)
    advect.setVelocityField(speed)
    advect.setSpatialScheme(viennals.SpatialSchemeEnum.ENGQUIST_OSHER_2ND_ORDER)
    advect.setCalculateNormalVectors(False)
    advect.setAdvectionTime(END / cell)
    advect.apply()
    solid.ToSurfaceMesh(first, surface).apply()
    return cell * np.array(surface.getNodes())


def two_balls(cells: int = 200) -> dict[str, float]:
    """They grow and merge, on one thread. Errors are in cells."""
    problem, half, cell, found = balls(cells), balls(cells // 2), 2 / cells, {}
    error = near_front(problem.mesh, problem.initial - END)
    tasks = {
        "seconds": lambda: found.update(narrow=error(hj.solve(problem, [END], band=BAND).values[-1])),
        "whole grid's seconds": lambda: found.update(whole=error(hj.solve(problem, [END]).values[-1])),
        "ViennaLS's seconds": lambda: found.update(vertices=with_viennals(cells)),
        "seconds with half the cells": lambda: hj.solve(half, [END], band=BAND),
    }
    with one_thread():
        for band in BAND, None:
            hj.solve(balls(30), END, band=band)
        times = medians(tasks, 1)
    narrow, whole, theirs, smaller = times.values()
    return times | {
        "faster than the whole grid": whole / narrow,
        "faster than ViennaLS": theirs / narrow,
        "twice the cells": narrow / smaller,
        "error": found["narrow"] / cell,
        "whole grid's error": found["whole"] / cell,
        "ViennaLS's error": np.abs(from_balls(*found["vertices"].T) - RADIUS - END).mean() / cell,
    }


def region(grid: hj.Grid, values: np.ndarray) -> shapely.Geometry:
    rings = contourpy.contour_generator(*grid.axes, values.T).lines(0)
    return shapely.build_area(shapely.MultiLineString(rings))


def returning_flow(problem: hj.Problem, end: float) -> dict[str, float]:
    """The area that ends up on the wrong side, as a share of the first."""

    def misplaced(band: int | None) -> float:
        first, last = (region(problem.mesh, values) for values in hj.solve(problem, end, band=band).values)
        return (first ^ last).area / first.area

    narrow, whole = misplaced(BAND), misplaced(None)
    return {"misplaced": narrow, "on the whole grid": whole, "ratio": narrow / whole}


def fire(cells: int = 600) -> dict[str, float]:
    """Speeds from 0.05 to 1, in patches of ten cells."""
    grid = hj.Grid.uniform([(-cells / 2, cells / 2)] * 2, cells)
    patches = np.random.default_rng(1).uniform(0.05, 1, [cells // 10 + 1] * 2)
    speed = np.kron(patches, np.ones((10, 10)))[: cells + 1, : cells + 1]
    problem, burnt = hj.Problem(Eikonal(speed), grid, "hypot(x, y) - 4", Wall()), {}

    def burn(band: int | None) -> None:
        burnt[band] = np.isfinite(hj.solve(problem, [125], band=band, arrival=True).arrival).mean()

    burn(BAND)
    times = medians({"seconds": lambda: burn(BAND), "whole grid's seconds": lambda: burn(None)}, 3)
    faster = times["whole grid's seconds"] / times["seconds"]
    return times | {
        "faster by": faster,
        "share burnt": burnt[None],
        "area over the whole grid's": burnt[BAND] / burnt[None],
    }


def enright(cells: int = 100) -> dict[str, float]:
    """LeVeque's flow draws a sphere out into a sheet, and has brought it back at t = 3."""
    velocity = [
        f"{factor}*sin(pi*{a})**2*sin(2*pi*{b})*sin(2*pi*{c})*cos(pi*t/3)"
        for factor, (a, b, c) in zip((2, -1, -1), ("xyz", "yxz", "zxy"), strict=True)
    ]
    grid, figures = hj.Grid.uniform([(0, 1)] * 3, cells), {}
    sphere = "sqrt((x - 0.35)**2 + (y - 0.35)**2 + (z - 0.35)**2) - 0.15"
    problem = hj.Problem(Advection(velocity), grid, sphere, "extrapolation")

    def volume(values: np.ndarray) -> float:
        """Each node counts for the share of its cell that its slope puts inside."""
        return np.clip(0.5 - values / (np.linalg.norm(np.gradient(values), axis=0) + 1e-300), 0, 1).sum()

    for name, band in ("band", BAND), ("whole grid", None):
        hj.solve(problem, 1e-3, band=band)
        frames = []
        figures[f"{name}'s seconds"] = seconds(lambda: frames.extend(hj.solve(problem, 3, band=band).values))  # noqa: B023
        figures[f"{name}'s error of volume"] = volume(frames[1]) / volume(frames[0]) - 1
    return figures


def sources(cells: int = 300, count: int = 100) -> dict[str, float]:
    """On the whole grid, as a multiple of what one source costs. They start together, or through half of the run."""
    grid, places = (
        hj.Grid.uniform([(-1, 1)] * 2, cells),
        shapely.points(np.random.default_rng(0).uniform(-1, 1, (count, 2))),
    )
    starts = {"one": [0.0], "together": [0.0] * count, "in turn": np.linspace(0, 0.3, count).tolist()}

    def burn(name: str) -> None:
        hj.solve(
            hj.Problem("eikonal", grid, None, Wall(), sources=dict(zip(places, starts[name], strict=False))),
            0.6,
            arrival=True,
        )

    def peak(name: str) -> int:
        burn(name)
        tracemalloc.start()
        burn(name)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    costs = {"memory": {name: peak(name) for name in starts}}
    costs["time"] = medians({name: functools.partial(burn, name) for name in starts}, 5)
    return {f"{kind}, {name}": each[name] / each["one"] for kind, each in costs.items() for name in list(starts)[1:]}


def run() -> dict[str, object]:
    return {
        "two balls": two_balls(),
        "zalesak": returning_flow(fronts.zalesak(200), 1),
        "vortex": returning_flow(fronts.vortex(200), 4),
        "fire": fire(),
        "Enright": enright(),
        "100 sources": sources(),
    }

"""A generated problem, with what is known of its answer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import shapely

import hjframe as hj


@dataclass(frozen=True)
class Case:
    problem: partial
    """`hj.Problem` or `hj.Reachability`, with every argument but the mesh."""
    end: float
    axes: list[str]
    """The nodes of each axis, as an expression in s, which takes equal steps over [-1, 1]."""
    cells: int
    """Along each axis of the coarsest mesh."""
    exact: Callable
    """φ at the end, of the arrays x, y, …. Past an open side, the initial data is continued by its formula."""
    limits: tuple[float, float]
    """The range that the data allow φ."""
    determined: Callable | None = None
    """Where nothing that enters by an open side can have arrived, if not everywhere."""
    band: float = np.inf
    """Errors count only where the exact |φ| is at most this."""
    has_front: bool = False
    """Whether φ ≤ 0 is a region of interest."""
    is_resolved: bool = True
    """If not, as where a layer is thinner than a cell, a sound scheme's error need not fall on these meshes."""
    first_order: Callable | None = None
    """Of a grid, a first-order scheme's φ at the end, where `scheme="monotone"` does not serve."""
    domain: shapely.Polygon | None = None
    """To embed in the grid."""

    def grid(self, cells):
        return hj.Grid([evaluate(axis, s=np.linspace(-1, 1, cells + 1)) for axis in self.axes])

    def __str__(self):
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.problem.keywords.items())
        domain = f", embedding {shapely.to_wkt(self.domain, 4)}" if self.domain else ""
        mesh = f"{self.cells} cells at {' by '.join(self.axes)}{domain}"
        return f"{self.problem.func.__name__}({arguments}) to t = {self.end}, from {mesh}"


def problem(hamiltonian, initial, boundary):
    return partial(hj.Problem, hamiltonian=hamiltonian, initial=initial, boundary=boundary)


def evaluate(expression, **variables):
    """One of the trial's own expressions, by NumPy, so that the answer does not pass through hjframe's parser."""
    functions = {name: getattr(np, name) for name in ("exp", "hypot", "log", "sin", "sinh", "sqrt", "where")}
    functions |= {"min": lambda *terms: reduce(np.minimum, terms), "max": lambda *terms: reduce(np.maximum, terms)}
    return eval(expression, functions, variables)


def at(expression, x):
    return evaluate(expression, **dict(zip("xyz", x, strict=False)))


def draw(rng, low, high, size=None):
    """Uniform numbers of four decimals, as Python's floats, so that they print briefly and exactly."""
    return np.round(rng.uniform(low, high, size), 4).tolist()


def draw_log(rng, low, high):
    return short(np.exp(rng.uniform(np.log(low), np.log(high))))


def short(number):
    return float(f"{number:.4g}")


def linear(coefficients, names):
    return " + ".join(f"{coefficient}*{name}" for coefficient, name in zip(coefficients, names, strict=False))


def squared_distance(centre):
    return " + ".join(f"({name} - {value})**2" for name, value in zip("xyz", centre, strict=False))


def ball(centre, radius):
    return f"sqrt({squared_distance(centre)}) - {radius}"


def distance(x, centre):
    return np.sqrt(sum((each - value) ** 2 for each, value in zip(x, centre, strict=True)))

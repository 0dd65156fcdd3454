"""The problem behind each table, and its exact solution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hjframe import Problem
from hjframe_examples import lines, planes
from hjframe_geometry import Grid

_Function = Callable[[np.ndarray], np.ndarray]

_BEFORE_THE_KINK = 0.5 / np.pi**2
_PERTURBATION = 0.2


@dataclass(frozen=True)
class Case:
    title: str
    build: Callable[[int], Problem]
    end: float
    exact: Callable[[np.ndarray, float], np.ndarray]
    """φ(s, t), where s is the mean of the coordinates: the 2D problems are the 1D ones along a diagonal."""


def _by_characteristics(s: np.ndarray, t: float, hamiltonian: _Function, speed: _Function) -> np.ndarray:
    """The smooth solution from -cos(πs). Each slope p travels on a straight line at the speed H'(p)."""
    foot = s
    # The map contracts by t π² max|H''|, which is 1/2 at the time of the tables.
    for _ in range(60):
        p = np.pi * np.sin(np.pi * foot)
        foot = s - t * speed(p)
    return -np.cos(np.pi * foot) + t * (p * speed(p) - hamiltonian(p))


def _burgers(s: np.ndarray, t: float) -> np.ndarray:
    return _by_characteristics(s, t, lambda p: (p + 1) ** 2 / 2, lambda p: p + 1)


def _cosine(s: np.ndarray, t: float) -> np.ndarray:
    return _by_characteristics(s, t, lambda p: -np.cos(p + 1), lambda p: np.sin(p + 1))


def _perturbed_burgers(cells: int) -> Problem:
    """Each inner node moves at random by up to a fifth of a cell. The paper does not list its meshes."""
    uniform = lines.burgers(cells)
    shifts = np.random.default_rng(0).uniform(-_PERTURBATION, _PERTURBATION, cells - 1)
    nodes = np.linspace(-1, 1, cells + 1) + np.pad(shifts, 1) * 2 / cells
    return Problem(uniform.hamiltonian, Grid([nodes]), uniform.initial, uniform.boundary)


CASES = {
    "advection-dirichlet": Case(
        "Table 4.1: Example 4.1, advection with a Dirichlet boundary", lines.advection, 20, lambda s, t: np.sin(s - t)
    ),
    "burgers-1d": Case("Table 4.2: Example 4.2, Burgers in 1D", lines.burgers, _BEFORE_THE_KINK, _burgers),
    "burgers-1d-nonuniform": Case(
        "Table 4.3: Example 4.2 on randomly perturbed meshes", _perturbed_burgers, _BEFORE_THE_KINK, _burgers
    ),
    "cosine-1d": Case("Table 4.4: Example 4.3, a non-convex H in 1D", lines.cosine, _BEFORE_THE_KINK, _cosine),
    "burgers-2d": Case("Table 4.5: Example 4.5, Burgers in 2D", planes.burgers, _BEFORE_THE_KINK, _burgers),
    "cosine-2d": Case("Table 4.6: Example 4.6, a non-convex H in 2D", planes.cosine, _BEFORE_THE_KINK, _cosine),
}

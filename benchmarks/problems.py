"""The periodic problems that both solvers are given, with their exact solutions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import hjframe as hj

LAYER = 1e-3


@dataclass(frozen=True)
class Case:
    formula: str
    """H for hjframe."""
    hamiltonian: Callable[[Any, Any, Any], Any]
    """H(array library, p, x) for the peer."""
    speeds: Callable[[Any, Any, Any, Any], Any]
    """The peer's bounds on |∂H/∂p|, from (array library, least p, greatest p, x)."""
    uniform: Callable[[int], hj.Grid]
    exact: Callable[[np.ndarray, np.ndarray, float], np.ndarray]
    graded: Callable[[int], hj.Grid] | None = None

    def problem(self, cells: int) -> hj.Problem:
        grid = (self.graded or self.uniform)(cells)
        return hj.Problem(self.formula, grid, self.exact(*grid.coordinates, 0), "periodic")


def _hopf_lax(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
    """In s = (x + y)/2 the problem is 1D, and φ is the least action over the feet of the paths to s."""
    if not t:
        return -np.cos(np.pi * (x + y) / 2)
    s, where = np.unique(np.round((x + y) / 2, 13), return_inverse=True)
    speeds = np.linspace(1 - np.pi, 1 + np.pi, 2001)

    def action(v: np.ndarray) -> np.ndarray:
        return -np.cos(np.pi * (s - v * t)) + t * (v**2 / 2 - v)

    best = speeds[action(speeds[:, None]).argmin(axis=0)]
    for _ in range(5):
        phase = np.pi * (s - best * t)
        best -= (best - 1 - np.pi * np.sin(phase)) / (1 + np.pi**2 * t * np.cos(phase))
    return action(best)[where].reshape(np.broadcast_shapes(x.shape, y.shape))


BURGERS = Case(
    "(px + py + 1)**2/2",
    lambda xp, p, x: (p.sum() + 1) ** 2 / 2,
    lambda xp, low, high, x: xp.ones(2) * xp.maximum(abs(low.sum() + 1), abs(high.sum() + 1)),
    lambda cells: hj.Grid.uniform([(-2, 2)] * 2, cells),
    _hopf_lax,
)


def _layer_grid(cells: int) -> hj.Grid:
    stretch = np.arcsinh(1 / LAYER)
    return hj.Grid([np.linspace(0, 2 * np.pi, 33), LAYER * np.sinh(np.linspace(-stretch, stretch, cells + 1))])


# A jet along x, a two-thousandth of the domain thick, across which the medium drifts by one thickness.
JET = Case(
    f"(1 - tanh(y/{LAYER})**2)*px + {LAYER}*py",
    lambda xp, p, x: (1 - xp.tanh(x[1] / LAYER) ** 2) * p[0] + LAYER * p[1],
    lambda xp, low, high, x: xp.array([1 - xp.tanh(x[1] / LAYER) ** 2, LAYER]),
    lambda cells: hj.Grid.uniform([(0, 2 * np.pi), (-1, 1)], (32, cells)),
    lambda x, y, t: np.sin(x - np.tanh(y / LAYER) + np.tanh(y / LAYER - t)),
    _layer_grid,
)

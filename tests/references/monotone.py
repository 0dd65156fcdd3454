"""The first-order Lax-Friedrichs scheme, which is monotone and so converges to the viscosity solution.

It shares no code with hjframe, and states each of the paper's equations afresh.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Equation:
    """φ_t + H = diffusion(φ) on a cube, whose sides are periodic or else continue φ linearly."""

    hamiltonian: Callable
    """H(*p, *x)"""
    speeds: Callable
    """Of x, the bounds on each |∂H/∂p_i| for every p."""
    initial: Callable
    side: tuple[float, float]
    ndim: int = 2
    periodic: bool = True
    epsilon: float = 0.0
    """The weight of the curvature term of a graph, in 2D."""


def march(equation, cells, end):
    nodes, h = np.linspace(*equation.side, cells + 1, retstep=True)
    x = np.meshgrid(*[nodes] * equation.ndim, indexing="ij", sparse=True)
    speeds = equation.speeds(*x)
    rate = sum(np.max(speed) for speed in speeds) / h + 2 * equation.ndim * equation.epsilon / h**2
    steps = math.ceil(end * rate)
    phi = equation.initial(*x) + np.zeros((cells + 1,) * equation.ndim)
    for _ in range(steps):
        left, right = zip(*(_slopes(phi, axis, h, equation.periodic) for axis in range(phi.ndim)), strict=True)
        p = [(a + b) / 2 for a, b in zip(left, right, strict=True)]
        jumps = [b - a for a, b in zip(left, right, strict=True)]
        change = sum(speed / 2 * jump for speed, jump in zip(speeds, jumps, strict=True))
        if equation.epsilon:
            pxy = sum(_slopes(p[0], 1, h, equation.periodic)) / 2
            change += equation.epsilon * _curvature_term(*p, jumps[0] / h, pxy, jumps[1] / h)
        phi += end / steps * (change - equation.hamiltonian(*p, *x))
    return phi


def extrapolated(equation, cells, end):
    """On `cells`, with the first-order error removed by a second run on twice as many."""
    fine = march(equation, 2 * cells, end)[(slice(None, None, 2),) * equation.ndim]
    return 2 * fine - march(equation, cells, end)


def _slopes(phi, axis, h, periodic):
    slopes = np.diff(phi, axis=axis) / h
    first, last = slopes.take([0], axis), slopes.take([-1], axis)
    before, after = (last, first) if periodic else (first, last)
    return np.concatenate([before, slopes], axis), np.concatenate([slopes, after], axis)


def _curvature_term(px, py, pxx, pxy, pyy):
    """-K √(1 + |p|²). Central differences in it are not monotone, but it keeps the solution smooth."""
    return (pxx * (1 + py**2) - 2 * pxy * px * py + pyy * (1 + px**2)) / (1 + px**2 + py**2)


COSINE = Equation(lambda p, x: -np.cos(p + 1), lambda x: [1], lambda x: -np.cos(np.pi * x), (-1, 1), ndim=1)

SINE_RIEMANN = Equation(
    lambda px, py, x, y: np.sin(px + py),
    lambda x, y: [1, 1],
    lambda x, y: np.pi * (np.abs(y) - np.abs(x)),
    (-1, 1),
    periodic=False,
)

OPTIMAL_CONTROL = Equation(
    lambda px, py, x, y: np.sin(y) * px + np.sin(x) * py + np.abs(py) - np.sin(y) ** 2 / 2 - 1 + np.cos(x),
    lambda x, y: [np.abs(np.sin(y)), np.abs(np.sin(x)) + 1],
    lambda x, y: 0,
    (-np.pi, np.pi),
)


def surface(epsilon):
    return Equation(
        lambda px, py, x, y: -np.sqrt(1 + px**2 + py**2),
        lambda x, y: [1, 1],
        lambda x, y: 1 - (np.sin(np.pi * x) * np.sin(np.pi * y)) ** 2,
        (0, 1),
        epsilon=epsilon,
    )

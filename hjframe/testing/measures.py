"""What the checks share: their failure, a run of the solver, and an order of convergence."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hjframe.fields import as_function
from hjframe.problem import Problem
from hjframe.solving import solve
from hjframe_geometry import HJError

ROUNDING = 1e-10

# A wrong scheme loses a whole order. The meshes of a quick check leave a sound one within half of that.
_ORDER_SLACK = 0.5


class CheckFailed(HJError, AssertionError):
    """A plugin does not do what it declares, or what the solver relies on."""


def name_of(plugin: Any) -> str:
    return repr(plugin) if isinstance(plugin, str) else getattr(plugin, "__name__", type(plugin).__name__)


def final_values(what: str, problem: Problem, end: float, **options: Any) -> np.ndarray:
    """Without the safeguard, which would hide a plugin's faults."""
    try:
        return solve(problem, end, progress=False, safeguard=False, **options).values[-1]
    except HJError as error:
        raise CheckFailed(f"{what} stopped the solver: {error}") from error


def final_error(what: str, problem: Problem, end: float, **options: Any) -> float:
    """The maximum error, for a problem whose initial data is its exact solution, in x and t."""
    mesh = problem.mesh
    exact = as_function(problem.initial, mesh.ndim, "the exact solution", time=True)(*mesh.coordinates, end)
    return float(np.abs(final_values(what, problem, end, **options) - exact).max())


def require_order(what: str, errors: Mapping[int, float], expected: float, unit: str = "cells") -> float:
    """The best order from any of `errors` to the last. They are by the number of cells or steps."""
    *coarser, fine = errors
    order = max(math.log(errors[coarse] / errors[fine], fine / coarse) for coarse in coarser)
    if not order >= expected - _ORDER_SLACK:
        listed = ", ".join(f"{error:.2e} with {count} {unit}" for count, error in errors.items())
        raise CheckFailed(f"{what} converges at order {order:.2f}, not {expected:g}. The error is {listed}.")
    return order

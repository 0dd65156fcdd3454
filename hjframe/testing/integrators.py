"""A Runge-Kutta method against its declared order and stability limits."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hjframe import registry
from hjframe.protocols import Integrator, Stage
from hjframe.scheme.amplification import amplification, stability_limit, take_step
from hjframe.stepping.settings import Settings
from hjframe.testing.measures import ROUNDING, CheckFailed, name_of, require_order


def check_integrator(integrator: str | Integrator) -> dict[str, float]:
    """Measure the order on a nonlinear equation, and the growth of every wave up to each `beta_max`."""
    what = f"The integrator {name_of(integrator)}"
    method: Any = registry.create("integrator", integrator) if isinstance(integrator, str) else integrator
    # The solver's own checks of form come first, for each partial sum that is declared.
    for k in getattr(method, "beta_max", None) or [1]:
        Settings(order=k, integrator=method)

    measured = {"order": require_order(what, _errors(method.stages), method.order, "steps")}
    for k, declared in method.beta_max.items():
        if not 0 < declared < math.inf:
            raise CheckFailed(f"{what} declares beta_max[{k}] = {declared!r}. It must be positive and finite.")
        growth = max(amplification(method.stages, k, beta) for beta in np.linspace(0, declared, 33))
        limit = stability_limit(method.stages, k)
        if growth > 1 + ROUNDING:
            raise CheckFailed(
                f"{what} declares beta_max[{k}] = {declared:g}, but by then a wave grows by a factor of "
                f"{growth:.10g} in each step. The limit is {limit:g}."
            )
        measured[f"beta_max[{k}]"] = limit
    return measured


def _errors(stages: Sequence[Stage]) -> dict[int, float]:
    """On an orbit of y' = |y|² (-y₁, y₀). A linear equation would hide some of the order conditions."""

    def error(steps: int) -> float:
        y = np.array([1.0, 0.0])
        for _ in range(steps):
            y = take_step(stages, y, lambda y: (y @ y) * np.array([-y[1], y[0]]) / steps)
        return math.dist(y, (math.cos(1), math.sin(1)))

    return {steps: error(steps) for steps in (16, 32)}

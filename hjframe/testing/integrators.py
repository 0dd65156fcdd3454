"""A Runge-Kutta method against its declared order and stability limits."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hjframe import registry
from hjframe.protocols import Integrator, Stage
from hjframe.scheme.stability import stage_series
from hjframe.settings import Settings
from hjframe.testing.measures import ROUNDING, CheckFailed, name_of, require_order
from hjframe_geometry import HJError

# κ/γ, for a wave e^(iκx). Since γ = β/(αΔt), the range covers every wave at every CFL number.
_FREQUENCIES = np.geomspace(1e-3, 1e5, 2000)
# The symbols of the paper's D_L and D_0, and of the sums of their powers that stand for ∂x/γ.
_LEFT = 1j * _FREQUENCIES / (1 + 1j * _FREQUENCIES)
_CENTRED = _FREQUENCIES**2 / (1 + _FREQUENCIES**2)
_PARTIAL_SUMS = {1: _LEFT, 2: _LEFT + _LEFT**2, 3: _LEFT + _LEFT**2 + _LEFT**3 - _CENTRED * _LEFT**2}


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
        growth = max(_amplification(method.stages, k, beta) for beta in np.linspace(0, declared, 33))
        limit = _stability_limit(method.stages, k)
        if growth > 1 + ROUNDING:
            raise CheckFailed(
                f"{what} declares beta_max[{k}] = {declared:g}, but by then a wave grows by a factor of "
                f"{growth:.10g} in each step. The limit is {limit:g}."
            )
        measured[f"beta_max[{k}]"] = limit
    return measured


def stability_limits(stages: Sequence[Stage]) -> dict[int, float]:
    """The `beta_max` of a method with these stages, rounded down to three decimals.

    A partial sum beyond the method's order is left out: long waves may then grow at every β.
    """
    if not stages or any(len(states) != number for number, (states, _) in enumerate(stages, start=1)):
        raise HJError("Give one or more stages. The first weighs one state, the second two, and so on.")
    taylor = [1 / math.factorial(k) for k in range(len(_PARTIAL_SUMS) + 1)]
    agrees = np.isclose(stage_series(stages, len(taylor))[-1], taylor)
    return {k: _stability_limit(stages, k) for k in _PARTIAL_SUMS if agrees[: k + 1].all()}


def _step(stages: Sequence[Stage], start: np.ndarray, change: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """One step of y' = f(y), where `change` is Δt f."""
    states = [start]
    for weights, rate in stages:
        earlier = sum(weight * state for weight, state in zip(weights, states, strict=True))
        states.append(earlier + rate * change(states[-1]))
    return states[-1]


def _errors(stages: Sequence[Stage]) -> dict[int, float]:
    """On an orbit of y' = |y|² (-y₁, y₀). A linear equation would hide some of the order conditions."""

    def error(steps: int) -> float:
        y = np.array([1.0, 0.0])
        for _ in range(steps):
            y = _step(stages, y, lambda y: (y @ y) * np.array([-y[1], y[0]]) / steps)
        return math.dist(y, (math.cos(1), math.sin(1)))

    return {steps: error(steps) for steps in (16, 32)}


def _amplification(stages: Sequence[Stage], k: int, beta: float) -> float:
    """The largest factor by which one step of φ_t + φ_x = 0 multiplies a wave, with exact convolutions."""
    z = -beta * _PARTIAL_SUMS[k]
    return float(np.abs(_step(stages, np.ones_like(z), lambda wave: z * wave)).max())


def _stability_limit(stages: Sequence[Stage], k: int) -> float:
    """Found digit by digit from below, so that a stable island beyond the limit is not mistaken for it."""
    thousandths = 0
    for stride in (100, 10, 1):
        # No consistent explicit method with s stages is stable beyond 2s² on the real axis.
        while thousandths < 2000 * len(stages) ** 2:
            if _amplification(stages, k, (thousandths + stride) / 1000) > 1 + ROUNDING:
                break
            thousandths += stride
    return thousandths / 1000

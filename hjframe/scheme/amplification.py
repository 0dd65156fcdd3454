"""The limits β_max of a Runge-Kutta method, from what a step does to a wave when the convolutions are exact."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hjframe.protocols import Stage
from hjframe.scheme.stability import stage_series
from hjframe_geometry import HJError

_ROUNDING = 1e-10
# κ/γ, for a wave e^(iκx). Since γ = β/(αΔt), the range covers every wave at every CFL number.
_FREQUENCIES = np.geomspace(1e-3, 1e5, 2000)
# The symbols of the paper's D_L and D_0, and of the sums of their powers that stand for ∂x/γ.
_LEFT = 1j * _FREQUENCIES / (1 + 1j * _FREQUENCIES)
_CENTRED = _FREQUENCIES**2 / (1 + _FREQUENCIES**2)
_PARTIAL_SUMS = {1: _LEFT, 2: _LEFT + _LEFT**2, 3: _LEFT + _LEFT**2 + _LEFT**3 - _CENTRED * _LEFT**2}


def stability_limits(stages: Sequence[Stage]) -> dict[int, float]:
    """The `beta_max` of a method with these stages, rounded down to three decimals.

    A partial sum beyond the method's order is left out: long waves may then grow at every β.
    """
    if not stages or any(len(states) != number for number, (states, _) in enumerate(stages, start=1)):
        raise HJError("Give one or more stages. The first weighs one state, the second two, and so on.")
    taylor = [1 / math.factorial(k) for k in range(len(_PARTIAL_SUMS) + 1)]
    agrees = np.isclose(stage_series(stages, len(taylor))[-1], taylor)
    return {k: stability_limit(stages, k) for k in _PARTIAL_SUMS if agrees[: k + 1].all()}


def take_step(stages: Sequence[Stage], start: np.ndarray, change: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """One step of y' = f(y), where `change` is Δt f."""
    states = [start]
    for weights, rate in stages:
        earlier = sum(weight * state for weight, state in zip(weights, states, strict=True))
        states.append(earlier + rate * change(states[-1]))
    return states[-1]


def amplification(stages: Sequence[Stage], k: int, beta: float) -> float:
    """The largest factor by which one step of φ_t + φ_x = 0 multiplies a wave, with exact convolutions."""
    z = -beta * _PARTIAL_SUMS[k]
    return float(np.abs(take_step(stages, np.ones_like(z), lambda wave: z * wave)).max())


def stability_limit(stages: Sequence[Stage], k: int) -> float:
    """Found digit by digit from below, so that a stable island beyond the limit is not mistaken for it."""
    thousandths = 0
    for stride in (100, 10, 1):
        # No consistent explicit method with s stages is stable beyond 2s² on the real axis.
        while thousandths < 2000 * len(stages) ** 2:
            if amplification(stages, k, (thousandths + stride) / 1000) > 1 + _ROUNDING:
                break
            thousandths += stride
    return thousandths / 1000

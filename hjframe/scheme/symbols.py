"""The Courant numbers at which the short kernel is stable, from the symbols of the operators in use.

With constant speeds, a step multiplies a Fourier mode by R(z), where R is the integrator's polynomial and -z is the
sum over the axes of αΔt times the symbol of the derivative. The Lax-Friedrichs flux mixes each symbol with its
conjugate, so z lies in the sum of the convex hulls of the axes' curves. R is largest on the edge of that set.
"""

from collections.abc import Sequence

import numpy as np

from hjframe.protocols import Quadrature, Stage
from hjframe.scheme.stability import stage_series
from hjframe.scheme.weights import recurrence_table

# From ν = 64 on, e^(-ν) is lost in rounding, and ν times a polynomial rule's weights is a quartic in 1/ν.
_SAMPLED = 64.0 * 2 ** np.arange(5)
# Some waves are long, for the long kernel and for a weak instability.
_ANGLES = np.pi * np.concatenate([np.geomspace(1e-3, 0.1, 40, endpoint=False), np.linspace(0.1, 1, 72)])
# The ν at which a long kernel is tried.
_LONG = np.array([0.02, 0.2, 0.6, 2.0, 6.0])
# The outward directions in which the edge of a hull is found.
_DIRECTIONS = np.exp(1j * np.linspace(0, np.pi, 257))
_GROWTH = 1 + 1e-12
# A method that is stable only below this, as Heun's is, in truth has a growth too slow to tell from rounding.
_LEAST = 0.2


def limiting_weights(quadrature: Quadrature) -> np.ndarray:
    """The limit w of ν times the weights as ν → ∞. It is NaN unless there is one that is exact for a straight line."""
    nu = np.append(_SAMPLED, 1000 * np.pi)
    try:
        with np.errstate(all="ignore"):
            scaled = nu[:, None] * recurrence_table(quadrature, nu[:, None].repeat(5, axis=1), 1.0)[0, :, :5]
    except Exception:
        # A plugin need not be able to take such a ν. A real fault shows with the long kernel.
        return np.full(5, np.nan)
    quartic = np.polynomial.polynomial.polyfit(nu[0] / nu[:-1], scaled[:-1], 4)
    weights, foretold = quartic[0], np.polynomial.polynomial.polyval(nu[0] / nu[-1], quartic)
    if not (np.abs(foretold - scaled[-1]).max() < 1e-8 and abs(weights.sum() - 1) < 1e-8):
        return np.full(5, np.nan)
    return weights / weights.sum()


def difference_symbol(weights: np.ndarray, angles: np.ndarray = _ANGLES) -> np.ndarray:
    """That of Σ w_m δ_m, at the phase `angles` for each cell."""
    return weights @ np.exp(1j * np.outer(np.arange(-2, 3), angles)) * (1 - np.exp(-1j * angles))


def partial_sum_symbols(quadrature: Quadrature, order: int) -> np.ndarray:
    """Those of φ⁻/γ, at several ν."""
    table = recurrence_table(quadrature, _LONG[:, None].repeat(5, axis=1), 1.0)[0]
    d = difference_symbol(table[:, :5]) / (1 - table[:, 5:] * np.exp(-1j * _ANGLES))
    return sum([d, d**2, d**2 * (d - d.real)][:order], np.zeros_like(d)).ravel()


def _edge(symbols: np.ndarray) -> np.ndarray:
    """The point of the hull that is furthest in each direction. The edge of a sum of hulls is the sum of these."""
    points = np.concatenate([symbols, symbols.conj(), [0]])
    return points[(points * _DIRECTIONS[:, None].conj()).real.argmax(axis=1)]


def courant_limit(weights: np.ndarray, stages: Sequence[Stage], others: np.ndarray | None = None) -> float:
    """The largest stable Σ α_i Δt/Δx_i over the axes that have the short kernel, or 0.

    `others` are the values of -z that the remaining axes can add.
    """
    polynomial = stage_series(stages, len(stages) + 1)[-1]
    short, rest = _edge(difference_symbol(weights)), 0 if others is None else _edge(others)

    def is_stable(courant: float) -> bool:
        corners = courant * short + rest
        edge = corners[:-1] + np.linspace(0, 1, 5)[:, None] * np.diff(corners)
        return bool(np.abs(np.polynomial.polynomial.polyval(-edge, polynomial)).max() <= _GROWTH)

    # No explicit method reaches further along either axis of the plane than twice its stages squared.
    low, high = 0.0, 2.0 * len(stages) ** 2
    while high - low > 1e-3:
        low, high = (middle, high) if is_stable(middle := (low + high) / 2) else (low, middle)
    return low if low >= _LEAST or others is not None else 0.0


class ShortAxes:
    """The axes that take the short kernel in a step that allows it.

    `moving` says of each axis that has one-sided slopes whether it is uniform. The others keep the long kernel, with
    this `beta`. The uniform ones change over together, since beside a long kernel a short one gains no accuracy.
    """

    def __init__(
        self, quadrature: Quadrature, order: int, stages: Sequence[Stage], beta: float, moving: dict[int, bool]
    ) -> None:
        self.axes = tuple(axis for axis, uniform in moving.items() if uniform)
        self.weights, self.limit = limiting_weights(quadrature), 0.0
        if self.axes and np.isfinite(self.weights).all():
            self.limit = courant_limit(self.weights, stages)
        if self.limit and (graded := len(moving) - len(self.axes)):
            self.limit = courant_limit(self.weights, stages, graded * beta * partial_sum_symbols(quadrature, order))

    def choose(self, courants: np.ndarray) -> tuple[int, ...]:
        """All or none, given each axis's α Δt/Δx."""
        return self.axes if courants[list(self.axes)].sum() < self.limit else ()

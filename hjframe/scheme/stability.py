"""How the stability limit β_max is shared among axes and terms, and what each Runge-Kutta stage approximates."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hjframe.protocols import Stage

# At the highest frequencies the k-th partial sum for ∂x tends to γ times this, and that for ∂xx to γ² times k.
_PLATEAU = {1: 1, 2: 2, 3: 2}
# A mixed derivative raises the largest eigenvalue by up to 4%, and a stage may exceed the bounds by 3%.
_MIXED_MARGIN = 0.93


def share_beta(
    given: float | None, limit: float, order: int, ndim: int, upwinded: bool, diffusive: bool
) -> tuple[float, float]:
    """β for the first derivatives and for the second, on each axis, from the integrator's 1D `limit`.

    By default the limit is rounded down to two digits, which makes the paper's 2, 1 and 1.2, and is divided
    equally among the axes and the two kinds of term. A given β is that of the first derivatives, if H has any.
    """
    unit = 10.0 ** (math.floor(math.log10(limit)) - 1)
    whole = math.floor(limit / unit + 1e-9) * unit / ndim
    whole_diffusive = _MIXED_MARGIN * limit * _PLATEAU[order] / order / ndim
    if not diffusive:
        return given or whole, 1.0
    if not upwinded:
        return 1.0, given or whole_diffusive
    first = given or whole / 2
    return first, whole_diffusive * max(0.1, 1 - first * ndim / limit)


def stage_series(stages: Sequence[Stage], terms: int = 4) -> np.ndarray:
    """Row i holds the r_k for which state i is Σ r_k Δt^k ∂t^k φ; r_1 is its time. The last is the new state."""
    series = [np.eye(terms)[0]]
    for weights, rate in stages:
        series.append(np.dot(weights, series) + rate * np.concatenate([[0], series[-1][:-1]]))
    return np.array(series)


class Decay(NamedTuple):
    """What a step of y' = -λy does, as λΔt grows."""

    plateau: float
    """The λΔt at which it damps the most."""
    limit: float
    """The largest that is stable."""

    @classmethod
    def of(cls, stages: Sequence[Stage]) -> "Decay":
        # No explicit method reaches further than twice its stages squared.
        products = np.geomspace(1e-2, 2.1 * len(stages) ** 2, 4000)
        factors = np.abs(np.polynomial.polynomial.polyval(-products, stage_series(stages, len(stages) + 1)[-1]))
        return cls(products[np.argmax(np.diff(factors) > 0)], products[np.argmax(factors > 1) - 1])

    def room(self, product: float) -> float:
        """The share of the region of stability that is left to the derivatives, beside a damped λΔt up to this."""
        return 1 - min(product, self.plateau) / self.limit

"""Times of arrival between the points, and as a field that can be contoured."""

import numpy as np
from numpy.typing import ArrayLike

from hjframe import Solution
from hjframe.interpolation import sample
from hjframe_geometry.errors import HJError, choices

# The share of the points whose times are always shown.
_USUAL = 0.995


def arrival_at(solution: Solution, points: ArrayLike) -> np.ndarray:
    """A place has been reached if the points that have most of its weight have been."""
    chosen_field(solution, "arrival")
    assert solution.arrival is not None
    reached = np.isfinite(solution.arrival)
    total, weight = (
        sample(solution.mesh, each, points, solution.periodic)
        for each in (np.where(reached, solution.arrival, 0), 1.0 * reached)
    )
    return np.where(weight < 0.5, np.inf, total / np.maximum(weight, 0.5))


def latest_arrival(arrival: np.ndarray) -> float:
    """The last time, unless a few points where the speed is nearly 0 are far later than all the rest."""
    reached = arrival[np.isfinite(arrival)]
    usual = np.quantile(reached, _USUAL, method="lower")
    return float(usual if reached.max() > 2 * usual > 0 else reached.max())


def chosen_field(solution: Solution, field: str | None) -> str:
    if field is None:
        return "phi" if solution.arrival is None else "arrival"
    if field not in ("phi", "arrival"):
        raise HJError(f"A solution has no field {field!r}. {choices(str(field), ['phi', 'arrival'])}")
    if field == "arrival" and solution.arrival is None:
        raise HJError("This solution has no times of arrival. Solve with arrival=True.")
    return field


def span_of(solution: Solution) -> tuple[float, float]:
    """The times of arrival that are worth showing."""
    assert solution.arrival is not None
    if np.isinf(solution.arrival).all():
        raise HJError("The front has reached no point, so there is no arrival to show. φ must be 0 or less somewhere.")
    return min(float(solution.arrival.min()), float(solution.times[0])), latest_arrival(solution.arrival)


def continued(solution: Solution, last: float) -> np.ndarray:
    """The arrival up to `last`. Beyond the front, φ stands in for the time still to pass."""
    assert solution.arrival is not None
    first, ahead = span_of(solution)[0], np.maximum(solution.values[-1], 0)
    pace = (last - first) / max(np.abs(solution.values[0][np.isfinite(solution.arrival)]).max(), np.finfo(float).tiny)
    return np.where(
        np.isinf(solution.arrival), np.nextafter(last, np.inf) + (pace or 1) * ahead, np.minimum(solution.arrival, last)
    )

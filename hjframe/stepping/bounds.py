"""How the bounds on the speeds follow what the steps measure."""

import numpy as np

from hjframe.hamiltonian.flux import Bounds, Measures
from hjframe.scheme.gamma import SPEED_MARGIN

# A new bound on the speeds is taken once they have risen by this factor, or fallen by `SPEED_MARGIN` twice.
_RISE = 1.002  # Tuned for test_speeds_that_creep_up_leave_the_step_alone


def for_retry(bounds: Bounds, measured: Measures, floor: tuple[np.ndarray, ...]) -> Bounds:
    """Bounds for another attempt. The failed one may have been wild, so it is believed only so far."""

    def raised(old: tuple[float, ...], new: tuple[float, ...], least: np.ndarray) -> tuple[float, ...]:
        axes = zip(old, new, least.tolist(), strict=True)
        return tuple(min(SPEED_MARGIN * b, max(4 * a, 1e4 * c)) if b > (1 + 1e-6) * a else a for a, b, c in axes)

    speeds = raised(bounds.speeds, measured.speeds, floor[0])
    diffusions = raised(bounds.diffusions, measured.diffusions, floor[1])
    (discount,) = raised((bounds.discount,), (measured.discount,), floor[2])
    # The slopes along an axis that had no speed have not been measured before.
    ranges = np.where(bounds.speeds, bounds.slope_ranges, measured.slope_ranges).tolist()
    return Bounds(speeds, diffusions, tuple(ranges), bounds.value_range, discount)


def for_next_step(bounds: Bounds, measured: Measures) -> Bounds:
    """Bounds for the next step. They stay put through small changes, so that γ and its weights hold."""

    def followed(old: tuple[float, ...], new: tuple[float, ...]) -> tuple[float, ...]:
        if old == new or all(a / SPEED_MARGIN**2 <= b <= _RISE * a for a, b in zip(old, new, strict=True)):
            return old
        return tuple(max(b, a / 2) for a, b in zip(old, new, strict=True))

    speeds, diffusions = followed(bounds.speeds, measured.speeds), followed(bounds.diffusions, measured.diffusions)
    (discount,) = followed((bounds.discount,), (measured.discount,))
    return Bounds(speeds, diffusions, measured.slope_ranges, measured.value_range, discount)

"""What `arrival` and `steady` follow from step to step."""

import math

import numpy as np

from hjframe.stepping.settings import Settings


class Tracker:
    def __init__(self, settings: Settings, values: np.ndarray, start: float) -> None:
        self.before = values
        """φ at the end of the last step."""
        self.rate = math.inf
        """The largest |φ_t| in that step. It is measured only for `steady`."""
        self.arrival = np.where(values <= 0, start, math.inf) if settings.arrival else None

    def note(self, points: np.ndarray | slice, after: np.ndarray, start: float, end: float) -> np.ndarray:
        """φ at these points, after a step within which it is taken to change linearly. Returns by how much."""
        before = self.before.ravel()[points]
        change = after - before
        if self.arrival is not None:
            arrival = self.arrival.ravel()
            passed = np.flatnonzero((after <= 0) & np.isinf(arrival[points]))
            times = np.minimum(start + before[passed] / -change[passed] * (end - start), end)
            arrival[passed if isinstance(points, slice) else points[passed]] = times
        self.before.ravel()[points] = after
        return change

    def state(self) -> dict[str, np.ndarray]:
        state = {"before": self.before.copy(), "rate": np.array(self.rate)}
        return state if self.arrival is None else state | {"arrival": self.arrival.copy()}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.before, self.rate = np.array(state["before"], order="C"), float(state["rate"])
        self.arrival = None if self.arrival is None else np.array(state["arrival"], order="C")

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

    def note_arrivals(self, after: np.ndarray, start: float, end: float) -> None:
        """Within a step φ is taken to change linearly."""
        if self.arrival is not None:
            passed = (after <= 0) & np.isinf(self.arrival)
            fraction = self.before[passed] / (self.before[passed] - after[passed])
            self.arrival[passed] = np.minimum(start + fraction * (end - start), end)

    def state(self) -> dict[str, np.ndarray]:
        state = {"before": self.before, "rate": np.array(self.rate)}
        return state if self.arrival is None else state | {"arrival": self.arrival.copy()}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.before, self.rate = np.array(state["before"]), float(state["rate"])
        self.arrival = None if self.arrival is None else np.array(state["arrival"])

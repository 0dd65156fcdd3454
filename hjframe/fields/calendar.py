"""The dates of a run's times."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np


class Calendar(NamedTuple):
    epoch: datetime
    """The date at t = 0, in UTC."""
    time_factor: float = 1.0
    """What t gains in a second."""

    def dates(self, times: np.ndarray) -> np.ndarray:
        """As text, to the second. A time that is not finite has none."""
        seconds = np.asarray(times, float) / self.time_factor
        dates = (self.epoch + timedelta(seconds=round(s)) if abs(s) < 1e10 else None for s in seconds)
        return np.array([f"{date:%Y-%m-%dT%H:%M:%SZ}" if date else "" for date in dates])

"""A step hook."""

import numpy as np

from hjframe import HJError
from hjframe.plugin import RunState


class SpotFires:
    """Once in each `interval`, an ember flies by `jump` from the burnt point that is furthest that way.

    It starts a fire of this `radius`, which should be a cell or two.
    """

    def __init__(self, jump: tuple[float, float] = (0.5, 0.0), interval: float = 0.25, radius: float = 0.1) -> None:
        if not (interval > 0 and radius > 0):
            raise HJError(f"Spot fires need a positive interval and radius, not {interval} and {radius}.")
        self.jump, self.interval, self.radius = np.array(jump, float), interval, radius

    def start(self, run: RunState) -> None:
        self.due = run.time + self.interval

    def limit_dt(self, run: RunState, dt: float) -> float:
        return min(dt, self.due - run.time)

    def after_step(self, run: RunState) -> None:
        if run.time < self.due - 1e-6 * self.interval:
            return
        self.due += self.interval
        values, points = run.values, run.mesh.points
        if len(burnt := points[values <= 0]):
            landing = burnt[(burnt @ self.jump).argmax()] + self.jump
            run.set_values(np.minimum(values, np.linalg.norm(points - landing, axis=-1) - self.radius))

    def state(self) -> dict[str, float]:
        return {"due": self.due}

    def restore(self, run: RunState, state: dict[str, np.ndarray]) -> None:
        self.due = float(state["due"])

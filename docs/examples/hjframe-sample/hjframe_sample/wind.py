"""A Hamiltonian."""

import math

import numpy as np

from hjframe import HJError


class WindFront:
    """A fire that spreads as an ellipse: at `head` downwind, `back` upwind and `flank` across.

    `direction` is where the wind blows to, in degrees anticlockwise from the x axis. H is the ellipse's
    support function, |Ap| + drift · p: the rows of A are its semi-axes, and its centre moves at `drift`.
    """

    def __init__(self, head: float = 1.0, back: float = 0.2, flank: float = 0.4, direction: float = 0.0) -> None:
        if not (all(0 < speed < math.inf for speed in (head, back, flank)) and math.isfinite(direction)):
            raise HJError(
                f"A wind front needs positive speeds and a finite direction, not head={head}, back={back}, "
                f"flank={flank} and direction={direction}."
            )
        cos, sin = math.cos(math.radians(direction)), math.sin(math.radians(direction))
        downwind, across = np.array([cos, sin]), np.array([-sin, cos])
        self.axes = np.array([(head + back) / 2 * downwind, flank * across])
        self.drift = (head - back) / 2 * downwind

    def __call__(self, p: np.ndarray, x: np.ndarray, t: float) -> np.ndarray:
        return np.hypot(*self._stretched(p)) + self.drift @ p

    def gradient(self, p: np.ndarray, x: np.ndarray, t: float) -> np.ndarray:
        stretched = self._stretched(p)
        length = np.hypot(*stretched)
        # H has a corner at p = 0, where the ellipse's centre is as good a velocity as any.
        return self.axes.T @ (stretched / np.where(length > 0, length, 1)) + self.drift[:, None]

    def speeds(self, lower: np.ndarray, upper: np.ndarray, x: np.ndarray, t: float) -> np.ndarray:
        """The gradient always lies on the ellipse, so its reach along each axis bounds it for every slope."""
        reach = np.hypot(*self.axes) + np.abs(self.drift)
        return np.broadcast_to(reach[:, None], lower.shape)

    def _stretched(self, p: np.ndarray) -> np.ndarray:
        if len(p) != 2:
            raise HJError(f"A wind front moves in a plane. Use a mesh with 2 axes, not {len(p)}.")
        return self.axes @ p

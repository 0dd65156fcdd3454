"""A numerical flux."""

import functools
import itertools
import math

import numpy as np

from hjframe import HJError
from hjframe.plugin import FrozenHamiltonian

# It keeps the weights defined where nothing moves.
_TINY = 1e-150


class CentralUpwind:
    """The central-upwind flux of Kurganov, Noelle and Petrova, for a convex H."""

    compiled = True

    def __call__(self, h: FrozenHamiltonian, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        corners = [list(enumerate(sides)) for sides in itertools.product((0, 1), repeat=len(left))]
        slopes = [[(left, right)[side][axis] for axis, side in corner] for corner in corners]
        velocities = [h.gradient(p) for p in slopes]
        # The fastest waves each way. A wave that goes up an axis brings the left slope.
        up = functools.reduce(np.maximum, velocities, _TINY)
        down = -functools.reduce(np.minimum, velocities, -_TINY)
        shares = up / (up + down), down / (up + down)
        weights = [math.prod(shares[side][axis] for axis, side in corner) for corner in corners]
        mean = sum(weight * h(p) for weight, p in zip(weights, slopes, strict=True))
        return mean - (down * shares[0] * (right - left)).sum(axis=0)

    def select(self, h: FrozenHamiltonian) -> None:
        """Otherwise the fastest wave can lie between the corners."""
        a, b = np.random.default_rng(0).normal(size=(2, *h.shape))
        if (2 * h((a + b) / 2) - h(a) - h(b) > 1e-9 * (abs(h(a)) + abs(h(b)))).any():
            raise HJError("The flux 'central-upwind' needs a convex Hamiltonian. Use flux='lax-friedrichs'.")

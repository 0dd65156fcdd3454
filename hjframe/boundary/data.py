"""Boundary data and its derivatives along the curve and in time, from samples on the curve within the step.

Nothing is asked of the data off the curve or outside the step. So it may be right on the boundary alone, it may
be any Python function, and a kink in it gives large derivatives but never infinite ones.
"""

import math

import numpy as np

from hjframe.boundary.frame import Frame
from hjframe.expressions import DataFunction

ORDERS = 4
_ARC = np.array([0.0, -2, -1, 1, 2])
_TIMES = np.linspace(0, 1, ORDERS)
_FACTORIALS = np.array([math.factorial(k) for k in range(len(_ARC))])


def _differentiation(nodes: np.ndarray) -> np.ndarray:
    """From values at `nodes` to the derivatives at 0 of their interpolant."""
    return (np.linalg.inv(np.vander(nodes, increasing=True)) * _FACTORIALS[: len(nodes), None])[:ORDERS]


_ALONG, _IN_TIME = _differentiation(_ARC), _differentiation(_TIMES)


class BoundaryData:
    def __init__(self, function: DataFunction, frame: Frame, slots: slice) -> None:
        self.function, self.largest = function, 0.0
        x, normal, tangent = frame.x[:, slots], frame.normal[:, slots], frame.tangent[:, slots]
        self._here = (x, normal)
        self._beside = None
        if frame.mesh.ndim == 2:
            step, (bend, rate) = frame.spacing[slots] / 8, frame.curvature[:, slots]
            s = _ARC[1:, None] * step
            x, normal, tangent = x[:, None], normal[:, None], tangent[:, None]
            curve = x + (s - bend**2 * s**3 / 6) * tangent - (bend * s**2 / 2 + rate * s**3 / 6) * normal
            turn = bend * s + rate * s**2 / 2
            self._beside = (
                curve.reshape(2, -1),
                (np.cos(turn) * normal + np.sin(turn) * tangent).reshape(2, -1),
            )
            self._units = step ** -np.arange(ORDERS)[:, None]
        self.jet = np.zeros((ORDERS, ORDERS, x.shape[-1]))
        """[i, j] is ∂s^i ∂t^j of the data at the start of the step, times Δt^j."""
        self.jet[:, 0] = self._along(0.0)
        self._step = (0.0, 0.0)

    def _along(self, t: float) -> np.ndarray:
        x, normal = self._here
        result = np.zeros((ORDERS, x.shape[1]))
        centre = result[0] = self.function(*x, t, *normal)
        self.largest = max(self.largest, np.abs(centre).max())
        if self._beside is not None:
            curve, normals = self._beside
            with np.errstate(all="ignore"):
                beside = np.broadcast_to(self.function.evaluate(*curve, t, *normals), curve.shape[1:])
                rises = beside.reshape(-1, len(centre)) - centre
            # Past a corner the data need not exist.
            rises[~np.isfinite(rises)] = 0
            result[1:] = _ALONG[1:, 1:] @ rises * self._units[1:]
        return result

    def begin(self, t: float, dt: float) -> None:
        if self.function.steady or (t, dt) == self._step:
            return
        self._step = (t, dt)
        self.jet[:, 0], self.jet[:, 1:] = self._along(t), 0
        if dt:
            rises = np.stack([self._along(t + part * dt) - self.jet[:, 0] for part in _TIMES[1:]], axis=1)
            self.jet[:, 1:] = _IN_TIME[1:, 1:] @ rises

    def plain(self, fraction: float) -> np.ndarray:
        """The data at t + fraction × Δt."""
        return fraction ** np.arange(ORDERS) / _FACTORIALS[:ORDERS] @ self.jet[0]

    def staged(self, series: np.ndarray) -> np.ndarray:
        """The jet of a Runge-Kutta stage, which approximates Σ series[k] Δt^k ∂t^k φ.

        The data at the stage's own time would differ from the interior by O(Δt²), and cost an order.
        """
        if self.function.steady:
            return self.jet
        mixing = sum(series[k] * np.eye(ORDERS, k=k) for k in range(ORDERS))
        return (mixing / (self._step[1] or 1) ** np.arange(ORDERS)[:, None]) @ self.jet

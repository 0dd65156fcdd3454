"""Boundary data and its derivatives along the curve and in time, from samples on the curve within the step.

Nothing is asked of the data off the curve or outside the step. So it may be right on the boundary alone, it may
be any Python function, and a kink in it gives large derivatives but never infinite ones.
"""

import math

import numpy as np

from hjframe.boundary.frame import Frame
from hjframe.expressions import DataFunction

ORDERS = 4
"""A jet holds the data and three derivatives, in each of s and t."""

# One sample more than those need, each way. Inverse Lax-Wendroff divides the error by the normal speed cubed.
_ARC, _TIMES = np.array([0.0, -2, -1, 1, 2]), np.linspace(0, 1, ORDERS + 1)
_POWERS = np.arange(ORDERS + 1.0)
_FACTORIALS = np.array([math.factorial(k) for k in range(ORDERS + 1)])
_SHIFTS = np.array([np.eye(ORDERS, ORDERS + 1, k).ravel() for k in range(ORDERS)])


def _differentiation(nodes: np.ndarray) -> np.ndarray:
    """From the rises above the first node, which is 0, to the derivatives there of their interpolant."""
    return (np.linalg.inv(np.vander(nodes, increasing=True)) * _FACTORIALS[:, None])[1:, 1:]


_ALONG, _IN_TIME = _differentiation(_ARC)[: ORDERS - 1], _differentiation(_TIMES)


class BoundaryData:
    def __init__(self, function: DataFunction, frame: Frame, slots: slice) -> None:
        self.function, self.largest = function, 0.0
        x, normal, tangent = (array[:, None, slots] for array in (frame.x, frame.normal, frame.tangent))
        step, (bend, rate) = frame.spacing[slots] / 8, frame.curvature[:, slots]
        s = _ARC[: len(_ARC) if frame.mesh.ndim == 2 else 1, None] * step
        curve = x + (s - bend**2 * s**3 / 6) * tangent - (bend * s**2 / 2 + rate * s**3 / 6) * normal
        turn = bend * s + rate * s**2 / 2
        self._x = curve.reshape(len(x), -1)
        self._normal = (np.cos(turn) * normal + np.sin(turn) * tangent).reshape(len(x), -1)
        self._units = step ** -np.arange(1, ORDERS)[:, None]
        self.jet = np.zeros((ORDERS, len(_TIMES), len(step)))
        """[i, j] is ∂s^i ∂t^j of the data at the start of the step, times Δt^j."""
        self._latest = (0.0, self._sample(0.0))
        self._differentiate(self._latest[1][None])
        self._unchanging = self.jet[:, :ORDERS].copy()

    def _sample(self, t: float) -> np.ndarray:
        """(places on the arc, b). The first is the point itself."""
        count = self.jet.shape[-1]
        values = np.empty(self._x.shape[1])
        try:
            with np.errstate(all="ignore"):
                values[:] = self.function.evaluate(*self._x, t, *self._normal)
        except (TypeError, ValueError):
            values[:] = self.function(*self._x, t, *self._normal)
        arc = values.reshape(-1, count)
        if not t or not np.isfinite(values.sum()):
            # Past a corner the data need not exist. At the points it must, and this call says so.
            centre = self.function(*self._x[:, :count], t, *self._normal[:, :count])
            arc = np.where(np.isfinite(arc), arc, centre)
        return arc

    def _differentiate(self, samples: np.ndarray) -> None:
        """From (times, places, b). Differences come first, so that constant data has no derivative at all."""
        self.largest = max(self.largest, np.abs(samples[-1, 0]).max())
        in_time = np.zeros((len(_TIMES), *samples.shape[1:]))
        in_time[0] = samples[0]
        if len(samples) > 1:
            rises = (samples[1:] - samples[0]).reshape(len(samples) - 1, -1)
            in_time[1:] = (_IN_TIME @ rises).reshape(in_time[1:].shape)
        self.jet[0] = in_time[:, 0]
        if samples.shape[1] > 1:
            along = _ALONG @ (in_time[:, 1:] - in_time[:, :1]) * self._units
            self.jet[1:] = along.transpose(1, 0, 2)

    def begin(self, t: float, dt: float) -> None:
        if self.function.steady:
            return
        samples = [self._latest[1] if self._latest[0] == t else self._sample(t)]
        samples += [self._sample(t + part * dt) for part in _TIMES[1:] if dt]
        self._latest, self._units_of_time = (t + dt, samples[-1]), (dt or 1) ** -_POWERS[:ORDERS, None]
        self._differentiate(np.array(samples))

    def plain(self, fraction: float) -> np.ndarray:
        """The data at t + fraction × Δt."""
        if self.function.steady:
            return self.jet[0, 0]
        return fraction**_POWERS / _FACTORIALS @ self.jet[0]

    def staged(self, series: np.ndarray) -> np.ndarray:
        """The jet of a Runge-Kutta stage, which approximates Σ series[k] Δt^k ∂t^k φ.

        The data at the stage's own time would differ from the interior by O(Δt²), and cost an order.
        """
        if self.function.steady:
            return self._unchanging
        return (series @ _SHIFTS).reshape(ORDERS, -1) * self._units_of_time @ self.jet

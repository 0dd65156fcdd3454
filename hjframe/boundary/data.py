"""Boundary data and its derivatives along the curve and in time, from samples on the curve within the step.

Nothing is asked of the data off the curve or outside the step. So it may be right on the boundary alone, it may
be any Python function, and a kink in it gives large derivatives but never infinite ones.
"""

import math

import numpy as np

from hjframe.boundary.frame import Frame
from hjframe.expressions import DataFunction
from hjframe.kernels import WIDTH, Lanes, inline, kernel, load, splat, store

ORDERS = 4
"""A jet holds the data and three derivatives, in each of s and t."""

# One sample more than those need, each way. Inverse Lax-Wendroff divides the error by the normal speed cubed.
_ARC, _TIMES = np.array([0.0, -2, -1, 1, 2]), np.linspace(0, 1, ORDERS + 1)
_POWERS = np.arange(ORDERS + 1.0)
_FACTORIALS = np.array([math.factorial(k) for k in range(ORDERS + 1)])
_SHIFTS = np.array([np.eye(ORDERS, ORDERS + 1, k).ravel() for k in range(ORDERS)])


def _differentiation(nodes: np.ndarray) -> np.ndarray:
    """From the rises above the first node, which is 0, to the derivatives there of their interpolant."""
    return (np.linalg.inv(np.vander(nodes, increasing=True)) * _FACTORIALS[:, None])[1:, 1:].copy()


_ALONG, _IN_TIME = _differentiation(_ARC)[: ORDERS - 1], _differentiation(_TIMES)


class BoundaryData:
    def __init__(self, function: DataFunction, frame: Frame, slots: slice, jets: np.ndarray) -> None:
        self.function, self.largest, self._jets, self._first = function, 0.0, jets, slots.start
        x, normal, tangent = (array[:, None, slots] for array in (frame.x, frame.normal, frame.tangent))
        step, (bend, rate) = frame.spacing[slots] / 8, frame.curvature[:, slots]
        s = _ARC[: len(_ARC) if frame.mesh.ndim == 2 else 1, None] * step
        curve = x + (s - bend**2 * s**3 / 6) * tangent - (bend * s**2 / 2 + rate * s**3 / 6) * normal
        turn = bend * s + rate * s**2 / 2
        self._x = curve.reshape(len(x), -1)
        self._normal = (np.cos(turn) * normal + np.sin(turn) * tangent).reshape(len(x), -1)
        self._in_time = function.in_time(self._x, self._normal)
        self._units = step ** -np.arange(1, ORDERS)[:, None]
        self.jet = jets[:, :, slots]
        """[i, j] is ∂s^i ∂t^j of the data at the start of the step, times Δt^j. It is part of `jets`."""
        self._samples = np.empty((len(_TIMES), len(s), len(step)))
        self._sampled = np.nan
        self.begin(0.0, 0.0)

    def _sample(self, t: float, arc: np.ndarray) -> None:
        """Into (places on the arc, b). The first is the point itself."""
        count, values = arc.shape[1], arc.ravel()
        try:
            with np.errstate(all="ignore"):
                values[:] = self._in_time(t)
        except (TypeError, ValueError):
            values[:] = self.function(*self._x, t, *self._normal)
        if not t or not math.isfinite(values.sum()):
            # Past a corner the data need not exist. At the points it must, and this call says so.
            centre = self.function(*self._x[:, :count], t, *self._normal[:, :count])
            np.copyto(arc, centre, where=~np.isfinite(arc))

    def begin(self, t: float, dt: float) -> None:
        """Find the jet for a step. Differences come first, so that constant data has no derivative at all."""
        samples = self._samples
        if t == self._sampled:
            samples[0] = samples[-1]
        else:
            self._sample(t, samples[0])
        for part, arc in zip(_TIMES[1:], samples[1:], strict=True):
            if dt:
                self._sample(t + part * dt, arc)
            else:
                arc[...] = samples[0]
        self._sampled = t + dt
        self.largest = max(self.largest, np.abs(samples[-1, 0]).max())
        _differentiate(samples, self._units, self._jets, self._first)


def time_weights(series: np.ndarray, dt: float) -> np.ndarray:
    """(6, 5) from a jet's terms in time to a stage's, then to the data at the stage's time and the step's end.

    A Runge-Kutta stage approximates Σ series[k] Δt^k ∂t^k φ. The data at its own time would differ from the
    interior by O(Δt²), and cost an order.
    """
    staged = (series @ _SHIFTS).reshape(ORDERS, -1) * (dt or 1) ** -_POWERS[:ORDERS, None]
    return np.vstack([staged, series[1] ** _POWERS / _FACTORIALS, 1 / _FACTORIALS])


@inline
def _in_time(samples: np.ndarray, order: int, place: int, i: int) -> Lanes:
    first = load(samples[0, place], i)
    if order == 0:
        return first
    total = splat(0.0)
    for k in range(ORDERS):
        total += _IN_TIME[order - 1, k] * (load(samples[k + 1, place], i) - first)
    return total


@kernel
def _differentiate(samples: np.ndarray, units: np.ndarray, jets: np.ndarray, at: int) -> None:
    """From (times, places, b) to the slots from `at` on."""
    for i in range(0, samples.shape[2], WIDTH):
        for order in range(ORDERS + 1):
            centre = _in_time(samples, order, 0, i)
            first = second = third = splat(0.0)
            for k in range(samples.shape[1] - 1):
                rise = _in_time(samples, order, k + 1, i) - centre
                first += _ALONG[0, k] * rise
                second += _ALONG[1, k] * rise
                third += _ALONG[2, k] * rise
            store(jets[0, order], at + i, centre)
            for k, derivative in enumerate((first, second, third)):
                store(jets[k + 1, order], at + i, derivative * load(units[k], i))

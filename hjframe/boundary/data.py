"""Boundary data and its derivatives along the curve and in time, from samples on the curve within the step.

Nothing is asked of the data off the curve or outside the step. So it may be right on the boundary alone, it may
be any Python function, and a kink in it gives large derivatives but never infinite ones.
"""

import math

import numpy as np

from hjframe.boundary.ends import Ends
from hjframe.fields import DataFunction
from hjframe.kernels import WIDTH, Lanes, inline, load, splat, store
from hjframe.kernels.threads import in_parallel, schedule_for

ORDERS = 4
"""A jet holds the data and three derivatives, in each of s and t."""

# One sample more than those need. Inverse Lax-Wendroff divides the error by the normal speed cubed.
_TIMES = np.linspace(0, 1, ORDERS + 1)
# The ends that a thread takes at a time.
_PIECE = 32 * WIDTH
_POWERS = np.arange(ORDERS + 1.0)
_FACTORIALS = np.array([math.factorial(k) for k in range(ORDERS + 1)])
_SHIFTS = np.array([np.eye(ORDERS, ORDERS + 1, k).ravel() for k in range(ORDERS)])


def _differentiation(nodes: np.ndarray) -> np.ndarray:
    """From the rises above the first node, which is 0, to the derivatives there of their interpolant."""
    return (np.linalg.inv(np.vander(nodes, increasing=True)) * _FACTORIALS[:, None])[1:, 1:].copy()


_IN_TIME = _differentiation(_TIMES)
# The samples on the curve are centred if they can be, and otherwise shifted by one or two places.
_ARCS = np.array(
    [[0, *(place for place in range(shift - 2, shift + 3) if place)] for shift in (0, -1, 1, -2, 2)], float
)
_ALONG = np.array([_differentiation(arc)[: ORDERS - 1] for arc in _ARCS])


def _on_curve(ends: Ends, where: slice, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places and the normals, (d, m, b), at the arc lengths `s`, (m, b), from each boundary point."""
    x, normal, tangent = (array[:, None, where] for array in (ends.x, ends.normal, ends.tangent))
    bend, rate = ends.curvature[:, where]
    curve = x + (s - bend**2 * s**3 / 6) * tangent - (bend * s**2 / 2 + rate * s**3 / 6) * normal
    # Both are cubics in s, so the data of a plane is differentiated exactly.
    sine, cosine = bend * s + rate * s**2 / 2 - bend**3 * s**3 / 6, 1 - bend**2 * s**2 / 2 - bend * rate * s**3 / 2
    return curve, cosine * normal + sine * tangent


class BoundaryData:
    def __init__(self, function: DataFunction, ends: Ends, where: slice, jets: np.ndarray, start: float) -> None:
        self.function, self.largest, self._jets, self.where = function, 0.0, jets, where
        step, (low, high) = ends.spacing[where] / 8, ends.mesh.bounds.T[:, :, None, None]
        if ends.tangent[:, where].any():
            # Data such as an interpolator exists only within the mesh's bounds.
            curves = (_on_curve(ends, where, arc[:, None] * step)[0] for arc in _ARCS)
            chosen = np.argmin([np.abs(curve - curve.clip(low, high)).max(axis=(0, 1)) for curve in curves], axis=0)
            s, self._along = _ARCS[chosen].T * step, _ALONG[chosen].transpose(1, 2, 0).copy()
            self._along *= step ** -np.arange(1, ORDERS)[:, None, None]
        else:
            s, self._along = np.zeros((1, len(step))), np.zeros((ORDERS - 1, 0, len(step)))
        curve, normal = _on_curve(ends, where, s)
        self._x, self._normal = curve.clip(low, high).reshape(len(curve), -1), normal.reshape(len(curve), -1)
        self.jet = jets[:, :, where]
        """[i, j] is ∂s^i ∂t^j of the data at the start of the step, times Δt^j. It is part of `jets`."""
        self._samples = np.empty((len(_TIMES), len(s), len(step)))
        self._sampled, self._schedule = np.nan, schedule_for(np.full(-(-len(step) // _PIECE), _PIECE * len(s)))
        self.begin(start, 0.0)

    def values(self, progress: float) -> np.ndarray:
        """The data this share of the way through the step. It is linear between samples, so it has no new extremes."""
        place = progress * ORDERS
        before = min(int(place), ORDERS - 1)
        earlier, later = self._samples[before : before + 2, 0]
        return earlier + (place - before) * (later - earlier)

    def _sample(self, times: np.ndarray, arcs: np.ndarray) -> None:
        """Into (times, places on the arc, b). The first place is the point itself."""
        count, rows = arcs.shape[2], arcs.reshape(len(arcs), -1)
        for t, values in zip(times.tolist(), rows, strict=True):
            try:
                with np.errstate(all="ignore"):
                    values[:] = self.function.evaluate(*self._x, t, *self._normal)
            except (TypeError, ValueError):
                values[:] = self.function(*self._x, t, *self._normal)
        if math.isnan(self._sampled) or not math.isfinite(rows.sum()):
            for t, arc in zip(times.tolist(), arcs, strict=True):
                # Past a corner the data need not exist. At the points it must, and this call says so.
                centre = self.function(*self._x[:, :count], t, *self._normal[:, :count])
                np.copyto(arc, centre, where=~np.isfinite(arc))

    def begin(self, t: float, dt: float) -> None:
        """Find the jet for a step. Differences come first, so that constant data has no derivative at all."""
        samples = self._samples
        if t == self._sampled:
            samples[0] = samples[-1]
        else:
            self._sample(np.array([t], float), samples[:1])
        if dt:
            self._sample(t + _TIMES[1:] * dt, samples[1:])
        else:
            samples[1:] = samples[0]
        self._sampled = t + dt
        self.largest = max(self.largest, np.abs(samples[-1, 0]).max())
        _differentiate(self._schedule, samples, self._along, self._jets, self.where.start)


class LaggedData(BoundaryData):
    """A term of a nonlinear condition. It is given anew before each step, and is constant within it."""

    def begin(self, t: float, dt: float) -> None:
        pass

    def take(self, data: np.ndarray | float) -> None:
        self._samples[...] = self.jet[0, 0] = data
        self.largest = max(self.largest, np.abs(data).max())

    def values(self, progress: float) -> np.ndarray:
        return self._samples[0, 0].copy()


def time_weights(series: np.ndarray, dt: float) -> np.ndarray:
    """(5, 5) from a jet's terms in time to a stage's, and then to the data at the step's end.

    A Runge-Kutta stage approximates Σ series[k] Δt^k ∂t^k φ. The data at its own time would differ from the
    interior by O(Δt²), and cost an order.
    """
    staged = (series @ _SHIFTS).reshape(ORDERS, -1) * (dt or 1) ** -_POWERS[:ORDERS, None]
    return np.vstack([staged, 1 / _FACTORIALS])


@inline
def _in_time(samples: np.ndarray, order: int, place: int, i: int) -> Lanes:
    first = load(samples[0, place], i)
    if order == 0:
        return first
    total = splat(0.0)
    for k in range(ORDERS):
        total += _IN_TIME[order - 1, k] * (load(samples[k + 1, place], i) - first)
    return total


@in_parallel
def _differentiate(thread: int, piece: int, samples: np.ndarray, along: np.ndarray, jets: np.ndarray, at: int) -> None:
    """From (times, places, b) to the ends from `at` on."""
    for i in range(piece * _PIECE, min((piece + 1) * _PIECE, samples.shape[2]), WIDTH):
        for order in range(ORDERS + 1):
            centre = _in_time(samples, order, 0, i)
            first = second = third = splat(0.0)
            for k in range(samples.shape[1] - 1):
                rise = _in_time(samples, order, k + 1, i) - centre
                first += load(along[0, k], i) * rise
                second += load(along[1, k], i) * rise
                third += load(along[2, k], i) * rise
            store(jets[0, order], at + i, centre)
            for k, derivative in enumerate((first, second, third)):
                store(jets[k + 1, order], at + i, derivative)

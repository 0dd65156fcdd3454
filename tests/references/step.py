"""One whole default step at CFL 1 or less, safeguard and all, on a uniform periodic grid, in slow and plain NumPy.

It follows "The method" and "The safeguard" in the manual, and shares no code with hjframe. A field has no repeated
last node. H is a sum of terms h_i(p_i), each of which has its only turning point at 0.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from references import weno5

SSP_RK3 = (0, 1), (3 / 4, 1 / 4), (1 / 3, 2 / 3)
"""Each stage's weights on the step's first state and on a forward Euler step from the last."""


@dataclass
class Equation:
    terms: list[Callable]
    speeds: list[Callable]
    """For each axis, the largest |h_i'| between two slopes."""
    convex: bool

    def __call__(self, p):
        return sum(term(slope) for term, slope in zip(self.terms, p, strict=True))


@dataclass
class Step:
    """`bounds` are the speeds α and `ranges` the ranges G of the slopes, as the step before has left them."""

    h: Equation
    widths: np.ndarray
    dt: float
    bounds: np.ndarray
    ranges: np.ndarray

    def __call__(self, u):
        """The new values, and which of them the safeguard has changed."""
        v, seen = u, []
        for keep, advance in SSP_RK3:
            left, right = self.slopes(v, self.ranges)
            v = keep * u + advance * (v - self.dt * self.lax_friedrichs(left, right))
            seen.append((left, right))
        share = self.roughness(u, left, right, spreads(seen[:-1]))
        limited = self.limited(u, v, share)
        return limited, np.abs(limited - v) > 1e-12

    def differences(self, u):
        left = np.array([(u - np.roll(u, 1, i)) / width for i, width in enumerate(self.widths)])
        return left, np.array([np.roll(each, -1, i) for i, each in enumerate(left)])

    def slopes(self, u, ranges):
        """WENO-Z differences if H is convex, and else Jiang and Peng's, within the cap."""
        found = np.empty((2, u.ndim, *u.shape))
        for i, (width, cells) in enumerate(zip(self.widths, u.shape, strict=True)):
            options = (0.03 * ranges[i] / cells) ** 2, not self.h.convex
            found[:, i] = weno5.from_the_left(u, i, width, *options), weno5.from_the_right(u, i, width, *options)
            first, cap = np.array(self.differences(u))[:, i], 2 * ranges[i] / np.sqrt(cells)
            if not self.h.convex:
                for side, shifts in enumerate([(2, 1, 0, -1), (1, 0, -1, -2)]):
                    bends = np.array([np.roll(first[1] - first[0], shift, i) for shift in shifts])
                    even = np.abs(bends).min(axis=0) * (np.ptp(np.sign(bends), axis=0) == 0) - np.ptp(bends, axis=0)
                    reach = np.abs(first[side]) + even.clip(0)
                    found[side, i] = np.clip(found[side, i], first[side] - reach, first[side] + reach)
            found[:, i] = np.clip(found[:, i], first - cap, first + cap)
        return found

    def lax_friedrichs(self, left, right):
        viscosity = sum(bound(a, b) * (b - a) / 2 for bound, a, b in zip(self.h.speeds, left, right, strict=True))
        return self.h((left + right) / 2) - viscosity

    def monotone(self, u):
        """Forward Euler with Godunov's flux."""
        flux = 0
        for term, a, b in zip(self.h.terms, *self.differences(u), strict=True):
            values = term(np.array([a, b, np.clip(0, np.minimum(a, b), np.maximum(a, b))]))
            flux += np.where(a <= b, values.min(axis=0), values.max(axis=0))
        return u - self.dt * flux

    def bends(self, u, i):
        """φ'' along an axis: below each node, at it and above it."""
        left, right = self.differences(u)
        return nearby((right[i] - left[i]) / self.widths[i], i)

    def roughness(self, u, left, right, ranges):
        """From 0 to 1, by the gap between the last stage's slopes."""
        gap, allowed, steepness = 0, 1e-13 * np.abs(u).max() * (self.bounds / self.widths).sum(), 0
        for i, (speed, width) in enumerate(zip(self.bounds, self.widths, strict=True)):
            below, here, above = bends = self.bends(u, i)
            smooth = np.abs(bends).max(axis=0) - np.abs(below - 2 * here + above) / 2
            gap += speed * np.abs(right[i] - left[i])
            allowed += speed * 0.02 * width * np.maximum(np.abs(here), smooth)
            steepness += np.minimum(np.abs(left[i]), np.abs(right[i])) / ranges[i]
        gap -= 0.6 * (self.bounds * ranges / u.shape).sum() * np.minimum(steepness, 1)
        share = np.clip((gap / allowed - 1) / 9, 0, 1)
        for _ in range(2):
            share = around(share).max(axis=0)
        return share

    def limited(self, u, v, share):
        m, central = self.monotone(u), np.mean(self.differences(u), axis=0)
        source, correction, bent = self.h(0 * central), 0, 0
        for i, width in enumerate(self.widths):
            bends, shift = self.bends(u, i), np.zeros_like(central)
            shift[i] = width * np.maximum(0, np.maximum(bends.min(axis=0), -bends.max(axis=0)))
            correction += np.abs([self.h(central + shift), self.h(central - shift)] - self.h(central)).max(axis=0)
            bent += self.dt * self.bounds[i] * width * np.abs(bends).max(axis=0)
        tolerance = self.dt * correction + 0.1 * np.minimum(np.abs(m - u + self.dt * source), bent)
        tolerance = np.clip(2 * tolerance - np.abs(v - m) / 8, 0, tolerance)
        v = v + share * (np.clip(v, m - tolerance, m + tolerance) - v)

        least = np.minimum(m, around(u).min(axis=0) - self.dt * source)
        most = np.maximum(m, around(u).max(axis=0) - self.dt * source)
        return v + np.minimum(share * 100, 1) * (np.clip(v, least, most) - v)


def spreads(seen):
    """The range of the mean of the two slopes along each axis, over these stages."""
    slopes = np.moveaxis(np.mean(seen, axis=1), 1, 0)
    return np.ptp(slopes.reshape(len(slopes), -1), axis=1)


def nearby(field, axis):
    return np.array([np.roll(field, shift, axis) for shift in (1, 0, -1)])


def around(field):
    return np.concatenate([nearby(field, axis) for axis in range(field.ndim)])

"""Viscosity solutions of the paper's examples, from variational formulas by brute force."""

import numpy as np

_CANDIDATES = 4001


def _extreme(pick, function, points, low, high):
    """`pick` over [low, high] of function(point, candidate), once for each distinct point, and refined once."""
    distinct, where = np.unique(points.round(12), return_inverse=True)
    candidates = np.linspace(low, high, _CANDIDATES)

    def extreme(point):
        values = function(point, candidates)
        best = np.flatnonzero(values == pick(values))[0]
        return pick(function(point, np.linspace(*candidates.take([best - 1, best + 1], mode="clip"), 201)))

    return np.array([extreme(point) for point in distinct])[where].reshape(points.shape)


def burgers(s, t):
    """Hopf-Lax for H = (p + 1)²/2 from -cos(πs): the least cost over the velocities q, with L = q²/2 - q."""
    return _extreme(np.min, lambda s, q: -np.cos(np.pi * (s - t * q)) + t * (q**2 / 2 - q), s, -2.2, 4.2)


def quartic_riemann(x, t):
    """Hopf's formula for the concave data -2|x|, which needs no convexity of H."""
    return _extreme(np.min, lambda x, p: p * x - t * (p**2 - 1) * (p**2 - 4) / 4, x, -2, 2)


def rising_bowl(radius, t):
    """The top of all balls of radius t about the first surface. The highest is centred on the same ray."""

    def top(radius, angle):
        centre = np.clip(radius + t * np.sin(angle), -1, 1)
        return np.sin(np.pi * centre**2 / 2) + np.sqrt(np.maximum(t**2 - (radius - centre) ** 2, 0))

    return _extreme(np.max, top, radius, -np.pi / 2, np.pi / 2)


def rising_pit(points, t):
    """The same for the periodic surface, whose mirror symmetries fold points and centres into a quarter."""
    folded, where = np.unique(np.minimum(points, 1 - points).reshape(-1, 2).round(12), axis=0, return_inverse=True)
    centres = np.linspace(0, 0.5, 241)
    first = 1 - np.outer(np.sin(np.pi * centres), np.sin(np.pi * centres)) ** 2

    def top(x, y):
        heights = np.add.outer(t**2 - (centres - x) ** 2, -((centres - y) ** 2))
        return (first + np.sqrt(np.abs(heights))).max(where=heights >= 0, initial=-np.inf)

    return np.array([top(*point) for point in folded])[where].reshape(points.shape[:-1])

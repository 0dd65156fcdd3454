"""Formulas and schemes that several families share. None uses hjframe."""

import math

import numpy as np


def hopf(y, support, directions=512):
    """max(0, q·y - support(q)) over unit vectors q, for y of shape (..., d), and q of shape (n, d).

    Less r, this is Hopf's formula for the convex data |y| - r, where `support` is the integral over time of an H that
    is proportional to |p|. It holds if H is convex or concave, or if it changes in time only by a positive factor.
    """
    if y.shape[-1] == 2:
        angles = np.linspace(0, 2 * np.pi, 32 * directions, endpoint=False)
        q, stride = np.stack([np.cos(angles), np.sin(angles)], -1), 32
    else:
        k = np.arange(8 * directions)
        z, angles = (2 * k + 1) / len(k) - 1, np.pi * (3 - np.sqrt(5)) * k
        q, stride = np.stack([np.sqrt(1 - z**2) * np.cos(angles), np.sqrt(1 - z**2) * np.sin(angles), z], -1), 1
    planes = np.column_stack([q, -support(q)])
    points = np.column_stack([y.reshape(-1, y.shape[-1]), np.ones(y[..., 0].size)])
    values = []
    for some in np.array_split(points, len(points) // 200 + 1):
        best = stride * np.argmax(some @ planes[::stride].T, axis=1)
        # At a facet the error is of first order in the angle, so look closely round the best direction.
        near = (best[:, None] + np.arange(1 - stride, stride)) % len(q)
        values.append((planes[near] @ some[:, :, None]).max(axis=(1, 2)))
    return np.maximum(np.concatenate(values), 0).reshape(y.shape[:-1])


def spot(x, centre, width, diffusion, time, period=None):
    """The heat kernel: what diffusion makes of exp(-|x - centre|²/width²), with its images if it is periodic."""
    spread = width**2 + 4 * diffusion * time
    shifts = period * np.arange(-3, 4) if period else [0]
    return math.prod(
        width / np.sqrt(spread) * sum(np.exp(-((each - value - shift) ** 2) / spread) for shift in shifts)
        for each, value in zip(x, centre, strict=True)
    )


def euler(phi, rate, end, stable_dt):
    """Euler's method for φ_t = rate(φ), at half of its longest stable step."""
    steps = math.ceil(2 * end / stable_dt)
    for _ in range(steps):
        phi = phi + end / steps * rate(phi)
    return phi


def upwind(phi, h, velocity, diffusion, end):
    """Upwind advection and central diffusion, on a periodic grid of spacing h."""

    def rate(phi):
        return sum(
            (diffusion / h**2 + max(side * u, 0) / h) * (np.roll(phi, side, axis) - phi)
            for axis, u in enumerate(velocity)
            for side in (-1, 1)
        )

    stable_dt = 1 / sum(abs(u) / h + 2 * diffusion / h**2 for u in velocity)
    return np.pad(euler(phi[(slice(-1),) * phi.ndim], rate, end, stable_dt), (0, 1), mode="wrap")

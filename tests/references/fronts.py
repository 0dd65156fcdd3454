"""Exact fronts from a point, for a convex H that is proportional to |p| and the same everywhere."""

import numpy as np

_ANGLES = np.arange(720) * np.pi / 360
NORMALS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


def in_a_current(steps, current):
    """The least t for which |step - current t| = t."""
    along, squared = steps @ current, (steps**2).sum(axis=-1)
    with np.errstate(all="ignore"):
        ahead = along + np.sqrt(along**2 + (1 - np.dot(current, current)) * squared)
        return np.where(ahead > 0, squared / ahead, np.inf)


def ellipse_speed(normals, ratio, direction):
    """The support function of an ellipse about its rear focus, whose head is at 1."""
    half_length = 1 / (1 + np.sqrt(1 - ratio**-2))
    along = normals[0] * np.cos(direction) + normals[1] * np.sin(direction)
    across = normals[1] * np.cos(direction) - normals[0] * np.sin(direction)
    return half_length * np.hypot(along, across / ratio) + (1 - half_length) * along


def distances_to_front(speed, steps, times):
    """From the ends of these steps to the front at their times. Its support function is the integral of H."""
    clock = np.linspace(0, times.max(), 801)
    speeds = [speed(NORMALS, t) for t in (clock[1:] + clock[:-1]) / 2]
    reach = np.vstack([0 * _ANGLES, np.cumsum(speeds, axis=0) * clock[1]])
    return np.max([steps @ n - np.interp(times, clock, own) for n, own in zip(NORMALS.T, reach.T, strict=True)], axis=0)

"""Fifth-order WENO differences on a periodic line, with the Z weights or with Jiang and Peng's."""

import numpy as np

LINEAR = np.array([0.1, 0.6, 0.3])


def from_the_left(values, axis, width, epsilon=None, jiang_peng=False, linear_below=0.25):
    """With `epsilon` None the weights are the linear ones.

    The Z weights are linear too where the fourth differences are below `linear_below` √ε, and fade in from there.
    """
    slopes = (values - np.roll(values, 1, axis)) / width
    a, b, c, d, e = (np.roll(slopes, shift, axis) for shift in (2, 1, 0, -1, -2))
    candidates = np.array([2 * a - 7 * b + 11 * c, -b + 5 * c + 2 * d, 2 * c + 5 * d - e]) / 6
    weights = np.multiply.outer(LINEAR, np.ones_like(values))
    if epsilon is not None:
        beta = 13 / 12 * np.array([a - 2 * b + c, b - 2 * c + d, c - 2 * d + e]) ** 2
        beta += np.array([a - 4 * b + 3 * c, b - d, 3 * c - 4 * d + e]) ** 2 / 4 + epsilon
        weights *= beta**-2 if jiang_peng else 1 + np.abs(beta[0] - beta[2]) / beta
    result = (weights * candidates).sum(axis=0) / weights.sum(axis=0)
    if epsilon is None or jiang_peng or not linear_below:
        return result
    size = (a - 3 * b + 3 * c - d) ** 2 + (b - 3 * c + 3 * d - e) ** 2
    linear = np.tensordot(LINEAR, candidates, 1)
    return linear + np.clip(size / (linear_below**2 * epsilon) - 1, 0, 1) * (result - linear)


def from_the_right(values, axis, *rest):
    return -np.flip(from_the_left(np.flip(values, axis), axis, *rest), axis)

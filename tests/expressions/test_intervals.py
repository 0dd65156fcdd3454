"""Interval arithmetic against the values that NumPy finds inside each interval."""

import numpy as np
import pytest

from hjframe.expressions import read, to_numpy
from hjframe.expressions.algebra import FUNCTIONS
from hjframe.expressions.intervals import enclose

CALLS = [f"{name}(a)" if count == 1 else f"{name}(a, b)" for name, (_, count) in FUNCTIONS.items()]
ONCE_EACH = [*CALLS, "a - b", "a*b", "a/b", "a**2", "a**3", "a**-1", "a**-2", "a**1.5", "a**-0.3", "2**a", "a % b"]
OTHERS = [
    "a**b",
    "a*a - a",
    "where(a < b, a, 3*b)",
    "where(a >= 0 and not b > 1, sqrt(a), -1)",
    "where(a <= 0 or floor(b) == 1, 1, where(floor(a) != 2, b, 5))",
]


def tree_of(text):
    return read(text, {"a": "a", "b": "b"}, "the expression")


@pytest.mark.parametrize("text", ONCE_EACH + OTHERS)
def test_bounds_hold_every_value(text):
    random = np.random.default_rng(0)
    # Whole numbers put the ends of some intervals on poles and jumps.
    ends = np.sort(np.concatenate([random.normal(0, 3, (2, 2, 300)), random.integers(-2, 3, (2, 2, 100))], 2), 1)
    low, high = enclose(tree_of(text), {"a": tuple(ends[0]), "b": tuple(ends[1])})
    values = to_numpy(tree_of(text), ["a", "b"])(*random.uniform(ends[:, 0], ends[:, 1], (50, 2, 400)).swapaxes(0, 1))
    values[np.isinf(values)] = np.nan
    slack = 1e-12 * (1 + np.abs(values))
    assert not ((values < low - slack) | (values > high + slack)).any()


@pytest.mark.parametrize("text", ONCE_EACH + OTHERS)
def test_bounds_close_in_on_a_point(text):
    a = 1.3 if "cosh" in text else 0.3
    low, high = enclose(tree_of(text), {"a": (np.array([a]), np.array([a + 1e-9])), "b": (np.float64(0.7),) * 2})
    assert 0 <= high - low < 1e-6

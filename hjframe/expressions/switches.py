"""The times at which data jumps or has a corner, so that no step need pass over one."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from hjframe.expressions.evaluation import to_numpy
from hjframe.expressions.names import TIME
from hjframe.expressions.trees import Tree, variables_in
from hjframe_geometry.arrays import real_array
from hjframe_geometry.errors import HJError

# A switch that turns on and off again between two of this many times is found only if another lies between them.
_SAMPLES = 2**14
_COMPARISONS = ("StrictLessThan", "LessThan", "StrictGreaterThan", "GreaterThan", "Equality", "Unequality")


def declared_switches(function: Any, what: str) -> np.ndarray:
    """Those that a Python function lists in its attribute ``switch_times``."""
    times = real_array(given := getattr(function, "switch_times", ()))
    if times is None or not np.isfinite(times).all():
        raise HJError(f"The switch_times of {what} must be finite numbers, not {given!r:.60}.")
    return times.ravel()


def switches_in(tree: Tree, start: float, end: float) -> np.ndarray:
    """The times between these two at which an expression changes its branch everywhere at once."""
    found = np.empty(0)
    for selector in _selectors(tree):
        if variables_in(selector) == {TIME}:
            times = np.union1d(np.linspace(start, end, _SAMPLES), found)
            found = np.union1d(found, _jumps(to_numpy(selector, [TIME]), times))
    return found


def _selectors(tree: Tree) -> Iterator[Tree]:
    """For each part that has branches, the innermost first, a step function that says which one is taken."""
    if not isinstance(tree, list):
        return
    name, *parts = tree
    for part in parts:
        yield from _selectors(part)
    if name in (*_COMPARISONS, "floor", "ceiling"):
        yield tree
    elif name in ("sign", "Abs"):
        yield ["LessThan", parts[0], 0.0]
    elif name in ("Min", "Max"):
        yield from (["LessThan", *pair] for pair in itertools.combinations(parts, 2))
    elif name == "Mod":
        yield ["floor", ["Mul", parts[0], ["Pow", parts[1], -1.0]]]


def _jumps(selector: Any, times: np.ndarray) -> np.ndarray:
    """By bisection, until each is known to the rounding of the `times`."""
    branches = np.nan_to_num(selector(times))
    changes = np.flatnonzero(np.diff(branches))
    before, after = times[changes], times[changes + 1]
    while len(changes) and (after - before).max() > np.spacing(np.abs(times[[0, -1]]).max()):
        middle = (before + after) / 2
        same = np.nan_to_num(selector(middle)) == branches[changes]
        before, after = np.where(same, middle, before), np.where(same, after, middle)
    return after

"""Bounds on an expression while its variables range over intervals, by interval arithmetic in NumPy.

They hold but for rounding, wherever the expression has a value. They may be far too wide, as those of t*t - t are.
A condition is 0 or 1, so its bounds differ where it is undecided.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from hjframe.expressions.trees import Tree

Interval: TypeAlias = tuple[Any, Any]
"""The lower and the upper bound, as arrays that broadcast."""


def enclose(tree: Tree, variables: Mapping[str, Interval]) -> Interval:
    """A bound is infinite where none is known."""
    with np.errstate(all="ignore"):
        return _enclose(tree, variables)


def _enclose(tree: Tree, variables: Mapping[str, Interval]) -> Interval:
    if isinstance(tree, str):
        return variables[tree]
    if not isinstance(tree, list):
        return np.float64(tree), np.float64(tree)
    name, *arguments = tree
    if name == "Piecewise":
        arguments = [part for _, *pair in arguments for part in pair]
    if name not in _RULES:
        return -np.inf, np.inf
    low, high = _RULES[name](*(_enclose(argument, variables) for argument in arguments))
    return np.fmax(low, -np.inf), np.fmin(high, np.inf)


def _rising(function: Callable[..., Any], least: float = -np.inf, most: float = np.inf) -> Callable[..., Interval]:
    """The rule for a function that never falls between the `least` and the `most` that it takes."""
    return lambda a: (function(np.maximum(a[0], least)), function(np.minimum(a[1], most)))


def _folded(function: Callable[[Any, Any], Any]) -> Callable[..., Interval]:
    """The rule for an operation that rises with each of its operands."""
    return lambda *parts: functools.reduce(lambda a, b: (function(a[0], b[0]), function(a[1], b[1])), parts)


def _size(a: Interval) -> Interval:
    return np.maximum(np.maximum(a[0], -a[1]), 0), np.maximum(-a[0], a[1])


def _product(a: Interval, b: Interval) -> Interval:
    corners = [x * y for x in a for y in b]
    return functools.reduce(np.fmin, corners), functools.reduce(np.fmax, corners)


def _unless(is_unknown: Any, a: Interval, limit: float = np.inf) -> Interval:
    return np.where(is_unknown, -limit, a[0]), np.where(is_unknown, limit, a[1])


def _reciprocal(a: Interval) -> Interval:
    low, high = np.where(a[1] == 0, -np.inf, 1 / a[1]), np.where(a[0] == 0, np.inf, 1 / a[0])
    return _unless((a[0] < 0) & (a[1] > 0), (low, high))


def _power(base: Interval, exponent: Interval) -> Interval:
    if np.ndim(n := exponent[0]) or np.ndim(exponent[1]) or n != exponent[1]:
        low, high = _product(exponent, _RULES["log"](base))
        return _unless(base[0] < 0, (np.exp(low), np.exp(high)))
    if n < 0:
        return _reciprocal(_power(base, (-n, -n)))
    if n % 2 == 0:
        base = _size(base)
    return _rising(lambda x: x**n, 0 if n % 1 else -np.inf)(base)


def _passes(a: Interval, phase: float, period: float) -> Any:
    """Whether it holds phase + k × period, for a whole number k."""
    return np.floor((a[1] - phase) / period) >= (a[0] - phase) / period


def _wave(function: Callable[..., Any], crest: float, a: Interval) -> Interval:
    ends = function(a[0]), function(a[1])
    has_trough, has_crest = (_passes(a, phase, 2 * np.pi) for phase in (crest + np.pi, crest))
    return np.where(has_trough, -1, np.minimum(*ends)), np.where(has_crest, 1, np.maximum(*ends))


def _angle(y: Interval, x: Interval) -> Interval:
    corners = [np.arctan2(b, a) for b in y for a in x]
    meets_cut = (x[0] <= 0) & (y[0] <= 0) & (y[1] >= 0)
    return _unless(meets_cut, (functools.reduce(np.minimum, corners), functools.reduce(np.maximum, corners)), np.pi)


def _remainder(a: Interval, divisor: Interval) -> Interval:
    fewest, most = map(np.floor, _product(a, _reciprocal(divisor)))
    low, high = _product((fewest, fewest), divisor)
    wraps = fewest != most
    return np.where(wraps, np.fmin(divisor[0], 0), a[0] - high), np.where(wraps, np.fmax(divisor[1], 0), a[1] - low)


def _less(compare: Callable[..., Any], a: Interval, b: Interval) -> Interval:
    return 1.0 * compare(a[1], b[0]), 1.0 * compare(a[0], b[1])


def _not(a: Interval) -> Interval:
    return 1 - a[1], 1 - a[0]


def _equal(a: Interval, b: Interval) -> Interval:
    return _RULES["And"](_less(np.less_equal, a, b), _less(np.less_equal, b, a))


def _piecewise(*parts: Interval) -> Interval:
    """Of values and their conditions, in turn. It takes in every branch that can be reached."""
    low, high, is_reached = np.array(np.inf), np.array(-np.inf), np.True_
    for value, (surely, possibly) in zip(parts[::2], parts[1::2], strict=True):
        is_taken = is_reached & (possibly > 0)
        low = np.minimum(low, np.where(is_taken, value[0], np.inf))
        high = np.maximum(high, np.where(is_taken, value[1], -np.inf))
        is_reached = is_reached & (surely < 1)
    return low, high


_RULES: dict[str, Callable[..., Interval]] = {
    **{name: _rising(getattr(np, name)) for name in ("exp", "sinh", "tanh", "floor", "sign")},
    **dict.fromkeys(("Min", "And"), _folded(np.minimum)),
    **dict.fromkeys(("Max", "Or"), _folded(np.maximum)),
    "Add": _folded(np.add),
    "Mul": lambda *factors: functools.reduce(_product, factors),
    "Pow": _power,
    "Abs": _size,
    "Mod": _remainder,
    "ceiling": _rising(np.ceil),
    "log": _rising(np.log, 0),
    "sin": functools.partial(_wave, np.sin, np.pi / 2),
    "cos": functools.partial(_wave, np.cos, 0.0),
    "tan": lambda a: _unless(_passes(a, np.pi / 2, np.pi), (np.tan(a[0]), np.tan(a[1]))),
    "cosh": lambda a: _rising(np.cosh)(_size(a)),
    "asin": _rising(np.arcsin, -1, 1),
    "acos": lambda a: _rising(np.arccos, -1, 1)(a)[::-1],
    "atan": _rising(np.arctan),
    "atan2": _angle,
    "asinh": _rising(np.arcsinh),
    "acosh": _rising(np.arccosh, 1),
    "atanh": _rising(np.arctanh, -1, 1),
    "StrictLessThan": functools.partial(_less, np.less),
    "LessThan": functools.partial(_less, np.less_equal),
    "StrictGreaterThan": lambda a, b: _less(np.less, b, a),
    "GreaterThan": lambda a, b: _less(np.less_equal, b, a),
    "Equality": _equal,
    "Unequality": lambda a, b: _not(_equal(a, b)),
    "Not": _not,
    "Piecewise": _piecewise,
}

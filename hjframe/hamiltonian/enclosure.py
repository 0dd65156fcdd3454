"""A bound on the speeds of a piecewise linear H over a box of slopes, by interval arithmetic.

Its gradient depends on the slopes only through signs. So one pass finds those that can change in the box, where a
search of its corners and diagonals takes dozens in three dimensions, and twice as many in each further one.
"""

from collections.abc import Mapping
from typing import NamedTuple

import sympy

# A sign counts as unknown a little before it can change. At a kink it often just can, and rounding must not decide.
_MARGIN = sympy.Rational(65, 64)


class Interval(NamedTuple):
    middle: sympy.Expr
    radius: sympy.Expr


def largest_size(gradient: sympy.Expr, radii: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Expr | None:
    """Of one component, as each slope varies by its radius. It is None unless H is piecewise linear."""
    if gradient.replace(sympy.sign, lambda argument: sympy.Dummy()).has(*radii):
        return None
    try:
        middle, radius = _enclosed(gradient, radii)
    except NotImplementedError:
        return None
    return _size(middle) + radius


def _size(value: sympy.Expr) -> sympy.Expr:
    return abs(value) if value.is_number else sympy.Abs(value, evaluate=False)


def _enclosed(node: sympy.Expr, radii: Mapping[sympy.Symbol, sympy.Expr]) -> Interval:
    if node in radii or not node.has(*radii):
        return Interval(node, radii.get(node, sympy.S.Zero))
    parts = [_enclosed(part, radii) for part in node.args]
    middles, widths = [part.middle for part in parts], [part.radius for part in parts]
    if node.is_Add:
        return Interval(sympy.Add(*middles), sympy.Add(*widths))
    if node.is_Mul:
        middle, radius = Interval(sympy.S.One, sympy.S.Zero)
        for other, width in sorted(parts, key=lambda part: part.radius != 0):
            middle, radius = middle * other, _size(middle) * width + radius * (_size(other) + width)
        return Interval(middle, radius)
    if isinstance(node, sympy.Abs | sympy.Max | sympy.Min):
        return Interval(node.func(*middles, evaluate=False), sympy.Add(*widths))
    if isinstance(node, sympy.sign):
        middle, radius = parts[0]
        above, below = (sympy.StrictGreaterThan(each, _MARGIN * radius, evaluate=False) for each in (middle, -middle))
        sign = sympy.Piecewise((1, above), (-1, below), (0, True), evaluate=False)
        return Interval(sign, 1 - _size(sign))
    raise NotImplementedError

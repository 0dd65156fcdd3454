"""The sine and cosine of eight doubles at once, to within 3e-16."""

import math

from hjframe.kernels.compiling import inline
from hjframe.kernels.lanes import Lanes, any_lane, splat, where

# π in three parts. The first two are so short that their products with a count of half turns are exact.
_PI = 3.141592651605606, 1.9841871583270443e-09, 1.034036596358821e-18
_LARGEST = 1e6
# Those of x^21 down to x^3 in the series of the sine.
_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, 0, -1))


@inline
def sin(x: Lanes) -> Lanes:
    turns = math.floor(x * (1 / math.pi) + 0.5)
    return _unless_large(x, _turned(x, turns, turns), 0)


@inline
def cos(x: Lanes) -> Lanes:
    turns = math.floor(x * (1 / math.pi) + 1.0)
    return _unless_large(x, _turned(x, turns - 0.5, turns), 1)


@inline
def _turned(x: Lanes, shift: Lanes, turns: Lanes) -> Lanes:
    """(-1)^turns sin(x - π shift), where that angle is within a quarter turn of 0."""
    angle = x - shift * _PI[0] - shift * _PI[1] - shift * _PI[2]
    square, total = angle * angle, splat(0.0)
    for coefficient in _SERIES:
        total = total * square + coefficient
    sine = angle + angle * square * total
    return where(turns == 2.0 * math.floor(0.5 * turns), sine, -sine)


@inline
def _unless_large(x: Lanes, value: Lanes, cosine: int) -> Lanes:
    large = abs(x) > _LARGEST
    if any_lane(large):
        return where(large, math.cos(x) if cosine else math.sin(x), value)
    return value

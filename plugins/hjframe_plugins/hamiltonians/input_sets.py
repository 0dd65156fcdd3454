"""The sets that a player chooses from, each symmetric about its centre."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hjframe import HJError
from hjframe.plugin import parse

if TYPE_CHECKING:
    import sympy

# Under a root, it keeps the derivative finite where a matrix vanishes.
_TINY = 1e-300


@dataclass(frozen=True)
class Box:
    centre: tuple[float, ...]
    half_widths: tuple[float, ...]

    def support(self, q: Sequence["sympy.Expr"]) -> "sympy.Expr":
        """The largest q · (u - centre) in the set."""
        import sympy

        terms = zip(self.half_widths, q, strict=True)
        return sympy.Add(*(half * sympy.Abs(part, evaluate=False) for half, part in terms if half and part != 0))

    def extreme(self, q: np.ndarray) -> np.ndarray:
        """The u that has it, for each column of q. A tie goes to the upper end, to get off a ridge of φ."""
        return np.c_[list(self.centre)] + np.where(q < 0, -1, 1) * np.c_[list(self.half_widths)]


@dataclass(frozen=True)
class Ball:
    centre: tuple[float, ...]
    radius: float

    def support(self, q: Sequence["sympy.Expr"]) -> "sympy.Expr":
        import sympy

        parts = [part for part in q if part != 0]
        if not (self.radius and parts):
            return sympy.S.Zero
        return self.radius * sympy.sqrt(sympy.Add(*(part**2 for part in parts), _TINY))

    def extreme(self, q: np.ndarray) -> np.ndarray:
        length = np.linalg.norm(q, axis=0)
        return np.c_[list(self.centre)] + self.radius * q / np.where(length > 0, length, 1)


def read_set(table: Mapping[str, Any], count: int, player: str) -> Box | Ball:
    """The set of `count` inputs that `table` gives by its "box", or by its "radius" and "centre"."""
    if ("box" in table) == ("radius" in table):
        raise HJError(f"Give the {player} either a box, [[lowest, highest], ...], or the radius of a ball.")
    if "box" in table:
        if "centre" in table:
            raise HJError(f"The {player}'s centre belongs to a ball. Move the ends of the box instead.")
        what = f"the {player}'s box"
        pairs = listed(table["box"], what, count, "[lowest, highest] pair(s), one for each input")
        ends = [[_number(end, what) for end in listed(pair, f"a pair in {what}", 2, "ends")] for pair in pairs]
        if any(low > high for low, high in ends):
            raise HJError(f"Each pair in {what} must have its lowest end first, but they are {ends}.")
        return Box(tuple((low + high) / 2 for low, high in ends), tuple((high - low) / 2 for low, high in ends))
    radius, what = _number(table["radius"], f"the {player}'s radius"), f"the {player}'s centre"
    if radius < 0:
        raise HJError(f"The {player}'s radius is {radius:g}. It must be 0 or more.")
    centre = listed(table.get("centre", [0] * count), what, count, "number(s), one for each input")
    return Ball(tuple(_number(part, what) for part in centre), radius)


def listed(given: Any, what: str, count: int | None, items: str) -> list[Any]:
    """`given` as a list of `count` entries, or of any number but none."""
    entries = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(entries, list | tuple) or not entries or count not in (None, len(entries)):
        expected = items if count is None else f"{count} {items}"
        raise HJError(f"Expected {what} to be a list of {expected}, not {given!r:.80}.")
    return list(entries)


def _number(given: Any, what: str) -> float:
    if isinstance(given, str):
        return float(parse(given, {}, f"a constant in {what}"))
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not math.isfinite(given):
        raise HJError(f"Give finite numbers, or constants such as 'pi/4', for {what}, not {given!r:.80}.")
    return float(given)

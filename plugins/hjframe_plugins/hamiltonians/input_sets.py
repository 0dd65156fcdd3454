"""The sets that a player chooses from, each symmetric about its centre. Their sizes may depend on place and time."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from hjframe import HJError
from hjframe.plugin import DataFunction, choices

if TYPE_CHECKING:
    import sympy

PLAYERS = "control", "disturbance"
# Under a root, it keeps the derivative finite where a matrix vanishes.
_TINY = 1e-300


@dataclass(frozen=True)
class Half:
    """(first + sign × second)/2: the centre or the half-width of an interval whose ends move."""

    first: float | DataFunction
    sign: int
    second: float | DataFunction

    @property
    def steady(self) -> bool:
        return all(isinstance(end, float) or end.steady for end in (self.first, self.second))


Size: TypeAlias = float | DataFunction | Half
Reader: TypeAlias = Callable[[Any, str], DataFunction]
"""From what the user gave, and what it is, to a function of x and the solver's time."""
Write: TypeAlias = Callable[[Size], Any]
"""From a size to its formula, or to its values at some points."""


@dataclass(frozen=True)
class Box:
    centre: tuple[Size, ...]
    half_widths: tuple[Size, ...]

    @property
    def sizes(self) -> tuple[Size, ...]:
        return *self.centre, *self.half_widths

    @property
    def extents(self) -> tuple[Size, ...]:
        """The sizes that cannot be negative."""
        return self.half_widths

    def support(self, q: Sequence["sympy.Expr"], write: Write) -> "sympy.Expr":
        """The largest q · (u - centre) in the set."""
        import sympy

        terms = zip(map(write, self.half_widths), q, strict=True)
        return sympy.Add(*(half * sympy.Abs(part, evaluate=False) for half, part in terms if half != 0 and part != 0))

    def extreme(self, q: Sequence[Any], write: Write) -> list[Any]:
        """The u - centre that has it, by components. A tie goes to the upper end, to get off a ridge of φ."""
        return [(1 - 2 * (part < 0)) * write(half) for part, half in zip(q, self.half_widths, strict=True)]


@dataclass(frozen=True)
class Ball:
    centre: tuple[Size, ...]
    radius: Size

    @property
    def sizes(self) -> tuple[Size, ...]:
        return *self.centre, self.radius

    @property
    def extents(self) -> tuple[Size, ...]:
        return (self.radius,)

    def support(self, q: Sequence["sympy.Expr"], write: Write) -> "sympy.Expr":
        import sympy

        parts = [part for part in q if part != 0]
        if not (self.radius and parts):
            return sympy.S.Zero
        return write(self.radius) * sympy.sqrt(sympy.Add(*(part**2 for part in parts), _TINY))

    def extreme(self, q: Sequence[Any], write: Write) -> list[Any]:
        length = sum(part * part for part in q) ** 0.5
        return [write(self.radius) * part / (length + (length == 0)) for part in q]


def sign_of(player: str, minimiser: Any) -> int:
    """1 if this player makes φ small, and -1 if large."""
    if minimiser not in (known := (*PLAYERS, "both", "neither")):
        raise HJError(f"The minimiser cannot be {minimiser!r}. {choices(str(minimiser), known)}")
    return 1 if minimiser in (player, "both") else -1


def read_set(table: Mapping[str, Any], count: int, player: str, read: Reader) -> Box | Ball:
    """The set of `count` inputs that `table` gives by its "box", or by its "radius" and "centre"."""
    if ("box" in table) == ("radius" in table):
        raise HJError(f"Give the {player} either a box, [[lowest, highest], ...], or the radius of a ball.")
    if "box" in table:
        if "centre" in table:
            raise HJError(f"The {player}'s centre belongs to a ball. Move the ends of the box instead.")
        what = f"the {player}'s box"
        pairs = listed(table["box"], what, count, "[lowest, highest] pair(s), one for each input")
        ends = [[_size(end, what, read) for end in listed(pair, f"a pair in {what}", 2, "ends")] for pair in pairs]
        halves = tuple(_half_of(high, -1, low) for low, high in ends)
        if any(isinstance(half, float) and half < 0 for half in halves):
            raise HJError(f"Each pair in {what} must have its lowest end first, but they are {pairs}.")
        return Box(tuple(_half_of(high, 1, low) for low, high in ends), halves)
    radius, what = _size(table["radius"], f"the {player}'s radius", read), f"the {player}'s centre"
    if not callable(radius) and radius < 0:
        raise HJError(f"The {player}'s radius is {radius:g}. It must be 0 or more.")
    centre = listed(table.get("centre", [0] * count), what, count, "number(s), one for each input")
    return Ball(tuple(_size(part, what, read) for part in centre), radius)


def listed(given: Any, what: str, count: int | None, items: str) -> list[Any]:
    """`given` as a list of `count` entries, or of any number but none."""
    entries = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(entries, list | tuple) or not entries or count not in (None, len(entries)):
        expected = items if count is None else f"{count} {items}"
        raise HJError(f"Expected {what} to be a list of {expected}, not {given!r:.80}.")
    return list(entries)


def _half_of(first: float | DataFunction, sign: int, second: float | DataFunction) -> Size:
    if isinstance(first, float) and isinstance(second, float):
        return (first + sign * second) / 2
    return Half(first, sign, second)


def writer(leaf: Callable[[float | DataFunction], Any]) -> Write:
    """A way to write any size, from one to write a number or a function."""
    return lambda size: (leaf(size.first) + size.sign * leaf(size.second)) / 2 if isinstance(size, Half) else leaf(size)


def _size(given: Any, what: str, read: Reader) -> float | DataFunction:
    """A constant becomes a number."""
    is_number = isinstance(given, numbers.Real) and not isinstance(given, bool) and math.isfinite(given)
    if not (is_number or isinstance(given, str) or callable(given)):
        raise HJError(f"Give finite numbers, expressions or functions for {what}, not {given!r:.80}.")
    data = read(given, what)
    return data.tree if isinstance(data.tree, float) else data

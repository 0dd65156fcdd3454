"""Whether H is convex in p: proved from its formula, or judged from its values along lines of slopes."""

import enum
import warnings
from collections.abc import Callable, Iterable, Set

import numpy as np

from hjframe.expressions import Tree, mentions
from hjframe_geometry.errors import choices

# A second difference below this share of the values is rounding.
_ROUNDING = 1e-11
# H is evaluated at this many slopes on each line.
_STATIONS = 7


class Convexity(enum.Flag):
    """The ways in which H is known to bend. Those of two places, or of two times, combine by `|`."""

    LINEAR = 0
    CONVEX = 1
    CONCAVE = 2
    EITHER = CONVEX | CONCAVE
    """Convex at some places and concave at others, as c(x)|p| is if c changes sign."""
    AT_ONE_PLACE = 4
    NEITHER = EITHER | AT_ONE_PLACE
    """It bends both ways at one place. That is also the answer wherever there is doubt."""


WORDS = {"convex": Convexity.CONVEX, "concave": Convexity.CONCAVE, "neither": Convexity.NEITHER}


def declared(hamiltonian: object) -> Convexity | None:
    """What its attribute `convexity` says, if that is one of the `WORDS`."""
    word = getattr(hamiltonian, "convexity", None)
    if isinstance(word, str) and word not in WORDS:
        warnings.warn(f"The Hamiltonian's convexity, {word!r}, is ignored. {choices(word, WORDS)}", stacklevel=2)
    return WORDS.get(word) if isinstance(word, str) else None


def sampled(h: Callable[[np.ndarray], np.ndarray], chords: Iterable[np.ndarray]) -> Convexity:
    """From H at some places, along `chords`. Each holds two slopes for every place, (2, d, places)."""
    up = down = np.array(False)
    for start, end in chords:
        try:
            values = np.array([h(start + share * (end - start)) for share in np.linspace(0, 1, _STATIONS)])
        except Exception:
            # A function may refuse slopes that its problem never has, as a table does. A real fault shows in the run.
            return Convexity.NEITHER
        with np.errstate(all="ignore"):
            bends, noise = np.diff(values, 2, axis=0), _ROUNDING * np.fmax.reduce(np.abs(values))
        up, down = up | (bends > noise).any(axis=0), down | (bends < -noise).any(axis=0)
    return Convexity.NEITHER if (up & down).any() else Convexity(int(up.any()) + 2 * int(down.any()))


class Proof:
    """The rules by which convex functions compose, for a formula in the variables `slopes`.

    The variables in `positive` are known to be 0 or more.
    """

    def __init__(self, slopes: Iterable[str], positive: Set[str]) -> None:
        self._slopes, self._positive = list(slopes), positive

    def __call__(self, tree: Tree) -> Convexity | None:
        """None if the rules do not settle it."""
        if not (isinstance(tree, list) and self._varies(tree)):
            return Convexity.LINEAR
        match tree:
            case ["Add", *terms]:
                return self._common(terms)
            case ["Piecewise", *cases] if not any(self._varies(test) for _, _, test in cases):
                return self._common([value for _, value, _ in cases])
            case ["Mul", *factors] if sum(map(self._varies, factors)) == 1:
                return self._scaled(*sorted(factors, key=self._varies, reverse=True))
            case ["Max", *parts] if self._common(parts) in (Convexity.LINEAR, Convexity.CONVEX):
                return Convexity.CONVEX
            case ["Min", *parts] if self._common(parts) in (Convexity.LINEAR, Convexity.CONCAVE):
                return Convexity.CONCAVE
            case ["exp", part] if self(part) in (Convexity.LINEAR, Convexity.CONVEX):
                return Convexity.CONVEX
            case ["Abs" | "cosh", part] if self._has_convex_size(part):
                return Convexity.CONVEX
            case ["Pow", base, float(power)] if power >= 1 and self._sign(tree) > 0 and self._has_convex_size(base):
                return Convexity.CONVEX
            case ["Pow", base, 0.5] if self._is_sum_of_squares(base):
                return Convexity.CONVEX
        return None

    def _varies(self, tree: Tree) -> bool:
        return any(mentions(tree, slope) for slope in self._slopes)

    def _common(self, parts: list[Tree]) -> Convexity | None:
        found = set(map(self, parts)) - {Convexity.LINEAR} or {Convexity.LINEAR}
        return found.pop() if len(found) == 1 else None

    def _scaled(self, part: Tree, *coefficients: Tree) -> Convexity | None:
        found, sign = self(part), self._sign(["Mul", *coefficients])
        if not found or sign > 0:
            return found
        return Convexity.EITHER & ~found if sign else None

    def _has_convex_size(self, tree: Tree) -> bool:
        found = self(tree)
        return found is Convexity.LINEAR or (found is Convexity.CONVEX and self._sign(tree) > 0)

    def _is_sum_of_squares(self, tree: Tree) -> bool:
        """Its root is then a norm."""
        if not self._varies(tree):
            return self._sign(tree) > 0
        match tree:
            case ["Add", *parts]:
                return all(map(self._is_sum_of_squares, parts))
            case ["Mul", *parts]:
                return sum(map(self._varies, parts)) == 1 and all(map(self._is_sum_of_squares, parts))
            case ["Pow", base, 2.0]:
                return self._has_convex_size(base)
        return False

    def _sign(self, tree: Tree) -> int:
        """1 if it is never negative, -1 if it is never positive, and 0 if that is not known."""
        match tree:
            case float(number):
                return 1 if number >= 0 else -1
            case str(name):
                return int(name in self._positive)
            case ["Abs" | "exp" | "cosh", _]:
                return 1
            case ["Pow", base, float(power)]:
                return int(power % 2 != 1 or self._sign(base) > 0)
            case ["Mul", *factors]:
                return int(np.prod(list(map(self._sign, factors))))
            case ["Max", *parts] if 1 in map(self._sign, parts):
                return 1
            case ["Add" | "Max" | "Min" | "Piecewise", *parts] if len(signs := set(map(self._sign, parts))) == 1:
                return signs.pop()
            case ["ExprCondPair", value, _]:
                return self._sign(value)
        return 0

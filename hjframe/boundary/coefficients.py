"""A relation as a φ + b ∂φ/∂n + c ∂φ/∂s = g, with s along the boundary, whichever way the plugin stated it."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hjframe.fields import DataFunction, as_function
from hjframe.protocols import Relation
from hjframe_geometry import HJError

# A direction whose normal part is a smaller share than this lies along the boundary, but for rounding.
_TANGENT = 1e-9


def tangent_to(normal: Any) -> np.ndarray:
    """τ = (-n_y, n_x, 0, …), or 0 in 1D."""
    return np.array([-normal[1], normal[0], *(0 * n for n in normal[2:])]) if len(normal) > 1 else np.zeros_like(normal)


@dataclass(frozen=True)
class Coefficients:
    name: str
    """The condition's."""
    value: DataFunction
    slope: DataFunction
    direction: tuple[DataFunction, ...] | None

    @classmethod
    def of(cls, relation: Relation, name: str, ndim: int, crs: str | None, on_outline: bool) -> "Coefficients":
        def read(given: Any, what: str) -> DataFunction:
            return as_function(given, ndim, f"the {name} condition's {what}", time=True, normals=True).for_system(crs)

        direction = None
        if (given := relation.direction) is not None:
            if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != ndim:
                raise HJError(f"The {name} condition's direction must list {ndim} components, not {given!r:.60}.")
            if ndim > 2 and not (on_outline and all(isinstance(v, numbers.Real) and v == 0 for v in list(given)[2:])):
                raise HJError(
                    f"The {name} condition has a direction, which needs one or two dimensions, not {ndim}. On the "
                    "outline of a prism it may have one in the plane, whose further components are the number 0."
                )
            direction = tuple(read(each, f"direction[{axis}]") for axis, each in enumerate(given))
        coefficients = cls(name, read(relation.value, "coefficient of φ"), read(relation.slope, "slope"), direction)
        if not coefficients.vary:
            coefficients.check(np.c_[coefficients.terms()], lambda end: "")
        return coefficients

    @property
    def given(self) -> tuple[DataFunction, ...]:
        return self.value, self.slope, *(self.direction or ())

    @property
    def steady(self) -> bool:
        return all(each.steady for each in self.given)

    @property
    def vary(self) -> bool:
        """Whether a, b or c may differ from place to place, or from time to time."""
        return bool(self.direction) or not all(isinstance(each.tree, numbers.Real) for each in self.given)

    def terms(self) -> list[Any]:
        """a, b and c, each a number or a `DataFunction`."""
        a, b = (each.tree if isinstance(each.tree, numbers.Real) else each for each in (self.value, self.slope))
        return [a, self._component(False), self._component(True)] if self.direction else [a, b, 0.0]

    def _component(self, tangential: bool) -> DataFunction:
        """The slope's coefficient, times the direction's part along n or along τ."""
        direction = self.direction or ()

        def evaluate(*at: Any) -> Any:
            normal = at[-len(direction) :]
            unit = tangent_to(normal) if tangential else normal
            return self.slope.evaluate(*at) * sum(v.evaluate(*at) * u for v, u in zip(direction, unit, strict=True))

        steady = all(each.steady for each in (self.slope, *direction))
        what = f"the {self.name} condition's slope and direction"
        return replace(self.slope, evaluate=evaluate, what=what, steady=steady, tree=None)

    def check(self, values: np.ndarray, where: Callable[[int], str]) -> None:
        """`values` has a column of a, b and c for each of some ends, and `where` says where one is."""
        a, b, c = values
        if (along := np.abs(b) < _TANGENT * np.abs(c)).any() or (self.direction and np.ptp(np.sign(b)) == 2):
            end = int(along.argmax() if along.any() else b.argmin())
            raise HJError(
                f"The {self.name} condition's direction does not point out of the domain{where(end)}. It must do so "
                "all along the boundary: build it from the normal, as in ['nx - ny/2', 'ny + nx/2']."
            )
        if (wrong := (a * b < 0) | ((a == 0) & (b == 0))).any():
            end = int(wrong.argmax())
            raise HJError(
                f"The {self.name} condition is {a[end]:g} φ + {b[end]:g} ∂φ/∂n = data{where(end)}. Its coefficients "
                "must not both be zero; with opposite signs it would feed φ's own growth."
            )

"""Fronts that are carried by a flow, or that move along their normal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from hjframe import HJError
from hjframe.fields import FieldLike
from hjframe.plugin import Formula


class Advection(Formula):
    """H = velocity · p. `velocity` has a component for each axis; one number serves them all."""

    vectors = ("velocity",)

    def __init__(self, velocity: FieldLike | Sequence[FieldLike] = 1.0) -> None:
        self._for_all = isinstance(velocity, str) or not hasattr(velocity, "__len__")
        components: Any = [velocity] if self._for_all else velocity
        super().__init__(**{f"velocity{axis}": component for axis, component in enumerate(components)})

    def text(self, ndim: int) -> str:
        if not self._for_all and len(self.parameters) != ndim:
            raise HJError(
                f"The velocity has {len(self.parameters)} components, but the mesh has {ndim} axes. Give a list "
                "with a number, an expression, a function or an array for each axis."
            )
        return " + ".join(f"velocity{0 if self._for_all else axis}*p{axis}" for axis in range(ndim))


class Eikonal(Formula):
    """H = speed |p|: the region φ < 0 grows at `speed`, a number, an expression, a function or an array."""

    def __init__(self, speed: FieldLike = 1.0) -> None:
        super().__init__(speed=speed)

    def text(self, ndim: int) -> str:
        return f"speed*sqrt({' + '.join(f'p{axis}**2' for axis in range(ndim))})"


class Navigation(Formula):
    """H = speed |p| + current · p: a front that moves at `speed` through a medium, which the `current` carries."""

    vectors = ("current",)

    def __init__(self, speed: FieldLike, current: Sequence[FieldLike]) -> None:
        if isinstance(current, str) or not hasattr(current, "__len__"):
            raise HJError(f"The current must list a component for each axis, such as [0.5, 0], not {current!r:.60}.")
        super().__init__(speed=speed, **{f"current{axis}": component for axis, component in enumerate(current)})

    def text(self, ndim: int) -> str:
        if len(self.parameters) != 1 + ndim:
            raise HJError(f"The current has {len(self.parameters) - 1} components, but the mesh has {ndim} axes.")
        return " + ".join([Eikonal().text(ndim), *(f"current{axis}*p{axis}" for axis in range(ndim))])


class Ellipse(Formula):
    """A front that grows as an ellipse about its rear focus, as a fire does in wind.

    `head` is the speed of its head, `ratio` its length over its breadth, and `direction` that of the head, in radians
    anticlockwise from +x. With the eccentricity e, the half-length grows at head/(1 + e).
    """

    convexity = "convex"
    parameter_minima = (("head", 0), ("ratio", 1))

    def __init__(self, head: FieldLike, ratio: FieldLike, direction: FieldLike) -> None:
        super().__init__(head=head, ratio=ratio, direction=direction)

    def text(self, ndim: int) -> str:
        if ndim != 2:
            raise HJError(f"An Ellipse needs a 2D mesh, and this one is {ndim}D.")
        along, across = "(px*cos(direction) + py*sin(direction))", "(py*cos(direction) - px*sin(direction))"
        eccentricity = "sqrt(max(0, 1 - 1/ratio**2))"
        return f"head/(1 + {eccentricity})*(sqrt({along}**2 + ({across}/ratio)**2) + {eccentricity}*{along})"

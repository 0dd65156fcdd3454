"""Fronts that are carried by a flow, or that move along their normal."""

from typing import Any

from hjframe import HJError
from hjframe.plugin import Formula


class Advection(Formula):
    """H = velocity · p. `velocity` has a component for each axis; one number serves them all."""

    def __init__(self, velocity: Any = 1.0) -> None:
        self._for_all = isinstance(velocity, str) or not hasattr(velocity, "__len__")
        components = [velocity] if self._for_all else velocity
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

    def __init__(self, speed: Any = 1.0) -> None:
        super().__init__(speed=speed)

    def text(self, ndim: int) -> str:
        return f"speed*sqrt({' + '.join(f'p{axis}**2' for axis in range(ndim))})"

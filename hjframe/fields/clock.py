"""The time that dynamics and obstacles are stated in, and the solver's, which may run against it."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from hjframe.fields import DataFunction, as_function
from hjframe_geometry.errors import HJError, choices

_DIRECTIONS = ("backward", "forward")


@dataclass(frozen=True)
class Clock:
    """Forward, the solver's time is the clock's. Backward, it is the time to go to `horizon`."""

    direction: str
    horizon: float | None = None

    def __post_init__(self) -> None:
        if self.direction not in _DIRECTIONS:
            known = choices(str(self.direction), _DIRECTIONS)
            raise HJError(f"There is no direction {self.direction!r}. {known}")
        if self.horizon is None:
            return
        if not self.backward:
            raise HJError("A forward problem starts at t = 0 and has no horizon. Leave the horizon out.")
        is_number = isinstance(self.horizon, numbers.Real) and not isinstance(self.horizon, bool)
        if not (is_number and math.isfinite(self.horizon)):
            raise HJError(f"horizon is the time at which the game ends, a number, and not {self.horizon!r}.")

    @property
    def backward(self) -> bool:
        """Whether the solver's time is the time to go."""
        return self.direction == "backward"

    @property
    def sign(self) -> int:
        """The rate of the clock in the solver's time."""
        return -1 if self.backward else 1

    def read(self, given: Any, ndim: int, what: str) -> DataFunction:
        """A number, an expression or a function of x and the clock's t, as one of x and the solver's."""
        data = as_function(given, ndim, what, time=True)
        if data.steady or not self.backward:
            return data
        if self.horizon is None:
            raise HJError(
                f"There is a t in {what}, and a backward problem is solved from its end. Give the dynamics "
                "horizon=T, the time at which the game ends."
            )
        return data.back_from(float(self.horizon))

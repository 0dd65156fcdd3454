"""A boundary condition."""

from dataclasses import dataclass
from typing import Any

from hjframe.plugin import Relation


@dataclass(frozen=True)
class Robin:
    """∂φ/∂n + rate × φ = data where characteristics enter.

    Each is a number, an expression in x, t and nx, ny, or a function. `rate` must be at least 0.
    """

    rate: Any = 1.0
    data: Any = 0.0

    @property
    def relation(self) -> Relation:
        return Relation(value=self.rate, slope=1, data=self.data)

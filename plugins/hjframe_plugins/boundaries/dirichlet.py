"""A given value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from hjframe.fields import FieldLike
from hjframe.plugin import Inflow, Relation, brief
from hjframe_plugins.boundaries.lax_wendroff import refiner


@dataclass(frozen=True, eq=False)
class Dirichlet:
    """φ = value where characteristics enter. Where they leave, the value is ignored, as it must be.

    `value` is a number, an expression in x, t and the outward normal nx, ny, or a function f(x, y, t).
    """

    value: FieldLike

    def __repr__(self) -> str:
        return f"{type(self).__name__}(value={brief(self.value)})"

    @property
    def relation(self) -> Relation:
        return Relation(value=1, slope=0, data=self.value)

    def refine(self, inflow: Inflow) -> np.ndarray | None:
        return inflow.refined_by(refiner(dirichlet=True))

    @property
    def refiner(self) -> Any:
        return refiner(dirichlet=True)

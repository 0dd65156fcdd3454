"""A given derivative along another direction than the normal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from hjframe.fields import FieldLike
from hjframe.plugin import Relation


@dataclass(frozen=True, eq=False)
class Oblique:
    """direction · ∇φ = value where characteristics enter. The direction must point out of the domain.

    `value`, and each component of `direction`, is a number, an expression in x, t and the outward normal nx, ny, or a
    function f(x, y, t).
    """

    direction: Sequence[FieldLike]
    value: FieldLike = 0

    @property
    def relation(self) -> Relation:
        return Relation(slope=1, direction=self.direction, data=self.value)

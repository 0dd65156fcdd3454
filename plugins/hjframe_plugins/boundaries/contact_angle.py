"""A given angle between the levels of φ and the boundary."""

import math
import numbers
from dataclasses import dataclass

import numpy as np

from hjframe import HJError
from hjframe.plugin import Relation


@dataclass(frozen=True)
class ContactAngle:
    """∂φ/∂n = cos(angle) |∇φ|, with the `angle` in radians.

    It is measured on the side where φ > 0. So a drop that is the region φ < 0 has the angle π - angle within it.
    """

    angle: float
    relation = Relation(slope=1)

    def __post_init__(self) -> None:
        if not (isinstance(self.angle, numbers.Real) and 0 < self.angle < math.pi):
            raise HJError(f"A contact angle is in radians, between 0 and π, and not {self.angle!r}.")

    def nonlinear_data(self, phi: np.ndarray, p: np.ndarray, x: np.ndarray, t: float, normal: np.ndarray) -> np.ndarray:
        return math.cos(self.angle) * np.linalg.norm(p, axis=0)

"""What the closure knows of each boundary point, as its kernels read and write it."""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.fit import TERMS
from hjframe.kernels import WIDTH
from hjframe.kernels.buffers import aligned_zeros

FREE, IMPOSED, BLIND, HELD = 0.0, 1.0, 2.0, 3.0
"""Characteristics leave; they enter with data; they enter with none; or the normal slope is held."""

# The rows of `Slots.seen` after the fit's ten coefficients. φ in the stencil is taken relative to its first node.
SQUARES, ANCHOR = TERMS, TERMS + 1  # Its mean square, and that node's value.
BELOW, ABOVE, LOCAL = range(TERMS + 2, TERMS + 5)  # How far it falls and rises, and its local mean.
VARIATION, SMOOTH = TERMS + 5, TERMS + 6  # One over its spread, and the trust in the cubic.
SPARE = TERMS + 7  # Ten rows of scratch.


class Slots(NamedTuple):
    """The state of the boundary points. Each array is (…, b) but `seen`, which is (vectors, rows, WIDTH)."""

    coefficients: np.ndarray
    directions: np.ndarray
    mode: np.ndarray
    held_slope: np.ndarray
    slack: np.ndarray
    """How much of its departure from the relation the fit keeps."""
    refining: np.ndarray
    """1 where a condition refines the jet in this step."""
    data: np.ndarray
    """The stage's data and two derivatives along the curve, then the plain data at the stage's time."""
    seen: np.ndarray
    jet: np.ndarray
    refined: np.ndarray
    plane: np.ndarray
    """φ, ∂φ/∂n and ∂φ/∂s: of the fallback, and after `finish` of the blend."""
    taylor: np.ndarray
    """(directions, 4, b) the result: φ and three derivatives along each axis."""

    @classmethod
    def empty(cls, directions: np.ndarray) -> "Slots":
        count = directions.shape[-1]

        def rows(*shape: int) -> np.ndarray:
            return aligned_zeros(*shape, count)

        seen = aligned_zeros(count // WIDTH, SPARE + TERMS, WIDTH)
        inputs = (rows(2), np.ascontiguousarray(directions), rows(), rows(), rows(), rows(), rows(4))
        return cls(*inputs, seen, rows(TERMS), rows(TERMS), rows(3), rows(len(directions), 4))

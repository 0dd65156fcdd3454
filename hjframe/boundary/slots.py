"""What the closure knows of each boundary point, as its kernels read and write it."""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.fit import TERMS
from hjframe.kernels import WIDTH
from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.threads import Crew, crew_for

FREE, IMPOSED, BLIND, HELD = 0.0, 1.0, 2.0, 3.0
"""Characteristics leave; they enter with data; they enter with none; or the normal slope is held."""

# The rows of `Slots.state`.
OF_VALUE, OF_SLOPE = 0, 1  # The coefficients of φ and of ∂φ/∂n in the relation.
MODE, HELD_SLOPE = 2, 3
SLACK = 4  # How much of its departure from the relation the fit keeps.
REFINING = 5  # 1 where a condition refines the jet in this step.
DATA, PLAIN_DATA = 6, 9  # The stage's data with two derivatives along the curve, and the data at the stage's time.
VALUE, ACROSS, ALONG = 10, 11, 12  # φ, ∂φ/∂n and ∂φ/∂s: of the fallback, and in the end of the blend.
DIRECTIONS = 13  # For each of two axes, its components along n and along s.
TAYLOR = 17  # The result: for each of them, φ and three derivatives along it.
STATE_ROWS = 25

# The rows of `Slots.seen` after the fit's ten coefficients. φ in the stencil is taken relative to its first node.
SQUARES, ANCHOR = TERMS, TERMS + 1  # Its mean square, and that node's value.
BELOW, ABOVE, LOCAL = range(TERMS + 2, TERMS + 5)  # How far it falls and rises, and its local mean.
VARIATION, SMOOTH = TERMS + 5, TERMS + 6  # One over its spread, and the trust in the cubic.
CUBIC = TERMS + 7  # The ten rows of the jet.
SPARE = CUBIC + TERMS  # Ten more, which only the scratch has.

PIECE = 8
"""The vectors that a thread takes at a time."""
# What a boundary point costs, in nodes.
_COST = 8


class Slots(NamedTuple):
    state: np.ndarray
    """(rows, b)"""
    seen: np.ndarray
    """(vectors, rows, WIDTH) what a later call needs."""
    scratch: np.ndarray
    """(threads, rows, WIDTH) the same for what none does, since this stays in cache."""
    axes: int
    """How many axes have segments that end in a slot: two on an outline, and one on a grid."""
    crew: Crew

    @classmethod
    def empty(cls, directions: np.ndarray) -> "Slots":
        axes, _, count = directions.shape
        state = aligned_zeros(STATE_ROWS, count)
        state[DIRECTIONS : DIRECTIONS + 2 * axes] = directions.reshape(-1, count)
        crew = crew_for(_COST * np.diff([*range(0, count, PIECE * WIDTH), count]))
        scratch = aligned_zeros(crew.size, 2 * SPARE, WIDTH)
        return cls(state, aligned_zeros(count // WIDTH, SPARE, WIDTH), scratch, axes, crew)

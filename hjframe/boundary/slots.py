"""What the closure knows of each boundary point, as its kernels read and write it."""

from typing import NamedTuple

import numpy as np

from hjframe.boundary.data import ORDERS
from hjframe.boundary.fit import TERMS
from hjframe.boundary.frame import Frame
from hjframe.kernels import WIDTH
from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.threads import Crew, crew_for

FREE, IMPOSED, BLIND, HELD = 0.0, 1.0, 2.0, 3.0
"""Characteristics leave; they enter with data; they enter with none; or the normal slope is held."""

# The rows of `Slots.state`.
OF_VALUE, OF_SLOPE = 0, 1  # The coefficients of φ and of ∂φ/∂n in the relation.
MODE, HELD_SLOPE = 2, 3
SLACK = 4  # How much of its departure from the relation the fit keeps.
INWARD = 5  # `Inflow.inward` where data is imposed, and otherwise 0.
DATA = 6  # The stage's data, and two derivatives along the curve.
PLAIN_DATA, FINAL_DATA = 9, 10  # The data at the stage's time, and at the end of the step.
VALUE, ACROSS, ALONG = 11, 12, 13  # φ, ∂φ/∂n and ∂φ/∂s: of the fallback, and in the end of the blend.
DIRECTIONS = 14  # For each of two axes, its components along n and along s.
TAYLOR = 18  # The result: for each of them, φ and three derivatives along it.
STATE_ROWS = 26

# The rows of `Slots.seen` after the fit's ten coefficients. φ in the stencil is taken relative to its first node.
SQUARES, ANCHOR = TERMS, TERMS + 1  # Its mean square, and that node's value.
BELOW, ABOVE, LOCAL = range(TERMS + 2, TERMS + 5)  # How far it falls and rises, and its local mean.
VARIATION, SMOOTH = TERMS + 5, TERMS + 6  # One over its spread, and the trust in the cubic.
CUBIC = TERMS + 7  # The ten rows of the jet.
SPARE = CUBIC + TERMS  # Ten rows to work in.

# The columns of `Slots.pieces`, after a piece's first vector and the one past its last.
REFINER_ADDRESS, CHANGING = 2, 3  # 0 if it has no refiner, and whether its data changes with time.

# So many vectors stay in cache through all that a stage does with them.
_PIECE = 8
# What a boundary point costs, in nodes.
_COST = 8

EXTRAPOLATE, DECIDE, IMPOSE = range(3)
"""The tasks: leave every point free; do that, decide the modes by it, and impose them; or impose them."""


class Stage(NamedTuple):
    """What the kernels are to do this time."""

    task: int
    weights: np.ndarray
    """From `time_weights`."""
    hamiltonian: np.ndarray
    """From `Callees`."""
    speeds: np.ndarray
    noise: float = 0.0
    """Variation below this × the stencil's extent squared is too slight to be judged rough."""
    slope_range: float = 0.0
    dt: float = 0.0
    refines: bool = False


class Slots(NamedTuple):
    state: np.ndarray
    """(rows, b)"""
    geometry: np.ndarray
    """(2d + 2, b) the normal, the tangent and the curvature. Past 2D, the gradient in the side is the tangent."""
    data: np.ndarray
    """(4, 5, b) the `BoundaryData.jet` of all the conditions."""
    axes: int
    """How many axes have segments that end in a slot: two on an outline, and one on a grid."""
    pieces: np.ndarray
    """(pieces, 4) runs of vectors that share a condition."""
    crew: Crew
    seen: np.ndarray
    """(threads, vectors in a piece, rows, WIDTH)"""
    work: np.ndarray
    """(threads, rows, slots in a piece) what H and a refiner are given, and give."""
    chosen: np.ndarray
    """(threads, slots in a piece) the slots that those columns stand for."""

    @classmethod
    def empty(cls, frame: Frame, patches: np.ndarray, work_rows: int, compiled: bool) -> "Slots":
        """`patches` are pieces of a whole condition each. They stay whole, on one thread, unless all is `compiled`."""
        axes, _, count = frame.directions.shape
        state = aligned_zeros(STATE_ROWS, count)
        state[DIRECTIONS : DIRECTIONS + 2 * axes] = frame.directions.reshape(-1, count)
        most = _PIECE if compiled else int((patches[:, 1] - patches[:, 0]).max())
        cut = [[at, min(at + most, end), *rest] for begin, end, *rest in patches for at in range(begin, end, most)]
        pieces = np.array(cut, np.int64)
        crew = crew_for(_COST * WIDTH * (pieces[:, 1] - pieces[:, 0]), threaded=compiled)
        # Rows that were a power of two apart would crowd into a few sets of the cache.
        width = (most | 1) * WIDTH
        seen, work = aligned_zeros(crew.size, most, SPARE + TERMS, WIDTH), aligned_zeros(crew.size, work_rows, width)
        chosen, data = np.zeros((crew.size, width + WIDTH), np.int64), aligned_zeros(ORDERS, ORDERS + 1, count)
        geometry = np.vstack([frame.normal, frame.tangent, frame.curvature])
        return cls(state, geometry, data, axes, pieces, crew, seen, work, chosen)

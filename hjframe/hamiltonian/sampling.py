"""Where the local Lax-Friedrichs flux looks for the largest speed between the one-sided slopes.

The slopes on the two sides of a kink are opposite corners of the box that p⁻ and p⁺ span, and the waves that it
sheds lie on the diagonal between them. The wider the box, the more of it is searched:

- in a smooth region, its centre;
- from `CORNERS_FROM` of the slope itself, its corners, which settle it for a convex H;
- from `DIAGONALS_FROM` of the solution's range of slopes, points along every diagonal too.

A floor in proportion to the box's width keeps the smallest kink from standing still at a sonic point.
"""

import itertools

import numpy as np

CORNERS_FROM = 0.0103
DIAGONALS_FROM = 0.0157
NUDGE = 1e-60
"""Added to each slope, so that p/|p| has a value where φ is flat."""


def corners(ndim: int) -> np.ndarray:
    """(2^d, d) offsets from the centre, in half-widths."""
    return np.array(list(itertools.product((1.0, -1.0), repeat=ndim)))


def diagonals(ndim: int) -> np.ndarray:
    """Offsets along each half-diagonal, unevenly spaced so that a periodic H cannot hide between them."""
    count = {1: 11, 2: 7}.get(ndim, 3)
    fractions = (np.arange(1, count + 1) / (count + 1)) ** 0.9
    return (fractions[:, None, None] * corners(ndim)).reshape(-1, ndim)

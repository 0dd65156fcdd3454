"""Where the local Lax-Friedrichs flux looks for the largest speed between the one-sided slopes.

The slopes on the two sides of a kink are opposite corners of the box that p⁻ and p⁺ span, and the waves that it
sheds lie on the diagonal between them. The wider the box, the more of it is searched:

- Its corners, which settle it for a convex H. A narrow box, as in a smooth region, is first shrunk to its centre,
  where one evaluation serves.
- For any other H, points along every diagonal too, once the box is wide.

Each axis is measured in units of its own range of slopes. Both fade in between two widths, so that the speed depends
continuously on the slopes. The centre of a wide box is never used: at the apex of a cone it is zero but for rounding,
and the gradient there could point anywhere.
"""

import itertools

import numpy as np

WIDE = 1e-3  # Tuned for test_the_speed_is_the_maximum_over_the_whole_interval
"""The diagonals count from this share of the range, and the corners from this share of the slope if that is less."""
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

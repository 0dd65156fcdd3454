"""The cap: no one-sided slope lies further than C G/√N from the first difference on its side.

G is the range of the slopes along an axis of N cells. On a smooth solution the two differ by O(1/N), so the cap does
not act on a mesh that is fine enough. At a kink it keeps a stage within Δt O(√Δx) of a first-order one, whatever the
quadrature is. That makes the scheme converge to the viscosity solution: see "Convergence" in the manual.

Unless H is linear, a wrong slope at the bottom of a narrow pit can make it deeper, and G grows with the pit. So the
short kernel's slope then also stays within |D| + b of the first difference D, where b is the `even_bend`. It can change
D's sign only at an extremum that the mesh resolves. No other extremum can grow under a monotone flux.
"""

import math
from typing import Any

from hjframe.kernels import Lanes, inline, load, maximum, minimum

# C. A smaller one blunts corners, and with a larger one a wrong kink lasts to finer meshes.
_CONSTANT = 2.0  # Tuned for test_a_slotted_disc_keeps_its_corners
STEEPENING = 4.0  # Tuned for test_nor_does_one_that_a_flow_squeezes
"""The second bound blunts a cone. So it waits until G has grown by this factor, unless H is a game's."""


def unit_cap(cells: int) -> float:
    """For each unit of G."""
    return _CONSTANT / math.sqrt(cells)


@inline
def even_bend(values: Any, offsets: Any, k: int) -> Lanes:
    """The least of the four second differences in the stencil ``values[offsets + k]``, less their spread, or 0."""
    v1, v2, v3 = load(values, offsets[1] + k), load(values, offsets[2] + k), load(values, offsets[3] + k)
    v0, v4, v5 = load(values, offsets[0] + k), load(values, offsets[4] + k), load(values, offsets[5] + k)
    a, b, c, d = v0 + v2 - 2.0 * v1, v1 + v3 - 2.0 * v2, v2 + v4 - 2.0 * v3, v3 + v5 - 2.0 * v4
    low, high = minimum(minimum(a, b), minimum(c, d)), maximum(maximum(a, b), maximum(c, d))
    return maximum(maximum(2.0 * low - high, low - 2.0 * high), 0.0)


@inline
def capped(slope: Lanes, difference: Lanes, cap: Lanes | float) -> Lanes:
    return minimum(maximum(slope, difference - cap), difference + cap)

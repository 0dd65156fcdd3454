"""The cap: no one-sided slope lies further than C G/√N from the first difference on its side.

G is the range of the slopes along an axis of N cells. On a smooth solution the two differ by O(1/N), so the cap does
not act on a mesh that is fine enough. At a kink it keeps a stage within Δt O(√Δx) of a first-order one, whatever the
quadrature is. That makes the scheme converge to the viscosity solution: see "Convergence" in the manual.
"""

import math

from hjframe.kernels import Lanes, inline, maximum, minimum


def cap_for(constant: float, slope_range: float, cells: int) -> float:
    return constant * slope_range / math.sqrt(cells)


@inline
def capped(slope: Lanes, difference: Lanes, cap: float) -> Lanes:
    return minimum(maximum(slope, difference - cap), difference + cap)

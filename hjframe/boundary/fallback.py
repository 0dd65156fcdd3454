"""The plane that closes a boundary where the cubic is not trusted.

Its slopes are limited by the range of the stencil, so that it makes no new extremes. It is exact for linear data
along a straight edge: a cruder closure would leave a layer that the cubic could never fit again.
"""

import numpy as np

from hjframe.boundary.cubic import coefficient, falling
from hjframe.boundary.fit import (
    BREADTH,
    DEPTH,
    LOCAL_TERMS,
    MEAN_SHIFT,
    PER_MEAN_DEPTH,
    PER_N,
    PER_S,
    REACH,
    SHEAR,
    SHIFT,
    SOUND,
)
from hjframe.boundary.slots import (
    ABOVE,
    ACROSS,
    ALONG,
    ANCHOR,
    BELOW,
    HELD,
    HELD_SLOPE,
    IMPOSED,
    LOCAL,
    OF_SLOPE,
    OF_VALUE,
    PLAIN_DATA,
    VALUE,
)
from hjframe.kernels import Lanes, inline, load, maximum, minimum, row, store, where

# The misfit of a plane, relative to the variation in the stencil, over which its normal slope is given up.
_PLANE_MISFIT = (0.1, 0.25)
_EXACT_PLANE = 1e-4


@inline
def make_plane(
    table: np.ndarray, state: np.ndarray, at: int, mode: Lanes, limited: bool, bent: Lanes, seen: np.ndarray
) -> None:
    # The basis is nested, so its first terms are a fit of their own. With s² among them, a kink that crosses a
    # grid's side squarely leaves the normal slope alone.
    along = row(table, PER_S) * coefficient(table, seen, 1, 4)
    across = row(table, PER_N) * coefficient(table, seen, 2, 4) + row(table, SHEAR) * along
    if limited:
        # An outline's segments leave at a slant, where both slopes feed back. Over half the stencil's breadth
        # the tangential one must stay within the stencil's range, and the normal one needs a plane to stand on.
        room = 2.0 * minimum(row(seen, BELOW), row(seen, ABOVE)) / row(table, BREADTH)
        exact = (mode == HELD) & (bent < _EXACT_PLANE) & (row(table, SOUND) > 0.0)
        along = where(exact, along, maximum(-room, minimum(room, along)))
        across *= falling(bent, _PLANE_MISFIT) * row(table, SOUND)
    across = where(mode == HELD, load(state[HELD_SLOPE], at), across)
    depth = -row(table, DEPTH)
    # The plane goes through a local mean, not through the node, so that a node which leads the rest is pulled back.
    means = table[LOCAL_TERMS:]
    local = row(seen, LOCAL) - (row(means, 1) - row(table, SHIFT)) * along - (row(means, 2) + depth) * across
    local = maximum(-row(seen, BELOW), minimum(row(seen, ABOVE), local))
    value = row(seen, ANCHOR) + local + depth * across - row(table, SHIFT) * along

    # The least change that meets the relation: of the value for Dirichlet, and of the slope for Neumann.
    a, b, length = load(state[OF_VALUE], at), load(state[OF_SLOPE], at), 0.5 * row(table, REACH)
    lift = a * length * length + b * maximum(-row(means, 2), 0.0)
    miss = where(mode == IMPOSED, (load(state[PLAIN_DATA], at) - a * value - b * across) / (a * lift + b * b), 0.0)
    store(state[VALUE], at, value + lift * miss)
    # A value that is given anchors the normal slope too: from it to the mean of the stencil.
    drop = value + lift * miss + row(table, MEAN_SHIFT) * along - row(seen, ANCHOR) - row(seen, 0)
    chord = drop * row(table, PER_MEAN_DEPTH)
    store(state[ACROSS], at, where((mode == IMPOSED) & (b == 0.0), chord, across + b * miss))
    store(state[ALONG], at, along)

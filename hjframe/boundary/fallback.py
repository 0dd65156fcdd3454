"""The plane that closes a boundary where the cubic is not trusted.

Its slopes are limited by the range of the stencil, so that it makes no new extremes. It is exact for linear data
along a straight edge: a cruder closure would leave a layer that the cubic could never fit again.
"""

from hjframe.boundary.cubic import coefficient, falling
from hjframe.boundary.fit import (
    BREADTH,
    DEPTH,
    MEAN_SHIFT,
    PER_MEAN_DEPTH,
    PER_N,
    PER_S,
    REACH,
    SHEAR,
    SHIFT,
    SOUND,
    Fit,
)
from hjframe.boundary.slots import ABOVE, ANCHOR, BELOW, HELD, IMPOSED, LOCAL, Slots
from hjframe.kernels import WIDTH, Lanes, inline, load, maximum, minimum, row, store, where

# The misfit of a plane, relative to the variation in the stencil, over which its normal slope is given up.
_PLANE_MISFIT = (0.1, 0.25)
_EXACT_PLANE = 1e-4


@inline
def make_plane(fit: Fit, vector: int, slots: Slots, mode: Lanes, limited: bool, bent: Lanes) -> None:
    kind, seen, at = fit.kinds[vector], slots.seen[vector], vector * WIDTH
    sizes = fit.sizes[kind]
    # The basis is nested, so its first terms are a fit of their own. With s² among them, a kink that crosses a
    # grid's side squarely leaves the normal slope alone.
    along = row(sizes, PER_S) * coefficient(fit, kind, seen, 0, 1, 4)
    across = row(sizes, PER_N) * coefficient(fit, kind, seen, 0, 2, 4) + row(sizes, SHEAR) * along
    if limited:
        # An outline's segments leave at a slant, where both slopes feed back. Over half the stencil's breadth
        # the tangential one must stay within the stencil's range, and the normal one needs a plane to stand on.
        room = 2.0 * minimum(row(seen, BELOW), row(seen, ABOVE)) / row(sizes, BREADTH)
        exact = (mode == HELD) & (bent < _EXACT_PLANE) & (row(sizes, SOUND) > 0.0)
        along = where(exact, along, maximum(-room, minimum(room, along)))
        across *= falling(bent, _PLANE_MISFIT) * row(sizes, SOUND)
    across = where(mode == HELD, load(slots.held_slope, at), across)
    depth = -row(sizes, DEPTH)
    # The plane goes through a local mean, not through the node, so that a node which leads the rest is pulled back.
    means = fit.local_terms[kind]
    local = row(seen, LOCAL) - (row(means, 1) - row(sizes, SHIFT)) * along - (row(means, 2) + depth) * across
    local = maximum(-row(seen, BELOW), minimum(row(seen, ABOVE), local))
    value = row(seen, ANCHOR) + local + depth * across - row(sizes, SHIFT) * along

    # The least change that meets the relation: of the value for Dirichlet, and of the slope for Neumann.
    a, b, length = load(slots.coefficients[0], at), load(slots.coefficients[1], at), 0.5 * row(sizes, REACH)
    lift = a * length * length + b * maximum(-row(means, 2), 0.0)
    miss = where(mode == IMPOSED, (load(slots.data[3], at) - a * value - b * across) / (a * lift + b * b), 0.0)
    store(slots.plane[0], at, value + lift * miss)
    # A value that is given anchors the normal slope too: from it to the mean of the stencil.
    drop = value + lift * miss + row(sizes, MEAN_SHIFT) * along - row(seen, ANCHOR) - row(seen, 0)
    chord = drop * row(sizes, PER_MEAN_DEPTH)
    store(slots.plane[1], at, where((mode == IMPOSED) & (b == 0.0), chord, across + b * miss))
    store(slots.plane[2], at, along)

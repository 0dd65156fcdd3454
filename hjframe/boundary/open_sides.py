"""Where a grid's side that has no condition may continue φ as a straight line.

Where the flow enters, that line takes its slope from the outermost cell, and so feeds on itself: the slope grows at the
rate -∂v/∂n, with v the speed along the normal. If H is smooth in x, a plane does the same. Across a jump the rate is
v/Δx, which has no limit. So if there is one beside any side, all the ends hold their slopes instead, as those on an
outline do. A single straight end among them would be fed by its neighbours.

A kink that crosses such a side obliquely feeds the slope too, and that runs away if the speeds grow with the slopes.
So the ends hold their slopes for such an H as well, if it is the same everywhere: they are then still exact for planes.
"""

import itertools

import numpy as np

from hjframe.boundary.ends import Ends
from hjframe.hamiltonian.flux import Flux
from hjframe.hamiltonian.traits import Traits

# Two third differences span so many nodes. One alone would miss a dip that is two nodes wide.
_DEPTH = 5
_AT_ONCE = 2**13


def must_hold_slopes(ends: Ends, is_open: np.ndarray, flux: Flux, traits: Traits) -> bool:
    """For a grid, of whose ends these are open."""
    if not ends.subdomain.anywhere(is_open.any()):
        return False
    return _has_jumps(ends, is_open, flux, traits) or (ends.mesh.ndim > 1 and _speeds_follow_slopes(ends, traits))


def _speeds_follow_slopes(ends: Ends, traits: Traits) -> bool:
    try:
        return traits.is_uniform() and ends.subdomain.anywhere(not traits.is_homogeneous())
    except ValueError:
        return False  # A table may refuse slopes that its problem never has.


def _has_jumps(ends: Ends, is_open: np.ndarray, flux: Flux, traits: Traits) -> bool:
    """Whether H jumps along the normal at any end of a grid that `is_open`.

    On N cells, a jump is a third difference above 1/N of H. A lesser one gives no faster growth than a smooth H can.
    """
    shape, found = ends.subdomain.mesh.shape, False
    for side, face in ends.faces.items() if flux.has_place else ():
        axis, upper = divmod(side, 2)
        if is_open[face].any() and shape[axis] >= _DEPTH:
            inward = (1 - 2 * upper) * int(np.prod(shape[axis + 1 :]))
            for outermost in np.array_split(ends.nodes[face], (face.stop - face.start) // _AT_ONCE + 1):
                nodes = outermost + inward * np.arange(_DEPTH)[:, None]
                found = found or _jumps_along(axis, nodes, ends.mesh.shape[axis], flux, traits)
    return ends.subdomain.anywhere(found)


def _jumps_along(axis: int, nodes: np.ndarray, count: int, flux: Flux, traits: Traits) -> bool:
    """In any column of these `nodes`. The axis has so many in all."""
    local, p = flux.at(nodes.ravel()), np.zeros((flux.mesh.ndim, nodes.size))
    for t, sign in itertools.product(traits.times, (1, -1)):
        p[axis] = sign * traits.scales[axis]
        try:
            values = local.value(p, t).reshape(nodes.shape)
        except ValueError:
            continue  # A table may refuse slopes that its problem never has.
        if (np.abs(np.diff(values, 3, axis=0)).max(axis=0) * count > np.abs(values).max(axis=0)).any():
            return True
    return False

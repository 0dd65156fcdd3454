"""Where a grid's side that has no condition may continue φ as a straight line.

Where the flow enters, that line takes its slope from the outermost cell, and so feeds on itself: the slope grows at the
rate -∂v/∂n, with v the speed along the normal. If H is smooth in x, a plane does the same. Across a jump the rate is
v/Δx, which has no limit. So if there is one beside any side, all the ends hold their slopes instead, as those on an
outline do. A single straight end among them would be fed by its neighbours.

If the speed along the side changes along the normal, the normal slope and the tangential one feed each other. A wave on
the side then grows at a rate that rises as the root of its wavenumber. The straight line is kept only if that shear is
even, as in a rotation, where it is exact for planes. Such a flow can still run away if it compresses φ.

A kink that crosses such a side obliquely feeds the slope too, and that runs away if the speeds grow with the slopes.
So the ends hold their slopes for such an H as well, if it is the same everywhere: they are then still exact for planes.
"""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from hjframe.boundary.ends import Ends
from hjframe.hamiltonian.flux import Flux
from hjframe.hamiltonian.traits import PLACES, Traits
from hjframe_geometry.points import background

# Two third differences span so many nodes. One alone would miss a dip that is two nodes wide.
_DEPTH = 5
_AT_ONCE = 2**13
# Rounding gives a linear H a second derivative of up to 1e-16 N² of its size, in lengths of the axis.
_ROUNDING = 1e-5


def must_hold_slopes(ends: Ends, is_open: np.ndarray, flux: Flux, traits: Traits) -> bool:
    """For a grid, of whose ends these are open."""
    if not ends.subdomain.anywhere(is_open.any()):
        return False
    varies = _varies_beside_a_side(ends, is_open, flux, traits)
    return varies or (ends.mesh.ndim > 1 and _speeds_follow_slopes(ends, traits))


def _speeds_follow_slopes(ends: Ends, traits: Traits) -> bool:
    try:
        return traits.is_uniform() and ends.subdomain.anywhere(not traits.is_homogeneous())
    except ValueError:
        return False  # A table may refuse slopes that its problem never has.


def _varies_beside_a_side(ends: Ends, is_open: np.ndarray, flux: Flux, traits: Traits) -> bool:
    """Whether H jumps or is sheared unevenly at any end of a grid that `is_open`."""
    shape, found = ends.subdomain.mesh.shape, False
    for side, face in ends.faces.items() if flux.has_place else ():
        axis, upper = divmod(side, 2)
        if is_open[face].any() and shape[axis] >= _DEPTH:
            inward, line, outermost = 1 - 2 * upper, background(ends.mesh).axes[axis], ends.nodes[face]
            offsets = inward * int(np.prod(shape[axis + 1 :])) * np.arange(_DEPTH)[:, None]
            for some in np.array_split(outermost, len(outermost) // _AT_ONCE + 1):
                found = found or _jumps_along(axis, some + offsets, len(line), flux, traits)
            # An uneven shear is wide, so a sample of the ends shows it.
            some = outermost[np.linspace(0, len(outermost) - 1, min(len(outermost), PLACES)).astype(int)]
            for tangent in set(range(len(shape))) - {axis}:
                found = found or _is_sheared_unevenly(tangent, some + offsets, line[::inward], flux, traits)
    return ends.subdomain.anywhere(found)


def _jumps_along(axis: int, nodes: np.ndarray, count: int, flux: Flux, traits: Traits) -> bool:
    """In any column of these `nodes`. The axis has so many in all.

    On N cells, a jump is a third difference above 1/N of H. A lesser one gives no faster growth than a smooth H can.
    """
    return any(
        (np.abs(np.diff(values, 3, axis=0)).max(axis=0) * count > np.abs(values).max(axis=0)).any()
        for (values,) in _sampled(nodes, axis, [1], flux, traits)
    )


def _is_sheared_unevenly(tangent: int, nodes: np.ndarray, line: np.ndarray, flux: Flux, traits: Traits) -> bool:
    """Whether the shear of the speed along the `tangent` changes, along the normal or along that tangent.

    The columns of `nodes` start the normal's `line`. The change must show all through one of them. So a single corner,
    as where a game's control switches, does not count.
    """
    widths = np.diff(line[:_DEPTH])[:, None] / (line[-1] - line[0])
    shape = flux.mesh.shape
    firsts = nodes - np.unravel_index(nodes, shape)[tangent] * int(np.prod(shape[tangent + 1 :]))
    for flat, tilted in _sampled(np.stack([nodes, firsts]), tangent, [0, 1], flux, traits):
        shear, at_first = np.diff(tilted - flat, axis=1) / widths
        changes = np.diff(shear, axis=0) / widths[1:], shear - at_first
        if max(np.abs(change).min(axis=0).max() for change in changes) > _ROUNDING * np.abs([flat, tilted]).max():
            return True
    return False


def _sampled(nodes: np.ndarray, axis: int, sizes: list[int], flux: Flux, traits: Traits) -> Iterator[list[np.ndarray]]:
    """H at these `nodes`, for slopes of these `sizes`: at each time, and each way along the `axis`."""
    local = flux.at(nodes.ravel())
    for t, sign in itertools.product(traits.times, (1, -1)):
        p = np.zeros((flux.mesh.ndim, nodes.size))
        p[axis] = sign * traits.scales[axis]
        with contextlib.suppress(ValueError):  # A table may refuse slopes that its problem never has.
            yield [local.value(size * p, t).reshape(nodes.shape) for size in sizes]

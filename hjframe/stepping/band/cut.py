"""What must be known of a problem before its φ is cut off."""

import math

import numpy as np

from hjframe.boundary.neighbours import neighbours_of_all
from hjframe.hamiltonian.traits import PLACES, Traits
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.sealing import ends_facing_a_front, is_oblique

# In radians. Enough of the sampled slopes then have a facet within reach.
_TURN = 0.3


def steepening(space: Discretisation) -> float:
    """A bound on the factor by which |∇φ| can grow. A steady H is constant along a characteristic."""
    if _is_rigid(traits := space.traits, space):
        return 1.0
    if not (traits.steady and traits.is_speed()):
        return math.inf
    normals = traits.random_slopes(9)[:, :8]
    speeds = np.abs(traits.front(traits.sample, PLACES, traits.times[0], normals / np.linalg.norm(normals, axis=0))[1])
    everywhere = np.concatenate([[], *traits.at_all_nodes(traits.times)])
    # A speed of 0 holds a front, however steep φ is there.
    return max(each.max() / each[each > 1e-40].min(initial=math.inf) for each in (speeds, everywhere) if each.size)


def flatness(traits: Traits) -> float:
    """At a facet of a growing front, about its speed along the facet over that across. It is below 1 if that is round.

    Steps make ripples at the cut, which run along a facet and wear the cut down by that much faster.
    """
    if not traits.is_growing_front():
        return 0.0
    values, bends = traits.on_turning(_TURN)
    return float((bends / (2 * _TURN * values.clip(1e-300))).max())


def _is_rigid(traits: Traits, space: Discretisation) -> bool:
    """Whether |∇φ| stays as it is along every characteristic, as in a rotation. Its rate of change is -p·∇ₓH/|p|."""
    p, mesh, here = traits.random_slopes(9), space.mesh, traits.places
    around = [neighbours_of_all(space.monotone.table, 2 * axis + 1)[here] for axis in range(mesh.ndim)]
    is_inside = (np.array(around) > here).all(axis=0)
    beside = [traits.at(np.where(is_inside, each, here)) for each in around]
    for t in traits.times:
        values = traits.at(here).value(p, t)
        rate = sum(q / h * (local.value(p, t) - values) for q, h, local in zip(p, mesh.spacing, beside, strict=True))
        if np.abs(rate).max() > 1e-9 * np.abs(values).max() * (traits.scales / mesh.spacing).max():
            return False
    return True


def hold_open_slopes(space: Discretisation, field: np.ndarray) -> bool:
    """Give the open ends the slopes that the cut would hide. Returns whether a front can come in by one of them.

    If so, it does when the levels that lie between have come in, and none of them can be cut off.
    """
    if not ((closure := space.closure) and closure.is_open.any()):
        return False
    ends, traits, slopes = closure.ends, space.traits, np.nan_to_num(closure.ends.normal_slopes(field))
    closure.recall(np.where(np.isnan(closure.memory()), slopes, closure.memory()))
    # The side must then hold a slope that keeps the front from running ahead along it, and the cut would hide that.
    if traits.has_corner() and is_oblique(ends, traits, ends.is_open):
        return True
    if not len(towards := ends_facing_a_front(ends, field)):
        return False
    local, p = traits.at(ends.nodes[towards]), slopes[towards] * ends.normal[:, towards]
    return any((local.value(p, t) * field[ends.nodes[towards]] > 0).any() for t in traits.times)

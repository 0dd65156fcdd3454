"""Which vertices say something about the shape of the outline, and which of those lie on a smooth curve."""

from collections.abc import Callable

import numpy as np

from hjframe_geometry.arrays import Bools, Floats, Ints, norm
from hjframe_geometry.outline import Outline

SHARP_TURN = np.radians(35)
"""A vertex that turns by more is always a corner: a regular polygon of up to ten sides stays one."""

# Curvatures at three vertices in a row belong to one curve if their second difference is under this
# fraction of the largest.
_ROUGHNESS = 0.4
# Closer sampling than this turn, in radians, adds no accuracy and amplifies the rounding of the coordinates.
_DENSE_TURN = 4e-3
_JITTER_TURN = 0.05


def find_knots(outline: Outline, cell: float, tolerance: float) -> Ints:
    """The vertices that remain without collinear, needlessly dense and nearly repeated ones.

    ``cell`` is the size of a grid cell and ``tolerance`` the rounding of the coordinates.
    """

    def collinear(rings: Outline, within: float) -> Bools:
        before, after = rings.lengths[rings.preceding], rings.lengths
        offset = np.abs(rings.turns) * before * after / (before + after)
        return (offset <= within) & (np.abs(rings.turns) < np.pi / 2)

    def dense(rings: Outline) -> Bools:
        turn = np.abs(rings.turns)
        # The second kind is the jitter of coordinates that were saved with few decimals.
        slight = (turn < _DENSE_TURN) | (collinear(rings, 1e-3 * cell) & (turn < _JITTER_TURN))
        return slight & (rings.lengths[rings.preceding] + rings.lengths < cell)

    def repeated(rings: Outline) -> Bools:
        shorter, longer = np.sort([rings.lengths[rings.preceding], rings.lengths], axis=0)
        return shorter < 1e-3 * np.minimum(longer, cell)

    # Collinear vertices go first: they lie on a chord, and must not outlive the vertices on the curve.
    knots = _thin(outline, np.arange(len(outline.ring)), lambda rings: collinear(rings, tolerance))
    knots = _thin(outline, knots, dense)
    knots = _thin(outline, knots, repeated)
    return _thin(outline, knots, lambda rings: collinear(rings, 1e-6 * cell))


def smooth_knots(knots: Outline) -> Bools:
    """Whether each knot lies within a smooth stretch. Such knots come in runs of three or more."""
    before, after = knots.preceding, knots.following
    sharp = np.abs(knots.turns) > SHARP_TURN
    arriving, leaving = knots.lengths[before], knots.lengths
    # Clipping a curve leaves a stub of an edge at the corner, whose length says nothing about curvature.
    curvature = knots.turns / (
        np.where(sharp[before], np.maximum(arriving, leaving / 2), arriving)
        + np.where(sharp[after], np.maximum(leaving, arriving / 2), leaving)
    )
    size = np.abs(curvature)
    # A long edge is straight if the curve beside it would have had to turn much more to go round it.
    meets_straight = ((leaving > 3 * arriving) & (size < _ROUGHNESS * size[before])) | (
        (arriving > 3 * leaving) & (size < _ROUGHNESS * size[after])
    )
    gentle = ~sharp & ~meets_straight
    roughness = np.abs(curvature[before] - 2 * curvature + curvature[after])
    steady = roughness <= _ROUGHNESS * np.max([size[before], size, size[after]], axis=0)
    centre = steady & gentle[before] & gentle & gentle[after]
    return centre[before] | centre | centre[after]


def circle_curvature(knots: Outline) -> Floats:
    """The curvature of the circle through each knot and its two neighbours."""
    chord = norm(knots.edges[knots.preceding] + knots.edges)
    return np.divide(2 * np.sin(knots.turns), chord, out=np.zeros_like(chord), where=chord > 0)


def _thin(outline: Outline, kept: Ints, redundant: Callable[[Outline], Bools]) -> Ints:
    """Drop redundant vertices from ``kept`` until there is none, leaving each ring at least three."""
    while True:
        rings = outline.keeping(kept)
        # Never two neighbours in one pass: each may be redundant only because the other is there.
        spare = redundant(rings) & (norm(rings.edges[rings.preceding] + rings.edges) > 0)
        even = (np.arange(len(kept)) - rings.ring_offsets[rings.ring]) % 2 == 0
        drop = spare & (even | ~(spare[rings.preceding] | spare[rings.following]))
        drop &= ~drop[rings.preceding]
        drop &= np.bincount(rings.ring, weights=~drop)[rings.ring] >= 3
        if not drop.any():
            return kept
        kept = kept[~drop]

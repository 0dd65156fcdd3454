"""The normal and curvature of the curve that a polygon's vertices sample.

The direction of an edge is the mean of the curve's tangent angle θ(s) over the arc that it spans: exactly
on a circle, and to fourth order otherwise. So θ is reconstructed from its means, as in a finite-volume
scheme, by interpolating its primitive. Then κ = θ' and dκ/ds = θ''.
"""

import numpy as np

from hjframe_geometry.arrays import Floats, Ints, dot, norm
from hjframe_geometry.knots import circle_curvature, find_knots, smooth_knots
from hjframe_geometry.outline import Outline

_STENCIL_EDGES = 5
# A stencil one edge further from centred is taken only if it is this many times smoother.
_CENTRE_BIAS = 64.0


def recover_curve(
    outline: Outline, points: Floats, edge: Ints, cell: float, tolerance: float
) -> tuple[Floats, Floats, Floats]:
    """The outward normal ``(b, 2)``, curvature and its rate at ``points``, each on its ``edge``."""
    kept = find_knots(outline, cell, tolerance)
    knots = outline.keeping(kept)
    curve = _Curve(knots)

    span = np.searchsorted(kept, edge, side="right") - 1
    ring = outline.ring[edge]
    span = np.where(span < knots.ring_offsets[ring], knots.ring_offsets[ring + 1] - 1, span)
    start, end = knots.vertices[span], knots.vertices[knots.following[span]]
    fraction = dot(points - start, knots.edges[span]) / knots.lengths[span] ** 2
    tilt, curvature, rate = curve.evaluate(span, np.clip(fraction, 0, 1))
    angle = curve.heading[span] + tilt

    nearest = np.where(norm(points - start) <= norm(points - end), span, knots.following[span])
    on_corner = ~curve.smooth[nearest] & (norm(points - knots.vertices[nearest]) <= tolerance)
    angle[on_corner] = curve.bisector(nearest[on_corner])

    # A detail too small to be a knot, such as the tip of a hairline slit, can face against the curve.
    own_angle = np.arctan2(*outline.edges[edge].T[::-1])
    contrary = np.cos(angle - own_angle) < 0
    angle[contrary] = own_angle[contrary]
    curvature[on_corner | contrary] = rate[on_corner | contrary] = 0

    normal = np.column_stack([np.sin(angle), -np.cos(angle)])
    normal[np.abs(normal) < 4 * np.finfo(float).eps] = 0  # sin(π) is not 0, but a box's normals should be
    return normal, curvature, rate


class _Curve:
    """The tangent angle along each edge between two knots, as a polynomial in arc length."""

    def __init__(self, knots: Outline) -> None:
        self.knots = knots
        self.smooth = smooth_knots(knots)
        self.heading = np.arctan2(knots.edges[:, 1], knots.edges[:, 0])
        self.half_angle = self._half_angles()
        self.arc = knots.lengths / np.sinc(self.half_angle / np.pi)
        self.differences = self._divided_differences()

    def evaluate(self, edge: Ints, fraction: Floats) -> Floats:
        """``(3, b)``: θ less the edge's heading, θ' and θ'', abreast of a point part-way along each edge.

        On a rough outline a few knots can look smooth by chance. An arc is parallel to its chord somewhere, and the
        stub that clipping leaves is half a turn from that at most. An edge that the curve misses by more is straight.
        """
        turns = np.where(self.smooth, np.abs(self.knots.turns), 0)
        turn, result = np.maximum(turns[edge], turns[self.knots.following[edge]]), self._polynomial(edge, fraction)
        result[0] = np.clip(result[0], -2 * turn, 2 * turn)
        return result * (np.abs(self._polynomial(edge, 0.5 + 0 * fraction)[0]) <= turn)

    def _polynomial(self, edge: Ints, fraction: Floats) -> Floats:
        knots = self.knots
        first, degree, behind, turned = self._stencils(edge)
        half = np.maximum(self.half_angle[edge], 1e-9)
        s = behind + self.arc[edge] * (1 + np.arctan((2 * fraction - 1) * np.tan(half)) / half) / 2

        # Newton's form of the primitive of θ. `basis` holds a product of factors and three derivatives.
        zero = np.zeros_like(s)
        basis = np.array([s, zero + 1, zero, zero])
        result = np.array([-turned, zero, zero])
        current = first
        for order in range(1, _STENCIL_EDGES):
            s = s - self.arc[current]
            current = knots.following[current]
            basis = basis * s + np.arange(4)[:, None] * np.roll(basis, 1, axis=0)
            result += np.where(order <= degree, self.differences[order][first], 0) * basis[1:]
        return result

    def bisector(self, knot: Ints) -> Floats:
        """The tangent angle half-way between those on the two sides of each corner."""
        arriving = self.evaluate(self.knots.preceding[knot], np.ones(len(knot)))[0] - self.knots.turns[knot]
        leaving = self.evaluate(knot, np.zeros(len(knot)))[0]
        return self.heading[knot] + (arriving + leaving) / 2

    def _half_angles(self) -> Floats:
        """Half the angle that the curve turns through along each edge, from circles that avoid corners."""
        before, after, smooth = self.knots.preceding, self.knots.following, self.smooth
        curvature = circle_curvature(self.knots)
        curvature = np.select([~smooth[before], ~smooth[after]], [curvature[after], curvature[before]], curvature)
        curvature = np.where(smooth, curvature, 0)
        mean = (curvature + curvature[after]) / np.where(smooth & smooth[after], 2, 1)
        return np.arcsin(np.minimum(np.abs(mean) * self.knots.lengths / 2, 0.5))

    def _divided_differences(self) -> list[Floats]:
        """Entry ``k`` is over the ``k + 1`` edges from each edge on, and NaN where they touch a corner.

        A corner made by clipping lies on a chord and not on the curve, so no stencil includes one.
        """
        after = self.knots.following
        table = [np.where(self.smooth & self.smooth[after], 0, np.nan)]
        width = self.arc
        for order in range(1, _STENCIL_EDGES):
            width = self.arc + width[after]
            rise = table[-1][after] - table[-1] + (self.knots.turns[after] if order == 1 else 0)
            table.append(rise / width)
        return table

    def _stencils(self, edge: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        """The widest, then smoothest, stencil for each edge.

        Returns its first edge, its degree (0 on a straight edge), and the arc length and the turn from
        its first edge to the given one.
        """
        knots = self.knots
        after = knots.following[edge]
        # The candidates start one edge ahead, which serves an edge that leaves a corner, and move back.
        starts, behind, turned = [after], [-self.arc[edge]], [-knots.turns[after]]
        for _ in range(_STENCIL_EDGES + 1):
            previous = knots.preceding[starts[-1]]
            behind.append(behind[-1] + self.arc[previous])
            turned.append(turned[-1] + knots.turns[starts[-1]])
            starts.append(previous)

        choice, degree = np.ones_like(edge), np.zeros_like(edge)
        for order in range(1, _STENCIL_EDGES):
            off_centre = np.abs(np.arange(order + 3) - 1 - order / 2)
            cost = np.abs(self.differences[order][starts[: order + 3]]) * _CENTRE_BIAS ** off_centre[:, None]
            cost[0, self.smooth[edge]] = cost[-1, self.smooth[after]] = np.nan
            usable = ~np.isnan(cost).all(axis=0)
            choice[usable], degree[usable] = np.nanargmin(cost[:, usable], axis=0), order
        chosen = choice, np.arange(len(edge))
        return np.array(starts)[chosen], degree, np.array(behind)[chosen], np.array(turned)[chosen]

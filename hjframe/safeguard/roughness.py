"""Where the kernel scheme does not resolve the solution.

Its two one-sided slopes agree to O(ℓ³) where φ is smooth on the scale ℓ of the kernel or the cell, whichever is
longer. At a kink, in the tail that the kernel carries from one, and beside a boundary that does not fit, they differ
by about ℓφ''. So a node is rough once

    Σ α_i |p⁺_i - p⁻_i|  >  Σ α_i ℓ_i (κ |φ''_i| + μ |p| / L_i),

and wholly so at twice that. The last term is for where φ'' passes through zero. Its |p| is no more than the range of
the slopes in the whole field, so even rounding errors on a plane are rough, and cannot grow.
"""

import operator
from typing import NamedTuple

import numpy as np

from hjframe.hamiltonian.flux import Measures
from hjframe.kernels import WIDTH, inline, kernel, load, minimum, splat, store
from hjframe.kernels.threads import Crew, crew_for, share_out
from hjframe.meshes import background, node_count
from hjframe.plan import Plan
from hjframe.safeguard.neighbours import Neighbours, neighbour, per_width, value_at, width_column
from hjframe.share import Share

# κ and μ. With these a wave of 20 cells is smooth up to CFL 2. Twice as much lets a front undershoot beside a barrier.
_OF_BEND, _OF_SLOPE = 0.1, 0.3
# A kernel that is longer than this share of the domain resolves nothing, and gets no more allowance.
_LONGEST = 0.1
# The two slopes cross here and there in any ripple, so a node is as rough as any within this many lengths ℓ.
_REACH = 2
# The nodes that a thread looks at in one go.
_PIECE = 4096
# φ'' less this share of its own second difference is nothing for a wave of four cells or fewer.
_RIPPLE = 0.5


class _Scales(NamedTuple):
    axes: np.ndarray
    speeds: np.ndarray
    allowances: np.ndarray
    """For each axis, the gap |p⁺ - p⁻| that is smooth, for each unit of a |φ''| that varies slowly."""
    least_allowances: np.ndarray
    """The same for any |φ''|. A long kernel shows little of a ripple on the scale of the cells."""
    leeways: np.ndarray
    """For each axis, the gap that is smooth for each unit of the slope, whatever φ'' is."""
    at_ends: np.ndarray
    """What counts of the gap at the end of a segment. There it is the fit's error over ℓ, however short that is."""
    slope_range: float
    rounding: float


class Roughness(NamedTuple):
    nodes: np.ndarray
    """Those that are at all rough."""
    shares: np.ndarray
    """A field that says how far: from 0 or less, to 1."""
    bends: np.ndarray
    """Row 2i is the field φ'' along the axis i, if anything moves along it."""
    halo: np.ndarray
    """That of the first axis's φ''."""


class Detector:
    """`periodic` is whether the first axis is."""

    def __init__(self, share: Share, periodic: bool, table: Neighbours, order: int) -> None:
        self.share, self.periodic, self.table, self.order = share, periodic, table, order
        self._count, whole = node_count(share.mesh), background(share.whole)
        self._spacing, self._extents = whole.spacing, np.diff(whole.bounds)[:, 0]
        self._crew = crew_for(np.diff([*range(0, self._count, _PIECE), self._count]) / 4)
        self._plan: Plan | None = None

    def find(self, field: np.ndarray, slopes: np.ndarray, plan: Plan, seen: Measures, rounding: float) -> Roughness:
        """`slopes` are those of a stage of the step from `field`. The result takes over their memory."""
        speeds, spread = np.array(seen.speeds), max(map(operator.add, seen.highest, seen.lowest))
        axes, rounding = np.flatnonzero(speeds), rounding * float(speeds @ (1 / self._spacing))
        scales = _Scales(axes, speeds, *self._tolerances(plan), spread, rounding)
        _screen(self._crew, self.table, scales, field, self.share.halo(field, self.periodic), slopes)
        shares, halo = slopes[2 * axes[0] + 1, : self._count], self.share.halo(slopes[0], self.periodic)
        nodes = np.flatnonzero(shares > 0)
        measures = np.empty(len(nodes))
        _assess(self.table, scales, nodes, slopes, halo, measures)
        # The limits fade in, so that the result depends continuously on the data.
        shares[nodes] = np.clip(measures - 1, 0, 1)
        if self.share.anywhere(measures.max(initial=0) > 1):
            for _ in range(self._reach):
                _widen(self.table, nodes, shares[nodes], self.share.halo(shares, self.periodic), shares)
                nodes = np.flatnonzero(shares > 0)
        return Roughness(nodes[shares[nodes] > 0], shares, slopes, halo)

    def _tolerances(self, plan: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The arrays of `_Scales` that follow from the kernels' lengths."""
        if plan is not self._plan:
            kernel, cell = 1 / np.array(plan.rates), self._spacing
            length = np.maximum(kernel, cell)
            longest = np.maximum(cell, np.minimum(length, _LONGEST * self._extents))
            # The first partial sum alone leaves a gap of 2ℓφ'', however smooth φ is.
            allowances = (_OF_BEND + 4 * kernel / length * (self.order == 1)) * longest, _OF_BEND * cell**2 / length
            self._plan, self._made = plan, (*allowances, _OF_SLOPE * longest / self._extents, kernel / length)
            self._reach = round(min(_REACH * (length / cell).max(), (self._extents / cell).sum()) + 0.01)
        return self._made


@kernel
def _screen(
    crew: Crew, table: Neighbours, scales: _Scales, field: np.ndarray, halo: np.ndarray, rows: np.ndarray
) -> None:
    """Overwrite p⁻ in `rows` with φ'', and the first p⁺ with how far the gap exceeds what the node's own φ'' allows."""
    share_out(crew, _screen_piece, (table, scales, field, halo, rows))


@inline
def _screen_piece(
    thread: int, piece: int, table: Neighbours, scales: _Scales, field: np.ndarray, halo: np.ndarray, rows: np.ndarray
) -> None:
    for at in range(piece * _PIECE, min((piece + 1) * _PIECE, WIDTH * len(table.starts)), WIDTH):
        excess, here, column = splat(-scales.rounding), load(field, at), width_column(table, at)
        slope = leeway = splat(0.0)
        for axis in scales.axes:
            left, right = rows[np.uint64(2 * axis)], rows[np.uint64(2 * axis + 1)]
            gap, starts = abs(load(right, at) - load(left, at)), table.starts[np.uint64(at // WIDTH)]
            slope += minimum(abs(load(left, at)), abs(load(right, at)))
            leeway += scales.speeds[axis] * scales.leeways[axis]
            below, above = starts[np.uint64(2 * axis)], starts[np.uint64(2 * axis + 1)]
            if below >= 0 and above >= 0:
                lower = load(table.per_width[np.uint64(2 * axis)], column)
                upper = load(table.per_width[np.uint64(2 * axis + 1)], column)
                store(left, at, _second_difference(load(field, below), here, load(field, above), lower, upper))
            else:
                for node in range(at, at + WIDTH):
                    left[np.uint64(node)], at_end = _bend(table, field, halo, node, axis)
                    right[np.uint64(node)] = scales.at_ends[axis] if at_end else 1.0
                gap *= load(right, at)
            excess += scales.speeds[axis] * (gap - scales.least_allowances[axis] * abs(load(left, at)))
        store(rows[2 * scales.axes[0] + 1], at, excess - leeway * minimum(slope, scales.slope_range))


@inline
def _second_difference(below: float, here: float, above: float, lower: float, upper: float) -> float:
    """φ'' on a uniform axis. `lower` and `upper` are one over the cells' widths."""
    return ((above - here) * upper + (below - here) * lower) * (0.5 * (lower + upper))


@inline
def _three_nodes(table: Neighbours, node: int, axis: int) -> tuple[int, int, int]:
    """A node between its neighbours. At the end of a segment, the next node stands in."""
    below, above = neighbour(table, node, 2 * axis), neighbour(table, node, 2 * axis + 1)
    if (below < 0) == (above < 0):
        return below, node, above
    inner = max(below, above)
    return neighbour(table, inner, 2 * axis), inner, neighbour(table, inner, 2 * axis + 1)


@inline
def _bend(table: Neighbours, field: np.ndarray, halo: np.ndarray, own: int, axis: int) -> tuple[float, bool]:
    """φ'', and whether a segment ends here."""
    below, node, above = _three_nodes(table, own, axis)
    if below < 0 or above < 0:
        return 0.0, True
    lower, upper = per_width(table, node, 2 * axis), per_width(table, node, 2 * axis + 1)
    values = value_at(table, field, halo, below), field[np.uint64(node)], value_at(table, field, halo, above)
    return _second_difference(*values, lower, upper), node != own


@inline
def bends_nearby(
    table: Neighbours, bends: np.ndarray, halo: np.ndarray, node: int, axis: int
) -> tuple[float, float, float]:
    below, node, above = _three_nodes(table, node, axis)
    if below < 0 or above < 0:
        return 0.0, 0.0, 0.0
    return value_at(table, bends, halo, below), bends[np.uint64(node)], value_at(table, bends, halo, above)


@kernel
def _assess(
    table: Neighbours, scales: _Scales, nodes: np.ndarray, rows: np.ndarray, halo: np.ndarray, measures: np.ndarray
) -> None:
    """From what `_screen` left. `halo` is that of the first axis's φ''."""
    for column, node in enumerate(nodes):
        gap, allowed = rows[2 * scales.axes[0] + 1, node] + scales.rounding, scales.rounding
        for axis in scales.axes:
            below, here, above = bends_nearby(table, rows[2 * axis], halo, node, axis)
            certain = scales.least_allowances[axis] * abs(rows[2 * axis, node])
            slow = max(abs(below), abs(here), abs(above)) - _RIPPLE * abs(below + above - 2 * here)
            gap += scales.speeds[axis] * certain
            allowed += scales.speeds[axis] * max(certain, scales.allowances[axis] * slow)
        measures[column] = gap / allowed


@kernel
def _widen(table: Neighbours, nodes: np.ndarray, values: np.ndarray, halo: np.ndarray, field: np.ndarray) -> None:
    """Raise `field` to these nodes' `values`, and to those in the `halo`, at their neighbours."""
    row = len(halo) // 2
    for place, value in enumerate(halo):
        node = place if place < row else table.size - 2 * row + place
        field[node] = max(field[node], value)
    for column, node in enumerate(nodes):
        for side in range(table.starts.shape[1]):
            other = neighbour(table, node, side)
            if 0 <= other < table.size:
                field[other] = max(field[other], values[column])

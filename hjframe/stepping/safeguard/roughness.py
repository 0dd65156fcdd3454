"""Where the kernel scheme does not resolve the solution.

Its two one-sided slopes agree to O(ℓ³) where φ is smooth on the scale ℓ of the kernel or the cell, whichever is
longer. At a kink, in the tail that the kernel carries from one, and beside a boundary that does not fit, they differ
by about ℓφ''. So a node is rough once

    Σ α_i |p⁺_i - p⁻_i|  >  Σ α_i ℓ_i (κ |φ''_i| + μ |p| / L_i),

and wholly so at a few times that. In a step that crosses more than a cell, how fast a node runs into an obstacle counts
on the left too, since the kernel takes no notice of obstacles.

The last term is for where φ'' passes through zero. Its |p| is no more than the
range of the slopes in the whole field, so even rounding errors on a plane are rough, and cannot grow.
"""

import operator
from typing import NamedTuple

import numpy as np

from hjframe.boundary.neighbours import Neighbours, NodeMask, Surroundings, beside
from hjframe.boundary.stencils import CELLS
from hjframe.hamiltonian.flux import Bounds, Measures
from hjframe.kernels import WIDTH, kernel, maximum, minimum, put, row, splat
from hjframe.kernels.access import as_numbers
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.kernels.foreign import Pinned
from hjframe.kernels.lanes import as_bits
from hjframe.kernels.threads import Schedules, in_parallel
from hjframe.scheme.gamma import Plan
from hjframe.scheme.subdomain import Periodic, Subdomain
from hjframe.scheme.weights import width_ratios
from hjframe.stepping.safeguard.bends import bends_nearby
from hjframe.stepping.safeguard.screen import Screen
from hjframe_geometry import Grid
from hjframe_geometry.points import background, node_count

# κ and μ. With these a wave of 20 cells is smooth up to CFL 2.
_OF_BEND, _OF_SLOPE = 0.1, 0.3  # Tuned for test_third_order_with_a_hamiltonian_that_varies_in_place_and_time
# The same for the short kernel, whose slopes agree to O(Δx⁵). A node is wholly rough at one gap with both.
_SHORT_OF_BEND, _SHORT_OF_SLOPE = 0.02, 0.6  # Tuned for test_shape_from_shading_keeps_its_boundary_values
# A kernel that is longer than this share of the domain resolves nothing. Its slopes shrink as 1/ℓ from there on, and
# so does the gap between them, however rough φ is. The allowance must shrink with them.
_LONGEST = 0.1  # Tuned for test_bounded
# The two slopes cross here and there in any ripple, so roughness spreads over this many lengths ℓ.
_WIDENING = 2  # Tuned for test_a_plateau_between_jumps_does_not_sink
# φ'' less this share of its own second difference is nothing for a wave of four cells or fewer.
_RIPPLE = 0.5
# The fit at a side and a cell this much thinner than its neighbour magnify each other's errors, in a way that moves
# both slopes alike and so opens no gap. Within the fit's depth, the nodes up to such a cell are always rough.
_SLIVER = 0.1  # Tuned for test_a_thin_cell_near_a_side
# A difference below this share of φ's size is rounding.
_ROUNDING = 1e-13
# The vectors that a thread assesses at a time, and what one costs, in nodes of a sweep.
_PIECE, _COST = 128, 24
_NO_HALOS = np.empty((2, 0))


class _Scales(NamedTuple):
    """With an entry for each axis."""

    speeds: np.ndarray
    allowances: np.ndarray
    """The gap |p⁺ - p⁻| that is smooth, for each unit of a |φ''| that varies slowly."""
    least_allowances: np.ndarray
    """The same for any |φ''|. A long kernel shows little of a ripple on the scale of the cells."""
    steepness: float
    """How fast the share rises with the gap, in units of what is allowed."""


class Roughness(NamedTuple):
    vectors: np.ndarray
    """Those that have a node which is at all rough."""
    shares: np.ndarray
    """A field that says how far: from 0 to 1."""
    field: np.ndarray
    halos: np.ndarray
    """φ at the start of the step, and its two rows beyond each cut."""


def rounding_in(measured: Measures) -> float:
    return _ROUNDING * max(abs(measured.top), abs(measured.bottom))


def _beside_slivers(subdomain: Subdomain, periodic: Periodic) -> np.ndarray:
    mesh, found = subdomain.mesh, np.array(False)
    for line, own, joined in zip(background(subdomain.whole).axes, mesh.coordinates, periodic, strict=True):
        for cell in np.flatnonzero(width_ratios(line) < _SLIVER * (isinstance(mesh, Grid) and not joined)):
            found = found | (cell < CELLS) & (own <= line[cell + 1])
            found = found | (cell > len(line) - 2 - CELLS) & (own >= line[cell])
    return np.flatnonzero(np.broadcast_to(found, mesh.shape))


class Detector:
    def __init__(self, subdomain: Subdomain, periodic: Periodic, table: Neighbours, order: int) -> None:
        self.subdomain, self.periodic, self.table, self.order = subdomain, periodic, table, order
        self._count, whole = node_count(subdomain.mesh), background(subdomain.whole)
        self._spacing, self._extents = whole.spacing, np.diff(whole.bounds)[:, 0]
        self._schedules, self._suspects = Schedules(), np.zeros(len(table.starts), bool)
        self._around = Surroundings(table, subdomain.at_cuts(periodic, 0))
        self._plan: Plan | None = None
        self._shares, self._per_ranges = aligned_zeros(padded(self._count)), np.empty(whole.ndim)
        self._always = _beside_slivers(subdomain, periodic)
        self._assess, self._widen = Pinned(_assess), Pinned(_widen)

    def screen(
        self, field: np.ndarray, plan: Plan, bounds: Bounds, measured: Measures | None, excess: np.ndarray
    ) -> Screen:
        """For a stage of a step from `field`, whose earlier ones have `measured` this. It fills `excess`."""
        if plan is not self._plan:
            self._adopt(plan, np.array(bounds.speeds))
        if measured is None:
            spreads, rounding = bounds.slope_ranges, _ROUNDING * bounds.value_range
        else:
            spreads, rounding = tuple(map(operator.add, measured.highest, measured.lowest)), rounding_in(measured)
        self._per_ranges[:] = [1 / each for each in (measured or bounds).slope_ranges]
        # The φ'' at the start of the step says nothing of slopes that the step itself has made, as from flat data.
        gains = (max(0, new - 2 * old) for new, old in zip(spreads, bounds.slope_ranges, strict=True))
        made = sum(map(operator.mul, self._leeways, gains))
        tolerances = (
            sum(map(operator.mul, self._leeways, spreads)),
            self._per_ranges,
            rounding * self._crossing_rate + made,
        )
        vectors = self.subdomain.active.vectors
        results = excess[: padded(self._count)], self._suspects[: len(vectors)]
        return Screen(self._scales.speeds, *tolerances, *results, vectors, field)

    def _adopt(self, plan: Plan, speeds: np.ndarray) -> None:
        kernel, cell = 1 / np.array(plan.rates), self._spacing
        length = np.maximum(kernel, cell)
        longest = np.maximum(cell, np.minimum(length, _LONGEST * self._extents))
        resolved = longest**2 / length
        # The first partial sum alone leaves a gap of 2ℓφ'', however smooth φ is.
        of_bend, of_slope = np.where(kernel > 0, [[_OF_BEND], [_OF_SLOPE]], [[_SHORT_OF_BEND], [_SHORT_OF_SLOPE]])
        allowances = (of_bend + 4 * kernel / length * (self.order == 1)) * resolved
        steepness = 1 / (2 * _OF_BEND / of_bend.min() - 1)
        self._plan, self._scales = plan, _Scales(speeds, allowances, of_bend * cell**2 / length, steepness)
        self._leeways = (speeds * of_slope * resolved / self._extents).tolist()
        self._crossing_rate = float(speeds @ (1 / cell))
        self._reach = round(min(max(_WIDENING * (length / cell).max(), plan.cfl), (self._extents / cell).sum()) + 0.01)
        self.subdomain.depends_on("roughness", cells=self._reach)

    def find(self, screen: Screen, mask: np.ndarray) -> Roughness:
        """Once `screen` has seen the step. It lasts until `forget`. A `mask` that is not empty limits it."""
        screen.excess[self._count :] = -np.inf
        screen.excess[self._always], screen.suspects[self._always // WIDTH] = np.inf, True
        vectors = screen.vectors[screen.suspects]
        if len(mask):
            vectors = vectors[mask.view(np.uint64)[vectors] > 0]
        found = Roughness(vectors, self._shares, screen.field, _NO_HALOS)
        if not self.subdomain.anywhere(len(found.vectors)):
            return found
        if self.subdomain.is_split:
            found = found._replace(
                halos=self.subdomain.halos([found.field] * len(self.periodic), self.periodic, [1, 2])
            )
        rough = NodeMask(found.vectors, np.empty(len(found.vectors), np.uint8))
        schedule = self._schedules(len(rough.vectors), _PIECE, _COST)
        self._assess(schedule, self.table, self._scales, screen, found, mask, rough.lanes)
        rough = rough.occupied()
        for _ in range(self._reach if self.subdomain.anywhere(len(rough.vectors)) else 0):
            rough = self._widened(rough)
        return found._replace(vectors=rough.vectors)

    def _widened(self, rough: NodeMask) -> NodeMask:
        around, halo = self._around(rough), self.subdomain.halo(self._shares, self.periodic)
        kept = np.empty((len(around.vectors), WIDTH))
        self._widen(self.table, around, self.subdomain.active.marks, halo, kept, self._shares)
        # The spare lanes of the last vector are no nodes, but their numbers are those of places in the halo.
        self._shares[self._count :] = 0
        return around.occupied()

    def forget(self, rough: Roughness) -> None:
        """Set the shares back to 0, with no pass over the whole mesh."""
        self._shares.reshape(-1, WIDTH)[rough.vectors] = 0


@in_parallel
def _assess(
    thread: int,
    piece: int,
    table: Neighbours,
    scales: _Scales,
    screen: Screen,
    suspect: Roughness,
    mask: np.ndarray,
    lanes: np.ndarray,
) -> None:
    """Find the share from the excess, and the `lanes` in which it is positive."""
    for k in range(piece * _PIECE, min((piece + 1) * _PIECE, len(lanes))):
        vector = suspect.vectors[np.uint64(k)]
        allowed = splat(screen.floor)
        for axis, speed in enumerate(scales.speeds):
            below, here, above = bends_nearby(table, suspect.field, suspect.halos, vector, axis)
            slow = maximum(abs(here), maximum(abs(below), abs(above))) - _RIPPLE * abs(below + above - 2.0 * here)
            certain = scales.least_allowances[axis] * abs(here)
            allowed += speed * maximum(certain, scales.allowances[axis] * slow)
        # The limits fade in, so that the result depends continuously on the data.
        share = minimum(
            maximum(splat(0.0), ((row(screen.excess, vector) + screen.floor) / allowed - 1.0) * scales.steepness), 1.0
        )
        if len(mask):
            share *= as_numbers(mask, WIDTH * vector)
        put(suspect.shares, vector, share)
        lanes[np.uint64(k)] = as_bits(share > 0.0)


@kernel
def _widen(
    table: Neighbours, some: NodeMask, is_active: np.ndarray, halo: np.ndarray, kept: np.ndarray, shares: np.ndarray
) -> None:
    """Raise the shares in `some` vectors to their neighbours', and set its lanes. `kept` is room."""
    for k, vector in enumerate(some.vectors):
        share = row(shares, vector)
        for side in range(table.starts.shape[1] if is_active[np.uint64(vector)] else 0):
            share = maximum(share, beside(table, shares, halo, vector, side))
        put(kept, k, share)
    for k, vector in enumerate(some.vectors):
        put(shares, vector, row(kept, k))
        some.lanes[np.uint64(k)] = as_bits(row(kept, k) > 0.0)

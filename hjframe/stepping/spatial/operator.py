"""Which route a stage takes from a field to its update.

It is *fused* into one pass if every axis has the short kernel, and H and the flux are compiled. Otherwise the slopes
are *stored* in fields, by either kernel, and the update is a second pass.
"""

import functools
import itertools
import math
import operator
from collections.abc import Sequence

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.boundary.neighbours import Neighbours
from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.flux import Flux, Measures, Ranges, Update
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.kernels.foreign import Pinned, run_kernel
from hjframe.scheme.axis import Axis
from hjframe.scheme.cap import unit_cap
from hjframe.scheme.differences import Differences, ShortKernel
from hjframe.scheme.gamma import Plan
from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.safeguard.screen import NO_SCREEN, Screen, screen_all
from hjframe.stepping.scheme import Kernels, Scheme
from hjframe.stepping.spatial.fused import store_slopes, whole_stage
from hjframe.stepping.spatial.ghosts import Ghosts
from hjframe.stepping.spatial.traversal import Traversals
from hjframe_geometry import Grid

_NO_ENDS = np.empty((4, 0))
# Three convolutions forget all but 1e-11 of a slope within 31 lengths ℓ, and a fit at the boundary reads 5 further.
_KERNEL_LENGTHS = 36


class SpatialOperator:
    def __init__(
        self,
        subdomain: Subdomain,
        axes: list[Axis],
        table: Neighbours,
        short: ShortKernel | None,
        flux: Flux,
        closure: Closure | None,
    ) -> None:
        self.subdomain, self.axes, self.short, self.flux, self.closure = subdomain, axes, short, flux, closure
        self.used, self._table, self._active = Kernels(), table, subdomain.active
        self._upwinded = tuple(a for a, upwinded in enumerate(flux.upwinded) if upwinded)
        self._short_axes = np.array(short.axes.axes if short else [], np.int64)
        self._cells, self.first_rise = subdomain.whole.spacing.tolist(), math.inf
        self._unit_scales = [float(axis.smooth_scale(math.inf, 1)) for axis in axes]
        # One of each for a band, and one for the whole mesh.
        self._whole_stage, self._store_slopes = ([Pinned(each), Pinned(each)] for each in (whole_stage, store_slopes))
        # A strip of a domain must take the slopes in its overlap from its neighbours.
        has_overlap = subdomain.is_split and not isinstance(subdomain.mesh, Grid)
        self._may_fuse = (
            isinstance(flux, CompiledFlux) and flux.whole and short is not None and not (has_overlap or flux.diffusive)
        )

    def adopt(self, scheme: Scheme, steepening: float) -> None:
        self._unit_caps = [unit_cap(axis.cells) if scheme.capped else math.inf for axis in self.axes]
        self._scaled_for: Ranges = ()
        self._steepening = steepening
        for axis in self.axes:
            axis.filtered = scheme.filtered
        if self.short:
            self.short.adapt(scheme.sharp)

    @functools.cached_property
    def slopes(self) -> np.ndarray:
        """As in `hjframe.hamiltonian.flux`. A fused stage does without them."""
        d = len(self.axes)
        return aligned_zeros(2 * d + d * (d + 1) * self.flux.diffusive, padded(self.subdomain.mesh.size))

    def prepare(self, plan: Plan) -> None:
        """Before the ends are closed for a step."""
        has_long = plan.short_axes != self._upwinded
        if plan.dt:
            self.used = Kernels(self.used.short or bool(plan.short_axes), self.used.long or has_long)
        if self.closure and (self.flux.diffusive or has_long) and self._active.is_whole:
            self.closure.keep_series()

    def rise(self, ranges: Ranges) -> float:
        return max(map(operator.mul, ranges, self._cells))

    def measures(self, found: Sequence[float]) -> Measures:
        return Measures.unpack(found, self._cells)

    def apply(self, t: float, plan: Plan, ranges: Ranges, update: Update, screen: Screen = NO_SCREEN) -> list[float]:
        """Make the update, and return its packed `Measures`. The `screen` is shown the one-sided slopes."""
        route = self._fused if self._may_fuse and plan.short_axes == self._upwinded else self._stored
        return self.subdomain.maximum(route(t, plan, ranges, update, screen)).tolist()

    def _fused(self, t: float, plan: Plan, ranges: Ranges, update: Update, screen: Screen) -> np.ndarray:
        assert self.short and isinstance(self.flux, CompiledFlux)
        traversal = self._traversals.current()
        updater = self.flux.updater(t, ranges, update, traversal.schedule.threads)
        task = self._short_axes, self.short_rule(update.current, ranges), update.current, screen
        run_kernel(self.short.in_python, self._whole_stage[self._active.is_whole], traversal, updater, *task)
        return self.flux.found

    def _stored(self, t: float, plan: Plan, ranges: Ranges, update: Update, screen: Screen) -> np.ndarray:
        field, slopes = update.current, self.slopes
        if self.short and plan.short_axes:
            task = self._traversals.current(), self._short_axes, self.short_rule(field, ranges), field, slopes
            run_kernel(self.short.in_python, self._store_slopes[self._active.is_whole], *task)
        if self._active.is_whole:
            self._convolve(field, plan, ranges)
        self.subdomain.depends_on("the kernel", length=_KERNEL_LENGTHS * max(plan.reach))
        self.subdomain.refresh(slopes)
        found = self.flux.update(slopes, t, ranges, update)
        if len(screen.excess):
            screen_all(self._active.schedule, screen, slopes)
        return found

    @functools.cached_property
    def _ghosts(self) -> Ghosts:
        return Ghosts(self.subdomain, tuple(axis.periodic for axis in self.axes), self.closure)

    @functools.cached_property
    def _traversals(self) -> Traversals:
        in_python = bool(self.short and self.short.in_python)
        return Traversals(self.subdomain.mesh, self._active, self._table, self._ghosts, in_python)

    def short_rule(self, field: np.ndarray, ranges: Ranges) -> Differences:
        """The short kernel, made ready for this field."""
        assert self.short
        rule = self.short.rule
        if ranges is not self._scaled_for:
            if rule.can_dig != (self.rise(ranges) > self._steepening * self.first_rise):
                rule = self.short.rule = rule._replace(can_dig=not rule.can_dig)
            for a, size in enumerate(ranges):
                rule.scales[a], rule.caps[a] = size * self._unit_scales[a], size * self._unit_caps[a]
            self._scaled_for = ranges
        if self._ghosts.has_halo:
            self._ghosts.fill_halo(field)
        return rule

    def _convolve(self, field: np.ndarray, plan: Plan, ranges: Ranges) -> None:
        """The long kernel's part of the `slopes`. It is capped only in a step that first differences could take."""
        pairs, d = self.slopes.reshape(-1, 2, self.slopes.shape[1]), len(self.axes)
        taylor = self.closure.taylor if self.closure else _NO_ENDS
        for a, axis in enumerate(self.axes):
            if a in self._upwinded and a not in plan.short_axes:
                cap = ranges[a] * self._unit_caps[a] if plan.explicit else math.inf
                axis.one_sided(field, taylor, plan.rates[a], ranges[a], pairs[a], cap)
            if self.flux.diffusive:
                axis.centred(field, taylor, plan.centred_rates[a], pairs[d + a])
        for k, (a, b) in enumerate(itertools.combinations(range(d), 2) if self.flux.diffusive else ()):
            if self.flux.mixed[k]:
                slope = pairs[d + a][0]
                if self.closure and not self.axes[b].periodic:
                    self.closure.extrapolate(slope, plan.reach, ranges[a])
                self.axes[b].centred(slope, taylor, plan.centred_rates[b], pairs[2 * d + k])

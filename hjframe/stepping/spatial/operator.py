"""Which kernels a stage calls."""

import functools
import itertools
import math

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.hamiltonian.compiled import IDLE, CompiledFlux
from hjframe.hamiltonian.flux import Flux, Update
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.kernels.foreign import Pinned, run_kernel
from hjframe.kernels.threads import schedule_for_nodes
from hjframe.scheme.axis import Axis
from hjframe.scheme.differences import ShortKernel
from hjframe.scheme.gamma import Plan
from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.safeguard.screen import NO_SCREEN, Screen, discount_ends, screen_all
from hjframe.stepping.spatial.fused import DomainRoute, Route, by_blocks, by_runs
from hjframe.stepping.spatial.ghosts import Ghosts
from hjframe_geometry import Grid
from hjframe_geometry.points import node_count

_NO_ENDS = np.empty((4, 0))
# Three convolutions forget all but 1e-11 of a slope within 31 lengths ℓ, and a fit at the boundary reads 5 further.
_KERNEL_LENGTHS = 36


class SpatialOperator:
    def __init__(
        self, subdomain: Subdomain, axes: list[Axis], short: ShortKernel | None, flux: Flux, closure: Closure | None
    ) -> None:
        self.subdomain, self.axes, self.short, self.flux, self.closure = subdomain, axes, short, flux, closure
        self._taylor, on_grid = closure.taylor if closure else _NO_ENDS, isinstance(subdomain.mesh, Grid)
        self._short_axes = np.array(short.axes.axes if short else [], np.int64)
        # A strip of a domain must take the slopes in its overlap from its neighbours.
        self._fusible = (on_grid or not subdomain.is_split) and len(self._short_axes) == sum(flux.upwinded)
        self._unit_scales = [float(axis.smooth_scale(math.inf, 1)) for axis in axes]
        self._schedule = schedule_for_nodes(node_count(subdomain.mesh))
        self._rows = aligned_zeros(0, padded(subdomain.mesh.size))
        self._by_blocks = Pinned(by_blocks if on_grid else by_runs)

    def rows(self, count: int) -> np.ndarray:
        """Fields to work in, which the next stage may overwrite. Asking for more than before loses their values."""
        if len(self._rows) < count:
            del self._rows
            self._rows = aligned_zeros(count, padded(self.subdomain.mesh.size))
        return self._rows[:count]

    @property
    def slopes(self) -> np.ndarray:
        """As in `hjframe.hamiltonian.flux`. A fused stage does without them."""
        d = len(self.axes)
        return self.rows(2 * d + d * (d + 1) * self.flux.diffusive)

    @functools.cached_property
    def _ghosts(self) -> Ghosts:
        return Ghosts(self.subdomain, tuple(axis.periodic for axis in self.axes), self.closure)

    @functools.cached_property
    def _route(self) -> Route | DomainRoute:
        if isinstance(mesh := self.subdomain.mesh, Grid):
            return Route.of(mesh.shape, self._ghosts)
        return DomainRoute.of(mesh, self._ghosts, in_python=bool(self.short and self.short.in_python))

    def apply(
        self, t: float, plan: Plan, slope_range: float, update: Update, screen: Screen = NO_SCREEN
    ) -> list[float]:
        """Make the update, and return its packed `Measures`. The `screen` is shown the one-sided slopes."""
        field, short, flux = update.current, self.short, self.flux
        if short and math.inf in plan.rates:
            short.rule.scales[:] = [slope_range * unit for unit in self._unit_scales]
            if self._ghosts.has_halo:
                self._ghosts.fill_halo(field)
            if self._fusible and isinstance(flux, CompiledFlux) and flux.whole:
                updater = flux.updater(t, slope_range, update, self._route.schedule.threads)
                arguments = self._route, updater, self._short_axes, short.rule, field, screen, self._rows
                run_kernel(short.in_python, self._by_blocks, *arguments)
                return self.subdomain.maximum(updater.found[0]).tolist()
            arguments = self._route, IDLE, self._short_axes, short.rule, field, NO_SCREEN, self.slopes
            run_kernel(short.in_python, self._by_blocks, *arguments)
        slopes, convolves = self.slopes, flux.diffusive or min(plan.rates) < math.inf
        if convolves:
            self._convolve(field, plan, slope_range)
        self.subdomain.depends_on("the kernel", length=_KERNEL_LENGTHS * max(plan.reach))
        self.subdomain.refresh(slopes)
        found = self.subdomain.maximum(flux.update(slopes, t, slope_range, update)).tolist()
        if len(screen.excess):
            if self.closure and convolves:
                discount_ends(screen, self.closure.ends, plan, slopes)
            screen_all(self._schedule, screen, slopes)
        return found

    def _convolve(self, field: np.ndarray, plan: Plan, slope_range: float) -> None:
        """The rest of the `slopes`."""
        pairs, taylor, d = self.slopes.reshape(-1, 2, self.slopes.shape[1]), self._taylor, len(self.axes)
        for a, axis in enumerate(self.axes):
            if self.flux.upwinded[a] and plan.rates[a] < math.inf:
                axis.one_sided(field, taylor, plan.rates[a], slope_range, pairs[a])
            if self.flux.diffusive:
                axis.centred(field, taylor, plan.centred_rates[a], pairs[d + a])
        for k, (a, b) in enumerate(itertools.combinations(range(d), 2) if self.flux.diffusive else ()):
            if self.flux.mixed[k]:
                slope = pairs[d + a][0]
                if self.closure and not self.axes[b].periodic:
                    self.closure.extrapolate(slope, plan.reach, slope_range)
                self.axes[b].centred(slope, taylor, plan.centred_rates[b], pairs[2 * d + k])

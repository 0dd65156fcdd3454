"""The parts that a step is made of, and how they are built from a problem."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hjframe.boundary.closure import Closure
from hjframe.boundary.listing import ends_and_tiles
from hjframe.boundary.neighbours import find_neighbours
from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.convexity import Convexity
from hjframe.hamiltonian.flux import Flux, Measures
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.frozen import select_flux
from hjframe.hamiltonian.plain import PlainFlux
from hjframe.hamiltonian.traits import Traits
from hjframe.kernels.active import Active
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.protocols import Quadrature
from hjframe.scheme.axis import Approximation, Axis
from hjframe.scheme.cap import STEEPENING
from hjframe.scheme.differences import ShortKernel, find_short_kernel
from hjframe.scheme.gamma import SPEED_MARGIN, Planner
from hjframe.scheme.stability import Decay, share_beta
from hjframe.scheme.subdomain import Periodic, Subdomain
from hjframe.scheme.symbols import ShortAxes
from hjframe.scheme.weights import is_uniform
from hjframe.stepping.obstacles import Obstacles
from hjframe.stepping.safeguard.ends import MonotoneEnds
from hjframe.stepping.safeguard.monotone import Monotone
from hjframe.stepping.safeguard.need import Need
from hjframe.stepping.scheme import Kernels, Scheme, choose_scheme, describe
from hjframe.stepping.sealing import is_oblique, sealed
from hjframe.stepping.settings import Settings
from hjframe.stepping.spatial.operator import SpatialOperator
from hjframe.stepping.statement import Statement
from hjframe.stepping.timeline import Timeline
from hjframe_geometry import Grid
from hjframe_geometry.points import Mesh, background


@dataclass
class Discretisation:
    """Fields are flat, and padded to whole vectors."""

    settings: Settings
    subdomain: Subdomain
    periodic: Periodic
    flux: Flux
    traits: Traits
    planner: Planner
    spatial: SpatialOperator
    monotone: Monotone
    obstacles: Obstacles
    closure: Closure | None
    monotone_ends: MonotoneEnds | None
    """These two are None if every axis is periodic."""
    need: Need | None
    """None if the safeguard is off, or has no first derivatives to act on."""
    scheme: Scheme = field(init=False)

    def __post_init__(self) -> None:
        self._judge_ends()
        self.follow_traits()

    def _judge_ends(self) -> None:
        if closure := self.closure:
            free = closure.is_walled | (closure.is_open & ~closure.ends.on_sides)
            is_so = free.any() and self.traits.has_facets() and is_oblique(closure.ends, self.traits, free)
            closure.has_facets = self.subdomain.anywhere(is_so)

    def follow_traits(self) -> None:
        """Hand the traits of H, and the scheme that follows from them, to the parts that they concern."""
        self.flux.convexity = self.traits.convexity
        self._jumps = bool(self.need and self.need.jumps)
        opens_fan = self._jumps and self.subdomain.anywhere(not self.traits.is_homogeneous())
        self.scheme = choose_scheme(self.settings, self.traits.convex, opens_fan, self._quadrature)
        self.planner.allow_short(self.scheme.short)
        # Where the safeguard acts everywhere, it keeps a convex H from digging a pit, and smears a plateau less.
        is_safe = self.traits.convexity is Convexity.LINEAR or (self._jumps and self.traits.convex)
        is_prone = not self.traits.convex and self.subdomain.anywhere(self.traits.has_corner())
        self.spatial.adopt(self.scheme, math.inf if is_safe else 0.0 if is_prone else STEEPENING)

    def look_for_jumps(self, field: np.ndarray, measured: Measures, is_new: bool) -> None:
        """In values that are new, or in the result of a step. The scheme follows."""
        if self.need:
            (self.need.start_from if is_new else self.need.follow)(field, measured)
            if self.need.jumps != self._jumps:
                self.follow_traits()

    def review(self, measured: Measures) -> bool:
        """Whether these slopes show H to be of another kind than it was taken for. The scheme then follows."""
        if changed := self.traits.review(measured):
            self.follow_traits()
        return changed

    def reconsider(self) -> None:
        """H has other coefficients, or is wanted at other times."""
        if self.need:
            self.need.reconsider()
        if self.monotone_ends:
            self.monotone_ends.reconsider()
        self.traits.reconsider()
        self._judge_ends()
        self.follow_traits()

    def state(self) -> dict[str, ArrayLike]:
        """What one step leaves in these parts for the next."""
        held, rise = self.closure.memory() if self.closure else np.empty(0), self.need.rise if self.need else 0.0
        state: dict[str, ArrayLike] = {"held_at_ends": held, "smooth_rise": rise, "first_rise": self.spatial.first_rise}
        return state | {"kernels": self.spatial.used, "traits": self.traits.state()}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.spatial.used, self.spatial.first_rise = Kernels(*state["kernels"].tolist()), state["first_rise"].item()
        self.traits.restore(state["traits"])
        if self.need:
            self.need.rise = state["smooth_rise"].item()
        if self.closure:
            self.closure.recall(state["held_at_ends"])
        self.follow_traits()

    def describe(self) -> str:
        """The text of `Solution.scheme`."""
        return describe(self.settings, self.scheme, self.spatial.used, self._quadrature)

    @property
    def _quadrature(self) -> Quadrature:
        return self.spatial.axes[0].quadrature

    @property
    def mesh(self) -> Mesh:
        return self.subdomain.mesh

    def new_field(self) -> np.ndarray:
        return aligned_zeros(padded(self.mesh.size))

    def shaped(self, field: np.ndarray) -> np.ndarray:
        return field[: self.mesh.size].reshape(self.mesh.shape)

    def join(self, field: np.ndarray) -> None:
        self.subdomain.join(self.shaped(field), self.periodic)


def discretise(
    problem: Statement,
    settings: Settings,
    subdomain: Subdomain,
    timeline: Timeline,
    initial: np.ndarray,
    may_seal: bool,
) -> Discretisation:
    """If it `may_seal`, open sides become walls where a front needs that."""
    # Flat data has no scale of its own.
    extents, spread = np.diff(subdomain.whole.bounds)[:, 0], subdomain.spread(initial)
    scales = spread / extents if spread else np.ones(len(extents))
    times = timeline.samples()
    flux, periodic = flux_for(problem, times, subdomain.active), problem.boundary.periodic
    traits = Traits(flux, times[: 1 if flux.steady else None], scales, subdomain.gather)
    flux.adopt(select_flux(settings.make_flux(), traits))

    ends, tiles = ends_and_tiles(subdomain, problem.boundary)
    # A GPU has no walls, and does without them while the front stays clear of the sides.
    span = timeline.end - problem.start if settings.device == "gpu" else None
    if may_seal and (walled := sealed(problem, ends, traits, initial, span)):
        ends, tiles = ends_and_tiles(subdomain, walled)
    table = find_neighbours(subdomain, periodic, ends)
    closure = Closure(ends, table, flux, problem.start, settings.scheme != "monotone") if ends.patches else None
    approximation = Approximation(settings.make_quadrature(), int(settings.order))
    axes = [subdomain.axis(a, own, periodic[a], approximation) for a, own in enumerate(tiles)]
    planner, short = _kernels_for(settings, subdomain, flux, axes)
    spatial = SpatialOperator(subdomain, axes, table, short, flux, closure)

    obstacles = Obstacles(problem, subdomain, table)
    walls = closure.is_walled.nonzero()[0] if closure else np.empty(0, int)
    sonic = max(subdomain.gather(traits.sonic_slope(ends.nodes[walls], ends.normal[:, walls]) if len(walls) else 0.0))
    monotone = Monotone(subdomain, periodic, table, flux, closure, obstacles, sonic)
    monotone_ends = MonotoneEnds(monotone, closure, traits) if closure else None
    parts = planner, spatial, monotone, obstacles, closure, monotone_ends
    has_data = any(part.data and not part.is_mirror for part in problem.boundary.parts)
    is_guarded = settings.is_safeguarded and any(flux.upwinded) and not flux.diffusive
    need = Need(subdomain, periodic, table, traits, obstacles, has_data, timeline.phases()) if is_guarded else None
    return Discretisation(settings, subdomain, periodic, flux, traits, *parts, need)


def flux_for(problem: Statement, times: list[float], active: Active | None = None) -> Flux:
    mesh, form = problem.mesh, problem.hamiltonian
    if not isinstance(form, Form):
        return PlainFlux(form, mesh, active)
    flux = CompiledFlux(form, mesh, active)
    for t in times[: 1 if flux.steady else None]:
        form.validate(mesh.coordinates, t)
    return flux


def _kernels_for(
    settings: Settings, subdomain: Subdomain, flux: Flux, axes: list[Axis]
) -> tuple[Planner, ShortKernel | None]:
    """What chooses each step's kernels; and the short kernel, unless no step may use it."""
    integrator, order, grid = settings.make_integrator(), int(settings.order), background(subdomain.whole)
    beta = share_beta(settings.beta, integrator.beta_max[order], order, grid.ndim, any(flux.upwinded), flux.diffusive)
    short = None
    if not settings.has_fixed_beta:
        quadrature: Quadrature = axes[0].quadrature
        moving = {a: is_uniform(line) for a, line in enumerate(grid.axes) if flux.upwinded[a]}
        choice = ShortAxes(quadrature, order, integrator.stages, SPEED_MARGIN * beta[0], moving)
        short = find_short_kernel(quadrature, choice, grid.spacing)
    finest = np.array([np.diff(line).min(initial=math.inf) for line in grid.axes])
    on_outline = not isinstance(subdomain.mesh, Grid) and not settings.has_fixed_beta
    decay = Decay.of(integrator.stages) if flux.has_value else None
    return Planner(beta, grid.spacing, finest, flux.diffusive, on_outline, short.axes if short else None, decay), short

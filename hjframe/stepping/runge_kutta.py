"""One Runge-Kutta step of a given length: closure, derivatives, flux and update at each stage, then the safeguard."""

import operator

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.boundary.ends import ends_and_tiles
from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.flux import Bounds, Flux, Measures, Update
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.frozen import select_flux
from hjframe.hamiltonian.plain import PlainFlux
from hjframe.hamiltonian.shape import SAMPLES, find_bends, sample_of
from hjframe.kernels.ahead import helper
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.protocols import Quadrature
from hjframe.scheme.axis import Approximation
from hjframe.scheme.differences import ShortKernel, find_short_kernel
from hjframe.scheme.gamma import SPEED_MARGIN, Planner
from hjframe.scheme.stability import Decay, share_beta, stage_series, stage_shares
from hjframe.scheme.subdomain import Subdomain
from hjframe.scheme.symbols import ShortAxes
from hjframe.scheme.weights import is_uniform
from hjframe.stepping.safeguard.ends import RoughEnds
from hjframe.stepping.safeguard.guard import Safeguard
from hjframe.stepping.safeguard.monotone import Monotone, Step
from hjframe.stepping.safeguard.neighbours import find_neighbours
from hjframe.stepping.safeguard.screen import NO_SCREEN
from hjframe.stepping.settings import Settings
from hjframe.stepping.spatial.operator import SpatialOperator
from hjframe.stepping.statement import Statement
from hjframe_geometry import EmbeddedMesh
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import background, node_count


class RungeKutta:
    """Fields are flat, and padded to whole vectors."""

    def __init__(self, problem: Statement, settings: Settings, end: float, subdomain: Subdomain) -> None:
        mesh, form, self.periodic = problem.mesh, problem.hamiltonian, problem.boundary.periodic
        self.subdomain = subdomain
        self.mesh, self.whole, self.settings, self.start = mesh, self.subdomain.whole, settings, problem.start
        if settings.safeguard and not subdomain.is_split:
            helper.plan("hjframe.stepping.safeguard.rehearsal")
        d, order = mesh.ndim, int(settings.order)
        integrator, quadrature = settings.make_integrator(), settings.make_quadrature()
        self.stages, self.series = integrator.stages, stage_series(integrator.stages)
        self._shares = stage_shares(integrator.stages)
        rows = 2 * d + (d * (d + 1) if problem.is_diffusive else 0)
        require_memory(8 * (rows + len(self.stages) + 4) * mesh.size, f"A solution on {mesh.size:,} points")

        self.flux: Flux = CompiledFlux(form, mesh) if isinstance(form, Form) else PlainFlux(form, mesh)
        times = np.linspace(self.start, end, 1 if self.flux.steady else 7).tolist()
        for t in times if isinstance(form, Form) else ():
            form.validate(mesh.coordinates, t)
        sample = sample_of(self.flux, mesh)
        bends = set().union(*self.subdomain.gather(find_bends(sample, d, times)))
        self.flux.adopt(select_flux(settings.make_flux(), sample, (d, SAMPLES), times), bends)
        # The filter is there to find composite waves. Bounds that hold for every slope dissipate enough to do that.
        self.filtered = not (self.flux.convex or self.flux.has_speeds)
        terms = any(self.flux.upwinded), self.flux.diffusive
        beta = share_beta(settings.beta, integrator.beta_max[order], order, d, *terms)
        ends, tiles = ends_and_tiles(self.subdomain, problem.boundary)
        self.axes = [
            self.subdomain.axis(a, tiles[a], self.periodic[a], Approximation(quadrature, order, self.filtered))
            for a in range(d)
        ]
        self.closure = Closure(ends, self.flux, self.start) if ends.patches else None
        table = find_neighbours(self.subdomain, self.periodic, ends)
        self.monotone = monotone = Monotone(self.subdomain, self.periodic, table, self.flux, self.closure)
        self._rough_ends = RoughEnds(monotone, self.closure) if self.closure else None
        guarded = settings.safeguard and any(self.flux.upwinded)
        self._safeguard = Safeguard(monotone, problem, order, times) if guarded else None
        self._curved = self.new_field() if guarded and self.flux.diffusive else None
        self.changed = 0
        """How many nodes the safeguard changed in the last step."""
        self.driven = any(part.changing for part in problem.boundary.parts)
        short = self._short_kernel(quadrature, order, beta[0])
        self.spatial = SpatialOperator(self.subdomain, self.axes, short, self.flux, self.closure)
        finest = np.array([-self.largest(-axis.widths) for axis in self.axes])
        on_outline = isinstance(mesh, EmbeddedMesh) and settings.beta is None
        decay = Decay.of(self.stages) if self.flux.has_value else None
        self.planner = Planner(
            beta, self.whole.spacing, finest, self.flux.diffusive, on_outline, short.axes if short else None, decay
        )
        self._states = [self.new_field() for _ in self.stages[1:]]
        self._sum = self.new_field() if any(any(weights[1:-1]) for weights, _ in self.stages) else None

    def _short_kernel(self, quadrature: Quadrature, order: int, beta: float) -> ShortKernel | None:
        """None if no step may use it. It has no filter, and so can miss the composite waves of a non-convex H."""
        if self.settings.beta is not None or self.flux.diffusive or self.filtered:
            return None
        grid = background(self.whole)
        moving = {a: is_uniform(line) for a, line in enumerate(grid.axes) if self.flux.upwinded[a]}
        choice = ShortAxes(quadrature, order, self.stages, SPEED_MARGIN * beta, moving)
        return find_short_kernel(quadrature, choice, grid.spacing)

    def new_field(self) -> np.ndarray:
        return aligned_zeros(padded(self.mesh.size))

    def shaped(self, field: np.ndarray) -> np.ndarray:
        return field[: self.mesh.size].reshape(self.mesh.shape)

    def largest(self, values: np.ndarray) -> float:
        return self.subdomain.maximum(np.array([values.max()], float)).item()

    def probe(self, field: np.ndarray, t: float, target: np.ndarray) -> Measures:
        """Measure `field` at the scale of the cells, without its boundary conditions."""
        plan, values = self.planner.probe(), self.shaped(field)
        value_range = self.largest(values) + self.largest(-values.min())
        slope_range = value_range / max(axis.length for axis in self.axes) + 1e-50
        if self.closure:
            self.closure.extrapolate(field, (0.0,) * len(self.axes), value_range)
        boundary = field[node_count(self.mesh) :].copy()
        found = self.spatial.apply(t, plan, slope_range, Update(0, field, 1, field, 0, target))
        field[node_count(self.mesh) :] = boundary
        return Measures.unpack(found)

    def advance(
        self, field: np.ndarray, t: float, dt: float, bounds: Bounds, target: np.ndarray
    ) -> tuple[bool, Measures]:
        """Step from `field` into `target`, unless a stage outruns `bounds`. Returns which, and what was seen."""
        plan, slope_range = self.planner.plan(dt, bounds), bounds.slope_range
        self.flux.expect(slope_range)
        step, ends = Step(field, t, dt, plan.cfl, slope_range), self._rough_ends
        if self.closure:
            self.closure.begin(t, plan, bounds)
        states, found, screen = [field, *self._states, target], None, NO_SCREEN
        measured: Measures | None = None
        for number, ((weights, rate), series) in enumerate(zip(self.stages, self.series, strict=False)):
            current, self.last_written, now = states[number], states[number + 1], t + series.item(1) * dt
            if self.closure:
                self.closure.close(current, now, series, first=number == 0)
            if ends and number == 0:
                ends.begin(step)
            earlier_states = self._earlier(weights, states)
            update = Update(*earlier_states, weights[-1], current, rate * dt, self.last_written, plan.stiffness)
            if self._safeguard and number == len(self.stages) - 1:
                rows = self.spatial.rows(len(self.axes) + 1)
                screen = self._safeguard.detector.screen(plan, bounds, measured, rows[0])
            latest = self.spatial.apply(now, plan, slope_range, update, screen)
            if ends:
                ends.lead(self.last_written, self.series.item(number + 1, 1))
                self.subdomain.refresh(self.last_written)
            if self._curved is not None:
                earlier = self._curved if number else 0
                self._curved[...] = earlier + self._shares[number] * self.spatial.slopes[2 * len(self.axes)]
            measured = Measures.unpack(found := list(map(max, found or latest, latest)))
            if measured.poisoned or any(
                map(operator.gt, (*measured.speeds, *measured.diffusions, measured.discount), plan.limits)
            ):
                return False, measured
            slope_range = max(slope_range, measured.slope_range)
        assert measured
        if self._safeguard:
            step = step if self._curved is None else step._replace(curved=self._curved)
            self.changed = self._safeguard.apply(step, measured, screen, rows[1:], target, ends)
        self.join(target)
        self.subdomain.confirm_overlap()
        return True, measured

    def complete(self, field: np.ndarray, t: float, bounds: Bounds) -> bool:
        """Set the boundary values, which a step leaves to the next one. Returns whether there are any."""
        if self._rough_ends:
            self.flux.expect(bounds.slope_range)
            self._rough_ends.complete(field, t, bounds)
            self.join(field)
        return self._rough_ends is not None

    def join(self, field: np.ndarray) -> None:
        self.subdomain.join(self.shaped(field), self.periodic)

    def _earlier(self, weights: tuple[float, ...], states: list[np.ndarray]) -> tuple[float, np.ndarray]:
        """The part of a stage that comes from the states before the current one, as a factor and a field."""
        if self._sum is None or not any(weights[1:-1]):
            return (weights[0] if len(weights) > 1 else 0.0), states[0]
        self._sum[:] = sum(weight * state for weight, state in zip(weights[:-1], states, strict=False) if weight)
        return 1.0, self._sum

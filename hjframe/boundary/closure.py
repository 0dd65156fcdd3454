"""The boundary's part in a time step: from φ and the conditions to a cubic at each end of each segment."""

import functools

import numpy as np

from hjframe.boundary import evaluation
from hjframe.boundary.data import BoundaryData
from hjframe.boundary.evaluation import IMPOSE, MEASURE, REFINE, UNDECIDED
from hjframe.boundary.fit import PER_MEAN_DEPTH, REACH, Fit, make_fit
from hjframe.boundary.flow import Flow
from hjframe.boundary.frame import Frame
from hjframe.boundary.refinement import Refinement
from hjframe.boundary.slots import BLIND, HELD, IMPOSED, Slots
from hjframe.boundary.stencils import CELLS, LENGTHS, find_stencils
from hjframe.hamiltonian.flux import Bounds, Flux
from hjframe.kernels.buffers import thread_count
from hjframe.meshes import background
from hjframe.protocols import RefiningCondition
from hjframe.share import Read
from hjframe_geometry import Grid

# In a shorter step, as a CFL number, the data's third derivative in time is lost in rounding.
_REFINE_FROM = 5e-3
# What a boundary point costs, in nodes.
_COST = 8
_WIDEST = 8


class Closure:
    def __init__(self, frame: Frame, flux: Flux, order: int) -> None:
        self.order = order
        self.frame, self.diffusive, self.on_grid = frame, flux.diffusive, isinstance(frame.mesh, Grid)
        self.slots = Slots.empty(frame.directions)
        self.sources: list[tuple[BoundaryData, slice]] = []
        self._refinements: list[Refinement] = []
        self._active: list[Refinement] = []
        hamiltonian = flux.at(frame.entries)
        for part, where in frame.patches:
            if part.data and (relation := part.condition.relation):
                self.slots.coefficients[:, where] = [[relation.value], [relation.slope]]
                self.sources.append((source := BoundaryData(part.data, frame, where), where))
                if isinstance(part.condition, RefiningCondition) and frame.mesh.ndim <= 2 and not flux.diffusive:
                    self._refinements.append(Refinement(part.condition, source, where, frame, hamiltonian))
        self._flow = Flow(frame, hamiltonian, self.slots)
        self._fixes_values = any(frame.share.gather(self._flow.fixes_value.any()))
        self._threads = thread_count(_COST * len(frame.points))

        grid = background(frame.mesh)
        self._size = float(np.linalg.norm(np.diff(grid.bounds)))
        self._shortest = np.array([np.diff(axis).min() for axis in grid.axes]) * CELLS / LENGTHS
        self._fit_at = functools.lru_cache(maxsize=6)(self._make_fit)

    def taylor(self, axis: int) -> np.ndarray:
        return self.slots.taylor[0 if self.on_grid else axis]

    def _make_fit(self, rungs: tuple[float, ...]) -> tuple[Fit, np.ndarray, Read]:
        lengths = self._shortest * np.sqrt(2) ** np.array(rungs)
        lengths[np.equal(rungs, 0)] = 0
        fit = make_fit(self.frame, find_stencils(self.frame, lengths), self.slots.coefficients)
        if self.order == 1:
            # Forward Euler has no margin for a fallback whose slope feeds back, and first order has no need of one.
            fit.sizes[:, PER_MEAN_DEPTH] = 0
        places, read = self.frame.share.reader(fit.nodes)
        return fit._replace(nodes=places), fit.sizes[fit.kinds, REACH].ravel() / CELLS, read

    def _run(self, tasks: int, field: np.ndarray) -> None:
        arguments = (tasks, self._fit, self.slots, self._read(field) if tasks & MEASURE else field, self._noise)
        if self._threads > 1:
            evaluation.evaluate(self._threads, *arguments)
        else:
            evaluation.evaluate_run(0, len(self._fit.kinds), *arguments)

    def extrapolate(self, field: np.ndarray, lengths: np.ndarray, value_range: float) -> None:
        """Continue `field` with no condition, for kernels of these lengths 1/γ."""
        # Lengths are rounded up to a ladder, so that fits are reused while γ drifts.
        rungs = 2 * np.log2(np.minimum(np.maximum(lengths, self._shortest), 100 * self._size) / self._shortest)
        self._fit, self._cells, self._read = self._fit_at(tuple(np.ceil(rungs - 0.013).tolist()))
        # Variation far below the whole solution's is no sign of a kink, as long as the stencil is small beside the
        # domain. Diffusion smooths what it meets, and is in more danger from the fallback than from kinks.
        span = self._size / 7 if self.diffusive else max(self._size, _WIDEST * LENGTHS * lengths.max())
        self._noise = value_range / span**2
        self._run(MEASURE | IMPOSE | UNDECIDED, field)

    def begin(self, field: np.ndarray, t: float, dt: float, lengths: np.ndarray, bounds: Bounds) -> None:
        """Sample the data for a step from `field`, and decide where it acts."""
        slots, flow = self.slots, self._flow
        self.extrapolate(field, lengths, bounds.value_range)
        for source, where in self.sources:
            source.begin(t, dt)
            slots.data[3, where] = source.plain(1.0)
        if self.diffusive:
            slots.mode[:] = np.where(flow.has_data, IMPOSED, BLIND)
        else:
            inward = flow.decide(field, t, dt, self._cells, bounds)
            resolved = dt * (bounds.speeds / self.frame.mesh.spacing).sum() > _REFINE_FROM
            self._active = [each for each in self._refinements if each.begin(slots, inward * resolved, dt)]
        # A grid's boundary nodes evolve, unless the data fixes them. An outline's points never do.
        self._written = np.flatnonzero((slots.mode == IMPOSED) & flow.fixes_value) if self.on_grid else slice(None)
        self.written_points = self.frame.entries[self._written]

    def close(self, field: np.ndarray, t: float, series: np.ndarray, first: bool) -> None:
        """Make the cubics for one stage of the step, and set the boundary values of `field`."""
        slots, staged = self.slots, {}
        for source, where in self.sources:
            staged[source] = source.staged(series)
            if not source.function.steady or first:
                slots.data[:3, where], slots.data[3, where] = staged[source][:3, 0], source.plain(series[1])
        self._run(IMPOSE if first else MEASURE | IMPOSE, field)
        for refinement in self._active:
            refinement.apply(slots, t, staged[refinement.source])
        if self._active:
            self._run(REFINE, field)
        field[self.written_points] = slots.plane[0, self._written]

    def complete(self, field: np.ndarray, t: float, bounds: Bounds) -> None:
        """Give `field` its boundary values at the time t, for output. The next step is not affected."""
        fixed = np.flatnonzero(self._flow.fixes_value)
        if self.on_grid and not self._fixes_values:
            return
        memory = self.memory()
        self.begin(field, t, 0.0, 0 * bounds.speeds, bounds)
        self.close(field, t, np.array([1.0, 0, 0, 0]), first=True)
        self.recall(memory)
        # Where the solution arrives at the data by itself, the data is the better figure.
        points, given = (self.frame.entries[fixed], self.slots.data[3, fixed] / self.slots.coefficients[0, fixed])
        met = np.abs(field[points] - given) < 0.05 * bounds.slope_range * self.frame.mesh.spacing.min()
        field[points[met]] = given[met]

    def memory(self) -> np.ndarray:
        """All that one step leaves for the next: the slopes that are held, and NaN elsewhere."""
        return np.where(self.slots.mode == HELD, self.slots.held_slope, np.nan)

    def recall(self, memory: np.ndarray) -> None:
        self.slots.mode[:], self.slots.held_slope[:] = HELD * ~np.isnan(memory), np.nan_to_num(memory)

"""The boundary's part in a time step: from φ and the conditions to a cubic at each end of each segment."""

import functools

import numpy as np

from hjframe.boundary.data import BoundaryData
from hjframe.boundary.evaluation import DECIDED, NEW_STAGE, UNDECIDED, evaluate
from hjframe.boundary.fit import PER_MEAN_DEPTH, REACH, Fit, make_fit
from hjframe.boundary.flow import Flow
from hjframe.boundary.frame import Frame
from hjframe.boundary.refinement import Refinement
from hjframe.boundary.slots import (
    BLIND,
    DATA,
    HELD,
    HELD_SLOPE,
    IMPOSED,
    MODE,
    OF_SLOPE,
    OF_VALUE,
    PLAIN_DATA,
    REFINING,
    TAYLOR,
    VALUE,
    Slots,
)
from hjframe.boundary.stencils import CELLS, LENGTHS, find_stencils
from hjframe.hamiltonian.flux import Bounds, Flux
from hjframe.meshes import background
from hjframe.plan import Plan
from hjframe.protocols import RefiningCondition
from hjframe.share import Read
from hjframe_geometry import Grid

# In a shorter step, as a CFL number, the data's third derivative in time is lost in rounding.
_REFINE_FROM = 5e-3
_WIDEST = 8


class Closure:
    def __init__(self, frame: Frame, flux: Flux, order: int) -> None:
        self.order = order
        self.frame, self.diffusive, self.on_grid = frame, flux.diffusive, isinstance(frame.mesh, Grid)
        self.slots = Slots.empty(frame.directions)
        self.state = state = self.slots.state
        self.taylor = [state[TAYLOR + 4 * axis * (not self.on_grid) :][:4] for axis in range(frame.mesh.ndim)]
        """For each axis, φ and three derivatives along it at each slot."""
        self.sources: list[tuple[BoundaryData, slice]] = []
        self._refinements: list[Refinement] = []
        self._active: list[Refinement] = []
        hamiltonian = flux.at(frame.entries)
        for part, where in frame.patches:
            if part.data and (relation := part.condition.relation):
                state[OF_VALUE, where], state[OF_SLOPE, where] = relation.value, relation.slope
                self.sources.append((source := BoundaryData(part.data, frame, where), where))
                state[DATA:PLAIN_DATA, where], state[PLAIN_DATA, where] = source.jet[:3, 0], source.jet[0, 0]
                if isinstance(part.condition, RefiningCondition) and frame.mesh.ndim <= 2 and not flux.diffusive:
                    self._refinements.append(Refinement(part.condition, source, where, frame, hamiltonian))
        self._changing = [(source, where) for source, where in self.sources if not source.function.steady]
        self._flow = Flow(frame, hamiltonian, state)
        self._fixes_values = any(frame.share.gather(self._flow.fixes_value.any()))
        self._fixed = np.zeros(0, int)

        grid = background(frame.mesh)
        self._size = float(np.linalg.norm(np.diff(grid.bounds)))
        self._shortest = np.array([np.diff(axis).min() for axis in grid.axes]) * CELLS / LENGTHS
        self._fit_at = functools.lru_cache(maxsize=6)(self._make_fit)
        self._lengths: tuple[float, ...] = ()

    def _make_fit(self, rungs: tuple[float, ...]) -> tuple[Fit, np.ndarray, Read]:
        lengths = self._shortest * np.sqrt(2) ** np.array(rungs)
        lengths[np.equal(rungs, 0)] = 0
        fit = make_fit(self.frame, find_stencils(self.frame, lengths), self.state[[OF_VALUE, OF_SLOPE]])
        if self.order == 1:
            # Forward Euler has no margin for a fallback whose slope feeds back, and first order has no need of one.
            fit.tables[:, PER_MEAN_DEPTH] = 0
        places, read = self.frame.share.reader(fit.nodes)
        return fit._replace(nodes=places), fit.tables[fit.kinds, REACH].ravel() / CELLS, read

    def _evaluate(self, task: int, field: np.ndarray) -> None:
        values = field if task == DECIDED else self._read(field)
        evaluate(task, self._fit, self.slots, values, self._noise)

    def extrapolate(self, field: np.ndarray, lengths: tuple[float, ...], value_range: float) -> None:
        """Continue `field` with no condition, for kernels of these lengths 1/γ."""
        if lengths != self._lengths:
            # Lengths are rounded up to a ladder, so that fits are reused while γ drifts.
            rungs = 2 * np.log2(np.minimum(np.maximum(lengths, self._shortest), 100 * self._size) / self._shortest)
            self._fit, self._cells, self._read = self._fit_at(tuple(np.ceil(rungs - 0.013).tolist()))
            self._lengths = lengths
        # Variation far below the whole solution's is no sign of a kink, as long as the stencil is small beside the
        # domain. Diffusion smooths what it meets, and is in more danger from the fallback than from kinks.
        span = self._size / 7 if self.diffusive else max(self._size, _WIDEST * LENGTHS * max(lengths))
        self._noise = value_range / span**2
        self._evaluate(UNDECIDED, field)

    def begin(self, field: np.ndarray, t: float, plan: Plan, bounds: Bounds) -> None:
        """Sample the data for a step from `field`, and decide where it acts."""
        state, flow = self.state, self._flow
        self.extrapolate(field, plan.reach, bounds.value_range)
        for source, where in self._changing:
            source.begin(t, plan.dt)
            state[PLAIN_DATA, where] = source.plain(1.0)
        if self.diffusive:
            state[MODE] = np.where(flow.has_data, IMPOSED, BLIND)
        else:
            inward = flow.decide(field, t, plan.dt, self._cells, plan.speeds, bounds.slope_range)
            if plan.cfl > _REFINE_FROM:
                self._active = [each for each in self._refinements if each.begin(self.slots, inward, plan.dt)]
            else:
                self._active, state[REFINING] = [], 0
        if self.on_grid and self._fixes_values:
            # A grid's boundary nodes evolve, unless the data fixes them.
            self._fixed = np.flatnonzero((state[MODE] == IMPOSED) & flow.fixes_value)

    @property
    def fixed_nodes(self) -> np.ndarray:
        return self.frame.entries[self._fixed]

    def close(self, field: np.ndarray, t: float, series: np.ndarray, first: bool) -> None:
        """Make the cubics for one stage of the step, and set the nodes of `field` that the data fixes."""
        for source, where in self._changing:
            np.matmul(source.stage_weights(series)[0], source.jet[:3], out=self.state[DATA:PLAIN_DATA, where])
            self.state[PLAIN_DATA, where] = source.plain(series[1])
        self._evaluate(DECIDED if first else NEW_STAGE, field)
        for refinement in self._active:
            refinement.apply(self._fit, self.slots, t, series)
        if len(self._fixed):
            field[self.fixed_nodes] = self.state[VALUE, self._fixed]

    def complete(self, field: np.ndarray, t: float, bounds: Bounds) -> None:
        """Give `field` its boundary values at the time t, for output. The next step is not affected."""
        if self.on_grid and not self._fixes_values:
            return
        memory, state, entries = self.memory(), self.state, self.frame.entries
        self.begin(field, t, Plan.standing(bounds), bounds)
        self.close(field, t, np.array([1.0, 0, 0, 0]), first=True)
        self.recall(memory)
        if not self.on_grid:
            field[entries] = state[VALUE]
        # Where the solution arrives at the data by itself, the data is the better figure.
        fixed = np.flatnonzero(self._flow.fixes_value)
        points, given = entries[fixed], state[PLAIN_DATA, fixed] / state[OF_VALUE, fixed]
        met = np.abs(field[points] - given) < 0.05 * bounds.slope_range * self.frame.mesh.spacing.min()
        field[points[met]] = given[met]

    def memory(self) -> np.ndarray:
        """All that one step leaves for the next: the slopes that are held, and NaN elsewhere."""
        return np.where(self.state[MODE] == HELD, self.state[HELD_SLOPE], np.nan)

    def recall(self, memory: np.ndarray) -> None:
        self.state[MODE], self.state[HELD_SLOPE] = HELD * ~np.isnan(memory), np.nan_to_num(memory)

"""The boundary's part in a time step: from φ and the conditions to a cubic at each end of each segment."""

import functools

import numpy as np

from hjframe.boundary.callees import Callees
from hjframe.boundary.data import BoundaryData, time_weights
from hjframe.boundary.evaluation import evaluate
from hjframe.boundary.fit import PER_MEAN_DEPTH, Fit, make_fit
from hjframe.boundary.frame import Frame
from hjframe.boundary.sideways import Sideways
from hjframe.boundary.slots import (
    BLIND,
    DATA,
    DECIDE,
    EXTRAPOLATE,
    HELD,
    HELD_SLOPE,
    IMPOSE,
    IMPOSED,
    MODE,
    OF_SLOPE,
    OF_VALUE,
    PLAIN_DATA,
    TAYLOR,
    VALUE,
    Stage,
)
from hjframe.boundary.stencils import CELLS, LENGTHS, find_stencils
from hjframe.hamiltonian.flux import Bounds, Flux
from hjframe.kernels.foreign import run_kernel
from hjframe.meshes import background
from hjframe.plan import Plan
from hjframe.share import Read
from hjframe_geometry import Grid

# In a shorter step, as a CFL number, the data's third derivative in time is lost in rounding.
_REFINE_FROM = 5e-3
_WIDEST = 8
# The series of a step's first stage.
_START = np.array([1.0, 0, 0, 0])


class Closure:
    def __init__(self, frame: Frame, flux: Flux, order: int) -> None:
        self.frame, self.order, d = frame, order, frame.mesh.ndim
        self.diffusive, self.on_grid = flux.diffusive, isinstance(frame.mesh, Grid)
        self._callees = Callees(frame, flux)
        self.slots = self._callees.slots
        self.state = state = self.slots.state
        self.taylor = [state[TAYLOR + 4 * axis * (not self.on_grid) :][:4] for axis in range(d)]
        """For each axis, φ and three derivatives along it at each slot."""
        self.sources: list[BoundaryData] = []
        for part, where in frame.patches:
            if part.data and (relation := part.condition.relation):
                self.sources.append(source := BoundaryData(part.data, frame, where, self.slots.data))
                state[OF_VALUE, where], state[OF_SLOPE, where] = relation.value, relation.slope
                state[DATA:PLAIN_DATA, where], state[PLAIN_DATA:VALUE, where] = source.jet[:3, 0], source.jet[0, 0]
        has_data = state[[OF_VALUE, OF_SLOPE]].any(axis=0)
        if self.diffusive:
            state[MODE] = np.where(has_data, IMPOSED, BLIND)
        self._changing = [source for source in self.sources if not source.function.steady]
        self._fixes_value = has_data & (state[OF_SLOPE] == 0)
        self._fixes_any = any(frame.share.gather(self._fixes_value.any()))
        self._fixed = np.zeros(0, int)
        self._sideways = Sideways(frame, frame.mesh) if isinstance(frame.mesh, Grid) and d > 2 else None
        self._still = Stage(EXTRAPOLATE, time_weights(_START, 0), self._callees.hamiltonian, np.zeros(d))

        grid = background(frame.mesh)
        self._size = float(np.linalg.norm(np.diff(grid.bounds)))
        self._shortest = np.array([np.diff(axis).min() for axis in grid.axes]) * CELLS / LENGTHS
        self._fit_at = functools.lru_cache(maxsize=6)(self._make_fit)
        self._lengths: tuple[float, ...] = ()

    def _make_fit(self, rungs: tuple[float, ...]) -> tuple[Fit, Read]:
        lengths = self._shortest * np.sqrt(2) ** np.array(rungs)
        lengths[np.equal(rungs, 0)] = 0
        fit = make_fit(self.frame, find_stencils(self.frame, lengths), self.state[[OF_VALUE, OF_SLOPE]])
        if self.order == 1:
            # Forward Euler has no margin for a fallback whose slope feeds back, and first order has no need of one.
            fit.tables[:, PER_MEAN_DEPTH] = 0
        places, read = self.frame.share.reader(fit.nodes)
        return fit._replace(nodes=places), read

    def _choose_fit(self, lengths: tuple[float, ...]) -> None:
        if lengths != self._lengths:
            # Lengths are rounded up to a ladder, so that fits are reused while γ drifts.
            rungs = 2 * np.log2(np.minimum(np.maximum(lengths, self._shortest), 100 * self._size) / self._shortest)
            self._fit, self._read = self._fit_at(tuple(np.ceil(rungs - 0.013).tolist()))
            self._lengths = lengths

    def _noise(self, value_range: float) -> float:
        # Variation far below the whole solution's is no sign of a kink, as long as the stencil is small beside the
        # domain. Diffusion smooths what it meets, and is in more danger from the fallback than from kinks.
        span = self._size / 7 if self.diffusive else max(self._size, _WIDEST * LENGTHS * max(self._lengths))
        return value_range / span**2

    def extrapolate(self, field: np.ndarray, lengths: tuple[float, ...], value_range: float) -> None:
        """Continue `field` with no condition, for kernels of these lengths 1/γ."""
        self._choose_fit(lengths)
        evaluate(self._fit, self.slots, self._still._replace(noise=self._noise(value_range)), self._read(field))

    def begin(self, t: float, plan: Plan, bounds: Bounds) -> None:
        """Sample the data for a step."""
        self._choose_fit(plan.reach)
        for source in self._changing:
            source.begin(t, plan.dt)
        self._stage = self._still._replace(
            task=IMPOSE,
            speeds=plan.speeds,
            noise=self._noise(bounds.value_range),
            slope_range=bounds.slope_range,
            dt=plan.dt,
            refines=plan.cfl > _REFINE_FROM,
        )

    def close(self, field: np.ndarray, t: float, series: np.ndarray, first: bool) -> None:
        """Make the cubics for a stage, and set the nodes that the data fixes. The first decides where the data acts."""
        stage, d = self._stage, self.frame.mesh.ndim
        if self._changing:
            stage = stage._replace(weights=time_weights(series, stage.dt))
        if first and not self.diffusive:
            stage = stage._replace(task=DECIDE)
            if self._sideways:
                self.slots.geometry[d : 2 * d] = self._sideways(field)
        self._callees.set_time(t, stage.dt)
        run_kernel(self._callees.in_python, evaluate, self._fit, self.slots, stage, self._read(field))
        if self.on_grid and self._fixes_any:
            # A grid's boundary nodes evolve, unless the data fixes them.
            if first:
                self._fixed = np.flatnonzero((self.state[MODE] == IMPOSED) & self._fixes_value)
            field[self.fixed_nodes] = self.state[VALUE, self._fixed]

    @property
    def fixed_nodes(self) -> np.ndarray:
        return self.frame.entries[self._fixed]

    def complete(self, field: np.ndarray, t: float, bounds: Bounds) -> None:
        """Give `field` its boundary values at the time t, for output. The next step is not affected."""
        if self.on_grid and not self._fixes_any:
            return
        memory, state, entries = self.memory(), self.state, self.frame.entries
        self.begin(t, Plan.standing(bounds), bounds)
        self.close(field, t, _START, first=True)
        self.recall(memory)
        if not self.on_grid:
            field[entries] = state[VALUE]
        # Where the solution arrives at the data by itself, the data is the better figure.
        fixed = np.flatnonzero(self._fixes_value)
        points, given = entries[fixed], state[PLAIN_DATA, fixed] / state[OF_VALUE, fixed]
        met = np.abs(field[points] - given) < 0.05 * bounds.slope_range * self.frame.mesh.spacing.min()
        field[points[met]] = given[met]

    def memory(self) -> np.ndarray:
        """All that one step leaves for the next: the slopes that are held, and NaN elsewhere."""
        return np.where(self.state[MODE] == HELD, self.state[HELD_SLOPE], np.nan)

    def recall(self, memory: np.ndarray) -> None:
        if not self.diffusive:
            self.state[MODE], self.state[HELD_SLOPE] = HELD * ~np.isnan(memory), np.nan_to_num(memory)

"""The boundary's part in a time step: from φ and the conditions to a cubic at each end of each segment."""

import functools

import numpy as np

from hjframe.boundary import evaluation
from hjframe.boundary.data import BoundaryData
from hjframe.boundary.evaluation import (
    BLIND,
    FINISH,
    HELD,
    IMPOSE,
    IMPOSED,
    MEASURE,
    SEEN_ROWS,
    UNDECIDED,
    Slots,
)
from hjframe.boundary.fit import REACH, TERMS, Fit, make_fit
from hjframe.boundary.flow import decide
from hjframe.boundary.frame import Frame
from hjframe.boundary.inflow import Inflow
from hjframe.boundary.stencils import CELLS, LENGTHS, find_stencils
from hjframe.hamiltonian.flux import Flux
from hjframe.kernels import WIDTH
from hjframe.kernels.buffers import aligned_zeros, thread_count
from hjframe.meshes import background
from hjframe.protocols import RefiningCondition
from hjframe_geometry import Grid

# In a shorter step, as a CFL number, the data's third derivative in time is lost in rounding.
_REFINE_FROM = 5e-3
# What a boundary point costs, in nodes.
_COST = 8


class Closure:
    def __init__(self, frame: Frame, flux: Flux) -> None:
        self.frame, self.diffusive, count = frame, flux.diffusive, len(frame.points)
        self.on_grid, self.tangent = isinstance(frame.mesh, Grid), frame.tangent
        self.hamiltonian = flux.at(frame.points)
        self.sources = [(BoundaryData(p.data, frame, slots), slots) for p, slots in frame.patches if p.data]
        coefficients = aligned_zeros(2, count)
        for part, slots in frame.patches:
            if relation := part.condition.relation:
                coefficients[:, slots] = [[relation.value], [relation.slope]]
        self.has_data, self.fixes_value = (
            coefficients.any(axis=0),
            (coefficients[0] != 0) & (coefficients[1] == 0),
        )
        conditions = [part.condition for part, _ in frame.patches if part.data]
        self.refiners = [
            (condition, source, slots, flux.at(frame.points[slots]))
            for condition, (source, slots) in zip(conditions, self.sources, strict=True)
            if isinstance(condition, RefiningCondition) and frame.mesh.ndim <= 2 and not flux.diffusive
        ]
        shapes = [(), (), (4,), None, (TERMS,), (TERMS,), (3,), (len(frame.directions), 4)]
        seen = aligned_zeros(count // WIDTH, SEEN_ROWS, WIDTH)
        arrays = [seen if shape is None else aligned_zeros(*shape, count) for shape in shapes]
        self.slots = Slots(coefficients, np.ascontiguousarray(frame.directions), *arrays)
        self.slots.refined[:] = np.nan
        self._threads = thread_count(_COST * count)

        grid = background(frame.mesh)
        self._size = float(np.linalg.norm(np.diff(grid.bounds)))
        self._shortest = np.array([np.diff(axis).min() for axis in grid.axes]) * CELLS / LENGTHS
        self._fit_at = functools.lru_cache(maxsize=6)(self._make_fit)
        self._sideways = _Sideways(frame, grid) if grid.ndim > 2 else None

    def taylor(self, axis: int) -> np.ndarray:
        return self.slots.taylor[0 if self.on_grid else axis]

    def _make_fit(self, levels: tuple[int, ...]) -> Fit:
        lengths = self._shortest * np.sqrt(2) ** np.array(levels)
        return make_fit(self.frame, find_stencils(self.frame, lengths), self.slots.coefficients)

    def _run(self, tasks: int, field: np.ndarray) -> None:
        arguments = (tasks, self._fit, self.slots, field, self._noise)
        if self._threads > 1:
            evaluation.evaluate(self._threads, *arguments)
        else:
            evaluation.evaluate_run(0, len(self._fit.kinds), *arguments)

    def extrapolate(self, field: np.ndarray, lengths: np.ndarray, slope_range: float) -> None:
        """Continue `field` with no condition, for kernels of these lengths 1/γ."""
        # Lengths are rounded up to a ladder, so that fits are reused while γ drifts.
        rungs = 2 * np.log2(np.clip(lengths, self._shortest, 100 * self._size) / self._shortest)
        self._fit = self._fit_at(tuple(np.ceil(rungs - 0.013).astype(int).tolist()))
        self._noise = 0.1 * slope_range / self._size
        mode = self.slots.mode.copy()
        self.slots.mode[:] = UNDECIDED
        self._run(MEASURE | IMPOSE | FINISH, field)
        self.slots.mode[:] = mode

    def begin(
        self,
        field: np.ndarray,
        t: float,
        dt: float,
        lengths: np.ndarray,
        speeds: np.ndarray,
        slope_range: float,
    ) -> None:
        """Sample the data for a step from `field`, and decide where it acts."""
        self._dt, slots = dt, self.slots
        self.extrapolate(field, lengths, slope_range)
        for source, where in self.sources:
            source.begin(t, dt)
            slots.data[3, where] = source.plain(1.0)
        if self.diffusive:
            slots.mode[:] = np.where(self.has_data, IMPOSED, BLIND)
        else:
            (value, across, along), (a, b) = slots.plane, slots.coefficients
            p = across * self.frame.normal + (
                self._sideways(field) if self._sideways else along * self.tangent
            )

            def wanted(h: np.ndarray) -> np.ndarray:
                cell = self._fit.sizes[self._fit.kinds, REACH].ravel() / CELLS
                return (slots.data[3] - a * (value - dt * h) - b * across) / (a * cell + b + ~self.has_data)

            with np.errstate(all="ignore"):
                normal, fixed = self.frame.normal, self.fixes_value
                modes = decide(
                    self.hamiltonian, t, p, normal, self.has_data, wanted, fixed, speeds, slope_range
                )
            mode, slope, self._inward = modes[0], across + modes[1], modes[2]
            if not self.on_grid:
                # Where a flow enters an outline with no data, extrapolation would feed on itself. The slope
                # that the point had when the flow turned inwards is held instead, which is well posed.
                blind = mode == BLIND
                slope = np.where(blind & (slots.mode == HELD), slots.held_slope, slope)
                mode[blind] = HELD
            slots.mode[:], slots.held_slope[:] = mode, slope
        # A grid's boundary nodes evolve, unless the data fixes them. An outline's points never do.
        self._written = (
            np.flatnonzero((slots.mode == IMPOSED) & self.fixes_value) if self.on_grid else slice(None)
        )
        self._refining = dt * (speeds / self.frame.mesh.spacing).sum() > _REFINE_FROM

    def close(self, field: np.ndarray, t: float, series: np.ndarray, first: bool) -> None:
        """Make the cubics for one stage of the step, and set the boundary values of `field`."""
        slots, staged = self.slots, {}
        for source, where in self.sources:
            staged[source] = source.staged(series)
            slots.data[:3, where], slots.data[3, where] = staged[source][:3, 0], source.plain(series[1])
        refiners = self.refiners if self._refining else []
        self._run(IMPOSE | (0 if first else MEASURE) | (0 if refiners else FINISH), field)
        for condition, source, where, hamiltonian in refiners:
            frame = (self.frame.normal[:, where], self.tangent[:, where], self.frame.curvature[:, where])
            known = (self._inward[where], staged[source], slots.jet[:, where])
            with np.errstate(all="ignore"):
                refined = condition.refine(Inflow(t, self._dt, *frame, *known, hamiltonian))
            slots.refined[:, where] = np.nan if refined is None else refined
        if refiners:
            self._run(FINISH, field)
        field[self.frame.points[self._written]] = slots.plane[0, self._written]

    def complete(self, field: np.ndarray, t: float, speeds: np.ndarray, slope_range: float) -> None:
        """Give `field` its boundary values at the time t, for output."""
        if self.on_grid and not self.fixes_value.any():
            return
        self.begin(field, t, 0.0, np.zeros(len(speeds)), speeds, slope_range)
        self.close(field, t, np.array([1.0, 0, 0, 0]), first=True)
        # Where the solution arrives at the data by itself, the data is the better figure.
        fixed = np.flatnonzero(self.fixes_value)
        points, given = (
            self.frame.points[fixed],
            self.slots.data[3, fixed] / self.slots.coefficients[0, fixed],
        )
        met = np.abs(field[points] - given) < 0.05 * slope_range * self.frame.mesh.spacing.min()
        field[points[met]] = given[met]


class _Sideways:
    """The gradient within the sides of a grid in three or more dimensions, by differences."""

    def __init__(self, frame: Frame, grid: Grid) -> None:
        at = np.array(np.unravel_index(frame.points, grid.shape))
        behind, ahead = np.maximum(at - 1, 0), np.minimum(at + 1, np.array(grid.shape)[:, None] - 1)
        strides = (grid.size // np.cumprod(grid.shape))[:, None]
        self.behind, self.ahead = (
            frame.points + (behind - at) * strides,
            frame.points + (ahead - at) * strides,
        )
        gaps = np.array([axis[j] - axis[i] for axis, i, j in zip(grid.axes, behind, ahead, strict=True)])
        self.weights = (frame.normal == 0) / gaps

    def __call__(self, field: np.ndarray) -> np.ndarray:
        return (field[self.ahead] - field[self.behind]) * self.weights

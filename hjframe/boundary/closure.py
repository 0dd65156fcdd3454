"""The boundary's part in a time step, and the rule for which closure applies.

A segment's end is closed by a **cubic** if the grid resolves the outline there, the cubic fits both the nodes and
the data, and the data determines all that enters. The cubic is a constrained least-squares fit (`fit.py`,
`cubic.py`), which a condition may improve by inverse Lax-Wendroff (`refinement.py`).

At any other end the sweeps continue the segment as a straight line. At a grid's open side it has the held slope
(`open_sides.py`). Elsewhere the **monotone closure** applies (`monotone.py`): the outermost node follows the monotone
scheme.

The share that the cubic has is its *trust*. It is decided in the first stage of each step (`flow.py`), and varies
continuously with φ.
"""

import functools
import operator
from typing import NamedTuple

import numpy as np

from hjframe.boundary.callbacks import Callbacks
from hjframe.boundary.data import time_weights
from hjframe.boundary.ends import Ends, Examples
from hjframe.boundary.evaluation import evaluate
from hjframe.boundary.fit import Constraints, Fit, index_type, make_fit
from hjframe.boundary.monotone import EndSlopes, MonotoneClosure
from hjframe.boundary.neighbours import Neighbours, list_ends
from hjframe.boundary.open_sides import close_open_sides
from hjframe.boundary.relations import Relations
from hjframe.boundary.state import (
    FIRST_STAGE,
    LATER_STAGE,
    NO_CONDITION,
    Geometry,
    SideLayout,
    State,
    Task,
    Verdict,
    Workload,
)
from hjframe.boundary.stencils import CELLS, LENGTHS, find_stencils
from hjframe.hamiltonian.flux import Bounds, Flux
from hjframe.kernels import WIDTH
from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.foreign import Pinned, run_kernel
from hjframe.scheme.differences import RADIUS
from hjframe.scheme.gamma import Plan
from hjframe.scheme.subdomain import Read
from hjframe_geometry import Grid
from hjframe_geometry.points import background

# In a shorter step, as a CFL number, the data's third derivative in time is lost in rounding.
_REFINE_FROM = 5e-3
# Round CFL numbers fall just on the rungs of the fits' ladder, where rounding would choose the fit. Any small shift
# prevents that; this one lets a fit be 0.5% too short.
_LADDER_SHIFT = 0.013
START = np.array([1.0, 0, 0, 0])
"""The series of a step's first stage."""


class _Visit(NamedTuple):
    moves: int
    """`Active.moves`, when this was worked out."""
    jobs: list[tuple[Pinned, Workload]]
    """Each kernel that has ends to close, and its pieces."""
    monotone_ends: np.ndarray


def _examples_of(ends: Ends) -> tuple[Examples, Examples]:
    """Those for the fits, and those for the data and the rest. Past 2D, a side's ends differ only by their relation."""
    parts, each = [part for part, _ in ends.patches], ends.one_by_one()
    if ends.mesh.ndim <= 2 or any(part.coefficients and part.coefficients.vary for part in parts):
        return each, each
    sides = ends.alike()
    return sides, sides if not ends.base and all(part.is_constant for part in parts) else each


class Closure:
    """`start` is the time at which the run starts. Without `cubics`, every end has the monotone closure."""

    def __init__(self, ends: Ends, table: Neighbours, flux: Flux, start: float, cubics: bool) -> None:
        self.ends, self.diffusive, self.on_grid = ends, flux.diffusive, isinstance(ends.mesh, Grid)
        self._fitted, self._examples = _examples_of(ends)
        self._callbacks, self.relations = Callbacks(ends, flux), Relations(self._examples.ends, start)
        self.verdict = Verdict.empty(len(ends), has_data=bool(self.relations.sources))
        self.ghosts = aligned_zeros(RADIUS, len(ends) + ends.subdomain.halo_size(ends.periodic))
        described = self.relations.conditions, Geometry.of(self._examples.ends), self._examples.kinds
        self._state = State(
            *described, SideLayout.of(ends, table), self.verdict, aligned_zeros(0, len(ends)), self.ghosts
        )
        self._active, self._visit = ends.subdomain.active, _Visit(-1, [], ends.nodes[:0])
        self._cubics = cubics
        self.renews = float(cubics or self.on_grid)
        """0 if an open end keeps the slope it first had, as with a diffusion, or on an outline with no cubic."""
        self.has_facets = False
        """Whether a front has facets that lie aslant to a wall or an open outline."""
        self.is_walled, self.is_open = np.zeros(len(ends), bool), ends.is_open
        for part, where in ends.patches:
            self.is_walled[where] = part.walled
        self._is_monotone = ~((self.is_open | self.diffusive) & ends.on_sides)
        self.fixed_nodes, is_dirichlet = np.zeros(0, int), np.zeros(len(self._examples.ends), bool)
        is_dirichlet[self.relations.dirichlet_ends()] = True
        is_dirichlet = self._examples.spread(is_dirichlet) & ends.on_sides
        self._dirichlet = ends.distinct[is_dirichlet[ends.distinct]] if is_dirichlet.any() else ends.nodes[:0]
        self.fixes_nodes = ends.subdomain.anywhere(len(self._dirichlet))
        h, grid = self._callbacks.hamiltonian, background(ends.mesh)
        cells = ends.mesh.spacing, max(background(ends.subdomain.whole).shape) - 1
        self._lasting = time_weights(START, 0), h.entries, h.local.values, self.on_grid, *cells
        """The first fields of each `Task`."""
        self._kernels, self._list_ends = (Pinned(evaluate), Pinned(close_open_sides)), Pinned(list_ends)
        self._cells, self._size = grid.spacing.tolist(), float(np.linalg.norm(np.diff(grid.bounds)))
        self._shortest = np.array([np.diff(axis).min() for axis in grid.axes]) * CELLS / LENGTHS
        self._fit_at = functools.lru_cache(maxsize=6)(self._make_fit)
        self._time_weights = functools.lru_cache(maxsize=16)(lambda series, dt: time_weights(np.array(series), dt))
        self._lengths: tuple[float, ...] = ()
        self._monotone: MonotoneClosure | None = None
        self._end_slopes: dict[float, tuple[EndSlopes, np.ndarray]] = {}
        self._same_slopes = self.relations.steady and not self.is_open.any()

    @property
    def taylor(self) -> np.ndarray:
        """As in `State`. It is empty until `keep_series` is called."""
        return self._state.taylor

    def keep_series(self) -> None:
        """The long kernel needs them, and so do an outline's values. The short kernel needs only the ghosts."""
        if not len(self.taylor):
            self._state = self._state._replace(taylor=aligned_zeros(4, len(self.ends)))

    @property
    def monotone_ends(self) -> np.ndarray:
        """Those whose outermost node follows the monotone scheme as far as the cubic is not trusted, node by node."""
        return self._visited().monotone_ends

    def _visited(self) -> "_Visit":
        """What there is to do at the active nodes."""
        if self._visit.moves != (active := self._active).moves:
            work, ends = self._callbacks.work, self._firsts[:0]
            if not active.is_whole or self._is_monotone.any():
                ends = np.empty(min(len(self.ends), 2 * self.ends.mesh.ndim * active.size), index_type(self.ends))
                ends = ends[: self._list_ends(self._state.layout.table, active.vectors, ends)]
            is_active = np.bincount(work.owners[ends // WIDTH], minlength=len(work.pieces)) + active.is_whole > 0
            is_side = (self.is_open & self.ends.on_sides)[WIDTH * work.pieces[:, 0]]
            jobs = zip(self._kernels, (is_active & ~is_side, is_active & is_side), strict=True)
            self._visit = _Visit(
                active.moves, [(run, work.only(own)) for run, own in jobs if own.any()], ends[self._is_monotone[ends]]
            )
        return self._visit

    @functools.cached_property
    def _firsts(self) -> np.ndarray:
        return (self.ends.points if self.on_grid else self.ends.nodes).astype(index_type(self.ends))

    def _make_fit(self, rungs: tuple[float, ...]) -> tuple[Fit, Read, Constraints | None]:
        """The last is there if the relation has to be imposed anew in each stage."""
        lengths, (ends, chosen, kinds) = self._shortest * np.sqrt(2) ** np.array(rungs), self._fitted
        lengths[np.equal(rungs, 0)] = 0
        fit, constraints = make_fit(ends, find_stencils(ends, lengths))
        constraints.impose(self.relations.along[:, :, slice(None) if self._examples is self._fitted else chosen])
        if ends is not self.ends:
            fit = fit.repeated(kinds, self._firsts, listed=ends.subdomain.is_split)
        read: Read = np.asarray
        if ends.subdomain.is_split:
            places, read = ends.subdomain.reader(np.append(fit.nodes, fit.check_nodes))
            fit = fit._replace(
                nodes=places[: fit.nodes.size].reshape(fit.nodes.shape), check_nodes=places[fit.nodes.size :]
            )
        return fit, read, None if self.relations.steady_coefficients else constraints

    def short_fit(self) -> tuple[Fit, Ends]:
        """That for the short kernel, with no relation; and the examples that it is made for."""
        ends = self._fitted.ends
        return make_fit(ends, find_stencils(ends, np.zeros(ends.mesh.ndim)))[0], ends

    def noise(self, value_range: float) -> float:
        """As in `Task`."""
        return value_range / self._size**2

    def _choose_fit(self, lengths: tuple[float, ...]) -> None:
        if lengths != self._lengths:
            # Lengths are rounded up to a ladder of powers of √2, so that fits are reused while γ changes a little.
            rungs = 2 * np.log2(np.minimum(np.maximum(lengths, self._shortest), 100 * self._size) / self._shortest)
            self._fit, self._read, self._constraints = self._fit_at(tuple(np.ceil(rungs - _LADDER_SHIFT).tolist()))
            self._lengths = lengths

    def extrapolate(self, field: np.ndarray, lengths: tuple[float, ...], value_range: float) -> None:
        """Continue `field` with no condition, for kernels of these lengths 1/γ.

        The verdict stands if H has second derivatives, since that is done within a stage.
        """
        self._choose_fit(lengths)
        state = self._state._replace(verdict=Verdict.empty(len(self.ends))) if self.diffusive else self._state
        held, is_new = self.verdict.held, np.isnan(self.verdict.held) & self.is_open
        if jobs := self._visited().jobs:
            noise, read = self.noise(value_range), self._read(field)
            task = Task(*self._lasting, field, field[:0], np.zeros(0), noise)
            for run, work in jobs:
                run(work.schedule, NO_CONDITION, work, self._fit, state, task, read)
        if not self.on_grid and is_new.any():
            local, share = self.ends.normal_slopes(field), np.where(np.isnan(held), 0, self.verdict.trust)
            held[is_new] = (self.held + np.nan_to_num((1 - share) * (local - self.held)))[is_new]

    def begin(self, t: float, plan: Plan, bounds: Bounds) -> None:
        """Sample the data for a step."""
        self._choose_fit(plan.reach)
        self.relations.begin(t, plan.dt)
        if not self._same_slopes:
            self._end_slopes.clear()
        rise = max(map(operator.mul, bounds.slope_ranges, self._cells))
        judging = plan.speeds, self.noise(bounds.value_range), rise, plan.dt, plan.cfl > _REFINE_FROM
        self._judging: tuple = *judging, self.diffusive, self.renews, self.has_facets

    def close(self, field: np.ndarray, t: float, series: np.ndarray, first: bool) -> None:
        """Fill `ghosts` and `taylor`, and set a grid's nodes that data fixes. The `first` stage gives the verdict."""
        callbacks, jobs = self._callbacks, self._visited().jobs
        if not jobs:
            return
        if first:
            halo = self.ends.subdomain.halo(field, self.ends.periodic)
            self._task = Task(*self._lasting, field, halo, *self._judging)
        task = self._task
        if not self.relations.steady:
            task = Task(self._time_weights(tuple(series.tolist()), task.dt), *task[1:])
        if self._constraints:
            self.relations.stage(task.weights[0])
            self._constraints.impose(self.relations.along)
        if callbacks.timed:
            callbacks.set_time(t, task.dt)
        occasion, arguments = FIRST_STAGE if first else LATER_STAGE, (self._fit, self._state, task, self._read(field))
        for run, work in jobs:
            run_kernel(callbacks.in_python, run, work.schedule, occasion, work, *arguments)
        if not self._cubics:
            self.verdict.trust[:] = 0
        if self.fixes_nodes:
            self._fix_nodes(field, first)

    def _fix_nodes(self, field: np.ndarray, first: bool) -> None:
        """A grid's boundary nodes evolve, unless the data fixes them. In a corner its two values are averaged."""
        conditions = self._state.conditions
        if first:
            shares = (self.verdict.imposed * (1 if self.diffusive else self.verdict.trust))[self._dirichlet]
            self._fixing, shares = self._dirichlet[shares > 0], shares[shares > 0]
            self.fixed_nodes, self._owners = np.unique(self.ends.nodes[self._fixing], return_inverse=True)
            self._shares = shares / np.maximum(np.bincount(self._owners, shares), 1)[self._owners]
        examples = WIDTH * self._examples.kinds[self._fixing // WIDTH] + self._fixing % WIDTH
        misses = conditions.data[0, examples] / conditions.of_value[examples]
        misses -= field[self.ends.nodes[self._fixing]]
        field[self.fixed_nodes] += np.bincount(self._owners, self._shares * misses)

    def end_slopes(self, progress: float) -> tuple[EndSlopes, np.ndarray]:
        """The monotone closure and its `MonotoneClosure.given`, this share of the way through the step."""
        progress = 0.0 if self._same_slopes else progress
        if progress not in self._end_slopes:
            ends, chosen, kinds = self._examples
            if not (self._monotone and self.relations.steady_coefficients):
                self._monotone = MonotoneClosure(ends, self.relations.at(progress), self.is_walled[chosen])
            data = self.held[chosen]
            for source in self.relations.sources:
                data[source.where] = source.values(progress)
            given = self._examples.spread(self._monotone.given(data))
            if ends is not self.ends:
                np.copyto(given, self.held, where=self.is_open)
            self._end_slopes[progress] = self._monotone.slopes._replace(kinds=kinds), given
        return self._end_slopes[progress]

    def boundary_values(self, field: np.ndarray, t: float, bounds: Bounds) -> np.ndarray:
        """What `close` makes of them at the time t, on an outline. It changes the verdict, but no later step."""
        held = self.memory()
        if not self.on_grid:
            self.keep_series()
        self.begin(t, Plan.standing(bounds), bounds)
        self.close(field, t, START, first=True)
        self.recall(held)
        return self.taylor[:1].flatten()

    @property
    def held(self) -> np.ndarray:
        """The normal slope that each open end holds, and 0 at the others."""
        return np.nan_to_num(self.verdict.held)

    def memory(self) -> np.ndarray:
        """All that one step leaves for the next: the slope that each end holds, or NaN."""
        return self.verdict.held.copy()

    def recall(self, memory: np.ndarray | float) -> None:
        self.verdict.held[:] = np.where(self.is_open, memory, np.nan)

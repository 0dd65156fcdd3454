"""The flux of a formula, compiled into the stage update."""

import functools
import math
from typing import Any, NamedTuple

import numba
import numpy as np

from hjframe.expressions import coordinate_names, distinct, momentum_names
from hjframe.expressions.trees import variables_in
from hjframe.hamiltonian.convexity import Convexity, Proof
from hjframe.hamiltonian.flux import Flux, Ranges, Update, extremes
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.frozen import Frozen, apply_flux
from hjframe.hamiltonian.program import CompiledProgram
from hjframe.hamiltonian.tracing import trace_flux
from hjframe.kernels import WIDTH, call, inline, kernel
from hjframe.kernels.active import Active
from hjframe.kernels.buffers import aligned_zeros, whole_vectors
from hjframe.kernels.foreign import Pinned
from hjframe.kernels.threads import NODES_PER_PIECE, Schedule, parallel_for
from hjframe.protocols import NumericalFlux
from hjframe_geometry import HJError
from hjframe_geometry.points import Mesh, node_count

# It keeps two threads' measures out of one cache line.
_GAP = 2 * WIDTH


class Updater(NamedTuple):
    """The generated kernel for an `Update`, and all that it takes but the slopes."""

    address: int
    layer: int
    """For `fetch_ahead`, or 0 if there is no band."""
    size: int
    vectors: np.ndarray
    """Those of the `Active` nodes."""
    fields: np.ndarray
    numbers: np.ndarray
    control: np.ndarray
    base: np.ndarray
    current: np.ndarray
    target: np.ndarray
    found: np.ndarray
    """A row of packed `Measures` for each thread, and then a `_GAP`."""


@inline
def update_nodes(u: Updater, thread: int, begin: int, end: int, slopes: np.ndarray, rows: np.ndarray) -> None:
    """At these places among the active nodes. The flat `slopes` have the place `begin` at each of `rows`."""
    # The last vector's spare lanes repeat the last node, so that they measure nothing new.
    last = WIDTH * u.vectors[(end - 1) // WIDTH] + (end - 1) % WIDTH
    for spare in range(1, 1 + -end % WIDTH):
        u.base[last + spare], u.current[last + spare] = u.base[last], u.current[last]
        for row in rows:
            slopes[row + end - 1 + spare - begin] = slopes[row + end - 1 - begin]
    arrays = u.fields, u.numbers, u.control, u.base, u.current, u.target, u.found[thread]
    call(u.address, (begin, end, u.fields.shape[1], u.size, u.layer, u.vectors, rows, slopes, *arrays))


@inline
def clear_measures(u: Updater) -> None:
    for own in u.found:
        for k in range(len(own) - _GAP):
            own[k] = -np.inf


@inline
def gather_measures(u: Updater) -> None:
    """Into the first row of `found`."""
    for other in u.found[1:]:
        for k, measure in enumerate(other[:-_GAP]):
            u.found[0, k] = max(u.found[0, k], measure)


@inline
def _update_piece(thread: int, piece: int, updater: Updater, slopes: np.ndarray, rows: np.ndarray) -> None:
    begin = piece * NODES_PER_PIECE
    if begin < updater.size:
        update_nodes(updater, thread, begin, min(begin + NODES_PER_PIECE, updater.size), slopes[begin:], rows)


@kernel
def _update(schedule: Schedule, updater: Updater, slopes: np.ndarray, rows: np.ndarray) -> None:
    clear_measures(updater)
    parallel_for(schedule, _update_piece, (updater, slopes, rows))
    gather_measures(updater)


class CompiledFlux(Flux):
    def __init__(self, form: Form, mesh: Mesh, active: Active | None = None) -> None:
        self.form, self.mesh, self.active, terms = form, mesh, active or Active(node_count(mesh)), form.terms
        self.upwinded, self.has_value, self.diffusive = terms.upwinded, terms.has_value, bool(terms.second_derivatives)
        self.mixed = form.mixed
        self.has_place = bool(variables_in(terms.whole) & {*coordinate_names(form.ndim).values(), *form.fields})
        self.steady = not terms.has_time and not form.moving
        self._control, self._update = np.zeros(5 + form.ndim), Pinned(_update)
        self._rows = np.empty((numba.config.NUMBA_NUM_THREADS, 5 * form.ndim + 4 + _GAP))
        self.found = self._rows[0, :-_GAP]
        """The packed `Measures` of the last update."""
        self._layer = math.prod(mesh.shape[1:])
        self._positive: set[str] | None = None
        self._convexity: Convexity | None = None

    def known_convexity(self) -> Convexity | None:
        form = self.form
        positive = {name for name, data in form.fields.items() if isinstance(data, np.ndarray) and data.min() >= 0}
        if positive != self._positive:
            proof = Proof(distinct(momentum_names(form.ndim)), positive)
            self._positive, self._convexity = positive, form.convexity or proof(form.terms.first_order)
        return self._convexity

    def adopt(self, numerical: NumericalFlux) -> None:
        self._numerical = numerical
        self.whole = bool(getattr(numerical, "compiled", False))
        """Whether the kernel makes all of the update. Otherwise the numerical flux follows it, in NumPy."""
        try:
            self.operations = trace_flux(numerical, self.form.ndim) if self.whole else None
        except (TypeError, AttributeError) as error:
            raise HJError(
                f"The numerical flux {type(numerical).__name__} has compiled = True, but cannot be compiled: {error}. "
                "Keep to the arithmetic that the manual lists for it, or set compiled = False."
            ) from error
        vars(self).pop("_program", None)

    @functools.cached_property
    def _program(self) -> CompiledProgram:
        recipe = self.form.recipe("update", self.operations)
        return CompiledProgram(self.form, recipe, self.mesh, self.active, np.empty(0))

    def control(self, slope_ranges: Ranges, update: Update) -> tuple[float, ...]:
        """As in `hjframe.hamiltonian.source.update_source`."""
        convex = self.convexity is not Convexity.NEITHER
        return update.keep, update.carry, update.rate, update.stiffness, convex, *slope_ranges

    def updater(self, t: float, slope_ranges: Ranges, update: Update, threads: int) -> Updater:
        program = self._program
        program.set_time(t)
        self._control[:] = self.control(slope_ranges, update)
        arrays = program.fields, program.numbers, self._control, update.base, update.current, update.target
        nodes = 0 if self.active.is_whole else self._layer, self.active.size, self.active.vectors
        return Updater(program.address, *nodes, *arrays, self._rows[:threads])

    def update(self, slopes: np.ndarray, t: float, slope_ranges: Ranges, update: Update) -> np.ndarray:
        updater = self.updater(t, slope_ranges, update, self.active.schedule.threads)
        self._update(self.active.schedule, updater, slopes.ravel(), np.arange(0, slopes.size, slopes.shape[1]))
        if not self.whole:
            d, nodes = self.form.ndim, self.active.nodes
            local = self._at_nodes if isinstance(nodes, slice) else self._at_nodes.subset(nodes)
            local.values[...] = update.current[: len(local.values)]
            frozen = Frozen(local, t, updater.fields[1 : 1 + d, nodes], self.convexity, slope_ranges)
            left, right = (slopes[side : 2 * d : 2, : updater.size] for side in range(2))
            with np.errstate(all="ignore"):
                update.target[nodes] -= updater.fields[0, nodes] * apply_flux(self._numerical, frozen, left, right)
            self.found[-3:] = extremes(update.target[nodes])
        return self.found

    @functools.cached_property
    def _at_nodes(self) -> "CompiledLocal":
        return self.at(None)

    def at(self, points: np.ndarray | None) -> "CompiledLocal":
        return CompiledLocal(_PointPrograms(self.form, self.mesh, self.active if points is None else points), None)


class _PointPrograms(dict[str, CompiledProgram]):
    """The kernels for H and its derivatives at some points, by name. Each is made when it is first needed."""

    def __init__(self, form: Form, mesh: Mesh, points: np.ndarray | Active) -> None:
        self.form, self.mesh, self.points = form, mesh, points
        self.phi = aligned_zeros(
            form.terms.has_value * (node_count(mesh) if isinstance(points, Active) else len(points))
        )

    def __missing__(self, name: str) -> CompiledProgram:
        self[name] = CompiledProgram(self.form, self.form.recipe(name), self.mesh, self.points, self.phi)
        return self[name]


@kernel
def _call(address: int, arguments: Any) -> None:
    call(address, arguments)


class CompiledLocal:
    def __init__(self, programs: _PointPrograms, chosen: np.ndarray | None) -> None:
        """With `chosen` None it has all of their points."""
        self._programs, self.chosen, self.values = programs, chosen, programs.phi

    def subset(self, chosen: np.ndarray) -> "CompiledLocal":
        return CompiledLocal(self._programs, chosen if self.chosen is None else self.chosen[chosen])

    def program(self, name: str) -> CompiledProgram | None:
        """A field is known only at the points, so it has no derivatives."""
        return None if name == "derivatives" and self._programs.form.fields else self._programs[name]

    def _evaluate(self, program: CompiledProgram, rows: int, p: np.ndarray, t: float, further: int = 0) -> np.ndarray:
        points = np.arange(program.count) if self.chosen is None else self.chosen
        count = len(points)
        if p.shape != (self._programs.form.ndim + further, count):
            raise HJError(f"Slopes of the shape {p.shape} were given for {count} boundary points.")
        program.set_time(t)
        chosen, (address, *last) = whole_vectors(points), program.entry
        slopes, out = np.zeros((len(p), len(chosen))), np.empty((rows, len(chosen)))
        slopes[:, :count] = p
        _call(address, (len(chosen), chosen, len(chosen), slopes, out, *last))
        return np.ascontiguousarray(out[:, :count])

    def value(self, p: np.ndarray, t: float) -> np.ndarray:
        return self.value_and_gradient(p, t)[0]

    def value_and_gradient(self, p: np.ndarray, t: float) -> np.ndarray:
        return self._evaluate(self._programs["value_and_gradient"], 1 + len(p), p, t)

    def by_value(self, p: np.ndarray, t: float) -> np.ndarray:
        return self._evaluate(self._programs["by_value"], 1, p, t)[0] if len(self.values) else np.zeros(p.shape[1])

    def second_order(self, derivatives: np.ndarray, t: float) -> np.ndarray:
        """The part of H that has second derivatives, and then its derivative by each of them.

        The rows of `derivatives` are the central slopes, the second derivatives, and (p⁺ - p⁻)/2 for each axis.
        """
        further = len(derivatives) - (d := self._programs.form.ndim)
        return self._evaluate(self._programs["second_order"], 1 + further - d, derivatives, t, further)

    def derivatives(self, p: np.ndarray, t: float, dt: float) -> tuple[np.ndarray, np.ndarray] | None:
        if self._programs.form.fields:
            return None
        size = 2 * len(p) + 1
        table = self._evaluate(self._programs["derivatives"], (size + 1) * size, p, t).reshape(size + 1, size, -1)
        return table[0], table[1:]

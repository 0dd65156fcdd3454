"""Diffusion on a grid, by the second-order Runge-Kutta-Legendre method of Meyer, Balsara and Aslam (2014).

Its s explicit stages span (s² + s - 2)/4 steps of forward Euler. It needs no matrix, and a stage reads only the nearest
nodes, so it serves a band and MPI as it does a whole grid.
"""

import math
from collections.abc import Iterator

import numba
import numpy as np

from hjframe.boundary.neighbours import NodeMask, Surroundings, neighbours_of_all
from hjframe.hamiltonian.form import Form
from hjframe.kernels import WIDTH
from hjframe.kernels.active import nodes_in
from hjframe.kernels.buffers import aligned_zeros, whole_vectors
from hjframe.kernels.foreign import Pinned
from hjframe.scheme.gamma import SPEED_MARGIN
from hjframe.stepping.diffusion.central import BLOCK, Stage, Stencil, difference_weights, take_stage
from hjframe.stepping.diffusion.ghost_layer import GhostLayer, Sides
from hjframe.stepping.diffusion.solver import Solver, Survey
from hjframe.stepping.discretisation import Discretisation

_NONE = np.empty(0)


def stages_for(span: float) -> int:
    """The fewest that are stable for this Δt × spectral radius. An odd number damps the shortest wave."""
    return max(3, math.ceil((math.sqrt(9 + 8 * span) - 1) / 2)) | 1


def coefficients(stages: int) -> Iterator[tuple[float, tuple[float, float, float, float]]]:
    """For each stage: how far through the step its result is, and the `Stage.factors` for Δt = 1."""

    def b(j: int) -> float:
        return (j * j + j - 2) / (2 * j * (j + 1)) if j > 2 else 1 / 3

    w = 4 / (stages * stages + stages - 2)
    yield w / 3, (0.0, 0.0, 0.0, w / 3)
    for j in range(2, stages + 1):
        mu, nu = (2 * j - 1) / j * b(j) / b(j - 1), -(j - 1) / j * b(j) / b(j - 2)
        yield (j * j + j - 2) / (stages * stages + stages - 2), (mu, nu, mu * w, (b(j - 1) - 1) * mu * w)


def euler_steps(count: int) -> Iterator[tuple[float, tuple[float, float, float, float]]]:
    """As `coefficients`. An oblique derivative has eigenvalues far from the real axis, where those are unstable."""
    yield 1 / count, (0.0, 0.0, 0.0, 1 / count)
    yield from ((j / count, (1.0, 0.0, 1 / count, 0.0)) for j in range(2, count + 1))


class Legendre(Solver):
    name = "central differences and Runge-Kutta-Legendre steps"

    def __init__(self, space: Discretisation, form: Form, start: float) -> None:
        super().__init__(space, form, start)
        count, d, table = space.mesh.size, space.mesh.ndim, space.monotone.table
        self._layer, self._around = GhostLayer(space.subdomain, space.periodic), Surroundings(table, np.zeros(0, int))
        self._fields = [aligned_zeros(self._layer.numbers.size) for _ in range(2)]
        self._sides: Sides | None = None
        columns = whole_vectors(np.arange(count if table.per_width.shape[1] > WIDTH else WIDTH))
        per_widths, mixed = table.per_width[:, columns], np.array(form.mixed, bool)
        for side in range(2 * d):
            # A ghost node is the mirror image of the next one in.
            at_ends = neighbours_of_all(table, side)[columns] < 0
            per_widths[side, at_ends] = per_widths[side ^ 1, at_ends]
        weights = difference_weights(per_widths)
        self._stencil, self._moves = Stencil(columns, columns, self._layer.strides, weights.copy(), mixed), -1
        # Mixed derivatives raise the spectral radius only from three dimensions on, and by this factor at most.
        self._of_mixed = d * d / (4 * (d - 1)) if mixed.any() else 1.0
        threads = numba.config.NUMBA_NUM_THREADS
        self._room, self._found = aligned_zeros(threads, 2, d * (d + 5) // 2, BLOCK), aligned_zeros(threads, 3 * WIDTH)
        program = self.hamiltonian.program("second_order")
        assert program
        self._program, self._take_stage = program, Pinned(take_stage)
        self._entry = np.array(self._program.entry)

    def _close(self, field: np.ndarray, progress: float) -> None:
        if relations := self.relations:
            if not (self._sides and progress and relations.steady):
                coefficients, data = self.relation(progress)
                if not (
                    self._sides and (relations.steady_coefficients or (coefficients == self._sides.coefficients).all())
                ):
                    self._sides = Sides(self._layer, relations.ends, coefficients)
                self._given = self._sides.from_data(data)
            self._sides.close(field, self._given)
        self._layer.wrap(field)

    def begin(self, field: np.ndarray, t: float, dt: float) -> Survey:
        self._t, self._dt, active, d = t, dt, self.subdomain.active, self.space.mesh.ndim
        if self._moves != active.moves:
            nodes, self._moves = whole_vectors(active.numbers), active.moves
            self._stencil = self._stencil._replace(nodes=nodes, places=self._layer.places[nodes])
            self._rate = np.empty(len(nodes))
        self.sample_boundary(t, dt)
        self._load(field)
        self._close(self._fields[0], 0.0)
        self._start, self._is_at_start = self._fields[0].take(self._stencil.places), True
        found = self._pass(0.0, (0.0,) * 4, self._fields[0], _NONE, _NONE)
        self.stiffness = self.subdomain.maximum(found[:1]).item()
        return Survey(found[2 : 2 + 4 * d].reshape(4, d), found.item(1))

    def _load(self, field: np.ndarray) -> None:
        """Put φ at the active nodes, and at all that they read, into both fields with ghosts."""
        active, count = self.subdomain.active, self.space.mesh.size
        if active.is_whole:
            self._layer.inside(self._fields[0])[...] = self.space.shaped(field)
            return
        near = self._around(self._around(NodeMask(active.vectors, np.full(len(active.vectors), 255, np.uint8))))
        nodes = np.minimum(nodes_in(near.vectors), count - 1)
        self._fields[0][self._layer.places[nodes]] = self._fields[1][self._layer.places[nodes]] = field[nodes]

    def _pass(
        self, progress: float, factors: tuple, current: np.ndarray, new: np.ndarray, source: np.ndarray
    ) -> np.ndarray:
        """Returns what `take_stage` has found."""
        self._program.set_time(self._t + progress * self._dt)
        stage = Stage(factors, current, new, self._start, self._rate, source, self.hamiltonian.values)
        self._found[...] = -np.inf
        self._take_stage(self.subdomain.active.schedule, self._stencil, self._entry, stage, self._room, self._found)
        return self._found.max(axis=0)

    def rate(self) -> np.ndarray:
        return self._rate[: self.subdomain.active.size]

    def halfway(self, source: np.ndarray) -> np.ndarray:
        return self._advance(source, 0.5)[0]

    def finish(self, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._advance(source, 1.0)

    def _advance(self, source: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
        """Through this `share` of the step. If F stiffens on the way, that is begun again, but only once."""
        source, size = whole_vectors(source), self.subdomain.active.size
        for margin in SPEED_MARGIN, 2.0:
            if not math.isfinite(self.stiffness):
                break
            if found := self._in_stages(source, share, margin * self.stiffness):
                return found[0][:size], found[1][:size]
        return np.full(size, np.nan), np.zeros(size)

    def _in_stages(self, source: np.ndarray, share: float, stiffness: float) -> tuple[np.ndarray, np.ndarray] | None:
        """None as soon as the stages are too few."""
        dt, places, start, (current, new) = share * self._dt, self._stencil.places, self._start, self._fields
        span = dt * self._of_mixed * self.subdomain.largest(np.array(self._sides.stiffening if self._sides else 1))
        if self.relations and self.relations.ends.oblique:
            count = max(2, math.ceil(span * stiffness))
            stages, limit = euler_steps(count), 2 * count
        else:
            count = stages_for(span * stiffness)
            stages, limit = coefficients(count), (count * count + count - 2) // 2
        if not self._is_at_start:
            current[places] = start
        reached, self._is_at_start = 0.0, False
        for number, (progress, (mu, nu, m, g)) in enumerate(stages):
            if number:
                found = self._pass(share * reached, (mu, nu, m * dt, g * dt), current, new, source)
                self.stiffness = max(self.stiffness, self.subdomain.maximum(found[:1]).item())
                if not span * self.stiffness <= limit:
                    return None
            else:
                new[places] = (self._rate + source if len(source) else self._rate) * (g * dt) + start
            self._close(new, share * progress)
            if reached <= 0.5 < progress:
                middle, bend = reached, current.take(places)
            current, new, reached = new, current, progress
        end = current.take(places)
        np.subtract((end - start) * middle + start, bend, out=bend)
        return end, np.multiply(bend, 1 / (2 * middle * (1 - middle)), out=bend)

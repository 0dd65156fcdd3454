"""The monotone scheme over a step of any length, at chosen nodes.

A long step is taken in several substeps, each within the CFL limit. The first of them also covers all the nodes
that the chosen ones will come to depend on. Obstacles act after each, so that no step jumps a thin one.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.boundary.monotone import NO_ENDS, EndSlopes, example_for, partner
from hjframe.boundary.neighbours import Neighbours, neighbour
from hjframe.hamiltonian.flux import Bounds, Flux
from hjframe.hamiltonian.godunov import PIECE, scan_for
from hjframe.hamiltonian.probe import Connection
from hjframe.kernels import kernel
from hjframe.kernels.buffers import aligned_zeros, padded, whole_vectors
from hjframe.kernels.foreign import Pinned, run_kernel
from hjframe.kernels.threads import Schedule, Schedules
from hjframe.scheme.gamma import Plan
from hjframe.scheme.subdomain import Periodic, Subdomain
from hjframe.stepping.obstacles import Obstacles
from hjframe.stepping.safeguard.substep import Results, Substep, Workspace, substep
from hjframe_geometry.points import background, node_count

# What a node costs here, in nodes of a sweep.
_COST = 24
# A CFL number of 1 is one substep, whatever the rounding in the speeds.
_ROUNDING = 1e-6


class PlannedStep(NamedTuple):
    """The step of the kernel scheme that is to be shadowed."""

    field: np.ndarray
    t: float
    plan: Plan
    bounds: Bounds


class Outcome(NamedTuple):
    values: np.ndarray
    slopes: np.ndarray
    """(d, n) the upwind slopes, if the step has no length."""
    before: np.ndarray
    """The field that the last substep began with. It holds at the chosen nodes and their neighbours."""
    halo: np.ndarray
    substep: float
    """Its length."""


@dataclass
class Monotone:
    subdomain: Subdomain
    periodic: Periodic
    table: Neighbours
    flux: Flux
    closure: Closure | None
    obstacles: Obstacles
    sonic: float
    """The size of the slope with which a wall turns a flow back. It can make that out of a φ that is nearly flat."""

    def __post_init__(self) -> None:
        self._at_cuts = np.array([self.subdomain.at_cuts(self.periodic, depth) for depth in range(2)])
        self._workspace = functools.lru_cache(maxsize=2)(functools.partial(Workspace.empty, self.subdomain.mesh.ndim))
        self._run_substep = Pinned(substep)
        self._schedules = Schedules()
        self._per_finest = [1 / np.diff(axis).min(initial=math.inf) for axis in background(self.subdomain.whole).axes]

    @functools.cached_property
    def hamiltonian(self) -> Connection:
        """At every node."""
        return Connection(self.flux.at(None), self.subdomain.mesh.ndim, derivatives=False)

    def _ends(self, progress: float) -> tuple[EndSlopes, np.ndarray]:
        return self.closure.end_slopes(progress) if self.closure else (NO_ENDS, np.empty(0))

    @functools.cached_property
    def scratch(self) -> np.ndarray:
        """A field that others may use too, between two calls of `advance`."""
        return aligned_zeros(padded(self.subdomain.mesh.size))

    @functools.cached_property
    def _marks(self) -> np.ndarray:
        return np.zeros(padded(self.subdomain.mesh.size), bool)

    def advance(self, step: PlannedStep, nodes: np.ndarray) -> Outcome:
        """The step at `nodes`, which are distinct. Every subdomain must call it, if only with none."""
        count = max(1, math.ceil(step.plan.cfl * (1 - _ROUNDING)))
        while True:
            outcome, cfl = self._in_substeps(step, nodes, count)
            if outcome is not None:
                return outcome
            # The differences are steeper than the kernel's slopes, or the cells finer than their mean.
            count = max(count + 1, math.ceil(min(cfl, 64) * count * (1 - _ROUNDING)))

    def _in_substeps(self, step: PlannedStep, nodes: np.ndarray, count: int) -> tuple[Outcome | None, float]:
        """None, with its CFL number, if a substep turns out to be too long."""
        field, length = step.field, step.plan.dt / count
        self.subdomain.depends_on("substeps", cells=count)
        needed, counts = self._dependence(nodes, count if count > 1 else 0)
        for number in range(count):
            active, halo = needed[: counts[count - 1 - number]], self.subdomain.halo(field, self.periodic)
            results = self._substep(step, active, field, halo, number * length, length)
            rates = results.rates[: len(active)][self.subdomain.outside_overlap(active)]
            cfl = length * self.subdomain.maximum(np.array([rates.max(initial=0)])).item()
            if 1 + 2 * _ROUNDING < cfl < math.inf:
                return None, cfl
            if number < count - 1:
                if number == 0:
                    # An H that depends on φ is later shown the other nodes of the vectors too.
                    field, copied = self.scratch, slice(None) if self.flux.has_value else needed
                    field[copied] = step.field[copied]
                field[active] = results.values[: len(active)]
                self.obstacles.apply(field, step.t + step.plan.dt, needed)
        return Outcome(results.values[: len(nodes)], results.slopes[:, : len(nodes)], field, halo, length), cfl

    def _substep(
        self, step: PlannedStep, nodes: np.ndarray, field: np.ndarray, halo: np.ndarray, elapsed: float, length: float
    ) -> Results:
        nodes, axes = whole_vectors(nodes), 0 if step.plan.dt else self.subdomain.mesh.ndim
        results = Results(np.empty(len(nodes)), np.empty(len(nodes)), np.empty((axes, len(nodes))))
        if len(nodes):
            connection, progress = self.hamiltonian, (elapsed + length) / step.plan.dt if step.plan.dt else 0.0
            connection.set_time(step.t + elapsed + length / 2)
            if self.flux.has_value:
                connection.local.values[...] = field[: len(connection.local.values)]
            ends, given = self._ends(progress)
            schedule, width = self.pieces(len(nodes))
            scan = scan_for(self.flux.convexity, step.bounds.slope_ranges)
            cfl = min(1.0, length * float(step.plan.speeds @ self._per_finest))
            task = Substep(nodes, field, halo, given, length, cfl, self.sonic, scan, connection.entries)
            work = self._workspace(schedule.threads, width)
            run_kernel(connection.in_python, self._run_substep, schedule, self.table, ends, task, work, results)
        return results

    def pieces(self, count: int) -> tuple[Schedule, int]:
        """The threads for work on these nodes, and how many go in a piece. H in Python gets them all at once."""
        width = count if self.hamiltonian.in_python else PIECE
        return self._schedules(count, width, _COST), width

    def _dependence(self, nodes: np.ndarray, layers: int) -> tuple[np.ndarray, list[int]]:
        """`nodes`, then the layers round them; and how many nodes there are up to each layer."""
        counts = [len(nodes)]
        if not layers:
            return nodes, counts
        needed, marks = np.empty(node_count(self.subdomain.mesh), np.int64), self._marks
        needed[: len(nodes)], marks[nodes] = nodes, True
        ends = self._ends(1.0)[0]
        for layer in range(layers):
            twins = self.subdomain.halo(marks * 1.0, self.periodic, depth=0) if self.subdomain.is_split else np.empty(0)
            begin = counts[-2] if layer else 0
            counts.append(_next_layer(self.table, ends, marks, twins, self._at_cuts, needed, begin, counts[-1]))
        marks[needed[: counts[-1]]] = False
        return needed[: counts[-1]], counts


@kernel
def _next_layer(
    table: Neighbours,
    ends: EndSlopes,
    marks: np.ndarray,
    twins: np.ndarray,
    at_cuts: np.ndarray,
    needed: np.ndarray,
    begin: int,
    stop: int,
) -> int:
    """Mark and list all that ``needed[begin:stop]`` read.

    `twins` are other subdomains' marks on the rows at cuts, and `at_cuts` those rows and the next ones in.
    """
    count = stop
    for node in needed[begin:stop]:
        for side in range(table.starts.shape[1]):
            other = neighbour(table, node, side)
            for k in range(1 if other >= 0 else ends.partners.shape[1]):
                read = other if other >= 0 else partner(ends, example_for(ends, ~other), k, node)
                if read < table.size and not marks[read]:
                    marks[read], needed[count] = True, read
                    count += 1
    for place in range(len(twins)):
        for depth in range(2 if twins[place] else 0):
            read = at_cuts[depth, place]
            if not marks[read]:
                marks[read], needed[count] = True, read
                count += 1
    return count

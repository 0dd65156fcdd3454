"""The safeguard's part in a step: find the rough nodes, take the monotone step there, and limit the result."""

import functools

import numpy as np

from hjframe.hamiltonian.flux import Measures
from hjframe.kernels import WIDTH, kernel
from hjframe.kernels.buffers import aligned_zeros
from hjframe.kernels.foreign import Pinned, run_kernel
from hjframe.stepping.safeguard import limits
from hjframe.stepping.safeguard.ends import RoughEnds
from hjframe.stepping.safeguard.monotone import Monotone, Step
from hjframe.stepping.safeguard.paths import Paths, moves_fronts
from hjframe.stepping.safeguard.roughness import Detector, Roughness, rounding_in
from hjframe.stepping.safeguard.screen import Screen
from hjframe.stepping.statement import Statement
from hjframe_geometry import EmbeddedMesh
from hjframe_geometry.points import node_count


class Safeguard:
    def __init__(self, monotone: Monotone, problem: Statement, order: int, times: list[float]) -> None:
        """`times` are some that the run spans."""
        self.monotone, self.subdomain, flux, mesh = monotone, monotone.subdomain, monotone.flux, problem.mesh
        self.detector = Detector(self.subdomain, monotone.periodic, monotone.table, order)
        self._run_limits = Pinned(limits.limit)
        # A path could jump a thin obstacle, as it is no part of H.
        self._has_paths = self.subdomain.anywhere(
            isinstance(mesh, EmbeddedMesh)
            and problem.obstacles[0] is None
            and moves_fronts(flux, mesh.boundary.node, times)
        )

    @functools.cached_property
    def _paths(self) -> Paths:
        assert isinstance(self.subdomain.mesh, EmbeddedMesh)
        return Paths(self.subdomain.mesh, self.monotone.flux)

    def apply(
        self,
        step: Step,
        measured: Measures,
        screen: Screen,
        room: np.ndarray,
        target: np.ndarray,
        ends: RoughEnds | None,
    ) -> int:
        """Limit `target`, the result of `step`. Returns how many nodes it has changed, with those that `ends` led.

        The `screen` has seen the last stage. `room` has a field to work in for each axis.
        """
        if not any(measured.speeds):
            return 0
        rough, rounding = self.detector.find(step.field, screen, room), rounding_in(measured)
        changed, has_pockets = [ends.nodes] if ends else [], False
        if ends and len(ends.nodes):
            has_pockets = not ends.closure.on_grid
            rough.shares[ends.nodes[ends.shares == 1]] = limits.UNRESOLVED if has_pockets else 0
        if self.subdomain.anywhere(len(rough.vectors)):
            nodes, changes = self._limit(step, rough, has_pockets, target, measured)
            changed.append(nodes[np.abs(changes) > rounding])
        if ends and self._has_paths and len(rough.vectors) + len(ends.nodes):
            rough.shares[ends.nodes] = np.maximum(rough.shares[ends.nodes], ends.shares)
            changes = self._paths.shorten(step.field, target, step.t, step.dt, rough.shares)
            changed.append(self._paths.nodes[np.abs(changes) > rounding])
        return self._count([nodes for nodes in changed if len(nodes)], rough.shares)

    def _limit(
        self, step: Step, rough: Roughness, has_pockets: bool, target: np.ndarray, measured: Measures
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns the nodes of the rough vectors, and their changes."""
        nodes, places, chosen = np.empty((3, WIDTH * len(rough.vectors)), np.int64)
        count = _list_nodes(rough, node_count(self.subdomain.mesh), nodes, places, chosen)
        outcome = self.monotone.advance(step, chosen[:count])
        if not count:
            return nodes[:0], outcome.values
        # Where H has no value at the first differences, there is nothing to hold the result to.
        values = np.full(len(nodes), np.nan)
        values[places[:count]] = outcome.values
        courants = np.minimum(step.dt * np.array(measured.speeds) / self.subdomain.whole.spacing, 1)
        hamiltonian, sources = self.monotone.hamiltonian, target[:0] if step.curved is None else step.curved
        hamiltonian.set_time(step.t + step.dt - outcome.substep / 2)
        fields = step.field, target, values.reshape(-1, WIDTH), outcome.before, outcome.halo, sources
        steps = limits.Steps(*fields, step.dt, outcome.substep, courants, has_pockets)
        schedule, width = self.monotone.pieces(len(nodes))
        work = aligned_zeros(schedule.threads, limits.work_rows(hamiltonian.ndim), width)
        arguments = self.monotone.table, rough, steps, hamiltonian.entries, work, nodes
        run_kernel(hamiltonian.in_python, self._run_limits, schedule, *arguments)
        return nodes, values

    def _count(self, groups: list[np.ndarray], marks: np.ndarray) -> int:
        """How many nodes are in any of the `groups`. `marks` is a field to work in."""
        count = 0
        for nodes in groups:
            count += self.subdomain.owned(nodes[marks[nodes] != np.inf])
            marks[nodes] = np.inf
        return count


@kernel
def _list_nodes(rough: Roughness, size: int, nodes: np.ndarray, places: np.ndarray, chosen: np.ndarray) -> int:
    """All the `nodes` of the vectors; and the `chosen` ones, which are rough, with their `places` among those."""
    count = 0
    for place in range(len(nodes)):
        node = WIDTH * rough.vectors[place // WIDTH] + place % WIDTH
        nodes[place], places[count], chosen[count] = min(node, size - 1), place, node
        count += rough.shares[node] > 0
    return count

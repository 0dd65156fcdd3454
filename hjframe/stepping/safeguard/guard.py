"""The safeguard's part in a step: find the rough nodes, take the monotone step there, and limit the result."""

import functools

import numpy as np

from hjframe.hamiltonian.flux import Measures
from hjframe.kernels import WIDTH, kernel
from hjframe.kernels.buffers import padded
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
        self._run_limits, self._list_nodes = Pinned(limits.limit), Pinned(_list_nodes)
        self._work = functools.lru_cache(maxsize=2)(functools.partial(limits.Work.empty, mesh.ndim, node_count(mesh)))
        self._per_cell, self._changed = 1 / self.subdomain.whole.spacing, np.zeros(padded(node_count(mesh)), bool)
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
        rough, changed = self.detector.find(step.field, screen, room), self._changed
        rounding, led = rounding_in(measured), ends is not None and len(ends.nodes) > 0
        if ends and led:
            changed[ends.nodes] = True
            rough.shares[ends.nodes[ends.shares == 1]] = 0 if ends.closure.on_grid else limits.UNRESOLVED
        if self.subdomain.anywhere(len(rough.vectors)):
            self._limit(step, rough, bool(led and ends and not ends.closure.on_grid), target, measured)
        if not (led or len(rough.vectors)):
            return 0
        if ends and self._has_paths:
            rough.shares[ends.nodes] = np.maximum(rough.shares[ends.nodes], ends.shares)
            changes = self._paths.shorten(step.field, target, step.t, step.dt, rough.shares)
            changed[self._paths.nodes[np.abs(changes) > rounding]] = True
        count = self.subdomain.owned(changed.nonzero()[0])
        changed.fill(False)
        return count

    def _limit(self, step: Step, rough: Roughness, has_pockets: bool, target: np.ndarray, measured: Measures) -> None:
        nodes, firsts = np.empty(WIDTH * len(rough.vectors), np.int64), np.empty(len(rough.vectors), np.int64)
        count = self._list_nodes(rough, nodes, firsts)
        outcome = self.monotone.advance(step, nodes[:count])
        if not count:
            return
        courants = np.minimum(step.dt * self._per_cell * measured.speeds, 1)
        hamiltonian, sources = self.monotone.hamiltonian, target[:0] if step.curved is None else step.curved
        hamiltonian.set_time(step.t + step.dt - outcome.substep / 2)
        fields = step.field, target, outcome.values, firsts, outcome.before, outcome.halo, sources
        steps = limits.Steps(*fields, step.dt, outcome.substep, courants, has_pockets, rounding_in(measured))
        schedule, width = self.monotone.pieces(len(nodes))
        arguments = self.monotone.table, rough, steps, hamiltonian.entries, self._work(schedule.threads, width)
        run_kernel(hamiltonian.in_python, self._run_limits, schedule, *arguments, self._changed)


@kernel
def _list_nodes(rough: Roughness, nodes: np.ndarray, firsts: np.ndarray) -> int:
    """List the rough `nodes`, and where each vector's begin among them. Returns how many there are."""
    count = 0
    for k, vector in enumerate(rough.vectors):
        firsts[np.uint64(k)] = count
        for lane in range(WIDTH):
            nodes[np.uint64(count)] = node = WIDTH * vector + lane
            count += rough.shares[np.uint64(node)] > 0
    return count

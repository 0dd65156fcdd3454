"""The safeguard's part in a step: find the rough nodes, take the monotone step there, and limit the result."""

import functools
import operator

import numpy as np

from hjframe.boundary.neighbours import Some
from hjframe.hamiltonian.flux import Measures
from hjframe.hamiltonian.traits import Traits
from hjframe.kernels import WIDTH, kernel
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.kernels.foreign import Pinned, run_kernel
from hjframe.scheme.gamma import SPEED_MARGIN
from hjframe.stepping.safeguard import limits
from hjframe.stepping.safeguard.ends import MonotoneEnds
from hjframe.stepping.safeguard.monotone import Monotone, Step
from hjframe.stepping.safeguard.paths import Paths, moves_fronts
from hjframe.stepping.safeguard.roughness import Detector, Roughness, rounding_in
from hjframe.stepping.safeguard.screen import NO_SCREEN, Screen
from hjframe_geometry import EmbeddedMesh
from hjframe_geometry.points import node_count


class NoSafeguard:
    def screen(self, step: Step, measured: Measures | None) -> Screen:
        return NO_SCREEN

    def limit(self, step: Step, measured: Measures, caps: list[float], target: np.ndarray) -> int:
        return 0


class Safeguard:
    """`order` is that of the partial sums, and `band` is the thickness of a band in cells, or 0."""

    def __init__(self, monotone: Monotone, ends: MonotoneEnds | None, traits: Traits, order: int, band: float) -> None:
        self.monotone, self.ends, self.traits = monotone, ends, traits
        self.subdomain, mesh = monotone.subdomain, monotone.subdomain.mesh
        self.detector = Detector(self.subdomain, monotone.periodic, monotone.table, order, band)
        self._run_limits, self._list_nodes = Pinned(limits.limit), Pinned(_list_nodes)
        self._list_changes = Pinned(_list_changes)
        self._work = functools.lru_cache(maxsize=2)(functools.partial(limits.Work.empty, mesh.ndim, node_count(mesh)))
        self._per_cell, self._seen = 1 / self.subdomain.whole.spacing, np.zeros(padded(node_count(mesh)), bool)
        self._unresolved = aligned_zeros(padded(mesh.size) * isinstance(mesh, EmbeddedMesh))
        self._has_corner = self._has_paths = False
        self.reconsider()

    def reconsider(self) -> None:
        """Look at H, whose coefficients are new."""
        monotone, mesh = self.monotone, self.subdomain.mesh
        self._has_corner = self._has_corner or self.subdomain.anywhere(self.traits.has_corner())
        # A path could jump a thin obstacle, as it is no part of H.
        self._has_paths = self._has_paths or self.subdomain.anywhere(
            isinstance(mesh, EmbeddedMesh)
            and not monotone.obstacles.has_lower
            and moves_fronts(monotone.flux, self.traits, mesh.boundary.node)
        )
        if "_paths" in vars(self):
            self._paths.time = np.nan

    @functools.cached_property
    def _paths(self) -> Paths:
        assert isinstance(self.subdomain.mesh, EmbeddedMesh)
        return Paths(self.subdomain.mesh, self.monotone.flux, self.traits)

    def within(self, mask: np.ndarray) -> "Safeguard":
        """Itself, for a step in which only the nodes of this mask from `Need` can be rough."""
        self._mask = mask
        return self

    def screen(self, step: Step, measured: Measures | None) -> Screen:
        """What must be shown the slopes of the step's last stage. The earlier ones have `measured` this."""
        self._screen = self.detector.screen(step.field, step.plan, step.bounds, measured, self.monotone.scratch)
        return self._screen

    def limit(self, step: Step, measured: Measures, caps: list[float], target: np.ndarray) -> int:
        """Limit `target`, the result of `step`. Returns how many nodes that has changed.

        `caps` are those of `hjframe.scheme.cap`, for each unit of an axis's range of slopes.
        """
        if not any(measured.speeds):
            return 0
        if step.plan.cfl > SPEED_MARGIN and self.monotone.obstacles.exist:
            nodes, dt = self.subdomain.active.nodes, step.plan.dt
            self._screen.add(nodes, self.monotone.obstacles.violation(target, step.t + dt, nodes) / dt)
        caps = list(map(operator.mul, caps, measured.slope_ranges))
        rule = limits.Rule.of(step.plan, caps, self.traits.convex, self._has_corner, self.monotone.flux.has_value)
        rough = self.detector.find(self._screen, rule.cap, self._mask)
        at_ends, shares = (self.ends.nodes, self.ends.shares) if self.ends else (rough.vectors[:0], rough.shares[:0])
        if not ((is_rough := self.subdomain.anywhere(len(rough.vectors))) or len(at_ends)):
            return 0
        # These have the monotone scheme's values already.
        rough.shares[first_order := at_ends[shares == 1]] = 0
        limited = Some(rough.vectors, np.zeros(len(rough.vectors), np.uint8))
        if is_rough:
            self._limit_nodes(step, rough, first_order, measured, rule, target, limited.lanes)
        others = at_ends[:0]
        if self._has_paths and self.traits.convex:
            rough.shares[at_ends] = np.maximum(rough.shares[at_ends], shares)
            changes = self._paths.shorten(step.field, target, step.t, step.plan.dt, rough.shares)
            others = self._paths.nodes[np.abs(changes) > rounding_in(measured)]
            rough.shares[at_ends] = 0
        self.detector.forget(rough)
        changed = np.empty(WIDTH * len(rough.vectors) + len(others) + 1, np.int64)
        return self.subdomain.owned(changed[: self._list_changes(limited, others, self._seen, changed)])

    def _limit_nodes(
        self,
        step: Step,
        rough: Roughness,
        first_order: np.ndarray,
        measured: Measures,
        rule: limits.Rule,
        target: np.ndarray,
        changed: np.ndarray,
    ) -> None:
        nodes, firsts = np.empty(WIDTH * len(rough.vectors), np.int64), np.empty(len(rough.vectors), np.int64)
        count, dt = self._list_nodes(rough, nodes, firsts), step.plan.dt
        outcome = self.monotone.advance(step, nodes[:count])
        if not count:
            return
        unresolved = self._unresolved[: None if len(first_order) else 0]
        unresolved[first_order[: len(unresolved)]] = 1
        steps = limits.Steps(
            old=step.field,
            new=target,
            monotone=outcome.values,
            firsts=firsts,
            before=outcome.before,
            halo=outcome.halo,
            unresolved=unresolved,
            dt=dt,
            substep=outcome.substep,
            courants=dt * self._per_cell * measured.speeds,
            rule=rule,
            rounding=rounding_in(measured),
        )
        hamiltonian, (schedule, width) = self.monotone.hamiltonian, self.monotone.pieces(len(nodes))
        hamiltonian.set_time(step.t + dt - outcome.substep / 2)
        arguments = self.monotone.table, rough, steps, hamiltonian.entries, self._work(schedule.threads, width)
        run_kernel(hamiltonian.in_python, self._run_limits, schedule, *arguments, changed)
        unresolved[first_order[: len(unresolved)]] = 0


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


@kernel
def _list_changes(limited: Some, others: np.ndarray, seen: np.ndarray, nodes: np.ndarray) -> int:
    """List the `nodes` that are among either, and return how many there are. `seen` is clear before and after."""
    count = 0
    for node in others:
        nodes[count] = node
        count += not seen[node]
        seen[node] = True
    for k, vector in enumerate(limited.vectors):
        for lane in range(WIDTH if limited.lanes[k] else 0):
            nodes[count] = node = WIDTH * vector + lane
            count += (limited.lanes[k] >> lane & 1) > seen[node]
    for node in others:
        seen[node] = False
    return count

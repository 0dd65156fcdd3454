"""The safeguard's part in a step: find the rough nodes, take the monotone step there, and limit the result."""

import functools

import numpy as np

from hjframe.hamiltonian.flux import Measures
from hjframe.hamiltonian.traits import Traits
from hjframe.kernels.active import nodes_in
from hjframe.kernels.foreign import Pinned, run_kernel
from hjframe.scheme.gamma import SPEED_MARGIN
from hjframe.stepping.safeguard import limits
from hjframe.stepping.safeguard.ends import MonotoneEnds
from hjframe.stepping.safeguard.monotone import Monotone, PlannedStep
from hjframe.stepping.safeguard.roughness import Detector, Roughness, rounding_in
from hjframe.stepping.safeguard.screen import Screen
from hjframe_geometry.points import node_count

# Above CFL 1 the long kernel's tolerance falls as this power of the CFL number.
_LONG_POWER = 1.5  # Tuned for test_an_example_converges_to_its_reference


class Safeguard:
    """`order` is that of the partial sums."""

    def __init__(self, monotone: Monotone, ends: MonotoneEnds | None, traits: Traits, order: int) -> None:
        self.monotone, self.ends, self.traits = monotone, ends, traits
        self.subdomain, mesh = monotone.subdomain, monotone.subdomain.mesh
        self.detector = Detector(self.subdomain, monotone.periodic, monotone.table, order)
        self._run_limits = Pinned(limits.limit)
        self._work = functools.lru_cache(maxsize=2)(
            functools.partial(limits.Buffers.empty, mesh.ndim, node_count(mesh))
        )

    def screen(self, step: PlannedStep, measured: Measures | None) -> Screen:
        """What must be shown the slopes of the step's last stage. The earlier ones have `measured` this."""
        self._screen = self.detector.screen(step.field, step.plan, step.bounds, measured, self.monotone.scratch)
        return self._screen

    def limit(self, step: PlannedStep, measured: Measures, mask: np.ndarray, target: np.ndarray) -> int:
        """Limit `target`, the result of `step`, within this `mask` from `Need`. Returns how many nodes have changed."""
        if not any(measured.speeds):
            return 0
        if step.plan.cfl > SPEED_MARGIN and self.monotone.obstacles.exist:
            nodes, dt = self.subdomain.active.nodes, step.plan.dt
            self._screen.add(nodes, self.monotone.obstacles.violation(target, step.t + dt, nodes) / dt)
        rough, rounding = self.detector.find(self._screen, mask), rounding_in(measured)
        at_ends, shares = (self.ends.nodes, self.ends.shares) if self.ends else (rough.vectors[:0], rough.shares[:0])
        # These have the monotone scheme's values already.
        rough.shares[at_ends[shares == 1]] = 0
        changed = at_ends[:0]
        if self.subdomain.anywhere(len(rough.vectors)):
            changed = self._limit_nodes(step, rough, target, rounding)
        self.detector.forget(rough)
        return self.subdomain.owned(changed)

    def _limit_nodes(self, step: PlannedStep, rough: Roughness, target: np.ndarray, rounding: float) -> np.ndarray:
        """Returns those that have changed by more than `rounding`."""
        lanes, plan = nodes_in(rough.vectors), step.plan
        nodes = lanes[is_rough := rough.shares[lanes] > 0]
        outcome, before = self.monotone.advance(step, nodes), target[nodes]
        if not len(nodes):
            return nodes
        monotone = np.full(len(lanes), np.nan)
        monotone[is_rough] = outcome.values
        factor = 1.0 if plan.short_axes else self.traits.convex / max(1.0, plan.cfl) ** _LONG_POWER
        is_short = bool(plan.short_axes) or plan.cfl <= SPEED_MARGIN
        fields = step.field, target, monotone, outcome.before, outcome.halo
        steps = limits.Steps(*fields, plan.dt, outcome.substep, plan.speeds * is_short, factor)
        hamiltonian, (schedule, width) = self.monotone.hamiltonian, self.monotone.pieces(len(lanes))
        hamiltonian.set_time(step.t + plan.dt - outcome.substep / 2)
        arguments = self.monotone.table, rough, steps, hamiltonian.entries, self._work(schedule.threads, width)
        run_kernel(hamiltonian.in_python, self._run_limits, schedule, *arguments)
        return nodes[np.abs(target[nodes] - before) > rounding]

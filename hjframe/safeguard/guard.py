"""The safeguard's part in a step: find the rough nodes, take the monotone step there, and limit the result."""

import functools

import numpy as np

from hjframe.hamiltonian.flux import Measures
from hjframe.kernels.buffers import aligned_zeros, whole_vectors
from hjframe.kernels.foreign import run_kernel
from hjframe.plan import Plan
from hjframe.problem import Problem
from hjframe.safeguard import limits
from hjframe.safeguard.ends import RoughEnds
from hjframe.safeguard.monotone import Monotone, Outcome, Step
from hjframe.safeguard.paths import Paths, moves_fronts
from hjframe.safeguard.roughness import Detector, Roughness
from hjframe_geometry import EmbeddedMesh

# A difference below this share of φ's size is rounding.
_ROUNDING = 1e-13


class Safeguard:
    def __init__(self, monotone: Monotone, problem: Problem, order: int, times: list[float]) -> None:
        """`times` are some that the run spans."""
        self.monotone, self.share, flux, mesh = monotone, monotone.share, monotone.flux, problem.mesh
        self._detector = Detector(self.share, monotone.periodic, monotone.table, order)
        # A path could jump a thin obstacle, as it is no part of H.
        self._has_paths = (
            isinstance(mesh, EmbeddedMesh) and problem.lower is None and moves_fronts(flux, mesh.boundary.node, times)
        )

    @functools.cached_property
    def _paths(self) -> Paths:
        assert isinstance(self.share.mesh, EmbeddedMesh)
        return Paths(self.share.mesh, self.monotone.flux)

    def apply(
        self, step: Step, plan: Plan, seen: Measures, slopes: np.ndarray, target: np.ndarray, ends: RoughEnds | None
    ) -> int:
        """Limit `target`, the result of `step`. Returns how many nodes it has changed, with those that `ends` led.

        `slopes` are those of the last stage, and are used up.
        """
        if not any(seen.speeds):
            return 0
        rounding = _ROUNDING * max(abs(seen.top), abs(seen.bottom))
        rough = self._detector.find(step.field, slopes, plan, seen, rounding)
        changed, nodes = [ends.nodes] if ends else [], rough.nodes
        if ends:
            rough.shares[ends.nodes[ends.shares == 1]] = 0 if ends.closure.on_grid else limits.UNRESOLVED
            nodes = nodes[rough.shares[nodes] > 0]
        if self.share.anywhere(len(nodes)):
            outcome = self.monotone.advance(step, nodes)
            if len(nodes):
                changes = self._changes(step, rough._replace(nodes=nodes), outcome, target, seen)
                target[nodes] += changes
                changed.append(nodes[np.abs(changes) > rounding])
        if ends and self._has_paths and len(nodes) + len(ends.nodes):
            rough.shares[ends.nodes] = np.maximum(rough.shares[ends.nodes], ends.shares)
            changes = self._paths.shorten(step.field, target, step.t, step.dt, rough.shares)
            changed.append(self._paths.nodes[np.abs(changes) > rounding])
        return self._count(changed, rough.shares)

    def _changes(
        self, step: Step, rough: Roughness, outcome: Outcome, target: np.ndarray, seen: Measures
    ) -> np.ndarray:
        wanted, rough = len(rough.nodes), rough._replace(nodes=whole_vectors(rough.nodes))
        courants = np.minimum(step.dt * np.array(seen.speeds) / self.share.whole.spacing, 1)
        hamiltonian, count = self.monotone.hamiltonian, len(rough.nodes)
        hamiltonian.set_time(step.t + step.dt - outcome.substep / 2)
        sources = np.zeros(count) if step.curved is None else step.curved[rough.nodes]
        fields = step.field, target, whole_vectors(outcome.values), outcome.before, outcome.halo, sources
        steps = limits.Steps(*fields, step.dt, outcome.substep, courants)
        crew, width = self.monotone.pieces(count)
        work, changes = aligned_zeros(crew.size, limits.work_rows(hamiltonian.ndim), width), np.empty(count)
        arguments = self.monotone.table, rough, steps, hamiltonian.entries[0], work, changes
        run_kernel(hamiltonian.in_python, limits.find_changes, crew, *arguments)
        # Where H has no value at the first differences, there is nothing to hold the result to.
        return np.where(np.isfinite(outcome.values), changes[:wanted], 0)

    def _count(self, groups: list[np.ndarray], marks: np.ndarray) -> int:
        """How many nodes are in any of the `groups`. `marks` is a field to work in."""
        count = 0
        for nodes in groups:
            count += self.share.owned(nodes[marks[nodes] != np.inf])
            marks[nodes] = np.inf
        return count

"""The nodes at the ends that no cubic closes. They follow the monotone scheme through all the stages of a step."""

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.hamiltonian.flux import Bounds
from hjframe.kernels import WIDTH
from hjframe.scheme.gamma import Plan
from hjframe.stepping.safeguard.monotone import Monotone, PlannedStep
from hjframe.stepping.safeguard.substep import outline_slopes
from hjframe_geometry import EmbeddedMesh


class MonotoneEnds:
    def __init__(self, monotone: Monotone, closure: Closure) -> None:
        self.monotone, self.closure = monotone, closure
        self.nodes, self.shares = np.empty(0, np.int64), np.empty(0)
        """Those that follow the monotone scheme in this step, and how far each does."""

    def begin(self, step: PlannedStep) -> None:
        """Take the monotone step, once the closure has given its verdict."""
        if len(ends := self.closure.monotone_ends) or len(self.nodes):
            # A node's share is that of its least trusted end. The ends are in the order of their nodes.
            nodes = self.closure.ends.nodes[ends]
            firsts = np.flatnonzero(np.diff(nodes, prepend=-1))
            shares = 1 - np.minimum.reduceat(self.closure.verdict.trust[ends], firsts)
            self.nodes, self.shares = nodes[firsts[shares > 0]], shares[shares > 0]
        if self.monotone.subdomain.anywhere(len(self.nodes)):
            self._old = step.field[self.nodes]
            self._rise = self.monotone.advance(step, self.nodes).values - self._old
            # Where H has no value at the first differences, the kernel scheme must do.
            lost = ~np.isfinite(self._rise)
            self.shares[lost] = self._rise[lost] = 0

    def impose(self, state: np.ndarray, progress: float) -> None:
        """Set the nodes in a Runge-Kutta state that is this share of the way through the step."""
        if len(self.nodes):
            values = state[self.nodes]
            state[self.nodes] = values + self.shares * (self._old + progress * self._rise - values)

    def complete(self, field: np.ndarray, t: float, bounds: Bounds) -> None:
        """Give `field` its values on the boundary at the time t, for output.

        As far as the cubic is not trusted, φ runs straight on from the outermost node.
        """
        ends, mesh, trust = self.closure.ends, self.closure.ends.mesh, self.closure.verdict.trust
        if not (isinstance(mesh, EmbeddedMesh) or self.closure.fixes_nodes):
            return
        values = self.closure.boundary_values(field, t, bounds)
        if not isinstance(mesh, EmbeddedMesh):
            return
        is_active = ends.subdomain.active.marks[ends.nodes // WIDTH]
        np.copyto(values, field[ends.nodes], where=~is_active)
        if ends.subdomain.anywhere(len(rough := np.flatnonzero((trust < 1) & is_active))):
            nodes, owners = np.unique(ends.nodes[rough], return_inverse=True)
            slopes = self.monotone.advance(PlannedStep(field, t, Plan.standing(bounds), bounds), nodes).slopes
            slopes = self._outward(mesh, field, rough, ends.outward[rough] * slopes[ends.sides[rough] // 2, owners])
            values[rough] += (1 - trust[rough]) * (field[ends.nodes[rough]] + ends.cuts[rough] * slopes - values[rough])
        field[mesh.node_count : mesh.size] = ends.by_point(values)

    def _outward(self, mesh: EmbeddedMesh, field: np.ndarray, rough: np.ndarray, upwind: np.ndarray) -> np.ndarray:
        """The slopes from the outermost nodes to the boundary points, given those that Godunov's flux chooses.

        With Neumann or Robin data the closure's own slope is taken, which cannot overshoot. Otherwise it is the median
        of that, the upwind slope and the one before it. So a jump is not extrapolated, and data holds where it enters.
        """
        ends, own = self.closure.ends, np.empty(len(self.closure.ends))
        outline_slopes(self.monotone.table, *self.closure.end_slopes(0.0), field, ends.nodes, own)
        own, outer, inward = own[rough], ends.nodes[rough], ends.sides[rough] ^ 1
        second = mesh.links[outer, inward]
        third = mesh.links[second, inward]
        with np.errstate(all="ignore"):
            before = (field[second] - field[third]) / np.abs(mesh.points[second] - mesh.points[third]).sum(axis=1)
        before = np.where((second >= 0) & (third >= 0), before, own)
        return np.where(self.closure.relations.coefficients[1, rough] != 0, own, np.median([upwind, own, before], 0))

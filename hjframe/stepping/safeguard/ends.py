"""The nodes at the ends that no cubic closes. They follow the monotone scheme through all the stages of a step."""

import functools

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.hamiltonian.flux import Bounds, Local
from hjframe.hamiltonian.traits import Traits
from hjframe.kernels import WIDTH
from hjframe.scheme.differences import RADIUS
from hjframe.scheme.gamma import Plan
from hjframe.stepping.safeguard.monotone import Monotone, PlannedStep
from hjframe.stepping.safeguard.substep import outline_slopes
from hjframe_geometry import EmbeddedMesh, Grid, Prism
from hjframe_geometry.points import coordinates_at

# At this multiple of the first slopes, a convex H has the slope that it keeps.
_STEEP = 1e3


class MonotoneEnds:
    def __init__(self, monotone: Monotone, closure: Closure, traits: Traits) -> None:
        self.monotone, self.closure, self._traits = monotone, closure, traits
        self._local: Local | None = None
        self._walls: tuple[np.ndarray, np.ndarray] | None = None
        self.nodes, self.shares = np.empty(0, np.int64), np.empty(0)
        """Those that follow the monotone scheme in this step, and how far each does."""
        self._slack: np.ndarray | None = None
        """How far each may stay above that scheme's value: as far as if the front stood still."""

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
            self._slack = None
            if self._is_front and step.plan.dt:
                washing, rates = self._judge_walls(step.t)
                self._wash_out(step, ends[washing[ends] > 0], washing)
                if len(self.nodes) and self._traits.convex and not self._traits.has_value:
                    standing = step.plan.dt * np.minimum.reduceat(rates[ends], firsts)[shares > 0]
                    self._slack = (standing - self._rise).clip(0)

    @functools.cached_property
    def _is_front(self) -> bool:
        """Whether there is a wall, and H is that of a front or a game."""
        anywhere = self.monotone.subdomain.anywhere
        return anywhere(self.closure.is_walled.any()) and anywhere(self._traits.has_corner())

    def _judge_walls(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """For each end, the cells in a unit of time by which a front is carried off a wall.

        Then φ_t for a front that stands still, which is -H(0). It is -∞ but at a wall that a front can hold.
        """
        if self._walls is None or not self._traits.steady or self._traits.has_value:
            ends, walls = self.closure.ends, np.flatnonzero(self.closure.is_walled)
            local = self._local = self._local or self._traits.at(ends.nodes[walls])
            steep, normal = _STEEP * self._traits.scales.max(), ends.normal[:, walls]
            back, flat, once, twice = (local.value(k * steep * normal, t) / steep for k in range(-1, 3))
            per_cell = np.linalg.norm(normal / ends.mesh.spacing[:, None], axis=0)
            self._walls = washing, rates = np.zeros(len(ends)), np.full(len(ends), -np.inf)
            rates[walls] = np.where(twice - once > 1e-9 * np.abs(once), -steep * np.nan_to_num(flat), -np.inf)
            # A front that shrinks leaves the wall too, but no current carries it.
            is_carried = (np.abs(flat) < 1e-12 * np.abs(once)) & (back + once >= 1e-9 * once)
            washing[walls] = np.where(is_carried, once - twice, 0).clip(0) * per_cell
        return self._walls

    def _wash_out(self, step: PlannedStep, chosen: np.ndarray, speeds: np.ndarray) -> None:
        """Where a current outruns the front and leads away from a wall, no front comes in with it.

        The closure lets φ's own value in there, and a front would creep along the wall with that. So what enters is
        raised to a positive value, by an upwind term whose speed is -H(n). It vanishes as the front can hold the wall.
        """
        ends, subdomain = self.closure.ends, self.monotone.subdomain
        if subdomain.anywhere(len(chosen)):
            rise = RADIUS * self._traits.scales.max() * ends.mesh.spacing.max()
            level, shares = subdomain.largest(np.append(-self._old, rise)), np.zeros(len(self.nodes))
            chosen = chosen[np.isin(ends.nodes[chosen], self.nodes)]
            np.maximum.at(shares, np.searchsorted(self.nodes, ends.nodes[chosen]), step.plan.dt * speeds[chosen])
            self._rise += shares.clip(None, 1) * (level - self._old - self._rise).clip(0)

    def reconsider(self) -> None:
        """H has other coefficients."""
        self._walls = None

    def impose(self, state: np.ndarray, progress: float) -> None:
        """Set the nodes in a Runge-Kutta state that is this share of the way through the step.

        A wall only takes paths away. So φ falls there no faster than in the kernel scheme, which takes no notice of it.
        First differences alone would smear a kink that runs along the wall, and bring a front behind it on too early.
        """
        if len(self.nodes):
            values = state[self.nodes]
            change = self._old + progress * self._rise - values
            if self._slack is not None:
                change = np.minimum(np.maximum(change, 0), change + progress * self._slack)
            state[self.nodes] = values + self.shares * change

    def complete(self, field: np.ndarray, t: float, bounds: Bounds) -> None:
        """Give `field` its values on the boundary at the time t, for output.

        As far as the cubic is not trusted, φ runs straight on from the outermost node.
        """
        ends, mesh, trust = self.closure.ends, self.closure.ends.mesh, self.closure.verdict.trust
        if isinstance(mesh, Grid) and not self.closure.fixes_nodes:
            return
        values = self.closure.boundary_values(field, t, bounds)
        if isinstance(mesh, Grid):
            return
        is_active = ends.subdomain.active.marks[ends.nodes // WIDTH]
        np.copyto(values, field[ends.nodes], where=~is_active)
        if ends.subdomain.anywhere(len(rough := np.flatnonzero((trust < 1) & is_active & ~ends.on_sides))):
            nodes, owners = np.unique(ends.nodes[rough], return_inverse=True)
            slopes = self.monotone.advance(PlannedStep(field, t, Plan.standing(bounds), bounds), nodes).slopes
            slopes = self._outward(mesh, field, rough, ends.outward[rough] * slopes[ends.sides[rough] // 2, owners])
            values[rough] += (1 - trust[rough]) * (field[ends.nodes[rough]] + ends.cuts[rough] * slopes - values[rough])
        field[mesh.node_count : mesh.size] = ends.by_point(values)

    def _outward(
        self, mesh: EmbeddedMesh | Prism, field: np.ndarray, rough: np.ndarray, upwind: np.ndarray
    ) -> np.ndarray:
        """The slopes from the outermost nodes to the boundary points, given those that Godunov's flux chooses.

        With Neumann or Robin data the closure's own slope is taken, which cannot overshoot. Otherwise it is the median
        of that, the upwind slope and the one before it. So a jump is not extrapolated, and data holds where it enters.
        """
        ends, own = self.closure.ends, np.empty(len(self.closure.ends))
        outline_slopes(self.monotone.table, *self.closure.end_slopes(0.0), field, ends.nodes, own)
        own, outer, inward = own[rough], ends.nodes[rough], ends.sides[rough] ^ 1
        second = mesh.links[outer, inward]
        third = mesh.links[second, inward]
        widths = np.abs(coordinates_at(mesh, second.clip(0)) - coordinates_at(mesh, third.clip(0))).sum(axis=0)
        with np.errstate(all="ignore"):
            before = (field[second] - field[third]) / widths
        before = np.where((second >= 0) & (third >= 0), before, own)
        return np.where(self.closure.relations.coefficients[1, rough] != 0, own, np.median([upwind, own, before], 0))

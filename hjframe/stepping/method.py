"""What every way of taking one step has in common."""

import math
from abc import ABC, abstractmethod

import numpy as np

from hjframe.hamiltonian.flux import FLAT, Bounds, Measures, Ranges, Update
from hjframe.scheme.gamma import Plan
from hjframe.stepping.arrival import Tracker
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.safeguard.monotone import PlannedStep
from hjframe_geometry.points import node_count


class Method(ABC):
    order: int
    """In time."""
    last_written: np.ndarray
    """The field in which a step that fails has left its fault."""

    longest_step = math.inf
    """Beyond this, the next one would not be accurate."""
    is_blind = False
    """Whether it measures only the slopes that a step starts from, as forward Euler does."""
    route = ""
    """What it adds to `Solution.scheme`."""

    tracker = Tracker

    def __init__(self, space: Discretisation) -> None:
        self.space = space
        self.changed = 0
        """How many nodes the safeguard changed in the last step."""

    @property
    def fields(self) -> list[np.ndarray]:
        """Those that hold φ within a step."""
        return []

    def new_field(self) -> np.ndarray:
        return self.space.new_field()

    def confirm(self, dt: float, bounds: Bounds) -> None:
        """Raise an error if it cannot take such a step from the present data."""
        return

    def bound(self, field: np.ndarray, t: float, points: np.ndarray | None = None, depth: float = math.inf) -> bool:
        """As `Obstacles.apply`."""
        return self.space.obstacles.apply(field, t, points, depth)

    def extremes(self, field: np.ndarray) -> tuple[float, float]:
        """The least φ, and the largest."""
        values, largest = field[: node_count(self.space.mesh)], self.space.subdomain.largest
        return -largest(-values.min()), largest(values)

    @abstractmethod
    def advance(
        self, field: np.ndarray, t: float, dt: float, bounds: Bounds, target: np.ndarray
    ) -> tuple[bool, Measures]:
        """Step from `field` into `target`, unless the speeds outrun `bounds`. Returns which, and what was seen."""

    def probe(self, field: np.ndarray, t: float, target: np.ndarray) -> Measures:
        """Measure `field` at the scale of the cells, without its boundary conditions."""
        space = self.space
        active, plan = space.subdomain.active, space.planner.probe()
        value_range = space.subdomain.spread(space.shaped(field) if active.is_whole else field[active.nodes])
        space.spatial.prepare(plan)
        ranges = tuple(value_range / axis.length + FLAT for axis in space.spatial.axes)
        return space.spatial.measures(
            self._measure(t, plan, ranges, value_range, Update(0, field, 1, field, 0, target))
        )

    def _measure(self, t: float, plan: Plan, ranges: Ranges, value_range: float, update: Update) -> list[float]:
        space, field, count = self.space, update.current, node_count(self.space.mesh)
        if space.closure:
            space.closure.extrapolate(field, (0.0,) * space.mesh.ndim, value_range)
        boundary = field[count:].copy()
        found = space.spatial.apply(t, plan, ranges, update)
        field[count:] = boundary
        return found

    def reconsider(self) -> None:
        """Forget what was worked out from H's coefficients, which have changed."""
        self.space.reconsider()

    def complete(self, field: np.ndarray, t: float, bounds: Bounds) -> bool:
        """Set the boundary values, which a step leaves to the next one. Returns whether there are any."""
        if ends := self.space.monotone_ends:
            self.space.flux.expect(bounds.slope_ranges)
            ends.complete(field, t, bounds)
            self.space.join(field)
        return ends is not None

    def _begin(self, field: np.ndarray, t: float, dt: float, bounds: Bounds) -> PlannedStep:
        """Choose the kernels, and sample the boundary data."""
        plan = self.space.planner.plan(dt, bounds)
        self.space.flux.expect(bounds.slope_ranges)
        self.space.spatial.prepare(plan)
        if self.space.closure:
            self.space.closure.begin(t, plan, bounds)
        return PlannedStep(field, t, plan, bounds)

    def _end(self, target: np.ndarray) -> None:
        self.space.join(target)
        self.space.subdomain.confirm_overlap()

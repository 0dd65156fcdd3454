"""What the time loop asks of a Hamiltonian, whether it is compiled or not.

`slopes` has a column for each place among the active nodes. It has two rows for each axis, p⁻ and p⁺. If H has
second derivatives, two more follow for each axis, the centred first and the second derivative, and then two for each
pair of axes, the first being the mixed one.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from hjframe.hamiltonian.convexity import Convexity
from hjframe.kernels.active import Active
from hjframe.protocols import NumericalFlux
from hjframe_geometry.points import Mesh

Ranges: TypeAlias = tuple[float, ...]
"""G, the range of the slopes along each axis. It is the scale against which a jump in slope is large or small."""
# No range is less than this share of the steepest slope, or than that of a field which is flat.
_LEAST_RANGE = 1e-3  # Tuned for test_a_plane_on_a_graded_mesh_takes_the_steps_of_a_uniform_one
FLAT = 1e-50


class Bounds(NamedTuple):
    """What a step is made for. The fields are as in `Measures`."""

    speeds: tuple[float, ...]
    diffusions: tuple[float, ...]
    slope_ranges: Ranges
    value_range: float
    discount: float = 0.0


class Measures(NamedTuple):
    """What a stage saw, over all nodes. Each tuple has an entry for each axis.

    They are plain numbers, since NumPy is many times slower on so few.
    """

    speeds: tuple[float, ...]
    """α, the largest |∂H/∂p_i|."""
    highest: tuple[float, ...]
    """The largest slope p_i."""
    lowest: tuple[float, ...]
    """The largest -p_i."""
    diffusions: tuple[float, ...]
    """The largest -∂H/∂p_ii."""
    backward: tuple[float, ...]
    """The largest +∂H/∂p_ii, which makes the problem ill-posed."""
    discount: float
    """The largest |∂H/∂φ|."""
    top: float
    """The largest new value of φ."""
    bottom: float
    """The smallest."""
    poisoned: bool
    """Whether a new value is NaN or infinite."""
    slope_ranges: Ranges
    packed: Sequence[float]

    @classmethod
    def unpack(cls, found: Sequence[float], cells: Sequence[float]) -> "Measures":
        """From the fields in one row, with the bottom negated. Two such rows combine by their maximum.

        The axes may have different units, so their slopes are compared by what they rise across their `cells`.
        """
        speeds, highest, lowest, diffusions, backward, discount, top, bottom, poison = _parts(len(cells))(tuple(found))
        if 0 in speeds and any(speeds) and not any(diffusions):
            # The slopes along an axis with no speed play no part, whether or not they were computed.
            highest, lowest = (tuple(map(operator.mul, each, map(bool, speeds))) for each in (highest, lowest))
        least = _LEAST_RANGE * max(map(operator.mul, map(max, highest, lowest), cells))
        ranges = tuple([max(highest[a] + lowest[a], least / cell, FLAT) for a, cell in enumerate(cells)])
        return cls(speeds, highest, lowest, diffusions, backward, discount, top, -bottom, bool(poison), ranges, found)

    @property
    def value_range(self) -> float:
        return self.top - self.bottom

    @property
    def steepest(self) -> tuple[float, ...]:
        """The largest |p_i|."""
        return tuple(map(max, self.highest, self.lowest))

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.speeds, self.diffusions, self.slope_ranges, self.value_range, self.discount)


@functools.cache
def _parts(d: int) -> Callable[[tuple[float, ...]], tuple[Any, ...]]:
    """What cuts up a packed row."""
    return operator.itemgetter(*(slice(k * d, (k + 1) * d) for k in range(5)), *range(-4, 0))


def packed_limits(speeds: np.ndarray, diffusions: np.ndarray, discount: float) -> list[float]:
    """What no entry of the packed `Measures` may exceed, in a step that is stable up to these."""
    free = [math.inf] * len(speeds)
    return [*speeds.tolist(), *free, *free, *diffusions.tolist(), *free, discount, math.inf, math.inf, 0.0]


def extremes(new: np.ndarray) -> list[float]:
    """The last three of the packed `Measures`."""
    top, bottom = new.max(), new.min()
    return [top, -bottom, not (np.isfinite(top) and np.isfinite(bottom))]


class Update(NamedTuple):
    """target = keep × base + carry × current - rate × Ĥ at the active nodes. Past the last node, any may be changed."""

    keep: float
    base: np.ndarray
    carry: float
    current: np.ndarray
    rate: float
    target: np.ndarray
    stiffness: float = 0.0
    """Δt/b, by which Ĥ is damped if H depends on φ: see `hjframe.hamiltonian.discount`."""


class Program(Protocol):
    """A compiled function of the slopes at some points."""

    @property
    def entry(self) -> tuple[int, ...]:
        """Its address, and the arguments that end a call of it."""

    def set_time(self, t: float) -> None: ...


class Local(Protocol):
    """H at some chosen points. `p` is (d, points)."""

    values: np.ndarray
    """φ at the points, to be filled in before H is evaluated. It is empty unless H depends on φ."""

    def value(self, p: np.ndarray, t: float) -> np.ndarray: ...

    def value_and_gradient(self, p: np.ndarray, t: float) -> np.ndarray:
        """(1 + d, points): H, then ∂H/∂p."""

    def derivatives(self, p: np.ndarray, t: float, dt: float) -> tuple[np.ndarray, np.ndarray] | None:
        """The gradient and the Hessian of H in (p, x, t), or None where H is not known between nodes.

        If H depends on φ, that follows its tangent plane as x and t move.
        """

    def by_value(self, p: np.ndarray, t: float) -> np.ndarray:
        """∂H/∂φ"""

    def subset(self, chosen: np.ndarray) -> "Local":
        """H at some of these points."""

    def program(self, name: str) -> Program | None:
        """That for the method of this name, or None unless it is compiled."""


class Flux(Protocol):
    mesh: Mesh
    active: Active
    upwinded: list[bool]
    """For each axis, whether one-sided slopes are needed."""
    convexity: Convexity = Convexity.NEITHER
    """What `hjframe.hamiltonian.traits` has found. It says how closely a box of slopes must be searched."""
    diffusive: bool
    mixed: list[bool]
    """For each pair of axes, whether H has their mixed derivative."""
    steady: bool
    has_place: bool
    """Whether H may depend on x."""
    has_value: bool
    """Whether H depends on φ itself."""

    def known_convexity(self) -> Convexity | None:
        """What H declares, or what its formula proves."""

    def adopt(self, numerical: NumericalFlux) -> None:
        """Get ready to make updates with this numerical flux."""

    def expect(self, slope_ranges: Ranges) -> None:
        """Take note of the scale of the slopes, in case H has to be differenced."""
        return

    def update(self, slopes: np.ndarray, t: float, slope_ranges: Ranges, update: Update) -> np.ndarray:
        """Make the update, and return its packed `Measures`, which last until the next."""

    def at(self, points: np.ndarray | None) -> Local:
        """H at these flat indices of the mesh, or at every node."""

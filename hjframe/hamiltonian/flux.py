"""What the time loop asks of a Hamiltonian, whether it is compiled or not.

The local Lax-Friedrichs flux is Ĥ = H((p⁻ + p⁺)/2) - Σ α_i (p⁺_i - p⁻_i)/2.

`slopes` has two rows for each axis, p⁻ and p⁺. If H has second derivatives, two more follow for each axis, the
centred first and the second derivative, and then two for each pair of axes, the first being the mixed one.
An update leaves the second-order part of H in place of the first centred slope.
"""

import operator
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np


class Bounds(NamedTuple):
    """What a step is made for. The fields are as in `Measures`."""

    speeds: tuple[float, ...]
    diffusions: tuple[float, ...]
    slope_range: float
    value_range: float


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
    top: float
    """The largest new value of φ."""
    bottom: float
    """The smallest."""
    poisoned: bool
    """Whether a new value is NaN or infinite."""

    @classmethod
    def unpack(cls, found: Sequence[float]) -> "Measures":
        """From the fields in one row, with the bottom negated. Two such rows combine by their maximum."""
        row, d = tuple(found), len(found) // 5
        speeds, highest, lowest = row[:d], row[d : 2 * d], row[2 * d : 3 * d]
        diffusions, backward = row[3 * d : 4 * d], row[4 * d : 5 * d]
        if any(speeds) and not any(diffusions):
            # The slopes along an axis with no speed play no part, whether or not they were computed.
            highest, lowest = (tuple(map(operator.mul, each, map(bool, speeds))) for each in (highest, lowest))
        return cls(speeds, highest, lowest, diffusions, backward, row[-3], -row[-2], bool(row[-1]))

    @property
    def value_range(self) -> float:
        return self.top - self.bottom

    @property
    def slope_range(self) -> float:
        """The scale against which a jump in slope is large or small. It is never zero."""
        return max(*map(operator.add, self.highest, self.lowest), 1e-3 * self.steepest)

    @property
    def steepest(self) -> float:
        return max(*self.highest, *self.lowest, 1e-47)


class Update(NamedTuple):
    """target = keep × base + carry × current - rate × Ĥ at the nodes. Past the last node, all three may be changed."""

    keep: float
    base: np.ndarray
    carry: float
    current: np.ndarray
    rate: float
    target: np.ndarray


class Program(Protocol):
    """A compiled function of the slopes at some points."""

    @property
    def entry(self) -> tuple[int, int, int, int]:
        """Its address, and the arguments that end a call of it."""

    def set_time(self, t: float) -> None: ...


class Local(Protocol):
    """H at some chosen points. `p` is (d, points)."""

    def value(self, p: np.ndarray, t: float) -> np.ndarray: ...

    def value_and_gradient(self, p: np.ndarray, t: float) -> np.ndarray:
        """(1 + d, points): H, then ∂H/∂p."""

    def derivatives(self, p: np.ndarray, t: float, dt: float) -> tuple[np.ndarray, np.ndarray] | None:
        """The gradient and the Hessian of H in (p, x, t), or None where H is not known between nodes."""

    def subset(self, chosen: np.ndarray) -> "Local":
        """H at some of these points."""

    def programs(self, derivatives: bool) -> Sequence[Program]:
        """`value_and_gradient`, then the `derivatives` if they are wanted and known. Empty if H is not compiled."""


class Flux(Protocol):
    upwinded: list[bool]
    """For each axis, whether one-sided slopes are needed."""
    convex: bool
    """Whether H is convex or concave along every line of slopes. It is assumed not to be, until that is found."""
    has_speeds: bool
    """Whether it has bounds of its own on its speeds."""
    diffusive: bool
    mixed: list[bool]
    """For each pair of axes, whether H has their mixed derivative."""
    steady: bool

    def update(self, slopes: np.ndarray, t: float, slope_range: float, update: Update) -> np.ndarray:
        """Make the update, and return its packed `Measures`, which last until the next."""

    def at(self, points: np.ndarray | None) -> Local:
        """H at these flat indices of the mesh, or at every node."""

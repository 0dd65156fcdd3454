"""The bounds that φ is kept between, and the longest step in which they move by no more than a cell."""

import functools
import math

import numpy as np

from hjframe.boundary.neighbours import Neighbours, beside
from hjframe.kernels import kernel, largest, maximum, row, splat, where
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.statement import Statement
from hjframe_geometry import HJError
from hjframe_geometry.points import background, node_count, place

# An obstacle that moves is looked at this many times in a run at the least. It may cross the mesh between two of them.
_TIMES = 256


class Obstacles:
    def __init__(self, problem: Statement, subdomain: Subdomain, table: Neighbours) -> None:
        self.mesh, self.start, self._periodic = problem.mesh, problem.start, problem.boundary.periodic
        self._subdomain, self._table = subdomain, table
        self._given = [
            given(*self.mesh.coordinates, 0.0) if callable(given) and given.steady else given
            for given in problem.obstacles
        ]
        self.exist, self.steady = any(each is not None for each in self._given), not any(map(callable, self._given))
        self.upper_is_target = problem.is_target
        self.at = functools.lru_cache(maxsize=2)(self._at)

    def _at(self, t: float) -> list[np.ndarray | None]:
        """The lower and the upper, in the shape of the mesh."""
        return [given(*self.mesh.coordinates, t) if callable(given) else given for given in self._given]

    def checked(self, t: float) -> list[np.ndarray | None]:
        """As `at`, unless they cross."""
        lower, upper = self.at(t)
        if (t == self.start or not self.steady) and lower is not None and upper is not None and (lower > upper).any():
            raise HJError(
                f"The lower obstacle is above the upper one at {place(self.mesh, int((lower > upper).argmax()))}, "
                f"t = {t:.6g}. If one should prevail there, give upper = max(upper, lower)."
            )
        return [lower, upper]

    def apply(self, field: np.ndarray, t: float, points: np.ndarray | None = None, depth: float = math.inf) -> bool:
        """To these points of a flat `field`, or else to all of it. Returns whether that cut deeper than `depth`."""
        if points is None:
            bounds = zip((1, -1), self.checked(t), strict=True)
            return sum(_cut(field.ravel(), sign, each.ravel(), depth) for sign, each in bounds if each is not None) > 0
        if self.exist:
            field[points] = self._bounded(field, t, points)
        return False

    def _bounded(self, field: np.ndarray, t: float, points: np.ndarray | slice) -> np.ndarray:
        lower, upper = (None if each is None else each.ravel()[points] for each in self.at(t))
        return np.clip(field[points], lower, upper)

    def violation(self, field: np.ndarray, t: float, nodes: np.ndarray | slice) -> np.ndarray:
        """How far a flat `field` lies beyond them."""
        return np.abs(self._bounded(field, t, nodes) - field[nodes])

    def longest_step(self, extremes: tuple[float, float], t: float, dt: float, span: float, rise: float) -> float:
        """`dt`, or as much of it as takes an obstacle one cell on. If it is flatter than φ, that is by φ's `rise`."""
        count = math.ceil(dt * _TIMES / span)
        motion = functools.partial(self._motion, self._signed(t), extremes, rise)
        shortest = span / _TIMES / max(64, *background(self._subdomain.whole).shape)
        for length in np.linspace(0, dt, count + 1)[1:].tolist():
            if (cells := motion(t + length)) > 1:
                while cells > 1 and length > shortest:
                    # The estimate's later digits are rounding. An obstacle with a jump gives no useful one.
                    length *= max(0.5, math.floor(98 / cells) / 100)
                    cells = motion(t + length)
                return length
        return dt

    def _signed(self, t: float) -> dict[int, np.ndarray]:
        """The lower obstacle by the key 1, and minus the upper one by -1, as fields. Only those that move are there."""
        fields, count = {}, node_count(self.mesh)
        for sign, given, values in zip((1, -1), self._given, self.at(t), strict=True):
            if callable(given) and values is not None:
                fields[sign] = aligned_zeros(padded(self.mesh.size))
                fields[sign][:count] = sign * values.ravel()[:count]
        return fields

    def _motion(self, before: dict[int, np.ndarray], extremes: tuple[float, float], flat: float, t: float) -> float:
        """In cells, since they were as `before`. It does not count where they lie beyond the `extremes` of φ."""
        cells = 0.0
        for sign, new in self._signed(t).items():
            halo, inactive = self._subdomain.halo(before[sign], self._periodic), min(sign * each for each in extremes)
            cells = max(cells, _largest_change(self._table, before[sign], halo, new, inactive, flat))
        return self._subdomain.largest(np.array(cells))


@kernel
def _cut(values: np.ndarray, sign: int, bound: np.ndarray, depth: float) -> int:
    """Keep `values` above `bound`, or below it if `sign` is -1. Returns how many have moved by more than `depth`."""
    count = 0
    for k in range(len(bound)):
        excess = sign * (bound[k] - values[k])
        values[k] = bound[k] if excess > 0 else values[k]
        count += excess > depth
    return count


@kernel
def _largest_change(
    table: Neighbours, old: np.ndarray, halo: np.ndarray, new: np.ndarray, inactive: float, flat: float
) -> float:
    """|new - old|, over the most that `old` differs from a neighbour, or over `flat` if that is more."""
    most = splat(0.0)
    for vector in range(len(table.starts)):
        here, there, variation = row(old, vector), row(new, vector), splat(flat)
        for side in range(table.starts.shape[1]):
            variation = maximum(variation, abs(beside(table, old, halo, vector, side) - here))
        most = maximum(most, where(maximum(here, there) > inactive, abs(there - here) / variation, 0.0))
    return largest(most)

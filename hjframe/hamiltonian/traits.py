"""What kind of H this is. Nothing else in the solver classifies it.

It is *convex* if its formula proves that, if it declares that, or if it is so along random chords through the slopes
that the run has. The last can change as those slopes spread, and only for the worse. It is that of a *front* where
H - H(0) is proportional to |p|, and it has a *corner* if it is not differentiable at p = 0, as for a front or a game.
None of this depends on how H is written, nor on its units.
"""

import contextlib
import copy
import functools
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hjframe.hamiltonian.convexity import Convexity, sampled
from hjframe.hamiltonian.flux import Flux, Local, Measures
from hjframe_geometry.points import node_count

PLACES = 2048
"""H is sampled at this many places, all over the mesh."""
_CHORDS, _AT_ONCE = 4, 2**15
# The samples reach beyond the run's slopes and values by this share of their range, so that they are seldom renewed.
_MARGIN = 0.25
# A convex function that is proportional to |p| between these multiples of the run's slopes is taken to be so for all.
_PROPORTIONAL_BETWEEN = 1e-3, 1e3
# Over this share of the slopes, a corner bends H by as much, and a smooth H bends by its square.
_NEAR_ZERO = 1e-4
# The same for a corner elsewhere, which some of the random slopes must come this near.
_NEAR_FACET = 1e-2


def _is_below(values: np.ndarray, bounds: np.ndarray) -> bool:
    """Whether in each row the largest of one is no more than that of the other, by size."""
    return bool((np.fmax.reduce(np.abs(values), axis=1) <= np.fmax.reduce(np.abs(bounds), axis=1)).all())


class Traits:
    """H at chosen points of a mesh, and what kind it is.

    `times` are some that the run spans, and `gather` lists what each subdomain gives it.

    `scales` is the size of the initial slopes along each axis.
    """

    _points: np.ndarray | None = None

    def __init__(self, flux: Flux, times: list[float], scales: np.ndarray, gather: Callable[[Any], list]) -> None:
        self._flux, self.times, self.scales, self._gather = flux, times, scales, gather
        self.mesh, self.steady, self.has_place, self.has_value = flux.mesh, flux.steady, flux.has_place, flux.has_value
        self.diffusive = flux.diffusive
        known = set(gather(flux.known_convexity()))
        self._is_known = len(known) == 1 and None not in known
        self.convexity: Convexity = known.pop() if self._is_known else Convexity.LINEAR
        self.places = np.linspace(0, node_count(flux.mesh) - 1, PLACES).round().astype(np.int64)
        self._covered = np.full((2, flux.mesh.ndim + flux.has_value), -np.inf)
        """The largest -p and -φ that have been sampled, and then the largest p and φ."""

    def at(self, points: np.ndarray) -> Local:
        """H at these flat indices of the mesh."""
        return self._flux.at(points if self._points is None else self._points[points])

    def seen_from(self, points: np.ndarray) -> "Traits":
        """For another mesh, whose points are these of its own."""
        other = copy.copy(self)
        other._points = points
        return other

    @property
    def convex(self) -> bool:
        """Whether H is convex or concave at each place. It then has no composite waves."""
        return self.convexity is not Convexity.NEITHER

    @functools.cached_property
    def sample(self) -> Local:
        """H at `PLACES` places. Until it is sampled for convexity, φ there is random, of the initial data's size."""
        mesh, random = self._flux.mesh, np.random.default_rng(1)
        local = self._flux.at(self.places)
        local.values[...] = (self.scales * np.diff(mesh.bounds)[:, 0]).max() * random.normal(size=len(local.values))
        return local

    def reconsider(self) -> None:
        """H has other coefficients, or is wanted at other `times`."""
        known, self._covered = self._flux.known_convexity(), np.full_like(self._covered, -np.inf)
        self._is_known = known is not None
        self.convexity = self.convexity if known is None else self.convexity | known

    def review(self, measured: Measures) -> bool:
        """Sample H again if a step has `measured` slopes beyond those so far. Returns whether its convexity changed."""
        if self._is_known or not self.convex or measured.poisoned:
            return False
        seen = np.array([[*measured.lowest, -measured.bottom], [*measured.highest, measured.top]])
        count = self._covered.shape[1]
        if (seen[:, :count] <= self._covered).all():
            return False
        margins = _MARGIN * np.array([*measured.slope_ranges, measured.value_range])
        self._covered = np.maximum(self._covered, (seen + margins)[:, :count])
        before, found = self.convexity, functools.reduce(operator.or_, self._sample_convexity())
        self.convexity = functools.reduce(operator.or_, self._gather(found), before)
        return self.convexity is not before

    def _sample_convexity(self) -> Iterator[Convexity]:
        random, low, high = np.random.default_rng(0), -self._covered[0, :, None], self._covered[1, :, None]
        chords, d = random.uniform(low, high, (_CHORDS, 2, len(low), PLACES)), self._flux.mesh.ndim
        self.sample.values[...] = chords[0, 0, -1, : len(self.sample.values)]
        for t in self.times:
            yield sampled(functools.partial(self.sample.value, t=t), chords[:, :, :d])

    def _at_slopes(self, *slopes: np.ndarray) -> np.ndarray:
        """(slopes, times, places): H in the `sample`."""
        try:
            return np.array([[self.sample.value(p, t) for t in self.times] for p in slopes])
        except ValueError:
            # A table may refuse slopes that its problem never has.
            return np.full((len(slopes), 1, 1), np.nan)

    def _on_rays(self, *sizes: float) -> np.ndarray:
        """At these multiples of a random slope."""
        return self._at_slopes(*np.multiply.outer(sizes, self.random_slopes(2)))

    def has_corner(self) -> bool:
        """Whether H has one at p = 0, at any sampled place. An extremum of φ then spreads into a plateau."""
        behind, flat, ahead, far = self._on_rays(-_NEAR_ZERO, 0, _NEAR_ZERO, 1)
        return not _is_below(ahead + behind - 2 * flat, _NEAR_ZERO**1.5 * (far - flat))

    def on_turning(self, angle: float) -> tuple[np.ndarray, np.ndarray]:
        """(times, places): H at a random slope, and its second difference as that changes by this share."""
        p, q = (each / np.linalg.norm(each / self.scales[:, None], axis=0) for each in map(self.random_slopes, (2, 3)))
        left, middle, right = self._at_slopes(p - angle * q, p, p + angle * q)
        return middle, left + right - 2 * middle

    def has_facets(self) -> bool:
        """Whether H has corners at p = 0 and at other slopes too, as it has for controls that lie in a box."""
        if not self.has_corner():
            return False
        values, bends = self.on_turning(_NEAR_FACET)
        return not _is_below(bends, _NEAR_FACET**1.25 * values)

    def is_homogeneous(self, tolerance: float = 1e-6) -> bool:
        """Whether H - H(0) is proportional to |p| at every sampled place. Each level of φ then moves by itself."""
        flat, once, twice = self._on_rays(0, 1, 2)
        return _is_below(twice - 2 * once + flat, tolerance * (once - flat))

    def is_speed(self) -> bool:
        """Whether H has the same sign for opposite slopes, as a front's has. Its size then says how fast that moves."""
        ahead, behind = self._on_rays(1, -1)
        return bool(((ahead > 0) == (behind > 0)).all())

    def is_growing_front(self) -> bool:
        """Whether H - H(0) is convex, proportional to |p| and positive, at every sampled place where it is not 0."""
        if not self.is_homogeneous():
            return False
        p, q = self.random_slopes(2), self.random_slopes(3)
        flat, *values = self._at_slopes(0 * p, p, q, p + q)
        (one, other, both), rounding = values - flat, 1e-9 * np.abs(values).max()
        return bool(((both <= one + other + rounding) & ((one > 0) | (abs(one) + abs(other) <= rounding))).all())

    def sonic_slope(self, nodes: np.ndarray, normals: np.ndarray) -> float:
        """The power of ten from which a slope along the `normals` makes the flow follow them, wherever any does."""
        some, found = np.linspace(0, len(nodes) - 1, min(len(nodes), PLACES)).astype(int), 0.0
        local, normals = self.at(nodes[some]), normals[:, some]
        for t in self.times:
            waiting = np.ones(len(some), bool)
            # A table may refuse slopes that its problem never has.
            with contextlib.suppress(ValueError), np.errstate(all="ignore"):
                for slope in 10.0 ** np.arange(-12, 13):
                    follows = waiting & ((local.value_and_gradient(slope * normals, t)[1:] * normals).sum(axis=0) >= 0)
                    found, waiting = max(found, slope * follows.any() * (slope > 1e-12)), waiting & ~follows
                    if not waiting.any():
                        break
        return found

    def source(self, tolerance: float) -> tuple[float, int, float] | None:
        """H(0), a node and a time at which that is more than this share of H at the run's slopes; if there is one."""
        nodes, local = np.arange(node_count(self.mesh) if self.has_place else 1), self._flux.at(None)
        for t in self.times:
            least = tolerance * np.fmax.reduce(np.abs(self.sample.value(self.random_slopes(6), t)))
            for some in np.array_split(nodes, len(nodes) // _AT_ONCE + 1):
                values = local.subset(some).value(np.zeros((self.mesh.ndim, len(some))), t)
                if not abs(values[worst := np.abs(values).argmax()]) <= least + 1e-50:
                    return values[worst], some[worst], t
        return None

    def is_geometric(self, whole: Any, tolerance: float) -> bool:
        """Whether the second derivatives of the `whole` H follow a relabelling: F(λp, λX + μ p⊗p) = λ F(p, X)."""
        local, p, d = whole.at(self.places), self.random_slopes(7), self.mesh.ndim
        rows, columns = np.concatenate([np.diag_indices(d), np.triu_indices(d, 1)], axis=1)
        outer = p[rows] * p[columns] / (self.scales * np.diff(self.mesh.bounds)[:, 0]).max()
        bends = outer * np.random.default_rng(8).normal(size=(len(outer), PLACES))
        plain, relabelled = np.vstack([p, bends, 0 * p]), np.vstack([2 * p, 2 * bends + outer, 0 * p])
        pairs = ((local.second_order(plain, t)[0], local.second_order(relabelled, t)[0]) for t in self.times)
        return all(np.abs(twice - 2 * once).mean() <= tolerance * np.abs(once).mean() for once, twice in pairs)

    def moves_fronts(self, nodes: np.ndarray, normals: np.ndarray) -> bool:
        """Whether H is that of a front that grows along all these `normals`, at any of these nodes."""
        local = self.at(nodes)
        speeds = (self.discounted_front(local, len(nodes), t, normals)[0] for t in self.times)
        return any((each > 0).all(axis=1).any() for each in speeds)

    def discounted_front(self, local: Local, count: int, t: float, normals: np.ndarray) -> tuple[np.ndarray, ...]:
        """The speeds of `front`, r and λ, for an H that is a front's plus r + λφ. Elsewhere the speeds are 0."""
        size, found = (self.scales * np.diff(self.mesh.bounds)[:, 0]).max(), []
        for value in (-3 * size, size, 0) if self.has_value else (0,):
            local.values[...] = value
            found.append(self.front(local, count, t, normals))
        source, speeds = found.pop()
        if not found:
            return speeds, source, 0 * source
        (below, slower), (above, faster) = found
        is_linear = np.abs(below + 3 * above - 4 * source) <= 1e-9 * (np.abs(below) + np.abs(above))
        is_linear &= (np.abs(slower - speeds) + np.abs(faster - speeds) <= 1e-6 * np.abs(speeds)).all(axis=1)
        return speeds * is_linear[:, None], source, (above - source) / size

    def at_all_nodes(self, times: list[float]) -> Iterator[np.ndarray]:
        """At each time, a measure of H that jumps where H does. There is none if H is the same everywhere.

        It is a sum of |H| + H/2 over a few slopes, so it sees a change of sign.
        """
        flux, count, slopes = self._flux, node_count(self._flux.mesh), self.random_slopes(5).T[:_CHORDS, :, None]
        for t in times[: 1 if flux.steady else None] if flux.has_place else ():
            sums = np.zeros(count)
            for first in range(0, count, _AT_ONCE):
                local, own = flux.at(np.arange(first, min(first + _AT_ONCE, count))), sums[first : first + _AT_ONCE]
                for p in slopes:
                    # A table may refuse slopes that its problem never has.
                    with contextlib.suppress(ValueError), np.errstate(all="ignore"):
                        values = local.value(p.repeat(len(own), axis=1), t)
                        own += np.where(np.isfinite(values), np.abs(values) + values / 2, 0)
            yield sums

    def random_slopes(self, seed: int) -> np.ndarray:
        """One for each place of the `sample`, of the initial data's size."""
        return self.scales[:, None] * np.random.default_rng(seed).normal(size=(len(self.scales), PLACES))

    def front(self, local: Local, count: int, t: float, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """H(0) at the `count` points of `local`, and H(n) - H(0) for each of the `normals`, (count, normals).

        The second is the speed of a front that faces that way. It is 0 where H - H(0) is not proportional to |p|.
        """

        def at(p: np.ndarray) -> np.ndarray:
            return local.value(np.repeat(p[:, None], count, axis=1), t)

        scale = self.scales.max()
        with np.errstate(all="ignore"):
            source = at(0 * normals[:, 0])
            speeds = np.transpose([(at(scale * n) - source) / scale for n in normals.T])
            allowed = 1e-6 * np.abs(speeds).max(axis=1)
            for size in scale * np.array(_PROPORTIONAL_BETWEEN):
                for k in range(0, normals.shape[1], normals.shape[1] // 4):
                    speeds[~(np.abs((at(size * normals[:, k]) - source) / size - speeds[:, k]) <= allowed)] = 0
            # A slope of 0 is nudged, so that p/|p| has a value.
            source[np.abs(source) < 1e-6 * scale * allowed] = 0
        return np.nan_to_num(source), np.where(np.isfinite(speeds), speeds, 0)

    def state(self) -> np.ndarray:
        return np.append(self.convexity.value, self._covered)

    def restore(self, state: np.ndarray) -> None:
        self.convexity, self._covered = Convexity(int(state[0])), state[1:].reshape(2, -1)

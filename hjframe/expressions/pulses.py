"""Times that cut up each brief, continuous change in an expression, so that steps which end on them integrate it.

The run is halved again and again: at level k it has 2^k intervals. An interval is *bent* if a sample in it lies off
the chord between its ends. The search halves those that are bent, and those whose bounds leave room for a value that
their samples do not show. Only samples make a pulse, so bounds that are too wide cost time and add no event.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hjframe.expressions.evaluation import to_numpy
from hjframe.expressions.intervals import enclose
from hjframe.expressions.names import TIME, coordinate_names, distinct
from hjframe.expressions.trees import Tree, mentions, variables_in

# What counts as off the chord, as a share of the range of values. The 1% of
# `test_a_pulse_of_any_shape_and_width_is_integrated` needs it.
_TOLERANCE = 1 / 16
# Where an interval is sampled. The middle alone would lie on the chord of a rise that is centred there.
_SHARES = np.linspace(0, 1, 5)[:, None]
# A change by less than this share of the values may be rounding.
_NOISE = math.sqrt(np.finfo(float).eps)
# The search starts at this level. A pulse is bent two levels below that, and below the level that most of the run
# needs. A wave is not, whatever its frequency: see `test_ordinary_data_has_no_pulse`.
_FIRST, _BRIEF = 2, 2
FEWEST_STEPS = 2**_FIRST
"""A run that takes this many sees, by itself, any change that is too broad for a pulse."""
# The places at which a function of more than t is looked at, and the intervals that one search may visit at them all.
_PLACES, _BUDGET = 32, 2**15
# A peak is sought among this many times, between the cuts on either side of it.
_PEAK_SAMPLES = 65
# These are no briefer than their arguments, except by a jump, a corner or a steady oscillation.
_PLAIN = ("Add", "Mul", "Abs", "sin", "cos", "sign", "floor", "ceiling", "Mod", "ExprCondPair")


class Pulses:
    """Those that some `searches` find in a run that may be extended. The `bounds` must be the same in every rank."""

    def __init__(self, searches: Sequence[Callable[..., np.ndarray]], start: float, bounds: np.ndarray | None) -> None:
        self._searches, self._start, self._bounds = searches, start, bounds
        self._span, self._times = 0.0, np.empty(0)

    def until(self, end: float) -> np.ndarray:
        """They do not depend on the ends that were asked for before, which a resumed run does not know."""
        # With its length rounded up to four bits, a run is searched again only eight times as it doubles.
        fraction, exponent = math.frexp(end - self._start)
        if (span := math.ldexp(math.ceil(16 * fraction), exponent - 4)) != self._span:
            found = (search(self._start, self._start + span, self._bounds) for search in self._searches)
            self._span, self._times = span, np.unique(np.concatenate([[], *found]))
        return self._times[self._times < end]


def pulses_in(tree: Tree, start: float, end: float, bounds: np.ndarray | None = None) -> np.ndarray:
    """In order. The coordinates range over any `bounds`, (d, 2), and each other variable but t from -1 to 1."""
    if end <= start:
        return np.empty(0)
    box = {} if bounds is None else dict(zip(distinct(coordinate_names(len(bounds))), bounds.tolist(), strict=True))
    parts = {repr(part): part for part in _parts(tree)}
    with np.errstate(all="ignore"):
        shares = [_cuts(part, start, end, _places(part, box)) for part in parts.values()]
    return np.unique(start + (end - start) * np.concatenate([[], *shares]))


def _cuts(tree: Tree, start: float, end: float, places: dict[str, np.ndarray]) -> np.ndarray:
    """As shares of the run. Each peak is one, since an obstacle or a boundary leaves its extreme value in φ."""
    cuts, function = np.unique(_graded(_pulses(_bent(tree, start, end, places)))), to_numpy(tree, [TIME, *places])
    values = function(start + (end - start) * cuts[:, None], *places.values())
    rises, size = np.diff(values, axis=0), np.fmax.reduce(np.abs(values), axis=None, initial=0)
    before, place = np.nonzero((rises[:-1] * rises[1:] <= 0) & (np.abs(np.diff(rises, axis=0)) > _NOISE * size))
    near = np.linspace(cuts[before], cuts[before + 2], _PEAK_SAMPLES)
    heights = function(start + (end - start) * near, *(each[place] for each in places.values()))
    peaks = (heights * np.sign(rises[before, place] - rises[before + 1, place])).argmax(axis=0)
    return np.append(cuts, near[peaks, np.arange(len(peaks))])


def _parts(tree: Tree) -> Iterator[Tree]:
    """The functions in it that could make a pulse. Each is searched alone, so that a large one hides no other."""
    if not isinstance(tree, list) or not mentions(tree, TIME):
        return
    name, *arguments = tree
    if name == "ExprCondPair":
        del arguments[1:]
    if name not in _PLAIN:
        yield tree
    for argument in arguments:
        yield from _parts(argument)


def _places(tree: Tree, box: dict[str, list[float]]) -> dict[str, np.ndarray]:
    """Values for each variable but t, spread evenly by the powers of a generalised golden ratio."""
    names, ratio = sorted(variables_in(tree) - {TIME}), 1.0
    for _ in range(_PLACES):
        ratio = (1 + ratio) ** (1 / (len(names) + 1))
    shares = (0.5 + np.arange(_PLACES) / ratio ** np.arange(1, len(names) + 1)[:, None]) % 1
    # A tenth of them lie on each side, where boundary data is read.
    return {name: np.interp(row, (0.1, 0.9), box.get(name, (-1, 1))) for name, row in zip(names, shares, strict=True)}


def _bent(tree: Tree, start: float, end: float, places: dict[str, np.ndarray]) -> list[np.ndarray]:
    """For each level from the first that is searched, the numbers of the intervals that are bent at some place.

    There are none if the function has a pole, or more bends than the search can follow.
    """
    function, count, span = to_numpy(tree, [TIME, *places]), _PLACES if places else 1, end - start
    place, number = np.divmod(np.arange(count << _FIRST), 1 << _FIRST)
    visited, spent, lowest, highest = [], 0, np.full(count, np.inf), np.full(count, -np.inf)
    # The samples in an interval must be different times.
    last = int(math.log2(span / math.ulp(max(abs(start), abs(end))))) - 2
    for level in range(_FIRST, last + 1):
        times = start + span * ((number + _SHARES) / 2**level)
        here = {name: values[place] for name, values in places.items()}
        values = function(times, *here.values())
        if np.isinf(values).any():
            return []
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        np.fmin.at(lowest, place, low)
        np.fmax.at(highest, place, high)
        least = max(0, np.max(_TOLERANCE * (highest - lowest)), _NOISE * np.max(np.maximum(highest, -lowest)))
        bend = np.abs(values - (1 - _SHARES) * values[0] - _SHARES * values[-1]).max(axis=0)
        # A jump bends its interval by 1/2 to 3/4 of its height. With this margin it is followed to the last level.
        visited.append((number, 2 * bend if level == last else bend))
        below, above = enclose(tree, {TIME: (times[0], times[-1])} | {name: (x, x) for name, x in here.items()})
        is_open = (2 * bend > least) | (low - below > least) | (above - high > least)
        spent += len(number)
        is_spent = spent + 2 * is_open.sum() > _BUDGET
        if np.any((bend > least) & (is_spent or (level == last and np.isinf(above - below)))):
            return []
        if is_spent or not is_open.any():
            break
        place, number = place[is_open].repeat(2), (2 * number[is_open, None] + [0, 1]).ravel()
    return [np.unique(number[bend > least]) for number, bend in visited]


def _pulses(bent: list[np.ndarray]) -> list[np.ndarray]:
    """At each level, the intervals that hold a bend of a pulse.

    One that is still bent at the last level is a jump. It makes no pulse.
    """
    if not any(map(len, bent[_BRIEF:])):
        return []
    held, smooth = [np.empty(0, int)], [np.empty(0, int)]
    for depth, numbers in enumerate(reversed(bent)):
        finest = np.setdiff1d(numbers, held[0] // 2) if depth else numbers[:0]
        smooth.insert(0, np.union1d(finest, smooth[0] // 2))
        held.insert(0, np.union1d(numbers, held[0] // 2))
    usual = next(depth for depth, numbers in enumerate(held) if 2 * len(numbers) < 2 ** (_FIRST + depth))
    return smooth if any(map(len, smooth[usual + _BRIEF :])) else []


def _graded(pulses: list[np.ndarray]) -> np.ndarray:
    """As shares of the run, the ends and middles of these intervals and their neighbours, at every coarser level too.

    So steps grow by degrees. A long one that began in the tail of a pulse would give that value a sixth of its weight.
    """
    if not pulses:
        return np.empty(0)
    levels = [np.unique(pulses[0] >> (_FIRST - level)) for level in range(_FIRST)] + pulses
    cuts = [(numbers[:, None] + np.arange(-1, 2.5, 0.5)).ravel() / 2**level for level, numbers in enumerate(levels)]
    shares = np.concatenate(cuts)
    return shares[(shares > 0) & (shares < 1)]

"""Data that is made from other data: an expression of named fields, a table of classes, a series in time."""

import abc
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hjframe.expressions.evaluation import to_numpy
from hjframe.expressions.names import TIME, coordinate_names, distinct
from hjframe.expressions.pulses import pulses_in
from hjframe.expressions.switches import switches_in
from hjframe.expressions.trees import Tree, mentions
from hjframe_geometry.errors import HJError
from hjframe_geometry.points import format_point
from hjframe_geometry.rasters.raster import Raster

Place: TypeAlias = Sequence[np.ndarray]
OverTime: TypeAlias = Callable[[float], Any]
# A time this far beyond the end, as a share of the whole span, is at the end.
_SLACK = 1e-9


class Derived(abc.ABC):
    """What does not change with time is worked out once for a set of places."""

    @abc.abstractmethod
    def at(self, place: Place) -> OverTime:
        """Its values there, which broadcast to the place's shape, as a function of t."""

    @property
    def parts(self) -> Sequence["Derived"]:
        return ()

    @property
    def steady(self) -> bool:
        return all(part.steady for part in self.parts)

    @property
    def last_time(self) -> float:
        """That up to which it is known."""
        return min((part.last_time for part in self.parts), default=math.inf)

    def switches(self, start: float, end: float) -> np.ndarray:
        return np.concatenate([[], *(part.switches(start, end) for part in self.parts)])

    def pulses(self, start: float, end: float, bounds: np.ndarray | None) -> np.ndarray:
        return np.concatenate([[], *(part.pulses(start, end, bounds) for part in self.parts)])

    def require_times(self, start: float, end: float) -> None:
        for part in self.parts:
            part.require_times(start, end)

    def __call__(self, *arguments: Any) -> np.ndarray:
        """At x, y, … and t."""
        *place, t = arguments
        if not np.ndim(t):
            return np.broadcast_to(self.at(place)(float(t)), np.broadcast_shapes(*map(np.shape, place)))
        *place, t = np.broadcast_arrays(*place, t)
        result = np.empty(t.shape)
        for time in np.unique(t):
            result[t == time] = self.at([x[t == time] for x in place])(float(time))
        return result


def _frozen(data: Derived, place: Place) -> OverTime:
    if not data.steady:
        return data.at(place)
    values = data.at(place)(0.0)
    return lambda t: values


@dataclass(frozen=True)
class OfPlace(Derived):
    function: Callable[[Place], np.ndarray]

    def at(self, place: Place) -> OverTime:
        return lambda t: self.function(place)


class _Timed(Derived):
    name: str
    times: np.ndarray | None

    @property
    def steady(self) -> bool:
        return self.times is None

    @property
    def last_time(self) -> float:
        return math.inf if self.times is None else float(self.times[-1])

    def require_times(self, start: float, end: float) -> None:
        if self.times is not None:
            (first, last), slack = self.times[[0, -1]], _SLACK * np.ptp(self.times)
            if start < first - slack or end > last + slack:
                raise HJError(
                    f"The field {self.name!r} has the times {first:g} to {last:g}, and is needed at "
                    f"t = {start if start < first - slack else end:g}. Keep the run within them, or give it more."
                )


@dataclass(frozen=True)
class Gridded(_Timed):
    name: str
    raster: Raster

    @property
    def times(self) -> np.ndarray | None:  # type: ignore[override]
        return self.raster.times

    def switches(self, start: float, end: float) -> np.ndarray:
        return self.raster.switch_times

    def at(self, place: Place) -> OverTime:
        own = np.broadcast_arrays(*place[: self.raster.ndim])
        frames = self.raster.at(own)

        def checked(t: float) -> np.ndarray:
            self.require_times(t, t)
            if (missing := np.isnan(values := frames(t))).any():
                raise self.raster.fault([x[missing][0] for x in own], f"The field {self.name!r}")
            return values

        return checked


@dataclass(frozen=True)
class Series(_Timed):
    """The same everywhere. Each value holds until the next time if it has `steps`, and is otherwise joined to it."""

    name: str
    times: np.ndarray
    values: np.ndarray
    steps: bool

    def switches(self, start: float, end: float) -> np.ndarray:
        return self.times

    def at(self, place: Place) -> OverTime:
        return self._value

    def _value(self, t: float) -> float:
        self.require_times(t, t)
        if self.steps:
            return float(self.values[max(int(np.searchsorted(self.times, t, "right")) - 1, 0)])
        return float(np.interp(t, self.times, self.values))


@dataclass(frozen=True)
class Classes(Derived):
    """A value for each of the `classes`, which are in order, that another field has."""

    name: str
    of: Derived
    classes: np.ndarray
    values: np.ndarray

    @property
    def parts(self) -> Sequence[Derived]:
        return [self.of]

    def at(self, place: Place) -> OverTime:
        classes_at = self.of.at(place)

        def looked_up(t: float) -> np.ndarray:
            found, *own = np.broadcast_arrays(classes_at(t), *place)
            rows = np.searchsorted(self.classes[:-1], found)
            if (unknown := self.classes[rows] != found).any():
                where = format_point(np.array([x[unknown][0] for x in own]))
                raise HJError(
                    f"The table of the field {self.name!r} lacks the class {found[unknown][0]:g}, which is at {where}. "
                    "Add it to the table."
                )
            return self.values[rows]

        return looked_up


@dataclass(frozen=True)
class Combination(Derived):
    """An expression in the coordinates, t and these `fields`."""

    tree: Tree
    fields: Mapping[str, Derived]

    @property
    def parts(self) -> Sequence[Derived]:
        return list(self.fields.values())

    @property
    def steady(self) -> bool:
        return super().steady and not mentions(self.tree, TIME)

    def switches(self, start: float, end: float) -> np.ndarray:
        return np.union1d(super().switches(start, end), switches_in(self.tree, start, end))

    def pulses(self, start: float, end: float, bounds: np.ndarray | None) -> np.ndarray:
        return np.union1d(super().pulses(start, end, bounds), pulses_in(self.tree, start, end, bounds))

    def at(self, place: Place) -> OverTime:
        evaluate = to_numpy(self.tree, [*distinct(coordinate_names(len(place))), TIME, *self.fields])
        parts = [_frozen(part, place) for part in self.parts]
        return lambda t: evaluate(*place, t, *(part(t) for part in parts))

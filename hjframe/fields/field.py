"""A field: values at points and a time, whether it is steady, and when it switches."""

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

Place: TypeAlias = Sequence[np.ndarray]
OverTime: TypeAlias = Callable[[float], Any]


class Field(abc.ABC):
    """Data that serves wherever a function of place and time does. A steady one needs only `at`."""

    noun = "field"
    """What a message calls it."""
    is_mask = False
    """Whether its values are booleans."""

    @abc.abstractmethod
    def at(self, place: Place) -> OverTime:
        """Its values there, which broadcast to the place's shape, as a function of t.

        `place` has an array for each axis of the mesh. What does not change with time is worked out once.
        """

    @property
    def ndim(self) -> int:
        """How many axes it needs. It is the same all along any further ones."""
        return 0

    @property
    def parts(self) -> Sequence["Field"]:
        """The fields that it is made from. It changes and switches when they do."""
        return ()

    @property
    def steady(self) -> bool:
        return all(part.steady for part in self.parts)

    @property
    def last_time(self) -> float:
        """That up to which it is known."""
        return min((part.last_time for part in self.parts), default=math.inf)

    @property
    def vector_axes(self) -> str | None:
        """The coordinate system along whose axes it lies, if it is a component of a vector. None is the mesh's."""
        return next(filter(None, (part.vector_axes for part in self.parts)), None)

    def switches(self, start: float, end: float) -> np.ndarray:
        """The times at which it jumps or has a corner, with all that lie between these two. Steps end on them."""
        return np.concatenate([[], *(part.switches(start, end) for part in self.parts)])

    def pulses(self, start: float, end: float, bounds: np.ndarray | None) -> np.ndarray:
        """The times that cut up its brief changes, within these `bounds` of the mesh."""
        return np.concatenate([[], *(part.pulses(start, end, bounds) for part in self.parts)])

    def require_times(self, start: float, end: float) -> None:
        for part in self.parts:
            part.require_times(start, end)

    def for_system(self, crs: str | None) -> "Field":
        """The same data, for a mesh in this coordinate system."""
        return self

    def fault(self, place: list[float], subject: str) -> HJError | None:
        """Why it has no value at `place`, if it knows."""
        return None

    def __call__(self, *arguments: Any) -> np.ndarray:
        """At x, y, … and t."""
        return self.sample(arguments[:-1], arguments[-1])

    def sample(self, place: Place, t: Any) -> np.ndarray:
        """`t` may be an array too."""
        if self.steady or not np.ndim(t):
            values = self.at(place)(0.0 if self.steady else float(t))
            return np.broadcast_to(values, np.broadcast_shapes(*map(np.shape, place), np.shape(t)))
        *place, t = np.broadcast_arrays(*place, t)
        result = np.empty(t.shape)
        for time in np.unique(t):
            result[t == time] = self.at([x[t == time] for x in place])(float(time))
        return result


@dataclass(frozen=True)
class OfPlace(Field):
    function: Callable[[Place], np.ndarray]

    def at(self, place: Place) -> OverTime:
        return lambda t: self.function(place)


def _frozen(data: Field, place: Place) -> OverTime:
    if not data.steady:
        return data.at(place)
    values = data.at(place)(0.0)
    return lambda t: values


@dataclass(frozen=True)
class Combination(Field):
    """An expression in the coordinates, t and these `fields`."""

    tree: Tree
    fields: Mapping[str, Field]

    @property
    def parts(self) -> Sequence[Field]:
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

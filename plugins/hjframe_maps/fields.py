"""The named fields of a case that come from files: a raster, a series in time and a table of classes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hjframe.fields import Field, OverTime, Place
from hjframe_geometry.errors import HJError
from hjframe_geometry.points import format_point
from hjframe_maps.rasters.raster import Raster

# A time this far beyond the end, as a share of the whole span, is at the end.
_SLACK = 1e-9


class _Timed(Field):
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

    @property
    def vector_axes(self) -> str | None:
        return self.raster.vector_axes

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
class TimeSeries(_Timed):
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
class Classes(Field):
    """A value for each of the `classes`, which are in order, that another field has."""

    name: str
    of: Field
    classes: np.ndarray
    values: np.ndarray

    @property
    def parts(self) -> Sequence[Field]:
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

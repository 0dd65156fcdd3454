"""Gridded data as a function of place, and perhaps of time."""

from __future__ import annotations

import copy
import functools
import itertools
import math
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from numbers import Real
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hjframe.fields import Field
from hjframe_geometry.arrays import Floats, frozen, real_array
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.grid import Grid
from hjframe_geometry.memory import require_memory
from hjframe_geometry.polygons import Domain
from hjframe_geometry.provenance import SystemLike, as_system, differ, noted, parsed
from hjframe_maps.files.projection import to_metres
from hjframe_maps.systems import DEGREES, converter

METHODS = ("linear", "nearest")
# A place or a time this far beyond the end, as a share of the last step, is at the end.
_SLACK = 1e-6
# An outline that has been projected has chords for its curved edges. This many pixels go to one, and a chord may pass
# outside by this share of a pixel, or by as many degrees as one of `LONGEST_EDGE_DEGREES` does.
_PIXELS_TO_A_CHORD, _BULGE, _BULGE_DEGREES = 8, 0.01, 3e-4


class Raster(Field):
    """Values at the nodes of `axes`, in ``ij`` order, to give wherever a function of place is taken.

    Each value stands for the cell about its node, so the raster covers half a cell more than its axes do. With `times`,
    `values` has a frame for each. `method` is "linear" or "nearest", which takes the higher cell in a tie. NaN or a
    mask marks nodata, which is an error where it is needed unless there is a `fill`: a number, or "nearest". `crs` is
    the coordinate system of the axes.
    """

    noun = "raster"
    epoch: datetime | None = None
    """The date at t = 0, if its file has dates."""
    unit: str | None = None
    """That which its file declares for its values."""
    is_by_compass = False
    """Whether its file calls it eastward or northward."""

    def __init__(
        self,
        axes: Iterable[ArrayLike],
        values: ArrayLike,
        times: ArrayLike | None = None,
        *,
        method: str = "linear",
        fill: float | str | None = None,
        crs: SystemLike | None = None,
    ) -> None:
        require_options(method, fill)
        given = [_checked_axis(axis, f"Axis {k}") for k, axis in enumerate(axes if np.iterable(axes) else ())]
        if not given:
            raise HJError("A raster needs a list with one array of coordinates for each axis: Raster([x, y], values).")
        lines = [*([] if times is None else [_checked_axis(times, "The time axis")]), *given]
        array = _checked_values(values, tuple(map(len, lines)), fill is not None)
        descending = tuple(k for k, line in enumerate(lines) if line[0] > line[-1])
        lines, array = [frozen(np.sort(line)) for line in lines], np.ascontiguousarray(np.flip(array, descending))
        for frame in (array[None] if times is None else array) if fill == "nearest" else ():
            _fill_from_nearest(frame, lines[-len(given) :])
        self.axes, self.times = tuple(lines[-len(given) :]), None if times is None else lines[0]
        self.values, self.method, self.is_mask = frozen(array), method, np.asarray(values).dtype == bool
        self.fill = math.nan if fill is None or isinstance(fill, str) else float(fill)
        """The value all over a cell with no data. It is never blended, so a barrier keeps its width."""
        self.own_crs = self.crs = None if crs is None else as_system(crs)
        """`crs` is the system in which it is sampled, and `own_crs` that of its axes."""

    @property
    def ndim(self) -> int:
        """The number of axes of place. In a mesh with more, it is the same all along the further ones."""
        return len(self.axes)

    @property
    def switch_times(self) -> Floats:
        """Those of its frames, and with the method "nearest" those half way between, at which it jumps."""
        times = np.empty(0) if self.times is None else self.times
        return times if self.method == "linear" else np.union1d(times, (times[1:] + times[:-1]) / 2)

    @property
    def steady(self) -> bool:
        return self.times is None

    @property
    def last_time(self) -> float:
        return math.inf if self.times is None else float(self.times[-1])

    @property
    def vector_axes(self) -> str | None:
        return DEGREES if self.is_by_compass and self.own_crs else self.own_crs

    def switches(self, start: float, end: float) -> Floats:
        return self.switch_times

    def project(self, to: SystemLike) -> Raster:
        """The same data, to be sampled in another coordinate system. The places are converted, and never the data."""
        if not self.own_crs or self.ndim < 2:
            raise HJError("The raster has no coordinate system to project from. Say which it is in with crs=.")
        other = copy.copy(self)
        other.crs = as_system(to)
        return other

    def counted_from(self, epoch: datetime) -> Raster:
        """The same data, with its times in seconds from this date. One that has no zone is in UTC."""
        if not isinstance(epoch, datetime) or self.epoch is None or self.times is None:
            raise HJError("epoch is a datetime, and is for a raster whose times are dates.")
        other, epoch = copy.copy(self), epoch.replace(tzinfo=epoch.tzinfo or UTC)
        other.epoch, other.times = epoch, frozen(self.times + (self.epoch - epoch).total_seconds())
        return other

    def for_system(self, crs: str | None) -> Raster:
        """Projected, if both systems are known."""
        return self.project(crs) if self.ndim > 1 and differ(self.crs, crs) else self

    def __call__(self, *arguments: Any) -> Floats:
        """At x, y, … and, if it has times, t."""
        if len(arguments) != self.ndim + (self.times is not None):
            raise HJError(f"{self!r} takes {self.ndim} coordinates{'' if self.times is None else ' and a time'}.")
        values = np.array(self.sample(arguments[: self.ndim], 0.0 if self.steady else arguments[-1]))
        if np.isnan(values).any():
            index = tuple(np.argwhere(np.isnan(values))[0])
            raise self.fault([np.broadcast_to(x, values.shape)[index] for x in arguments[: self.ndim]], "The raster")
        return values

    def at(self, place: Iterable[ArrayLike]) -> Callable[[Any], Floats]:
        """NaN outside, and where there is no data. Each frame is interpolated once while it is in use."""
        indices = self._indices(place)
        if (times := self.times) is None:
            return lambda t: self._interpolate(self.values, indices)
        frame = functools.lru_cache(maxsize=3)(lambda k: self._interpolate(self.values[k], indices))

        def at_time(t: float) -> Floats:
            if not times[0] - _SLACK * (times[1] - times[0]) <= t <= times[-1] + _SLACK * (times[-1] - times[-2]):
                raise HJError(
                    f"A raster has the times {times[0]:g} to {times[-1]:g}, and is needed at t = {t:g}. Keep the run "
                    "within them, or give it more frames."
                )
            position = float(np.interp(t, times, np.arange(len(times))))
            before, weight = divmod(position if self.method == "linear" else math.floor(position + 0.5), 1)
            return frame(int(before)) + weight * (frame(int(before) + bool(weight)) - frame(int(before)))

        return at_time

    def fault(self, place: list[float], subject: str) -> HJError:
        """Why it has no value at `place`."""
        where = "(" + ", ".join(f"{x:.8g}" for x in place) + ")"
        if not np.isnan(self._indices(place)).any():
            return HJError(f"{subject} has no data at {where}. Give it a fill: a number, or 'nearest'.")
        extent = " × ".join(f"[{edges[0]:.8g}, {edges[-1]:.8g}]" for edges in map(_edges, self.axes))
        return HJError(
            f"{subject} does not cover {where}: it spans {extent}. Use a larger raster or a smaller domain. If the two "
            "are in different coordinate systems, give each its crs."
        )

    def outline(self, *, above: float = -math.inf, below: float = math.inf) -> Domain:
        """The cells that have data, and whose value is greater than `above` and less than `below`, as polygons."""
        if self.ndim != 2 or (self.times is not None and (above, below) != (-math.inf, math.inf)):
            raise HJError(f"An outline needs a raster with two axes, and no times if it has limits, not {self!r}.")
        values = np.where(np.isnan(self.values), self.fill, self.values)
        if not (mask := (values > above) & (values < below) if self.times is None else ~self.lacks_data()).any():
            raise HJError(f"No cell of {self!r} has a value above {above:g} and below {below:g}.")
        column, row = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
        require_memory(1000 * len(row), f"The outline of {len(row) // 2:,} runs of cells")
        # In whole numbers the union is exact, and so is the removal of the vertices along its straight edges.
        cells = shapely.union_all(shapely.box(column[::2], row[::2], column[::2] + 1, row[1::2])).simplify(0)
        x, y = map(_edges, self.axes)
        if differ(self.own_crs, self.crs):
            cells = cells.segmentize(_PIXELS_TO_A_CHORD)
        domain = shapely.transform(cells, lambda i, j: (_at_index(x, i), _at_index(y, j)), interleaved=False)
        if differ(self.own_crs, self.crs):
            return to_metres([domain], self.own_crs, self.crs, repair=True)
        return noted(domain, self.crs, self.grid() if self.method == "nearest" else None)

    def lacks_data(self) -> np.ndarray:
        """Whether each cell has neither a value nor a fill, at any time."""
        return np.array(np.isnan(self.values).any(axis=() if self.times is None else 0) & math.isnan(self.fill))

    def grid(self) -> Grid:
        """One with a node at the centre of each cell."""
        if differ(self.own_crs, self.crs):
            raise HJError("This raster is projected, so its cells do not lie on a grid. Give cells or spacing.")
        return Grid(self.axes).in_system(self.crs)

    def _indices(self, place: Iterable[ArrayLike]) -> Floats:
        """``(d, ...)`` as fractions, and NaN outside."""
        x = list(np.broadcast_arrays(*[np.asarray(each, float) for each in place][: self.ndim]))
        if self.own_crs and self.ndim > 1:
            if differ(self.crs, self.own_crs):
                x[:2] = map(np.asarray, converter(self.crs, self.own_crs)(x[0].copy(), x[1].copy()))
            x[0] = nearest_turn(x[0], self.axes[0], self.own_crs)
        rows, axes = [], list(self.axes)
        if self._goes_round:
            axes[0], x[0] = np.append(axes[0], axes[0][0] + 360), x[0] + 360 * (x[0] < axes[0][0])
        for axis, values in zip(axes, x, strict=True):
            low, high = _edges(axis)[[0, -1]] + self._slack(axis) * np.array([-1, 1])
            rows.append(
                np.where((low <= values) & (values <= high), np.interp(values, axis, np.arange(len(axis))), np.nan)
            )
        return np.array(rows)

    @functools.cached_property
    def _goes_round(self) -> bool:
        return self.ndim > 1 and goes_round(self.axes[0], self.own_crs)

    def _slack(self, axis: Floats) -> float:
        step = float(np.diff(axis).min())
        if not differ(self.crs, self.own_crs):
            return _SLACK * step
        return max(_BULGE * step, _BULGE_DEGREES * parsed(self.own_crs).is_geographic)

    def _nearest(self, frame: Floats, indices: Floats) -> Floats:
        """With no fill, a place on the edge of the data has the value of the cell that has one."""
        values = frame[tuple(np.floor(indices + (0.5 + _SLACK)).astype(np.intp))]
        if math.isnan(self.fill):
            reach = _BULGE if differ(self.crs, self.own_crs) else _SLACK
            for shift in itertools.product((0.5 + reach, 0.5 - reach), repeat=self.ndim):
                missing = np.flatnonzero(np.isnan(values))
                values[missing] = frame[tuple(np.floor(indices[:, missing] + np.c_[list(shift)]).astype(np.intp))]
        return values

    def _interpolate(self, frame: Floats, indices: Floats) -> Floats:
        from scipy.ndimage import map_coordinates

        flat, frame = indices.reshape(self.ndim, -1), np.concatenate([frame, frame[:1]]) if self._goes_round else frame
        inside = ~np.isnan(flat).any(axis=0)
        flat = np.where(inside, flat, 0)
        values = self._nearest(frame, flat)
        if self.method == "linear":
            known, values = ~np.isnan(values), map_coordinates(frame, flat, order=1, mode="nearest")
            # Beside nodata, the other corners of the cell share its weight.
            if len(beside := np.flatnonzero(known & np.isnan(values))):
                parts = np.nan_to_num(frame), ~np.isnan(frame)
                total, weight = (map_coordinates(each, flat[:, beside], float, 1, "nearest") for each in parts)
                values[beside] = total / weight
        values[np.isnan(values)] = self.fill
        return np.where(inside, values, np.nan).reshape(indices.shape[1:])

    def __repr__(self) -> str:
        frames = "" if self.times is None else f", {len(self.times)} times"
        return f"<Raster: {' × '.join(str(len(axis)) for axis in self.axes)}{frames}, {self.method}>"


def goes_round(axis: Floats, system: str | None) -> bool:
    """Whether these longitudes lack only the one that would repeat the first."""
    gap = 360 - (axis[-1] - axis[0])
    return bool(system and len(axis) > 1 and 1e-9 < gap < 1.01 * np.diff(axis).max() and parsed(system).is_geographic)


def nearest_turn(x: Floats, axis: Floats, system: str) -> Floats:
    """Longitudes, moved by whole turns towards `axis`. In a projected system x stays as it is."""
    with np.errstate(invalid="ignore"):
        return x - 360 * np.round((x - (axis[0] + axis[-1]) / 2) / 360) if parsed(system).is_geographic else x


def require_options(method: Any, fill: Any) -> None:
    if method not in METHODS:
        raise HJError(f"A raster has no method {method!r}. {choices(str(method), METHODS)}")
    if not (
        fill is None or (fill == "nearest" if isinstance(fill, str) else isinstance(fill, Real) and math.isfinite(fill))
    ):
        raise HJError(f"A raster's fill is a finite number or 'nearest', not {fill!r:.60}.")


def _at_index(line: Floats, index: Floats) -> Floats:
    return np.interp(index, np.arange(len(line)), line)


def _edges(axis: Floats) -> Floats:
    """Those of the cells about the nodes."""
    return np.concatenate(
        [[1.5 * axis[0] - 0.5 * axis[1]], (axis[1:] + axis[:-1]) / 2, [1.5 * axis[-1] - 0.5 * axis[-2]]]
    )


def _checked_axis(given: ArrayLike, subject: str) -> Floats:
    axis = None if np.asarray(given).dtype.kind in "Mm" else real_array(given)
    if axis is None or axis.ndim != 1 or len(axis) < 2 or not np.isfinite(axis).all():
        raise HJError(f"{subject} of a raster must be a flat array of two or more finite numbers.")
    if not ((np.diff(axis) > 0).all() or (np.diff(axis) < 0).all()):
        raise HJError(f"{subject} of a raster must increase or decrease throughout. Sort it, and remove repeats.")
    return axis


def _checked_values(given: ArrayLike, shape: tuple[int, ...], has_fill: bool) -> Floats:
    """A copy, with NaN for nodata. With no fill, an infinite value is an error only where it is needed."""
    try:
        array: np.ma.MaskedArray = np.ma.asarray(given)
    except ValueError:
        array = np.ma.asarray(None)
    if array.dtype.kind not in "biuf":
        raise HJError("A raster's values must be an array of real numbers.")
    if array.shape != shape:
        remedy = " Transpose them: an image has its rows first." if array.shape[::-1] == shape else ""
        raise HJError(f"A raster's values have the shape {array.shape}, but its times and axes make {shape}.{remedy}")
    require_memory(17 * array.size, f"A raster of {array.size:,} values")
    values = np.array(array.data, float)
    values[np.ma.getmaskarray(array)] = np.nan
    if np.isinf(values).any() and has_fill:
        at = tuple(np.argwhere(np.isinf(values))[0].tolist())
        raise HJError(f"A raster's value is {values[at]} at index {at}. Make it finite, or NaN if it is to be filled.")
    values[np.isinf(values)] = np.nan
    return values


def _fill_from_nearest(frame: Floats, axes: list[Floats]) -> None:
    from scipy.ndimage import distance_transform_edt

    if (missing := np.isnan(frame)).any() and not missing.all():
        steps = [np.diff(axis).mean() for axis in axes]
        frame[...] = frame[tuple(distance_transform_edt(missing, steps, return_distances=False, return_indices=True))]

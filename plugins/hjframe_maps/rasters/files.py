"""What the readers of rasters have in common."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import available_memory, format_bytes
from hjframe_geometry.provenance import differ
from hjframe_maps.rasters.raster import goes_round, nearest_turn
from hjframe_maps.systems import converter

# The file's own values, their mask, and two copies as doubles.
_BYTES_PER_VALUE = 27
# This many cells are kept beyond a window, and this many places on each of its sides are converted to find it.
_MARGIN, _SAMPLES = 2, 33


class Header(NamedTuple):
    """All but the values."""

    axes: list[Floats]
    times: Floats | None
    crs: str | None
    read: Callable[[list[slice]], np.ndarray]
    """The values within these slices of the axes, as a `Raster` takes them."""
    left_out: Sequence[str] = ()
    unit: str | None = None
    epoch: datetime | None = None
    is_by_compass: bool = False


def window(axes: list[Floats], own: str | None, bounds: Floats | None, system: str | None) -> list[slice]:
    """What is needed of each axis to cover ``bounds``, which are ``(d, 2)`` and in ``system``."""
    if bounds is None:
        return [slice(0, len(axis)) for axis in axes]
    wanted: list[np.ndarray] = list(bounds[: len(axes)]) + axes[len(bounds) :]
    if own and len(bounds) > 1 and len(axes) > 1:
        x, y = (each.ravel() for each in np.meshgrid(*np.linspace(bounds[:2, 0], bounds[:2, 1], _SAMPLES).T))
        x, y = converter(system, own)(x, y) if differ(system, own) else (x, y)
        wanted[:2] = nearest_turn(x, axes[0], own), y
        if (
            goes_round(np.sort(axes[0]), own)
            and not axes[0].min() <= wanted[0].min() <= wanted[0].max() <= axes[0].max()
        ):
            wanted[0] = axes[0]
        # Round a pole, the nearest latitude lies between the samples.
        if np.ptp(wanted[0]) > 180 and differ(system, own) and np.ptp(axes[0]) <= 360 and np.abs(y).max() <= 90:
            wanted[:2] = axes[0], np.append(y, np.copysign(90, y.mean()))
    return [_stretch(axis, x[np.isfinite(x)]) for axis, x in zip(axes, wanted, strict=True)]


def _stretch(axis: Floats, x: Floats) -> slice:
    order = np.argsort(axis)
    places = np.interp(x, axis[order], order) if len(x) else order
    return slice(max(int(places.min()) - _MARGIN, 0), min(int(places.max()) + 2 + _MARGIN, len(axis)))


def require_room(count: int) -> None:
    if (needed := _BYTES_PER_VALUE * count) > (room := available_memory()):
        raise HJError(
            f"Its {count:,} values need about {format_bytes(needed)} of memory, but only {format_bytes(room)} is "
            "available. Read a part of it with within=mesh, or make a coarser copy."
        )

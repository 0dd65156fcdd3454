"""The slope of a terrain model."""

from collections.abc import Sequence

import numpy as np

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError
from hjframe_geometry.provenance import differ, parsed
from hjframe_maps.measures import metres_in
from hjframe_maps.rasters.raster import Raster
from hjframe_maps.systems import converter


class Slopes:
    """Central differences between the raster's own cells, and one-sided ones beside nodata. A fill is level."""

    def __init__(self, heights: Raster, ground: bool = False) -> None:
        """The rise is in the unit of the map on which it is sampled, or in metres on the `ground`."""
        if heights.ndim != 2 or heights.times is not None:
            raise HJError(f"A slope needs a raster with two axes and no times, not {heights!r}.")
        self._own, self._system = heights.own_crs, heights.crs
        options = {"method": heights.method, "fill": None if np.isnan(heights.fill) else 0, "crs": self._own}
        scale = _height_unit(heights) / (1 if ground else _map_unit(self._system) or _height_unit(heights))
        self._along = [
            Raster(heights.axes, scale * _differences(heights.values, k, line), **options).for_system(self._system)  # type: ignore[arg-type]
            for k, line in enumerate(heights.axes)
        ]

    def __call__(self, place: Sequence[Floats]) -> Floats:
        """``(2, ...)`` the rise along x and y, for each unit of the system in which the raster is sampled."""
        x, y = np.broadcast_arrays(*place[:2])
        own = np.array([raster(x, y) for raster in self._along])
        if not differ(self._system, self._own):
            return own
        convert, step = converter(self._system, self._own), 1e-5 if parsed(self._system).is_geographic else 1.0
        moves = (np.subtract(convert(x + dx, y + dy), convert(x - dx, y - dy)) for dx, dy in ((step, 0), (0, step)))
        return np.array([(own * move).sum(axis=0) / (2 * step) for move in moves])


def _map_unit(system: str | None) -> float | None:
    """In metres. A map in degrees has its heights in metres."""
    return (
        None
        if not system
        else 1.0
        if parsed(system).is_geographic
        else parsed(system).axis_info[0].unit_conversion_factor
    )


def _height_unit(heights: Raster) -> float:
    """In metres: that of the values, or else of the system's vertical axis, or else of its other axes."""
    axes = parsed(heights.own_crs).axis_info if heights.own_crs else []
    vertical = axes[2].unit_conversion_factor if len(axes) > 2 else None
    return metres_in(str(heights.unit)) or vertical or _map_unit(heights.own_crs) or 1.0


def _differences(values: Floats, axis: int, line: Floats) -> Floats:
    steps = np.diff(np.moveaxis(values, axis, -1)) / np.diff(line)
    both = np.array([np.pad(steps, [(0, 0), ends], constant_values=np.nan) for ends in ((1, 0), (0, 1))])
    mean = np.moveaxis(np.nansum(both, axis=0) / np.maximum(np.isfinite(both).sum(axis=0), 1), -1, axis)
    return np.where(np.isnan(values), np.nan, mean)

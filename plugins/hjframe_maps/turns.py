"""Shapes on a map that goes round the earth, where x and x + `turn` are one place. A `turn` of 0 changes nothing."""

import numpy as np
import shapely
from shapely.affinity import translate

from hjframe_geometry.arrays import Floats
from hjframe_geometry.polygons import simple_parts


def short_way(shape: shapely.Geometry, turn: float, areas: bool = True) -> shapely.Geometry:
    """With no edge that goes more than half way round. An edge of a whole turn, and a ring round a pole, stay."""
    if not (turn and shape and shape.bounds[2] - shape.bounds[0] > turn / 2):
        return shape
    moved = []
    for part in simple_parts(shape):
        is_area = isinstance(part, shapely.Polygon)
        paths = [shapely.get_coordinates(path)[:, 0] for path in (shapely.get_rings(part) if is_area else [part])]
        shifts = [_shifts(x, turn) for x in paths]
        if is_area and (not areas or any(shift[-1] for shift in shifts)):
            shifts = [0 * x for x in paths]
        middle = (paths[0] + shifts[0]).mean()
        moved += [
            shift + turn * np.round((middle - (x + shift).mean()) / turn) * shifts[0].any()
            for x, shift in zip(paths, shifts, strict=True)
        ]
    return _shifted(shape, np.concatenate(moved))


def _shifts(x: Floats, turn: float) -> Floats:
    steps = np.diff(x, prepend=x[0]) / turn
    return -turn * np.cumsum(np.where(np.abs(np.abs(steps) - 1) < 1e-12, 0, np.round(steps)))


def towards(shape: shapely.Geometry, bounds: Floats | None, turn: float) -> shapely.Geometry:
    """With each part that misses these `bounds` of x moved by whole turns, to be nearest to them."""
    if bounds is None or not (turn and shape):
        return shape
    parts = simple_parts(shape)
    west, east = shapely.bounds(parts)[:, ::2].T
    turns = np.round((np.mean(bounds) - (west + east) / 2) / turn) * ((east < bounds[0]) | (west > bounds[1]))
    return _shifted(shape, np.repeat(turn * turns, shapely.get_num_coordinates(parts)))


def _shifted(shape: shapely.Geometry, shifts: Floats) -> shapely.Geometry:
    if not shifts.any():
        return shape
    return shapely.transform(shape, lambda x, *rest: (x + shifts, *rest), include_z=shape.has_z, interleaved=False)


def cut_at_date_line(lines: shapely.Geometry) -> shapely.MultiLineString:
    """Lines in degrees, in parts whose longitudes lie from -180 to 180. Each keeps its direction."""
    parts = []
    for line in simple_parts(short_way(lines, 360)):
        first, last = np.floor(np.add(line.bounds[::2], [180, 180 - 1e-9]) / 360).astype(int)
        for turns in range(first, max(first, last) + 1):
            moved = translate(line, -360.0 * turns)
            clipped = moved if first >= last else shapely.clip_by_rect(moved, -180, -91, 180, 91)
            parts += [part for part in simple_parts(clipped) if part.length]
    return shapely.MultiLineString(parts)

"""Values at the front, carried out along its normals: each point takes the value at the nearest place on the front."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hjframe.fields import FieldLike, as_function, is_array
from hjframe.interpolation import sample
from hjframe_fronts.crossings import NO_FRONT, Crossings, checked_field, find_crossings, unit
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.fields import as_field
from hjframe_geometry.points import Mesh, format_point


def extend(mesh: Mesh, phi: ArrayLike, values: FieldLike, *, periodic: Sequence[int] = ()) -> np.ndarray:
    """A field that has the `values` at the front ``phi = 0``, and is constant along its normals. They go round walls.

    `values` is a function of place, or an array on the mesh that may be NaN away from the front, or on one side of it.
    `periodic` lists the numbers of a grid's periodic axes.
    """
    field, wraps = checked_field(mesh, phi, periodic, "extend")
    if (front := find_crossings(mesh, field, wraps)) is None:
        raise HJError(NO_FRONT)
    nearest, feet = front.nearest, _feet(mesh, front, periodic)
    if isinstance(mesh, EmbeddedMesh):
        nearest, is_direct = _within_domain(mesh, front)
        feet = np.where(is_direct[:, None], feet, front.places[nearest])
    if not is_array(values):
        return as_function(values, mesh.ndim, "the values").for_system(mesh.crs)(*feet.T).reshape(mesh.shape)
    array: Any = values
    given = as_field(np.ma.filled(array.astype(float), np.nan) if np.ma.isMA(array) else array, mesh.shape)
    given = np.where(np.isfinite(given), given, np.nan)
    found = sample(mesh, given, feet, periodic)
    return np.where(np.isnan(found), _at_crossings(given, front)[nearest], found).reshape(mesh.shape)


def _feet(mesh: Mesh, front: Crossings, periodic: Sequence[int]) -> np.ndarray:
    """From the nearest crossing, one secant step along the front, to where the normal points at the point."""

    def along(offsets: np.ndarray, normals: np.ndarray) -> np.ndarray:
        return offsets - (offsets * normals).sum(axis=1, keepdims=True) * normals

    starts, radii = front.places[front.nearest], front.radii[front.nearest, None]
    first = along(front.offsets, front.normals[front.nearest])
    steps = radii / 2 * unit(first)
    slopes = [sample(mesh, each.reshape(mesh.shape), starts + steps, periodic) for each in front.slopes.T]
    second = along(front.offsets - steps, unit(np.nan_to_num(np.column_stack(slopes))))
    with np.errstate(all="ignore"):
        shares = np.nan_to_num((first * first).sum(axis=1) / ((first - second) * first).sum(axis=1))
    return starts + shares.clip(0, 2)[:, None] * steps


def _within_domain(mesh: EmbeddedMesh, front: Crossings) -> tuple[np.ndarray, np.ndarray]:
    """The nearest crossing to each point by a way within the domain; and whether the straight way will do."""
    from hjframe_fronts.travel.marching import nearest_pieces
    from hjframe_fronts.travel.sources import Source

    pieces = nearest_pieces(mesh, Source.at(front.places))
    pieces = np.where(pieces < 0, front.nearest, pieces)
    lines = np.stack([mesh.points, front.places[front.nearest]], axis=1)
    doubtful = np.flatnonzero(pieces != front.nearest)
    is_direct = np.ones(mesh.size, bool)
    room = mesh.domain.buffer(1e-6 * mesh.spacing.min(), join_style="mitre")
    shapely.prepare(room)
    is_direct[doubtful] = shapely.covers(room, shapely.linestrings(lines[doubtful]))
    return np.where(is_direct, front.nearest, pieces), is_direct


def _at_crossings(values: np.ndarray, front: Crossings) -> np.ndarray:
    """An end of a side that has no value takes the other's."""
    ends = values.ravel()[front.edges]
    start, end = np.where(np.isnan(ends), ends[::-1], ends)
    if np.isnan(start).any():
        place = format_point(front.places[np.isnan(start).argmax()])
        raise HJError(
            f"The values are not finite on either side of the front at {place}. Give them within a cell of it."
        )
    return start + front.fractions * (end - start)

"""A field as a function of place."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe.interpolation import cells, grids
from hjframe_geometry import Grid, HJError
from hjframe_geometry.arrays import real_array
from hjframe_geometry.cells import tessellate
from hjframe_geometry.fields import as_field
from hjframe_geometry.gradients import gradient
from hjframe_geometry.points import Mesh, plane_of


def flat_view(values: np.ndarray) -> np.ndarray:
    """Read-only, as a frame from disk is, so that one kernel serves all."""
    view = np.ascontiguousarray(values, float).reshape(-1).view(np.ndarray)
    view.flags.writeable = False
    return view


class Interpolant:
    """From points ``(..., d)`` to φ and ∇φ there, ``(...)`` and ``(..., d)``. Both are NaN outside the mesh.

    φ is linear within each cell. So is ∇φ, between its differences at the nodes, which makes it continuous and of
    second order. A point on the edge, to rounding, is inside, and a periodic axis has no outside.
    """

    def __init__(self, mesh: Mesh, values: ArrayLike, periodic: Sequence[int] = (), slopes: bool = True) -> None:
        field, self._ndim, self._columns = as_field(values, mesh.shape), mesh.ndim, 1 + slopes * mesh.ndim
        self._on_grid = isinstance(mesh, Grid)
        self._data: tuple[Any, ...]
        if isinstance(mesh, Grid):
            self._data = *grids.Lattice.of(mesh, periodic), flat_view(field)
        else:
            plane, further = plane_of(mesh), grids.Lattice.of(mesh.grid, periodic)
            columns = [field, *(np.moveaxis(gradient(mesh, field), -1, 0) if slopes else ())]
            table = np.array([tessellate(plane).extend(column.reshape(plane.size, -1)) for column in columns])
            self._data = cells.cells_of(plane), table, further.lines, further.layout

    def __call__(self, points: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        found = self.table(points)
        return found[0] if found.ndim == 1 else found[..., 0], found[..., 1:]

    def table(self, points: ArrayLike) -> np.ndarray:
        """φ, and then any slopes, along the last axis."""
        is_ready = (
            type(points) is np.ndarray
            and points.dtype.char == "d"
            and points.shape[-1:] == (self._ndim,)
            and self._ndim > 1
        )
        places: Any = points if is_ready else self._checked(points)
        flat = places.reshape(-1, self._ndim).copy()
        out = np.empty((len(flat), self._columns))
        (grids if self._on_grid else cells).interpolate(*self._data, flat, out, np.empty((3, self._ndim)))
        return out[0] if places.ndim == 1 else out.reshape(*places.shape[:-1], self._columns)

    def _checked(self, points: ArrayLike) -> np.ndarray:
        """On a 1D grid they may be plain coordinates."""
        places = real_array(points)
        if places is not None and self._ndim == 1 and (places.ndim < 2 or places.shape[-1] != 1):
            places = places[..., None]
        if places is None or places.shape[-1:] != (self._ndim,):
            found = "are not real numbers" if places is None else f"have shape {places.shape}"
            raise HJError(f"The points {found}. Give an array of shape (..., {self._ndim}), one row a point.")
        return places


def sample(mesh: Mesh, values: ArrayLike, points: ArrayLike, periodic: Sequence[int] = ()) -> np.ndarray:
    """The values alone."""
    return Interpolant(mesh, values, periodic, slopes=False).table(points)[..., 0]

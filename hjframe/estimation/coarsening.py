"""The same problem on a mesh with half as many cells along each axis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.spatial import KDTree

from hjframe.problem import Problem
from hjframe.stepping.statement import Statement
from hjframe_geometry import Grid, Prism, embed
from hjframe_geometry.points import Mesh, background, plane_of


def halved(mesh: Mesh, axes: list[int]) -> Mesh:
    """Along these `axes`. Its nodes are among the mesh's own, unless a grid has an odd number of cells."""
    if isinstance(mesh, Grid):
        lines = [_with_cells(line, len(line) // 2) if axis in axes else line for axis, line in enumerate(mesh.axes)]
        return Grid(lines, crs=mesh.crs)
    if isinstance(mesh, Prism):
        further = background(halved(mesh.grid, axes)).axes[2:]
        return Prism(plane_of(halved(mesh.base, axes)), list(further))  # type: ignore[arg-type]
    # A background grid may reach beyond its domain, so an odd one gains a cell.
    even = [np.pad(line, (0, 1 - len(line) % 2), "reflect", reflect_type="odd") for line in mesh.grid.axes]
    lines = [line[::2] if axis in axes else line for axis, line in enumerate(even)]
    return embed(mesh.domain, grid=Grid(lines, crs=mesh.crs))


def shifted(line: Grid, share: float) -> Grid:
    """With all its nodes but the two ends moved by this `share` of a cell."""
    numbers = np.arange(line.size)
    return Grid([np.interp(numbers + np.pad(np.full(line.size - 2, share), 1), numbers, line.axes[0])], crs=line.crs)


def _with_cells(line: np.ndarray, cells: int) -> np.ndarray:
    return np.interp(np.linspace(0, len(line) - 1, cells + 1), np.arange(len(line)), line)


def restricted(values: np.ndarray, fine: Mesh, coarse: Mesh, interpolant: Callable = CubicSpline) -> np.ndarray:
    """A field on `fine`, at the points of `coarse`."""
    if not (isinstance(fine, Grid) or isinstance(coarse, Grid)):
        old_plane, new_plane = plane_of(fine), plane_of(coarse)
        values = values[KDTree(old_plane.points / old_plane.spacing).query(new_plane.points / old_plane.spacing)[1]]
    for axis in range((0 if isinstance(fine, Grid) else 2) - fine.ndim, 0):
        old, new = background(fine).axes[axis], background(coarse).axes[axis]
        if np.isin(new, old).all():
            values = values.take(np.searchsorted(old, new), axis)
        else:
            values = interpolant(old, values, axis=axis)(new)
    return np.ascontiguousarray(values)


def restated(problem: Problem, mesh: Mesh) -> Statement:
    """On a coarser `mesh`. Functions are evaluated there, and arrays are restricted to it."""

    def carried(data: Any, bounded: bool = False) -> Any:
        # A spline would overshoot, and could make a speed negative.
        interpolant = PchipInterpolator if bounded else CubicSpline
        return restricted(data, problem.mesh, mesh, interpolant) if isinstance(data, np.ndarray) else data

    return problem.statement_on(mesh, carried)

"""Level sets of a field on a 3D grid as triangles, by scikit-image's marching cubes, and their sizes."""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_geometry.fields import as_field
from hjframe_geometry.grid import Grid
from hjframe_geometry.prism import Mesh

# The library works in single precision. Heights are kept this share of a rise across a cell from 0, so that the
# vertices round a node stay distinct and the surface stays closed.
_CLEARANCE = 1e-4


def isosurface(mesh: Mesh, values: ArrayLike, level: float, capped: bool = False) -> tuple[Floats, Ints]:
    """The points and the triangles, which face away from ``values <= level``. It is `capped` by the grid's sides."""
    if not (isinstance(mesh, Grid) and mesh.ndim == 3):
        raise HJError(f"A surface needs a 3D grid, and this is {mesh!r}. In 2D use contour.")
    if not isinstance(level, Real) or not math.isfinite(level):
        raise HJError(f"level must be one finite number, not {level!r}.")
    measure, height = import_extra("skimage.measure", "A surface", "solids"), as_field(values, mesh.shape) - level
    inside = height <= 0
    if not inside.any() or (inside.all() and not capped):
        return np.empty((0, 3)), np.empty((0, 3), np.int64)
    rises = np.concatenate([np.abs(np.diff(height, axis=k))[np.diff(inside, axis=k)] for k in range(3)])
    height = np.where(inside, -1, 1) * np.abs(height / (np.median(rises) if len(rises) else 1)).clip(_CLEARANCE, 1e30)
    indices, triangles = measure.marching_cubes(np.pad(height, int(capped), constant_values=1), 0)[:2]
    points = [
        np.interp(index.astype(float) - capped, np.arange(len(axis)), axis)
        for index, axis in zip(indices.T, mesh.axes, strict=True)
    ]
    return np.column_stack(points), triangles.astype(np.int64)


def require_surfaces(mesh: Mesh, level: float = 0.0) -> None:
    """Raise now whatever `isosurface` would."""
    isosurface(mesh, np.full(mesh.shape, np.inf), level)


def area_of(points: Floats, triangles: Ints) -> float:
    a, b, c = points[triangles.T]
    return float(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2)


def volume_of(points: Floats, triangles: Ints) -> float:
    """Within a closed surface, by the divergence theorem."""
    a, b, c = (points - points[:1].sum(axis=0))[triangles.T]
    return float((a * np.cross(b, c)).sum() / 6)

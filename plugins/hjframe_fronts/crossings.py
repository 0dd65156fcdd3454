"""The front φ = 0 as the places where it crosses the sides of cells, and the nearest of them to each point."""

import numbers
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hjframe.fields import finite_array
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.cells import tessellate
from hjframe_geometry.fields import as_field
from hjframe_geometry.gradients import gradient
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh, background, plane_of

NO_FRONT = "The values do not change sign, so there is no front. Subtract the level that marks it."


class Crossings(NamedTuple):
    phi: np.ndarray
    slopes: np.ndarray
    """Both are flat, and scaled so that their squares stay in range."""
    edges: np.ndarray
    """(2, n): the ends of the sides that are crossed, as flat indices."""
    fractions: np.ndarray
    """How far along each the front is."""
    places: np.ndarray
    normals: np.ndarray
    radii: np.ndarray
    """Each crossing stands for a disc of the front, wide enough to meet those of its neighbours."""
    nearest: np.ndarray
    offsets: np.ndarray
    """From its nearest crossing to each point."""


def checked_field(
    mesh: Mesh, values: ArrayLike, periodic: Sequence[int], function: str
) -> tuple[np.ndarray, np.ndarray]:
    """With a flag for each axis, from the numbers of the `periodic` ones."""
    if not isinstance(mesh, Grid | EmbeddedMesh):
        raise HJError(
            f"The first argument of {function} must be a grid or an embedded mesh, not a {type(mesh).__name__}."
        )
    field = as_field(finite_array(values, "the values"), mesh.shape)
    axes = range(mesh.ndim if isinstance(mesh, Grid) else 0)
    if not np.iterable(periodic) or not all(_is_axis(axis, axes) for axis in periodic):
        raise HJError(f"periodic must list axes of a grid by number, such as [0, 1], not {periodic!r}.")
    return field, np.isin(range(mesh.ndim), list(periodic))


def find_crossings(mesh: Mesh, field: np.ndarray, periodic: np.ndarray) -> Crossings | None:
    """None if there is no front."""
    from scipy.spatial import KDTree

    edges = _cut_edges(mesh, field <= 0)
    if not edges.size:
        return None
    require_memory(8 * (6 * mesh.ndim + 6) * mesh.size, f"Finding the front on {mesh}")
    field = field / np.abs(field.flat[edges]).max()
    phi, points = field.ravel(), mesh.points.reshape(-1, mesh.ndim)
    slopes = gradient(mesh, field).reshape(points.shape)

    start, end = edges
    fraction = (phi[start] / (phi[start] - phi[end]))[:, None]
    places = points[start] + fraction * (points[end] - points[start])
    normals = unit(slopes[start] + fraction * (slopes[end] - slopes[start]))

    low, high = mesh.bounds.T
    periods = np.where(periodic, high - low, 0)
    wrapped = np.where(periodic, (places - low) % (high - low), places - low)
    nearest = KDTree(wrapped, boxsize=periods if periodic.any() else None).query(points - low)[1]
    offsets = points - places[nearest]
    offsets -= periods * np.round(offsets / (high - low))
    return Crossings(
        phi, slopes, edges, fraction[:, 0], places, normals, _half_diagonals(mesh, places), nearest, offsets
    )


def _cut_edges(mesh: Mesh, inside: np.ndarray) -> np.ndarray:
    """``(2, n)``: the ends of the cells' sides that have the front between them, as flat indices."""
    if isinstance(mesh, Grid):
        pairs = []
        for axis in range(mesh.ndim):
            start = np.ravel_multi_index(np.nonzero(np.diff(inside, axis=axis)), mesh.shape)
            pairs.append([start, start + int(np.prod(mesh.shape[axis + 1 :]))])
        return np.hstack(pairs)
    cells = tessellate(plane_of(mesh))
    edges = np.hstack([[c.ravel(), np.roll(c, 1, axis=1).ravel()] for c in (cells.quads, cells.triangles)])
    # The outline's own vertices are corners of cells too, but they hold no value.
    edges = edges[:, edges.max(axis=0) < mesh.size]
    return np.unique(np.sort(edges[:, inside[edges[0]] != inside[edges[1]]], axis=0), axis=1)


def _half_diagonals(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    pairs = zip(background(mesh).axes, points.T, strict=True)
    return np.linalg.norm([np.diff(axis)[np.searchsorted(axis[1:-1], x)] for axis, x in pairs], axis=0) / 2


def unit(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def _is_axis(given: object, axes: range) -> bool:
    return isinstance(given, numbers.Integral) and not isinstance(given, bool) and given in axes

"""The signed distance to the zero level of a field, by geometry: there is no iteration to drift in."""

from __future__ import annotations

import numbers
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hjframe.expressions import finite_array
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.cells import tessellate
from hjframe_geometry.fields import as_field
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh, background, coordinates_at
from hjframe_geometry.sampling import gradient, sample

_EVENING_PASSES = 16
# In cells. A shorter detour is not told from the error of the fast marching pass.
_MARCHING_ERROR = 0.1


def reinitialise(mesh: Mesh, values: ArrayLike, *, periodic: Sequence[int] = ()) -> np.ndarray:
    """The signed distance to the front ``values = 0``, which stays where it is. No point changes its sign.

    `periodic` lists the numbers of a grid's periodic axes. On an embedded mesh the distance goes round walls.
    """
    if not isinstance(mesh, Grid | EmbeddedMesh):
        raise HJError(f"The first argument of reinitialise must be a mesh, not a {type(mesh).__name__}.")
    field = as_field(finite_array(values, "the values"), mesh.shape)
    axes = range(mesh.ndim if isinstance(mesh, Grid) else 0)
    if not np.iterable(periodic) or not all(_is_axis(axis, axes) for axis in periodic):
        raise HJError(f"periodic must list axes of a grid by number, such as [0, 1], not {periodic!r}.")
    distance = distance_to_front(mesh, field, np.isin(range(mesh.ndim), list(periodic)))
    if distance is None:
        raise HJError("The values do not change sign, so there is no front. Subtract the level that marks it.")
    return distance


def distance_to_front(mesh: Mesh, field: np.ndarray, periodic: np.ndarray) -> np.ndarray | None:
    """`reinitialise` with a flag for each axis, and None where there is no front."""
    from scipy.spatial import KDTree

    inside = field <= 0
    edges = _cut_edges(mesh, inside)
    if not edges.size:
        return None
    require_memory(8 * (6 * mesh.ndim + 6) * mesh.size, f"Reinitialising on {mesh}")
    # Only the shape of the field matters, and its squares must stay in range.
    field = field / np.abs(field.flat[edges]).max()
    phi, points = field.ravel(), mesh.points.reshape(-1, mesh.ndim)
    slopes = gradient(mesh, field).reshape(points.shape)

    start, end = edges
    fraction = (phi[start] / (phi[start] - phi[end]))[:, None]
    crossings = points[start] + fraction * (points[end] - points[start])
    normals = _unit(slopes[start] + fraction * (slopes[end] - slopes[start]))

    low, high = mesh.bounds.T
    periods = np.where(periodic, high - low, 0)
    wrapped = np.where(periodic, (crossings - low) % (high - low), crossings - low)
    gap, nearest = KDTree(wrapped, boxsize=periods if periodic.any() else None).query(points - low)
    offsets = points - crossings[nearest]
    offsets -= periods * np.round(offsets / (high - low))

    # Each crossing stands for a disc of the front, wide enough to meet those of its neighbours.
    across = np.abs(np.sum(offsets * normals[nearest], axis=1))
    along = np.sqrt(np.maximum(gap**2 - across**2, 0))
    distance = np.hypot(across, np.maximum(along - _half_diagonals(mesh, crossings)[nearest], 0))

    if isinstance(mesh, EmbeddedMesh):
        distance += _detours(mesh, crossings, gap)

    # Beside the front φ is only rescaled. On a ridge its slope says too little, but the gap bounds it.
    beside, ends = np.unique(edges, return_inverse=True)
    least = np.abs(phi[beside]) / np.maximum(gap[beside], 1e-6 * mesh.spacing.min())
    scales = np.maximum(_halfway_steepness(mesh, phi, slopes, beside), least)
    distance[beside] = np.abs(phi[beside]) / _evened(scales, ends.reshape(edges.shape))

    distance = np.where(inside.ravel(), -distance, np.maximum(distance, np.finfo(float).tiny))
    distance = distance.reshape(mesh.shape)
    for axis in np.flatnonzero(periodic):
        ends = np.moveaxis(distance, axis, 0)
        ends[-1] = np.copysign(ends[0], ends[-1])
    return distance


def _detours(mesh: EmbeddedMesh, crossings: np.ndarray, straight: np.ndarray) -> np.ndarray:
    """How much longer the way to the nearest crossing is within the domain. With no way, it is the longest there is."""
    from hjframe.travel.marching import distances
    from hjframe.travel.sources import Source

    within = distances(mesh, Source.at(crossings))
    within[np.isinf(within)] = max(within[np.isfinite(within)].max(), straight.max()) + mesh.spacing.max()
    return np.maximum(within - straight - _MARCHING_ERROR * mesh.spacing.max(), 0)


def _halfway_steepness(mesh: Mesh, phi: np.ndarray, slopes: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """|∇φ| half way from each chosen point to the front. |φ| over it is the distance, to third order."""
    steepness = np.linalg.norm(slopes, axis=1)
    with np.errstate(all="ignore"):
        halfway = coordinates_at(mesh, chosen) - phi[chosen] / steepness[chosen] ** 2 / 2 * slopes[chosen].T
        there = sample(mesh, steepness.reshape(mesh.shape), halfway.T)
    return np.where(np.isnan(there), steepness[chosen], there)


def _evened(scales: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """`scales`, averaged along `edges`. A crossing stays put if both ends of its edge are scaled alike."""
    ends = edges.ravel()
    for _ in range(_EVENING_PASSES):
        scales = np.bincount(ends, np.tile(scales[edges].mean(axis=0), 2)) / np.bincount(ends)
    return scales


def _cut_edges(mesh: Mesh, inside: np.ndarray) -> np.ndarray:
    """``(2, n)``: the ends of the cells' sides that have the front between them, as flat indices."""
    if isinstance(mesh, Grid):
        pairs = []
        for axis in range(mesh.ndim):
            start = np.ravel_multi_index(np.nonzero(np.diff(inside, axis=axis)), mesh.shape)
            pairs.append([start, start + int(np.prod(mesh.shape[axis + 1 :]))])
        return np.hstack(pairs)
    cells = tessellate(mesh)
    edges = np.hstack([[c.ravel(), np.roll(c, 1, axis=1).ravel()] for c in (cells.quads, cells.triangles)])
    # The outline's own vertices are corners of cells too, but they hold no value.
    edges = edges[:, edges.max(axis=0) < mesh.size]
    return np.unique(np.sort(edges[:, inside[edges[0]] != inside[edges[1]]], axis=0), axis=1)


def _half_diagonals(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    pairs = zip(background(mesh).axes, points.T, strict=True)
    return np.linalg.norm([np.diff(axis)[np.searchsorted(axis[1:-1], x)] for axis, x in pairs], axis=0) / 2


def _unit(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def _is_axis(given: object, axes: range) -> bool:
    return isinstance(given, numbers.Integral) and not isinstance(given, bool) and given in axes

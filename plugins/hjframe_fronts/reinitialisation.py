"""The signed distance to the zero level of a field, by geometry: there is no iteration to drift in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from hjframe.interpolation import sample
from hjframe_fronts.crossings import NO_FRONT, checked_field, find_crossings
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.points import Mesh, coordinates_at

_EVENING_PASSES = 16
# In cells. A shorter detour is not told from the error of the fast marching pass.
_MARCHING_ERROR = 0.1


def reinitialise(mesh: Mesh, values: ArrayLike, *, periodic: Sequence[int] = ()) -> np.ndarray:
    """The signed distance to the front ``values = 0``, which stays where it is. No point changes its sign.

    `periodic` lists the numbers of a grid's periodic axes. On an embedded mesh the distance goes round walls.
    """
    distance = distance_to_front(mesh, *checked_field(mesh, values, periodic, "reinitialise"))
    if distance is None:
        raise HJError(NO_FRONT)
    return distance


def distance_to_front(mesh: Mesh, field: np.ndarray, periodic: np.ndarray) -> np.ndarray | None:
    """`reinitialise` with a flag for each axis, and None where there is no front."""
    if (front := find_crossings(mesh, field, periodic)) is None:
        return None
    inside, phi, slopes, edges, gap = (
        field <= 0,
        front.phi,
        front.slopes,
        front.edges,
        np.linalg.norm(front.offsets, axis=1),
    )
    across = np.abs(np.sum(front.offsets * front.normals[front.nearest], axis=1))
    along = np.sqrt(np.maximum(gap**2 - across**2, 0))
    distance = np.hypot(across, np.maximum(along - front.radii[front.nearest], 0))

    if isinstance(mesh, EmbeddedMesh):
        distance += _detours(mesh, front.places, gap)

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
    from hjframe_fronts.travel.marching import distances
    from hjframe_fronts.travel.sources import Source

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

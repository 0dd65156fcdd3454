"""The signed distance to the zero level of a field, by geometry: there is no iteration to drift in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from hjframe.interpolation import sample
from hjframe.plugin import RunState
from hjframe_fronts.crossings import NO_FRONT, Crossings, checked_field, find_crossings
from hjframe_geometry import EmbeddedMesh, HJError
from hjframe_geometry.points import Mesh, coordinates_at
from hjframe_geometry.polygons import is_convex

_EVENING_PASSES = 16
# The radius of a stencil, in cells. φ stays within three of those about a thin part, and fades over as many more.
_KEPT = 3
# In cells. A shorter detour is not told from the error of the fast marching pass.
_MARCHING_ERROR = 0.1


class Reinitialise:
    """Make φ the signed distance to its front, at intervals of `every` steps. The option ``reinitialise`` adds it."""

    def __init__(self, every: int = 1) -> None:
        self.every = every

    def after_step(self, run: RunState) -> None:
        if run.steps % self.every:
            return
        mesh, values, periodic = run.mesh, run.values, np.array(run.periodic)
        if front := find_crossings(mesh, values, periodic):
            distance = _distance_to(_continued(front, mesh, periodic), mesh, values, periodic)
            # A normal speed carries no thin part along, and is followed better by a true distance.
            if not (run.hamiltonian.is_speed() and run.hamiltonian.has_corner()):
                distance += _kept(front, mesh, values, distance) * (values - distance)
            run.set_values(distance, same_front=True)


def reinitialise(mesh: Mesh, values: ArrayLike, *, periodic: Sequence[int] = ()) -> np.ndarray:
    """The signed distance to the front ``values = 0``, which stays where it is. No point changes its sign.

    `periodic` lists the numbers of a grid's periodic axes. On an embedded mesh the distance goes round walls.
    """
    field, flags = checked_field(mesh, values, periodic, "reinitialise")
    if (front := find_crossings(mesh, field, flags)) is None:
        raise HJError(NO_FRONT)
    return _distance_to(front, mesh, field, flags)


def _continued(front: Crossings, mesh: Mesh, periodic: np.ndarray) -> Crossings:
    """Straight on for a stencil's width out of a convex mesh. Levels that bent round its end would change its pace."""
    if isinstance(mesh, EmbeddedMesh):
        leaves = (front.edges >= mesh.node_count).all(axis=0) & (is_convex(mesh.domain) and not periodic.any())
    else:
        leaves = ((front.places[:, :, None] == mesh.bounds).any(axis=2) & ~periodic).any(axis=1)
    return front._replace(radii=front.radii + leaves * 2 * _KEPT * mesh.spacing.max())


def _distance_to(front: Crossings, mesh: Mesh, field: np.ndarray, periodic: np.ndarray) -> np.ndarray:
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


def _kept(front: Crossings, mesh: Mesh, values: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """The share of φ that stays at each point. Steps erode the sharp ridge of a distance more than one that they have
    rounded already. So φ stays about a part that is thinner than a stencil, unless it has grown steep or flat there.
    """
    reach = _KEPT * mesh.spacing.max()
    depths = [side * sample(mesh, distance, front.places + side * reach * front.normals) for side in (1, -1)]
    slope = np.ptp(values.flat[front.edges], axis=0) / np.ptp(distance.flat[front.edges], axis=0).clip(1e-300)
    is_thin = (np.fmin(*depths) < reach / 2) & (slope > 1 / 8) & (slope < 2)
    if not is_thin.any():
        return np.zeros(mesh.shape)
    gap = KDTree(front.places[is_thin]).query(mesh.points, distance_upper_bound=6 * reach)[0]
    return np.clip(2 - gap / (3 * reach), 0, 1)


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

"""Times of arrival as the frames of a front."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from hjframe.plugin import frame_times
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.fields import as_field
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh, background
from hjframe_maps.arrival import latest_arrival

FRAMES = 21


def fronts_of(
    mesh: Mesh, given: ArrayLike, times: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray, int, Mesh, np.ndarray]:
    """The first fields of a `Solution`. Where the front never comes, it is taken to come a little after the end."""
    if not isinstance(mesh, Grid | EmbeddedMesh):
        raise HJError(f"The first argument of from_arrival must be a mesh, not a {type(mesh).__name__}.")
    arrival = as_field(given, mesh.shape)
    if not (arrival >= 0).all() or not np.isfinite(arrival).any():
        raise HJError("The times of arrival must be 0 or more, or infinite, and some must be finite.")
    times = frame_times(np.linspace(0, latest_arrival(arrival) or 1, FRAMES) if times is None else times)
    require_memory(8 * len(times) * mesh.size, f"{len(times)} frames")
    capped = np.minimum(_into_the_sources(mesh, arrival), 1.05 * max(latest_arrival(arrival), times[-1]) or 1)
    return times, np.add.outer(-times, capped), 0, mesh, arrival


def _into_the_sources(mesh: Mesh, arrival: np.ndarray) -> np.ndarray:
    """The time is level inside a source. Continued by a node from outside, it has the source's edge as a contour."""
    grid = background(mesh)
    times = arrival if mesh is grid else np.full(grid.shape, np.inf)
    if isinstance(mesh, EmbeddedMesh):
        times[*mesh.node_index.T] = arrival[: mesh.node_count]
    neighbours = np.array([_shifted(times, axis, step) for axis in range(grid.ndim) for step in (1, -1)])
    is_level = (neighbours == times).any(axis=0) & (neighbours >= times).all(axis=0) & (times < np.inf)
    # The second layer has the corners of the cells that the edge only clips.
    for _ in range(2):
        known, (total, weight) = np.where(is_level, np.nan, times), np.zeros((2, *grid.shape))
        for (axis, x), step in itertools.product(enumerate(grid.coordinates), (1, -1)):
            near, far, nearer, further = (_shifted(each, axis, k * step) for each in (known, x) for k in (1, 2))
            with np.errstate(invalid="ignore"):
                slope = np.nan_to_num((far - near) / np.abs(further - nearer), posinf=0).clip(0)
                # The direction that is nearest the normal counts most.
                total += np.nan_to_num(slope**4 * (near - slope * np.abs(nearer - x)), posinf=0)
            weight += slope**4
        is_found = is_level & (weight > 0)
        times = np.where(is_found, np.minimum(times, total / np.where(is_found, weight, 1)), times)
        is_level &= ~is_found
    return times if isinstance(mesh, Grid) else np.append(times[*mesh.node_index.T], arrival[mesh.node_count :])


def _shifted(values: np.ndarray, axis: int, step: int) -> np.ndarray:
    """Each node has the value this many nodes further along, or infinity beyond the side."""
    places = np.arange(values.shape[axis]) + step
    is_inside = ((places >= 0) & (places < len(places))).reshape(-1, *[1] * (values.ndim - 1 - axis))
    return np.where(is_inside, values.take(places, axis, mode="clip"), np.inf)

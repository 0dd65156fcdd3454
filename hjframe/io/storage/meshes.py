"""A mesh as arrays, and back.

An embedded mesh is rebuilt from its domain and its grid. Its points are stored as well, so that each value
finds its point again however the mesher has come to number them.
"""

import warnings

import numpy as np
import shapely

from hjframe.io.storage.archive import Contents, InBlocks
from hjframe_geometry import Grid, Prism, embed, extrude
from hjframe_geometry.errors import HJError
from hjframe_geometry.points import Mesh
from hjframe_geometry.skeleton import Skeleton


def mesh_arrays(mesh: Mesh | Skeleton) -> dict[str, np.ndarray | InBlocks]:
    if isinstance(mesh, Grid):
        return {f"axis{i}": axis for i, axis in enumerate(mesh.axes)}
    if isinstance(mesh, Prism):
        return mesh_arrays(mesh.base) | mesh_arrays(mesh.grid)
    domain = np.frombuffer(shapely.to_wkb(mesh.domain), dtype=np.uint8)
    points = InBlocks((mesh.size, 2), mesh.points_in_blocks()) if isinstance(mesh, Skeleton) else mesh.points
    return {**mesh_arrays(mesh.grid), "domain": domain, "points": points}


def stored_shape(stored: Contents) -> tuple[int, ...]:
    """The shape of one frame, as it was stored."""
    shape = tuple(map(len, stored_axes(stored)))
    return (len(stored["points"]), *shape[2:]) if "domain" in stored else shape


def rebuild(
    stored: Contents, frames: np.ndarray, field: np.ndarray | None
) -> tuple[np.ndarray, Mesh, np.ndarray | None]:
    """`frames`, the mesh and any further `field`, with the values in the order of the mesh's points."""
    if frames.shape[1:] != stored_shape(stored) or (field is not None and field.shape != frames.shape[1:]):
        raise HJError(f"{stored.path} is damaged: its values do not fit its mesh.")
    grid = Grid(stored_axes(stored)).in_system(stored["crs"])
    if "domain" not in stored:
        return frames, grid, field
    plane = embed(shapely.from_wkb(stored["domain"].tobytes()), grid=Grid(grid.axes[:2]).in_system(grid.crs))
    mesh = extrude(plane, *grid.axes[2:]) if grid.ndim > 2 else plane
    if np.array_equal(plane.points, stored["points"]):
        return frames, mesh, field

    from scipy.spatial import KDTree

    distance, nearest = KDTree(stored["points"]).query(plane.points)
    if moved := np.count_nonzero(distance > 1e-6 * min(plane.spacing)):
        warnings.warn(
            f"{stored.path} was meshed by another version of hjframe. {moved} points take the value of the "
            f"nearest stored point, at most {distance.max():.3g} away. numpy.load gives the stored points.",
            stacklevel=4,
        )
    return frames[:, nearest], mesh, None if field is None else field[nearest]


def stored_axes(stored: Contents) -> list[np.ndarray]:
    return [stored[f"axis{i}"] for i in range(sum(name.startswith("axis") for name in stored))]

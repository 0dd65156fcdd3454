"""The signed distance to a closed surface of triangles, through libigl."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe.fields import Field, OverTime, Place
from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_geometry.memory import require_memory
from hjframe_maps.files.surfaces import read_surface

# Vertices at a gap that are nearer than this share of the solid's size are one. STL has seven digits.
_SAME_VERTEX = 1e-6


def distance_to_surface(surface: Any) -> Field:
    """The signed distance to a closed surface, from an STL, OBJ or PLY file or a `meshio.Mesh`."""
    if isinstance(surface, str | os.PathLike):
        return SolidDistance(read_surface(surface), f"The surface in {surface}")
    return SolidDistance(surface, "The surface")


class SolidDistance(Field):
    """A place is inside if the surface winds round it, so bodies may overlap and have cavities.

    If its triangles do not all face one way, they are turned, and it is inside an odd number of shells.
    """

    noun, ndim = "signed distance", 3

    def __init__(self, surface: Any, name: str) -> None:
        igl = import_extra("igl", "The distance to a surface", "solids")
        points, faces = _welded(*_triangles_of(surface, name))
        edges, uses, balance = _edges_of(faces)
        if len(gaps := edges[uses % 2 == 1]):
            ends = " to ".join("(" + ", ".join(f"{x:.7g}" for x in end) + ")" for end in points[gaps[0]])
            raise HJError(
                f"{name} is not closed, so it has no inside: {len(gaps):,} edge(s) lack a triangle on one side, such "
                f"as that from {ends}. Mend it there."
            )
        # libigl finds winding numbers in single precision.
        self._centre, self._size = points.mean(axis=0), float(np.ptp(points, axis=0).max())
        self._points, self._by_parity = (points - self._centre) / self._size, bool(balance.any())
        self._faces = np.ascontiguousarray(igl.bfs_orient(faces)[0] if self._by_parity else faces, np.int64)

    def at(self, place: Place) -> OverTime:
        return lambda t: self(*place[:3])

    def __call__(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        igl = import_extra("igl", "The distance to a surface", "solids")
        shape = np.broadcast_shapes(*map(np.shape, (x, y, z)))
        require_memory(120 * int(np.prod(shape)), f"The distance at {np.prod(shape):,} points")
        places = (np.stack(np.broadcast_arrays(x, y, z), axis=-1).reshape(-1, 3) - self._centre) / self._size
        if not np.isfinite(places).all():
            raise HJError("A distance was asked for at a point that is NaN or infinite. Leave it out.")
        distances = np.sqrt(igl.point_mesh_squared_distance(places, self._points, self._faces)[0])
        # A winding number is slow among the long triangles of a CAD model. It is the same at two places whose balls,
        # which are clear of the surface, overlap. So it is found once for each run of such places.
        starts_run = np.ones(len(places), bool)
        starts_run[1:] = distances[:-1] + distances[1:] <= 1.001 * np.linalg.norm(np.diff(places, axis=0), axis=1)
        windings = np.rint(igl.fast_winding_number(self._points, self._faces, places[starts_run]))
        is_inside = (windings % 2 if self._by_parity else windings)[np.cumsum(starts_run) - 1]
        return self._size * np.where(is_inside, -distances, distances).reshape(shape)


def _triangles_of(surface: Any, name: str) -> tuple[Floats, Ints]:
    """A face with more corners becomes a fan."""
    points, fans = np.asarray(surface.points, float), []
    for block in surface.cells:
        if block.type.rstrip("0123456789") not in ("triangle", "quad", "polygon"):
            raise HJError(f"{name} has cells of the kind {block.type}. Give only the faces of its surface.")
        corners = np.asarray(block.data)[:, : {"t": 3, "q": 4}.get(block.type[0])]
        fans += [corners[:, [0, k, k + 1]] for k in range(1, corners.shape[1] - 1)]
    if not sum(map(len, fans)) or points.shape[1:] != (3,):
        raise HJError(f"{name} has no face in 3D. Check that it was exported with its surface.")
    faces = np.concatenate(fans).astype(np.int64)
    if faces.min() < 0 or faces.max() >= len(points) or not np.isfinite(points[faces]).all():
        raise HJError(f"{name} has a face with a vertex that is missing or not finite. Export it again.")
    return points, faces


def _welded(points: Floats, faces: Ints) -> tuple[Floats, Ints]:
    from scipy.spatial import KDTree

    points, numbers = np.unique(points[faces.ravel()], axis=0, return_inverse=True)
    faces = numbers.reshape(-1, 3)
    edges, uses, _ = _edges_of(faces)
    if len(loose := np.unique(edges[uses % 2 == 1])):
        numbers = np.arange(len(points))
        near = KDTree(points[loose]).query_ball_point(points[loose], _SAME_VERTEX * np.ptp(points, axis=0).max())
        numbers[loose] = loose[list(map(min, near))]
        faces = numbers[faces]
    if not (is_whole := (faces != np.roll(faces, 1, axis=1)).all(axis=1)).any():
        raise HJError("Every triangle of the surface has two corners in one place. Export it again.")
    return points, faces[is_whole]


def _edges_of(faces: Ints) -> tuple[Ints, Ints, np.ndarray]:
    """Each edge, how many triangles have it, and how many more of them run along it one way than the other."""
    start, end, count = faces.ravel(), np.roll(faces, 1, axis=1).ravel(), int(faces.max()) + 1
    keys, which, uses = np.unique(
        np.minimum(start, end) * count + np.maximum(start, end), return_inverse=True, return_counts=True
    )
    return (
        np.column_stack(divmod(keys, count)),
        uses * (keys // count != keys % count),
        np.bincount(which, np.sign(end - start)),
    )

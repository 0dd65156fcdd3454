"""The signed distance to a solid that is given by closed shells of triangles, through libigl."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hjframe.fields import Field, OverTime, Place
from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import format_point
from hjframe_maps.files.surfaces import read_surface

# As shares of the solid's size: vertices at a gap that are this near are one, since STL has seven digits, and a
# triangle's two sides are looked at from this far, since libigl finds winding numbers in single precision.
_SAME_VERTEX, _PROBE = 1e-6, 4e-6


def distance_to_surface(surface: Any, repair: bool = False) -> Field:
    """From an STL, OBJ or PLY file or a `meshio.Mesh`. With `repair`, its holes are covered."""
    if isinstance(surface, str | os.PathLike):
        return SolidDistance(*read_surface(surface), f"The surface in {surface}", repair)
    fans = [np.empty((0, 3), int)]
    for block in surface.cells:
        if block.type.rstrip("0123456789") not in ("triangle", "quad", "polygon"):
            raise HJError(f"The surface has cells of the kind {block.type}. Give only its faces.")
        corners = np.asarray(block.data)[:, : {"t": 3, "q": 4}.get(block.type[0])]
        fans += [corners[:, [0, k, k + 1]] for k in range(1, corners.shape[1] - 1)]
    return SolidDistance(np.asarray(surface.points, float), np.concatenate(fans), "The surface", repair)


class SolidDistance(Field):
    """The shells are laid down from the largest. One that lies wholly in the solid so far is a cavity, and any other
    is a body, whichever way it is wound. The distance is to those pieces of triangles that have the solid on one side.
    """

    noun, ndim = "signed distance", 3

    def __init__(self, points: Floats, faces: Ints, name: str, repair: bool) -> None:
        cgal = import_extra("igl.copyleft.cgal", "The distance to a surface", "solids")
        if not len(faces) or points.shape[1:] != (3,):
            raise HJError(f"{name} has no face in 3D. Check that it was exported with its surface.")
        if faces.min() < 0 or faces.max() >= len(points) or not np.isfinite(points[faces]).all():
            raise HJError(f"{name} has a face with a vertex that is missing or not finite. Export it again.")
        points, faces = _closed(*_welded(points, faces), name, repair)
        self._centre, self._size = points.mean(axis=0), float(np.ptp(points, axis=0).max())
        points, shell = (points - self._centre) / self._size, _components(faces)[faces[:, 0]]
        self._points, pieces, _, parent, _ = cgal.remesh_self_intersections(points, faces, stitch_all=True)
        corners = self._points[pieces]
        normals = np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1))
        normals *= _PROBE / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
        probes, owner = np.vstack(corners.mean(axis=1) + np.array([normals, -normals])), np.tile(shell[parent], 2)
        self._shells: list[tuple[Floats, Ints, bool]] = []
        is_inside = np.zeros(len(probes), bool)
        for k in np.argsort(-np.abs(np.bincount(shell, np.linalg.det(points[faces]))), kind="stable"):
            if len(own := faces[shell == k]):
                used, own = np.unique(own.ravel(), return_inverse=True)
                self._shells.append((points[used], own.reshape(-1, 3), not is_inside[owner == k].all()))
                _lay_down(*self._shells[-1], probes, is_inside)
        self._faces = pieces[np.not_equal(*is_inside.reshape(2, -1))]
        if not len(self._faces):
            raise HJError(f"{name} encloses no volume. Export the whole solid.")

    def at(self, place: Place) -> OverTime:
        return lambda t: self(*place[:3])

    def __call__(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        shape = np.broadcast_shapes(*map(np.shape, (x, y, z)))
        require_memory(120 * int(np.prod(shape)), f"The distance at {np.prod(shape):,} points")
        places = (np.stack(np.broadcast_arrays(x, y, z), axis=-1).reshape(-1, 3) - self._centre) / self._size
        if not np.isfinite(places).all():
            raise HJError("A distance was asked for at a point that is NaN or infinite. Leave it out.")
        distances = np.sqrt(_igl().point_mesh_squared_distance(places, self._points, self._faces)[0])
        # A winding number is slow among the long triangles of a CAD model. Two places whose balls, which are clear of
        # the surface, overlap are on one side of it. So a side is found once for each run of such places.
        starts_run = np.ones(len(places), bool)
        starts_run[1:] = distances[:-1] + distances[1:] <= 1.001 * np.linalg.norm(np.diff(places, axis=0), axis=1)
        # On a buried face the winding number is not whole, so each is taken a little way off.
        heads = places[starts_run] + np.minimum(distances[starts_run, None], 4 * _PROBE) * [0.53, 0.59, 0.47]
        is_inside = np.zeros(len(heads), bool)
        for shell in self._shells:
            _lay_down(*shell, heads, is_inside)
        return self._size * np.where(is_inside[np.cumsum(starts_run) - 1], -distances, distances).reshape(shape)


def _igl() -> Any:
    return import_extra("igl", "The distance to a surface", "solids")


def _lay_down(points: Floats, faces: Ints, is_body: bool, places: Floats, is_inside: np.ndarray) -> None:
    near = np.flatnonzero(((points.min(axis=0) <= places) & (places <= points.max(axis=0))).all(axis=1))
    if len(near):
        is_inside[near[np.abs(_igl().fast_winding_number(points, faces, places[near])) > 0.5]] = is_body


def _welded(points: Floats, faces: Ints) -> tuple[Floats, Ints]:
    """With one vertex at each place, and one copy of a shell that has each face twice."""
    points, numbers = np.unique(points[faces.ravel()], axis=0, return_inverse=True)
    faces, numbers = numbers.reshape(-1, 3), np.arange(len(points))
    if len(loose := np.unique(_unpaired(faces))):
        near = KDTree(points[loose]).query_ball_point(points[loose], _SAME_VERTEX * np.ptp(points, axis=0).max())
        numbers[loose] = loose[list(map(min, near))]
    if not len(faces := (faces := numbers[faces])[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]):
        raise HJError("Every triangle of the surface has two corners in one place. Export it again.")
    _, first, which, copies = np.unique(np.sort(faces), True, True, True, axis=0)
    shell, which = _components(faces)[faces[:, 0]], which.ravel()
    is_doubled = np.bincount(shell, copies[which] != 2)[shell] == 0
    return points, faces[~is_doubled | (first[which] == np.arange(len(faces)))]


def _closed(points: Floats, faces: Ints, name: str, repair: bool) -> tuple[Floats, Ints]:
    """With the triangles of each shell wound one way. A hole is covered by a fan from its middle."""
    if len(_unpaired(faces)):
        faces = _igl().bfs_orient(faces)[0].astype(np.int64)
    if not len(gaps := _unpaired(faces)):
        return points, faces
    if not repair:
        raise HJError(
            f"{name} is not closed, so it has no inside: {len(gaps):,} edge(s) lack a triangle on one side, such as "
            f"that from {' to '.join(map(format_point, points[gaps[0]]))}. Mend it, or cover holes with repair=True."
        )
    hole = np.unique(_components(gaps)[gaps[:, 0]], return_inverse=True)[1]
    middles = np.transpose([np.bincount(hole, x) / np.bincount(hole) for x in points[gaps[:, 0]].T])
    return np.vstack([points, middles]), np.vstack([faces, np.column_stack([gaps[:, ::-1], len(points) + hole])])


def _unpaired(faces: Ints) -> Ints:
    """The edges along which more triangles run forwards than backwards."""
    runs = coo_array(
        (np.ones(faces.size, int), (faces.ravel(), np.roll(faces, -1, axis=1).ravel())), (faces.max() + 1,) * 2
    )
    excess = (runs - runs.T).tocoo()
    return np.repeat(np.column_stack([excess.row, excess.col]), excess.data.clip(0), axis=0).astype(np.int64)


def _components(cells: Ints) -> Ints:
    """For each vertex, the connected part of these triangles or edges that it is in."""
    ends = cells.ravel().astype(np.int32), np.roll(cells, 1, axis=1).ravel().astype(np.int32)
    return connected_components(coo_array((np.ones(cells.size), ends), (cells.max() + 1,) * 2))[1]

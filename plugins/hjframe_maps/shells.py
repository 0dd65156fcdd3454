"""From the faces of a surface to closed shells of triangles, each wound one way."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hjframe_geometry.arrays import Floats, Ints
from hjframe_geometry.errors import HJError
from hjframe_geometry.extras import import_extra
from hjframe_geometry.points import format_point

# Vertices at a gap that are nearer than this share of the solid's size are one. STL has seven digits.
_SAME_VERTEX = 1e-6


def normals_of(corners: Floats) -> Floats:
    """Those of faces, ``(k, corners, 3)``, by Newell's sum."""
    normals = np.cross(arms := corners - corners[:, :1], np.roll(arms, -1, axis=1)).sum(axis=1)
    return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)


def triangulated(points: Floats, faces: Ints) -> Iterator[Ints]:
    """A fan serves, unless one of its triangles faces backwards."""
    fans, normals = faces[:, [(0, k, k + 1) for k in range(1, faces.shape[1] - 1)]], normals_of(points[faces])
    facing = normals_of(points[fans.reshape(-1, 3)]).reshape(fans.shape) @ normals[:, :, None]
    yield fans[is_fan := (facing > -0.5).all(axis=(1, 2))].reshape(-1, 3)
    for face, normal in zip(faces[~is_fan], normals[~is_fan], strict=True):
        flat = points[face][:, (np.abs(normal).argmax() + np.arange(1, 3)) % 3]
        parts = shapely.constrained_delaunay_triangles(shapely.make_valid(shapely.Polygon(flat)))
        found = face[KDTree(flat).query(shapely.get_coordinates(parts))[1].reshape(-1, 4)[:, :3]]
        yield np.where(normals_of(points[found]) @ normal[:, None] < 0, found[:, ::-1], found)


def fins_of(points: Floats, faces: Ints, height: float) -> Floats:
    """Thin triangles along each sharp edge, just off it. They cut a face that it lies on, if only to rounding."""
    ends = np.sort(np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()]))
    edges, which, uses = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    means = np.transpose([np.bincount(which.ravel(), n.repeat(3)) / uses for n in normals_of(points[faces]).T])
    is_sharp = (lengths := np.linalg.norm(means, axis=1)) < 0.999
    (a, b), out = points[edges[is_sharp].T], (means / lengths[:, None].clip(1e-9))[is_sharp]
    along = height * (b - a) / np.linalg.norm(b - a, axis=1, keepdims=True)
    a, b, up = a + height / 8 * out - along, b + height / 8 * out + along, np.cross(along, out)
    return np.vstack([np.stack([a - up, b - up, b + up], axis=1), np.stack([a - up, b + up, a + up], axis=1)])


def welded(points: Floats, faces: Ints) -> tuple[Floats, Ints]:
    """With one vertex at each place, and one copy of a shell that has each face twice."""
    points, numbers = np.unique(points[faces.ravel()], axis=0, return_inverse=True)
    faces, numbers = numbers.reshape(-1, 3), np.arange(len(points))
    if len(loose := np.unique(_unpaired(faces))):
        near = KDTree(points[loose]).query_ball_point(points[loose], _SAME_VERTEX * np.ptp(points, axis=0).max())
        numbers[loose] = loose[list(map(min, near))]
    if not len(faces := (faces := numbers[faces])[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]):
        raise HJError("Every triangle of the surface has two corners in one place. Export it again.")
    _, first, which, copies = np.unique(np.sort(faces), True, True, True, axis=0)
    shell, which = components_of(faces)[faces[:, 0]], which.ravel()
    is_doubled = np.bincount(shell, copies[which] != 2)[shell] == 0
    return points, faces[~is_doubled | (first[which] == np.arange(len(faces)))]


def closed(points: Floats, faces: Ints, name: str, repair: bool) -> tuple[Floats, Ints]:
    """With the triangles of each shell wound one way. A hole is covered by a fan from its middle."""
    if len(_unpaired(faces)):
        faces = import_extra("igl", "The distance to a surface", "solids").bfs_orient(faces)[0].astype(np.int64)
    if not len(gaps := _unpaired(faces)):
        return points, faces
    if not repair:
        raise HJError(
            f"{name} is not closed, so it has no inside: {len(gaps):,} edge(s) lack a triangle on one side, such as "
            f"that from {' to '.join(map(format_point, points[gaps[0]]))}. Mend it, or cover holes with repair=True."
        )
    hole = np.unique(components_of(gaps)[gaps[:, 0]], return_inverse=True)[1]
    middles = np.transpose([np.bincount(hole, x) / np.bincount(hole) for x in points[gaps[:, 0]].T])
    return np.vstack([points, middles]), np.vstack([faces, np.column_stack([gaps[:, ::-1], len(points) + hole])])


def _unpaired(faces: Ints) -> Ints:
    """The edges along which more triangles run forwards than backwards."""
    runs = coo_array(
        (np.ones(faces.size, int), (faces.ravel(), np.roll(faces, -1, axis=1).ravel())), (faces.max() + 1,) * 2
    )
    excess = (runs - runs.T).tocoo()
    return np.repeat(np.column_stack([excess.row, excess.col]), excess.data.clip(0), axis=0).astype(np.int64)


def components_of(cells: Ints) -> Ints:
    """For each vertex, the connected part of these triangles or edges that it is in."""
    ends = cells.ravel().astype(np.int32), np.roll(cells, 1, axis=1).ravel().astype(np.int32)
    return connected_components(coo_array((np.ones(cells.size), ends), (cells.max() + 1,) * 2))[1]

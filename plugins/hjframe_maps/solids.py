"""The signed distance to a solid that is given by closed shells of triangles, through libigl."""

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
from hjframe_maps.shells import closed, components_of, fins_of, normals_of, triangulated, welded

# As a share of the solid's size: a triangle's two sides are looked at from this far, which is across the slit that
# rounding leaves between two bodies.
_PROBE = 2e-5
_ASKEW = _PROBE * np.array([0.21, 0.25, 0.17])
_AIR, _BODY, _CAVITY = range(3)


def distance_to_surface(surface: Any, repair: bool = False) -> Field:
    """From an STL, OBJ or PLY file or a `meshio.Mesh`. With `repair`, its holes are covered."""
    if isinstance(surface, str | os.PathLike):
        return SolidDistance(*read_surface(surface), f"The surface in {surface}", repair)
    for block in (each for each in surface.cells if not each.type.startswith(("triangle", "quad", "polygon"))):
        raise HJError(f"The surface has cells of the kind {block.type}. Give only its faces.")
    blocks = [np.asarray(block.data)[:, : {"t": 3, "q": 4}.get(block.type[0])] for block in surface.cells]
    return SolidDistance(surface.points, blocks, "The surface", repair)


class SolidDistance(Field):
    """The shells are laid down from the largest. One that lies wholly in the solid so far is a cavity, and any other
    is a body, whichever way it is wound. The distance is to those pieces of triangles that are not buried in it.
    """

    noun, ndim = "signed distance", 3

    def __init__(self, points: Floats, blocks: list[Ints], name: str, repair: bool) -> None:
        cgal = import_extra("igl.copyleft.cgal", "The distance to a surface", "solids")
        points, blocks = np.asarray(points, float), [each for each in blocks if len(each) and each.shape[1] > 2]
        if not blocks or points.shape[1:] != (3,):
            raise HJError(f"{name} has no face in 3D. Check that it was exported with its surface.")
        if any(each.min() < 0 or each.max() >= len(points) or not np.isfinite(points[each]).all() for each in blocks):
            raise HJError(f"{name} has a face with a vertex that is missing or not finite. Export it again.")
        faces = np.vstack([part for each in blocks for part in triangulated(points, each.astype(np.int64))])
        points, faces = closed(*welded(points, faces), name, repair)
        self._centre, self._size = points.mean(axis=0), float(np.ptp(points, axis=0).max())
        points, shell = (points - self._centre) / self._size, components_of(faces)[faces[:, 0]]
        is_one = _igl().is_edge_manifold(faces)[0] and _igl().facet_components(faces)[0] == 1
        cutters = np.empty((0, 3, 3)) if is_one else fins_of(points, faces, _PROBE)
        everything = np.vstack([faces, len(points) + np.arange(3 * len(cutters)).reshape(-1, 3)])
        self._points, pieces, _, parent, _ = cgal.remesh_self_intersections(np.vstack([points, *cutters]), everything)
        pieces, parent = pieces[parent < len(faces)], parent[parent < len(faces)]
        corners, normals = self._points[pieces], _PROBE * normals_of(points[faces])[parent]
        # Each side is looked at twice and askew, since one look may run down a slit at right angles to it.
        looks = np.array([side * normals + askew for askew in (_ASKEW, -_ASKEW) for side in (1, -1)])
        probes, owner = np.vstack(corners.mean(axis=1) + looks), np.tile(shell[parent], 4)
        self._shells: list[tuple[Floats, Ints, int]] = []
        found, volumes = np.full(len(probes), _AIR), np.bincount(shell, np.abs(np.linalg.det(points[faces])))
        if volumes.max() < _PROBE**2:
            raise HJError(f"{name} encloses no volume. Export the whole solid.")
        for k in sorted(set(shell), key=lambda k: -np.ptp(points[faces[shell == k].ravel()], axis=0).prod()):
            used, own = np.unique(faces[shell == k].ravel(), return_inverse=True)
            kind = _CAVITY if (found[owner == k] == _BODY).all() else _BODY
            self._shells.append((points[used], own.reshape(-1, 3), kind))
            if not (is_one and len(pieces) == len(faces)):
                _lay_down(*self._shells[-1], probes, found, _igl().winding_number)
        above, below = found.reshape(2, 2, -1).swapaxes(0, 1)
        is_buried = ((above == below) & (above != _AIR)).any(axis=0)
        # A face stays whole if it would lose only the slivers that a fin cuts from its edges.
        areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1)
        lost, whole = np.bincount(parent, areas * is_buried), np.bincount(parent, areas)
        self._faces = pieces[~is_buried | (lost < np.minimum(whole / 2, 10 * _PROBE * np.sqrt(whole)))[parent]]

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
        heads = places[starts_run] + np.minimum(distances[starts_run, None], 50 * _PROBE) * _ASKEW / _PROBE
        found = np.full(len(heads), _AIR)
        for shell in self._shells:
            _lay_down(*shell, heads, found, _igl().fast_winding_number)
        return self._size * np.where(found[np.cumsum(starts_run) - 1] == _BODY, -distances, distances).reshape(shape)


def _igl() -> Any:
    return import_extra("igl", "The distance to a surface", "solids")


def _lay_down(points: Floats, faces: Ints, kind: int, places: Floats, found: np.ndarray, winding: Any) -> None:
    near = np.flatnonzero(((points.min(axis=0) <= places) & (places <= points.max(axis=0))).all(axis=1))
    if len(near):
        found[near[np.abs(winding(points, faces, places[near])) > 0.5]] = kind

"""The parts of a front's first shape that are too small for the mesh, and whether H makes them grow."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from hjframe.fields import signed_distance
from hjframe.plugin import RunState
from hjframe_fronts.travel.sources import are_outside
from hjframe_geometry import EmbeddedMesh, Grid
from hjframe_geometry.points import Mesh, background, node_count
from hjframe_geometry.polygons import simple_parts

# An area holds its front where a disc of one cell's radius fits in it, and up to this many cells from such a disc's
# centre. That takes in a corner of 40°.
_HELD = 3
REACH = 6
"""A seed holds until its front has gone this many cells, and as far again ahead of it."""
# If H changes with time, the sources are looked at this many times for when they are fastest.
_TIMES = 256
_AT_ONCE = 2**13


class Part(NamedTuple):
    shape: shapely.Geometry
    start: float
    radius: float = 0.0
    """That of the front about a point."""
    slope: float = 1.0
    """That of φ about it."""


def unit_normals(ndim: int, count: int) -> np.ndarray:
    """(ndim, k), of which there are `count` round a circle. The second half are opposite to the first."""
    k = np.arange(count // 2 if ndim < 3 else 2 * count) + (ndim == 3) / 2
    angles, up = (k * np.pi / len(k), 0 * k) if ndim == 2 else (k * np.pi * (3 - 5**0.5), k / len(k))
    half = np.array([np.cos(angles), np.sin(angles), up / np.sqrt(1 - up**2)]) * np.sqrt(1 - up**2)
    half = half[:ndim] if ndim > 1 else np.ones((1, 2))
    return np.hstack([half, -half])


def blocks_of(mesh: Mesh, points: np.ndarray, cells: float) -> tuple[np.ndarray, tuple[int, ...]]:
    """The flat number of each point's block, if blocks are this many `cells` wide; and the shape that they make."""
    (low, high), width = mesh.bounds.T, cells * mesh.spacing
    shape = tuple(((high - low) // width + 1).astype(int))
    return np.ravel_multi_index(tuple(((points - low) / width).astype(int).T), shape, mode="clip"), shape


def pits_in(values: np.ndarray, mesh: Mesh, t: float) -> list[Part]:
    """The nodes of each patch of φ ≤ 0 that has none with all its neighbours in it."""
    grid, count = background(mesh), node_count(mesh)
    phi = values if isinstance(mesh, Grid) else np.full(grid.shape, np.inf)
    if isinstance(mesh, EmbeddedMesh):
        phi[*mesh.node_index.T] = values[:count]
    if not (inside := phi <= 0).any():
        return []
    patches, _ = ndimage.label(inside, np.ones((3,) * mesh.ndim))
    is_held = (
        np.bincount(
            patches[ndimage.binary_erosion(inside | np.isinf(phi), border_value=1)], minlength=patches.max() + 1
        )
        > 0
    )
    pits, found = np.argwhere(inside & ~is_held[patches]), []
    for index in pits:
        lines = (phi[*index[:k], max(i - 1, 0) : i + 2, *index[k + 1 :]] for k, i in enumerate(index))
        place, depth = [axis[i] for axis, i in zip(grid.axes, index, strict=True)], -phi[*index]
        if slope := max(np.ptp(line[line < np.inf]) / h for line, h in zip(lines, mesh.spacing, strict=True)):
            found.append(Part(shapely.Point([*place, 0][: max(2, mesh.ndim)]), t, depth / slope, slope))
    return found


def in_layers(parts: list[Part], mesh: Mesh) -> list[list[Part]]:
    """In a layer, two parts that start at different times are too far apart for their seeds to meet."""
    if len(times := sorted({part.start for part in parts})) < 2:
        return [parts] * len(times)
    shapes, starts = [part.shape for part in parts], np.array([part.start for part in parts])
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", 2 * REACH * mesh.spacing.max())
    layer, ends = np.full(len(parts), -1), np.searchsorted(one, range(len(parts) + 1))
    for k in range(len(parts)):
        near = other[ends[k] : ends[k + 1]]
        layer[k] = min({*range(len(near) + 1)} - {*layer[near[starts[near] != starts[k]]]})
    return [[parts[k] for k in np.flatnonzero(layer == number)] for number in range(layer.max() + 1)]


def small_parts(shape: shapely.Geometry, mesh: Mesh) -> list[shapely.Geometry]:
    """Its points and lines, and what is narrow of its areas, as far as the mesh may hold them."""
    cell, parts = float(mesh.spacing.max()), simple_parts(shape)
    areas = [part - part.buffer(-cell).buffer(_HELD * cell) for part in parts if part.geom_type == "Polygon"]
    points = [
        part for part in parts if part.geom_type == "Point" and not are_outside(np.array(part.coords)[:, :2], mesh)
    ]
    others = [part for part in parts if shapely.get_dimensions(part) == 1] + simple_parts(
        shapely.GeometryCollection(areas)
    )
    return points + [part for part in others if part.intersects(shapely.box(*mesh.bounds.T.ravel()))]


class SmallShapes:
    def __init__(self, run: RunState, parts: list[Part]) -> None:
        mesh, shapes, self.parts = run.mesh, np.array([part.shape for part in parts]), parts
        self._traits, timeline, cell = run.hamiltonian, run.timeline, mesh.spacing.max()
        self._normals, are_points = unit_normals(mesh.ndim, 16), not shapely.get_dimensions(shapes).any()
        vertices, owners = shapely.get_coordinates(
            shapes if are_points else shapely.segmentize(shapes, cell), include_z=True, return_index=True
        )
        vertices, every = vertices[:, : mesh.ndim], mesh.points.reshape(-1, mesh.ndim)
        # The last step may take the front as far again as the seed is meant for.
        blocks, shape = blocks_of(mesh, np.vstack([vertices, every]), REACH * cell / mesh.spacing)
        is_near = np.isin(np.arange(np.prod(shape)), blocks[: len(vertices)]).reshape(shape)
        near = np.flatnonzero(ndimage.maximum_filter(is_near, 5, mode="constant").ravel()[blocks[len(vertices) :]])
        distance, nearest = KDTree(vertices).query(x := every[near])
        away = x - vertices[nearest]
        if not are_points:
            exact, nudges = signed_distance(shapely.GeometryCollection(list(shapes))), 1e-3 * cell * np.eye(2)
            distance, away = exact(*x.T), np.transpose([exact(*(x + h).T) - exact(*(x - h).T) for h in nudges])
        self.points, self.owners, self.distance = near, owners[nearest], distance
        """The points of the mesh about them, with the number of the nearest part and the distance from it."""
        self.away = away / np.linalg.norm(away, axis=1, keepdims=True).clip(np.finfo(float).tiny)
        """The unit vectors that point away from them, or 0."""
        self.nearest = near[distance <= np.linalg.norm(mesh.spacing) + max(0, distance.min(initial=np.inf))]
        """The points of the cells that the sources lie in."""
        self._hamiltonian, self._times = self._traits.at(self.nearest), self._traits.times
        if not self._traits.steady:
            middles = timeline.between_events(timeline.events)
            times = np.union1d(np.linspace(timeline.start, timeline.end, _TIMES), middles).tolist()
            self._times = [*self._times, max(times, key=lambda t: self._at_slope(self._normals[:, 1], t).max())]

    def _at_slope(self, normal: np.ndarray, t: float) -> np.ndarray:
        p = self._traits.scales.max() * normal
        return self._hamiltonian.value(p[:, None].repeat(len(self.nearest), axis=1), t)

    def _speeds(self, points: np.ndarray) -> np.ndarray:
        """(times, points, normals). They are 0 where H is not that of a front."""
        local = self._traits.at(points)
        found = (self._traits.front(local, len(points), t, self._normals) for t in self._times)
        return np.array([np.where(source[:, None] == 0, speeds, 0) for source, speeds in found])

    def largest_speeds(self, points: np.ndarray) -> np.ndarray:
        """Of a front at each point, in any direction and at any time. It is 0 where a point would not spread."""
        found, distinct = [], points if self._traits.has_place else points[:1]
        for some in np.array_split(distinct, len(distinct) // _AT_ONCE + 1):
            largest = (speeds := self._speeds(some)).max(axis=(0, 2))
            found.append(np.where(_widths(speeds).max(axis=(0, 2)) > 1e-9 * largest, largest.clip(0), 0))
        return np.broadcast_to(np.concatenate(found), len(points))

    def gain_area(self) -> bool:
        """Whether H, as that of a front, makes any of them spread in every direction."""
        speeds = self._speeds(self.nearest)
        return bool((_widths(speeds).min(axis=2) > 1e-9 * speeds.max(axis=2)).any())

    def need_area(self) -> bool:
        """Whether H moves φ there, and yet leaves a constant as it is, so that φ cannot become negative by itself."""
        fall = max(self._at_slope(n, t).max() for n in self._normals.T for t in self._times)
        return bool(max(np.abs(self._at_slope(0 * self._normals[:, 0], t)).max() for t in self._times) < 1e-12 * fall)


def _widths(speeds: np.ndarray) -> np.ndarray:
    """H(n) + H(-n), which is how fast a point widens along n."""
    return speeds + np.roll(speeds, speeds.shape[-1] // 2, axis=-1)

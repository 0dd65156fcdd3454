"""The ends of all segments, on any mesh, as one list with the normal and the curvature at each.

The ends that have one condition are consecutive, and fill whole vectors by repeating the last.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from hjframe.boundary.assignment import Assignment, Part
from hjframe.boundary.coefficients import tangent_to
from hjframe.kernels import WIDTH
from hjframe.kernels.buffers import whole_vectors
from hjframe.scheme.subdomain import Subdomain
from hjframe.scheme.tiles import Tiles, embedded_tiles, grid_tiles
from hjframe_geometry import EmbeddedMesh, Grid
from hjframe_geometry.points import Mesh, background, coordinates_at, node_count, nodes_at_depth

MOST_TURNING = 2.3  # Tuned for test_coasts_stay_bounded
"""The grid resolves an outline that turns by less than this near a point, in radians, and any other is *ragged*.

That takes in a corner of 50°, and a circle whose radius is four cells.
"""
CORNER = 1.0  # Tuned for test_nothing_grows_in_a_sharp_corner_that_the_flow_enters_by_both_edges
"""An outline has a corner where it turns by this much within a stencil, in radians."""


@dataclass(frozen=True)
class Ends:
    subdomain: Subdomain
    periodic: tuple[bool, ...]
    patches: list[tuple[Part, slice]]
    points: np.ndarray
    """(b,) the flat index of each boundary point in the whole mesh."""
    nodes: np.ndarray
    """(b,) where the segment's outermost node is in a field. On a grid that node is the boundary point."""
    sides: np.ndarray
    """(b,) 2 × the segment's axis, and one more at its upper end."""
    cuts: np.ndarray
    """(b,) the distance from that node to the boundary point."""
    outline_normal: np.ndarray | None
    curvature: np.ndarray
    """(2, b): κ and dκ/ds."""
    spacing: np.ndarray
    """(b,) the size of a cell along the boundary."""
    faces: dict[int, slice]
    """On a grid, the ends on each side."""

    def __len__(self) -> int:
        return len(self.points)

    @property
    def mesh(self) -> Mesh:
        return self.subdomain.whole

    @cached_property
    def entries(self) -> np.ndarray:
        """(b,) where each boundary point is in a field, which covers only this process's subdomain."""
        return self.nodes if isinstance(self.mesh, Grid) else self.points

    @cached_property
    def x(self) -> np.ndarray:
        return coordinates_at(self.mesh, self.points)

    @cached_property
    def normal(self) -> np.ndarray:
        """(d, b), outward."""
        if self.outline_normal is not None:
            return self.outline_normal
        return (self.sides // 2 == np.arange(self.mesh.ndim)[:, None]) * self.outward + 0.0

    @cached_property
    def tangent(self) -> np.ndarray:
        """(d, b). Outside 2D it is 0, and the fit works along the normal alone."""
        return tangent_to(self.normal)

    @cached_property
    def outward(self) -> np.ndarray:
        """(b,) 1 at an upper end, and -1 at a lower one."""
        return np.where(self.sides & 1, 1.0, -1.0)

    @cached_property
    def turning(self) -> np.ndarray:
        """(b,) how far an outline turns near each, in radians."""
        mesh = self.mesh
        return np.zeros(len(self)) if isinstance(mesh, Grid) else mesh.boundary.turning[self.points - mesh.node_count]

    @cached_property
    def oblique(self) -> bool:
        """Whether any relation has a direction, in any subdomain."""
        return self.subdomain.anywhere(
            any(part.coefficients and part.coefficients.direction for part, _ in self.patches)
        )

    @cached_property
    def distinct(self) -> np.ndarray:
        """The ends, without those that only fill a vector."""
        return np.unique(2 * self.mesh.ndim * self.points + self.sides, return_index=True)[1]

    def one_by_one(self) -> "Examples":
        return Examples(self, slice(None), np.arange(len(self) // WIDTH))

    def by_side(self) -> "Examples":
        """On a grid, the first vector of each side stands for the rest."""
        chosen = np.concatenate([face.start + np.arange(WIDTH) for face in self.faces.values()])
        kinds = np.arange(len(self.faces)).repeat([(face.stop - face.start) // WIDTH for face in self.faces.values()])

        def among(ends: slice) -> slice:
            return slice(WIDTH * int(kinds[ends.start // WIDTH]), WIDTH * int(kinds[ends.stop // WIDTH - 1] + 1))

        names = "points", "nodes", "sides", "cuts", "curvature", "spacing"
        examples = replace(
            self,
            patches=[(part, among(where)) for part, where in self.patches],
            faces={side: among(face) for side, face in self.faces.items()},
            **{name: getattr(self, name)[..., chosen] for name in names},
        )
        return Examples(examples, chosen, kinds)

    def normal_slopes(self, field: np.ndarray) -> np.ndarray:
        """On an outline, by differences across each outermost node, or NaN if it has no room along an axis.

        They go by the `field`'s values at the boundary points too, so they are exact for a plane in any inlet.
        """
        mesh = self.mesh
        assert isinstance(mesh, EmbeddedMesh)
        around = mesh.links[:, :4].copy()
        around[self.nodes, self.sides] = self.points
        below, above = around[self.nodes].T.reshape(2, 2, -1).swapaxes(0, 1)
        widths = mesh.points[above, [[0], [1]]] - mesh.points[below, [[0], [1]]]
        widths[widths < 1e-6 * self.spacing] = np.nan
        return (self.normal * (field[above] - field[below]) / widths).sum(axis=0)

    def by_point(self, values: np.ndarray) -> np.ndarray:
        """For each boundary point of an outline, the mean of `values` over the ends there."""
        points = self.points[self.distinct] - node_count(self.mesh)
        return np.bincount(points, values[self.distinct]) / np.bincount(points)


class Examples(NamedTuple):
    """Some ends that stand for all. In 6D there are as many ends as nodes, so little can be kept for each."""

    ends: Ends
    chosen: np.ndarray | slice
    """Their places among all."""
    kinds: np.ndarray
    """For each vector of all the ends, the vector of these that is like it."""

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From a value for each of these, one for each end."""
        return values if isinstance(self.chosen, slice) else values.reshape(-1, WIDTH)[self.kinds].ravel()


_EndsAndTiles: TypeAlias = tuple[Ends, list[Callable[[], Tiles]]]


def ends_and_tiles(subdomain: Subdomain, assignment: Assignment) -> _EndsAndTiles:
    """The ends, and what makes each axis's tiles, with their segments' places in that list."""
    mesh = subdomain.mesh
    return _grid(subdomain, mesh, assignment) if isinstance(mesh, Grid) else _embedded(subdomain, mesh, assignment)


def _parts_here(subdomain: Subdomain, assignment: Assignment) -> list[Part]:
    """False ends on a domain are walls, since those need no data and keep no memory."""
    parts = [replace(part, places=subdomain.own_places(part.places)) for part in assignment.parts]
    if parts:
        places = subdomain.false_places([part.places for part in assignment.parts])
        parts.append(Part(parts[0].condition, None, places, walled=isinstance(subdomain.mesh, EmbeddedMesh)))
    return [part for part in parts if len(part.places)]


def _grid(subdomain: Subdomain, grid: Grid, assignment: Assignment) -> _EndsAndTiles:
    groups, faces, patches, count = [np.zeros(0, np.int64)], {}, [], 0
    for part in _parts_here(subdomain, assignment):
        begin = count
        for side in map(int, part.places):
            groups.append(whole_vectors(nodes_at_depth(grid.shape, side)))
            faces[side] = slice(count, count := count + len(groups[-1]))
        patches.append((part, slice(begin, count)))
    whole, nodes = background(subdomain.whole), np.concatenate(groups)
    points, spacing = subdomain.in_whole(nodes), np.ones(count) if grid.ndim == 2 else np.broadcast_to(1.0, count)
    sides, zeros = np.zeros(count, np.int8), np.broadcast_to(0.0, (2, count))
    for side, own in faces.items():
        axis, sides[own] = side // 2, side
        if grid.ndim == 2:
            spacing[own] = np.gradient(whole.axes[1 - axis])[np.unravel_index(points[own], whole.shape)[1 - axis]]
    starts = [faces[side].start if side in faces else 0 for side in range(2 * grid.ndim)]
    tiles = [partial(grid_tiles, grid, axis, *starts[2 * axis : 2 * axis + 2]) for axis in range(grid.ndim)]
    return Ends(
        subdomain, assignment.periodic, patches, points, nodes, sides, zeros[0], None, zeros, spacing, faces
    ), list(tiles)


def _embedded(subdomain: Subdomain, mesh: EmbeddedMesh, assignment: Assignment) -> _EndsAndTiles:
    boundary = mesh.boundary
    points, nodes, cuts = (
        np.concatenate([getattr(segments, name) for segments in mesh.segments], axis=None)
        for name in ("ends", "end_nodes", "cuts")
    )
    sides = np.concatenate([np.tile([2 * a, 2 * a + 1], len(segments)) for a, segments in enumerate(mesh.segments)])
    # In the order of their nodes, so that neighbouring ends read neighbouring memory.
    order = np.argsort(nodes, kind="stable")
    parts = _parts_here(subdomain, assignment)
    groups = [order[np.isin(points[order], part.places)] for part in parts]
    # The ragged ones come last, since a stage can pass over a whole piece of them. Not so if they hold a slope.
    ragged = [
        (boundary.turning[points[g]] > MOST_TURNING) & bool(p.data or p.walled)
        for p, g in zip(parts, groups, strict=True)
    ]
    groups = [whole_vectors(group[np.argsort(last, kind="stable")]) for group, last in zip(groups, ragged, strict=True)]
    stops = np.cumsum([len(group) for group in groups])
    patches = [(p, slice(stop - len(g), stop)) for p, g, stop in zip(parts, groups, stops, strict=True)]
    points, nodes, cuts, sides = (each[np.concatenate(groups)] for each in (points, nodes, cuts, sides))

    normal = np.ascontiguousarray(boundary.normal[points].T)
    spacing = 1 / np.hypot(*(tangent_to(normal) / cell_sizes(mesh, nodes)))
    # A bend that is sharper than a cell is a corner as far as the grid can tell.
    limits = np.array([1 / spacing, 1 / spacing**2])
    curvature = np.clip([boundary.curvature[points], boundary.curvature_rate[points]], -limits, limits)

    place = np.zeros((2, 2, len(boundary)), np.int64)
    place[sides // 2, sides % 2, points] = np.arange(len(points))

    def tiles_along(axis: int) -> Tiles:
        tiles = embedded_tiles(mesh, axis)
        return tiles._replace(ends=place[axis, np.arange(2)[:, None], tiles.ends])

    indices = mesh.node_count + points.astype(np.int64), nodes.astype(np.int64)
    ends = Ends(subdomain, assignment.periodic, patches, *indices, sides, cuts, normal, curvature, spacing, {})
    return ends, [partial(tiles_along, axis) for axis in range(2)]


def cell_sizes(mesh: EmbeddedMesh, nodes: np.ndarray) -> np.ndarray:
    """(2, len(nodes)) the background spacing at these nodes."""
    return np.array([np.gradient(axis)[mesh.node_index[nodes, a]] for a, axis in enumerate(mesh.grid.axes)])

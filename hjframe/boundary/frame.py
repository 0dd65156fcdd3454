"""The boundary points of any mesh as one list of slots, each with its local frame.

The slots of one condition are consecutive, and fill whole vectors by repeating a point.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hjframe.boundary.assignment import Assignment, Part
from hjframe.kernels.buffers import whole_vectors
from hjframe.meshes import Mesh, background, coordinates_at
from hjframe.scheme.tiles import Tiles, embedded_tiles, grid_tiles
from hjframe.share import Share
from hjframe_geometry import EmbeddedMesh, Grid


@dataclass(frozen=True)
class Frame:
    share: Share
    patches: list[tuple[Part, slice]]
    points: np.ndarray
    """(b,) the flat index of each slot's point."""
    normal: np.ndarray
    """(d, b), outward."""
    curvature: np.ndarray
    """(2, b): κ and dκ/ds."""
    spacing: np.ndarray
    """(b,) the size of a cell along the boundary."""
    directions: np.ndarray
    """(k, 2, b) the normal and tangential components of each axis whose segments end in the slot."""
    sides: dict[int, slice]
    """On a grid, the slots of each side."""

    @property
    def mesh(self) -> Mesh:
        return self.share.whole

    @cached_property
    def entries(self) -> np.ndarray:
        """(b,) where each slot's point is in a field, which covers only this process's share of the mesh."""
        return self.points - self.share.offset

    @cached_property
    def x(self) -> np.ndarray:
        return coordinates_at(self.mesh, self.points)

    @cached_property
    def tangent(self) -> np.ndarray:
        """(d, b): τ = (-n_y, n_x) in 2D. In any other dimension the closure works along the normal alone."""
        return _tangent(self.normal)


def _tangent(normal: np.ndarray) -> np.ndarray:
    return np.array([-normal[1], normal[0]]) if len(normal) == 2 else np.zeros_like(normal)


def frame_and_tiles(share: Share, assignment: Assignment) -> tuple[Frame, list[Tiles]]:
    """The slots, and each axis's tiles with their ends numbered as slots."""
    mesh = share.mesh
    return _grid(share, mesh, assignment) if isinstance(mesh, Grid) else _embedded(share, mesh, assignment)


def _grid(share: Share, grid: Grid, assignment: Assignment) -> tuple[Frame, list[Tiles]]:
    faces, sides, patches, count = [np.zeros(0, np.int64)], {}, [], 0
    for part in share.parts(assignment.parts):
        begin = count
        for side in map(int, part.places):
            axis, upper = divmod(side, 2)
            ranges = [[upper * (n - 1)] if a == axis else range(n) for a, n in enumerate(grid.shape)]
            faces.append(whole_vectors(np.ravel_multi_index(np.ix_(*ranges), grid.shape).ravel()))
            sides[side] = slice(count, count := count + len(faces[-1]))
        patches.append((part, slice(begin, count)))
    whole, points = background(share.whole), np.concatenate(faces) + share.offset
    normal, spacing = np.zeros((grid.ndim, count)), np.ones(count)
    for side, slots in sides.items():
        axis, upper = divmod(side, 2)
        normal[axis, slots] = 2 * upper - 1
        if grid.ndim == 2:
            spacing[slots] = np.gradient(whole.axes[1 - axis])[np.unravel_index(points[slots], whole.shape)[1 - axis]]
    directions = np.array([[normal.sum(axis=0), np.zeros(count)]])
    starts = [sides[side].start if side in sides else 0 for side in range(2 * grid.ndim)]
    tiles = [grid_tiles(grid, axis, starts[2 * axis], starts[2 * axis + 1]) for axis in range(grid.ndim)]
    return Frame(share, patches, points, normal, np.zeros((2, count)), spacing, directions, sides), tiles


def _embedded(share: Share, mesh: EmbeddedMesh, assignment: Assignment) -> tuple[Frame, list[Tiles]]:
    boundary = mesh.boundary
    # In the order of their nodes, so that neighbouring slots read neighbouring memory.
    groups = [whole_vectors(part.places[np.argsort(boundary.node[part.places])]) for part in assignment.parts]
    stops = np.cumsum([len(group) for group in groups])
    patches = [(p, slice(stop - len(g), stop)) for p, g, stop in zip(assignment.parts, groups, stops, strict=True)]
    chosen = np.concatenate(groups)
    slots = np.unique(chosen, return_index=True)[1]

    normal = np.ascontiguousarray(boundary.normal[chosen].T)
    spacing = 1 / np.hypot(*(_tangent(normal) / cell_sizes(mesh, boundary.node[chosen])))
    # A bend that is sharper than a cell is a corner as far as the grid can tell.
    limits = np.array([1 / spacing, 1 / spacing**2])
    curvature = np.clip([boundary.curvature[chosen], boundary.curvature_rate[chosen]], -limits, limits)
    directions = np.stack([normal, _tangent(normal)], axis=1)
    tiles = [embedded_tiles(mesh, axis) for axis in range(2)]
    frame = Frame(share, patches, mesh.node_count + chosen, normal, curvature, spacing, directions, {})
    return frame, [each._replace(ends=slots[each.ends]) for each in tiles]


def cell_sizes(mesh: EmbeddedMesh, nodes: np.ndarray) -> np.ndarray:
    """(2, len(nodes)) the background spacing at these nodes."""
    return np.array([np.gradient(axis)[mesh.node_index[nodes, a]] for a, axis in enumerate(mesh.grid.axes)])

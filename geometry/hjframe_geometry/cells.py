"""Cells that cover an embedded domain exactly, for pictures, export and interpolation."""

import copy
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy import sparse

from hjframe_geometry.arrays import Floats, Ints, dot, frozen, norm
from hjframe_geometry.clipping import clip_cells
from hjframe_geometry.crossings import find_crossings
from hjframe_geometry.extension import extension_matrix
from hjframe_geometry.fields import as_field
from hjframe_geometry.links import STEPS, touched_cells
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import EmbeddedMesh, find_nodes, kept_on_mesh
from hjframe_geometry.outline import Outline

CORNERS = ((0, 0), (1, 0), (1, 1), (0, 1))
"""The corners of a cell, counter-clockwise, as steps in grid index from its lowest one."""


@dataclass(frozen=True, eq=False, repr=False)
class Tessellation:
    """Whole cells and cut cells. All are counter-clockwise, and neighbours share whole edges."""

    points: Floats
    """``(N, 2)``: the mesh's points, then extra ones on the outline, such as its vertices."""
    quads: Ints
    """``(q, 4)``: the whole cells, each from its lowest corner."""
    triangles: Ints
    """``(t, 3)``: the parts of the cut cells that are inside."""
    quad_cells: Ints
    """``(q,)``, increasing: the flat index of each quad among the cells of the background grid."""
    _extension: sparse.csr_array

    def extend(self, values: ArrayLike) -> Floats:
        """``(N,)``: a field on the mesh, continued to the extra points from their side of any wall.

        It is exact for linear fields up to about two cells from the nearest mesh point, and levels off
        beyond. A part of the domain that holds no node takes the nearest value. Further axes are kept.
        """
        field = as_field(values, self._extension.shape[1:] + np.shape(values)[1:])
        return np.concatenate([field, self._extension @ field])

    def __repr__(self) -> str:
        return f"Tessellation({len(self.quads):,} quads and {len(self.triangles):,} triangles)"


@kept_on_mesh
def tessellate(mesh: EmbeddedMesh) -> Tessellation:
    """The cells of ``mesh``. They are built on the first call, and kept on the mesh."""
    return tessellate_columns(mesh, range(mesh.grid.shape[0]))


def tessellate_columns(mesh: EmbeddedMesh, columns: range) -> Tessellation:
    """Only the cells between these lines of the grid, which are numbered along x."""
    grid = mesh.grid
    outline = Outline.of(mesh.domain).snapped(grid)
    crossings = find_crossings(outline, grid)
    require_memory(
        140 * mesh.size + 4000 * len(crossings.edge) + 1000 * len(outline.ring), f"Cutting the cells of {mesh}"
    )
    touched = touched_cells(outline, grid, crossings)
    touched = touched[(columns.start <= touched[:, 0]) & (touched[:, 0] < columns.stop - 1)]
    domain = copy.copy(mesh.domain)  # preparing changes a geometry in place
    shapely.prepare(domain)
    rim_cells, triangle_corners = clip_cells(domain, outline, grid, crossings, touched)

    is_inner = np.append(mesh.links[:, 5] >= 0, False)
    is_inner[find_nodes(mesh, *touched.T)] = False
    lowest = np.flatnonzero(is_inner)
    inner_quads = np.column_stack([lowest, *(mesh.links[lowest, STEPS.index(step)] for step in CORNERS[1:])])

    rim_index = rim_cells[:, None] + CORNERS
    quad_corners = np.stack([axis[rim_index[..., k]] for k, axis in enumerate(grid.axes)], axis=-1)
    points, (rim_quads, triangles) = _number_corners(mesh, [quad_corners, triangle_corners])

    cells = np.vstack([mesh.node_index[lowest], rim_cells]) @ [grid.shape[1] - 1, 1]
    order = np.argsort(cells, kind="stable")
    return Tessellation(
        points=frozen(points),
        quads=frozen(np.concatenate([inner_quads, rim_quads])[order]),
        triangles=frozen(triangles),
        quad_cells=frozen(cells[order]),
        _extension=extension_matrix(mesh, points, [rim_quads, triangles]),
    )


def _number_corners(mesh: EmbeddedMesh, shapes: list[Floats]) -> tuple[Floats, list[Ints]]:
    """All points, and for each array ``(k, corners, 2)`` of cells the point index of every corner."""
    corners = np.concatenate([cells.reshape(-1, 2) for cells in shapes])
    inward = np.concatenate([(cells.mean(axis=1)[:, None] - cells).reshape(-1, 2) for cells in shapes])
    (x, y), boundary = mesh.grid.axes, mesh.boundary_points
    i, j = np.searchsorted(x, corners[:, 0]), np.searchsorted(y, corners[:, 1])
    index = np.where((x[i] == corners[:, 0]) & (y[j] == corners[:, 1]), find_nodes(mesh, i, j), -1).astype(np.intp)

    # As complex numbers, places sort and compare in one piece.
    places, known = corners @ [1, 1j], boundary @ [1, 1j]
    order = np.argsort(known)
    start, stop = (np.searchsorted(known[order], places, side) for side in ("left", "right"))
    found = (index < 0) & (start < stop)
    index[found] = mesh.node_count + order[start[found]]
    # Where rings touch, several boundary points share a place. A cell takes the one that faces it.
    for k in np.flatnonzero(found & (stop - start > 1)):
        twins = order[start[k] : stop[k]]
        towards = mesh.points[mesh.boundary.node[twins]] - corners[k]
        on_its_side = dot(mesh.boundary.normal[twins], inward[k]) < 0
        alignment = dot(towards, inward[k]) / norm(towards)
        index[k] = mesh.node_count + twins[np.lexsort((alignment, on_its_side))[-1]]

    extra, rank = np.unique(places[index < 0], return_inverse=True)
    index[index < 0] = mesh.size + rank
    parts = np.split(index, np.cumsum([cells.size // 2 for cells in shapes[:-1]]))
    return (
        np.concatenate([mesh.points, np.column_stack([extra.real, extra.imag])]),
        [part.reshape(cells.shape[:2]) for part, cells in zip(parts, shapes, strict=True)],
    )

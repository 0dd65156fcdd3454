"""An embedded mesh without its nodes, and the mesh, or any strip of it, made from that.

A skeleton's size grows with the length of the outline and not with its area, so every rank of a run can hold it.
A *column* is the nodes with one grid index along x.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hjframe_geometry.arrays import Floats, Ints, expand_ranges, frozen
from hjframe_geometry.crossings import find_crossings
from hjframe_geometry.curves import recover_curve
from hjframe_geometry.errors import HJError
from hjframe_geometry.grid import Grid
from hjframe_geometry.links import link_nodes, touched_cells
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import Boundary, EmbeddedMesh
from hjframe_geometry.outline import Outline, rounding
from hjframe_geometry.polygons import Domain
from hjframe_geometry.segments import Chords, find_chords
from hjframe_geometry.unresolved import find_unresolved

BYTES_PER_NODE = 110
"""What a mesh takes while it is made."""
# It is no round number, so that no vertex of a tidy polygon lies just at this distance.
_TURNING_CELLS = 4.37
_COLUMNS_PER_BLOCK = 64


@dataclass(frozen=True, eq=False, repr=False)
class Strip(EmbeddedMesh):
    """Some columns of a mesh. Where a segment is cut short, the next node serves as its boundary point."""

    whole: "Skeleton"
    columns: range
    in_whole: Ints
    """``(n,)``: the number of each point in the whole mesh."""


class Skeleton:
    """Its attributes mean what those of `EmbeddedMesh` do."""

    def __init__(self, domain: Domain, grid: Grid) -> None:
        self.domain, self.grid, self.crs = domain, grid, grid.crs
        outline = Outline.of(domain).snapped(grid)
        crossings = find_crossings(outline, grid)
        self._chords, on_boundary = find_chords(outline, grid, crossings)
        self._touched = touched_cells(outline, grid, crossings)
        along_y = self._chords[1]
        self._starts = np.concatenate([[0], np.cumsum(along_y.stop - along_y.first)])
        self.column_starts = self._starts[np.searchsorted(along_y.line, np.arange(grid.shape[0] + 1))]
        """The number of the first node in each column, and then the number of nodes."""
        self.node_count = int(self._starts[-1])
        if self.node_count == 0:
            raise HJError(
                f"The domain holds no node of {grid}. Use a smaller spacing or more cells: "
                f"the domain is about {2 * domain.area / domain.length:.3g} wide."
            )
        self.boundary_points = crossings.points[on_boundary]
        self.size = self.node_count + len(on_boundary)
        self.boundary = self._describe(outline, crossings.edge[on_boundary])

    def mesh(self) -> EmbeddedMesh:
        """All of it."""
        return EmbeddedMesh(*self._fill_in(self._chords, self.boundary_points, self.boundary))

    def strip(self, columns: range) -> Strip:
        """The part in these columns, which must hold a node."""
        (along_x, along_y), x, count = self._chords, self.grid.axes[0], len(self.boundary_points)
        along_x = _chosen(along_x, (along_x.first < columns.stop) & (along_x.stop > columns.start))
        along_y = _chosen(along_y, (along_y.line >= columns.start) & (along_y.line < columns.stop))
        chord, upper = np.nonzero(np.column_stack([along_x.first < columns.start, along_x.stop > columns.stop]))
        i, j, outward = np.where(upper, columns.stop, columns.start - 1), along_x.line[chord], 2 * upper - 1
        along_x.ends[chord, upper], along_x.cuts[chord, upper] = (
            count + np.arange(len(i)),
            np.abs(x[i] - x[i - outward]),
        )
        along_x = along_x._replace(first=along_x.first.clip(columns.start), stop=along_x.stop.clip(0, columns.stop))

        kept = np.unique(np.concatenate([along_x.ends, along_y.ends], axis=None))
        along_x, along_y = (each._replace(ends=np.searchsorted(kept, each.ends)) for each in (along_x, along_y))
        real, first = kept[kept < count], self.column_starts[columns.start]
        described = {
            name: np.insert(values[real], [len(real)] * len(i), 0, axis=0)
            for name, values in vars(self.boundary).items()
        }
        described["normal"][len(real) :, 0] = outward
        described["node"] = self._nearest_nodes((along_x, along_y)) - first
        places = np.vstack([self.boundary_points[real], self._places(i, j)])
        in_whole = [np.arange(first, self.column_starts[columns.stop]), self.node_count + real, self._number(i, j)]
        mesh = self._fill_in((along_x, along_y), places, Boundary(**described))
        return Strip(*mesh, self, columns, np.concatenate(in_whole))  # type: ignore[call-arg]

    def points_in_blocks(self) -> Iterator[Floats]:
        """The mesh's ``points``, a few columns at a time."""
        along_y = self._chords[1]
        for block in np.unique(along_y.line // _COLUMNS_PER_BLOCK):
            yield self._places(*_node_index(_chosen(along_y, along_y.line // _COLUMNS_PER_BLOCK == block)).T)
        yield self.boundary_points

    def _fill_in(self, chords: tuple[Chords, Chords], boundary_points: Floats, boundary: Boundary) -> tuple[Any, ...]:
        """The fields of a mesh that has these chords."""
        along_x, along_y = chords
        count = int((along_y.stop - along_y.first).sum())
        require_memory(BYTES_PER_NODE * count, f"A mesh of {count:,} nodes")
        if count > np.iinfo(np.int32).max:
            raise HJError(f"A mesh can hold 2^31 - 1 nodes, and this one has {count:,}. Use fewer cells.")
        index = _node_index(along_y)
        by_row = np.argsort(index[:, 1].astype(np.min_scalar_type(self.grid.shape[1])), kind="stable")
        segments = along_x.with_nodes(by_row), along_y.with_nodes(np.arange(count))
        points = np.vstack([self._places(*index.T), boundary_points])
        links = link_nodes(self.domain, self.grid, index, segments, self._touched)
        return self.domain, self.grid, frozen(points), frozen(index), segments, boundary, frozen(links), find_unresolved

    def _places(self, i: Ints, j: Ints) -> Floats:
        return np.column_stack([self.grid.axes[0][i], self.grid.axes[1][j]])

    def _number(self, i: Ints, j: Ints) -> Ints:
        """In the whole mesh, of the nodes at these grid indices."""
        along_y, rows = self._chords[1], self.grid.shape[1]
        chord = np.searchsorted(along_y.line * rows + along_y.first, i * rows + j, "right") - 1
        return self._starts[chord] + j - along_y.first[chord]

    def _nearest_nodes(self, chords: tuple[Chords, Chords]) -> Ints:
        """For each boundary point, the nearest node of a segment that ends there."""
        ends = np.concatenate([along.ends for along in chords], axis=None)
        cuts = np.concatenate([along.cuts for along in chords], axis=None)
        (i, on_x), (j, on_y) = ((np.column_stack([each.first, each.stop - 1]), each.line[:, None]) for each in chords)
        nodes = np.concatenate([self._number(i, on_x), self._number(on_y, j)], axis=None)
        order = np.lexsort((cuts, ends))
        return nodes[order[np.unique(ends[order], return_index=True)[1]]]

    def _describe(self, outline: Outline, edge: Ints) -> Boundary:
        grid, points, ring = self.grid, self.boundary_points, outline.ring[edge]
        cell = min(float(np.diff(axis).min()) for axis in grid.axes)
        normal, curvature, rate = recover_curve(outline, points, edge, cell, rounding(grid))
        return Boundary(
            normal=frozen(normal),
            curvature=frozen(curvature),
            curvature_rate=frozen(rate),
            on_hole=frozen(outline.ring_is_hole[ring]),
            node=frozen(self._nearest_nodes(self._chords)),
            ring=frozen(ring),
            turning=frozen(outline.turning(points, edge, _TURNING_CELLS * _cell_along(grid, points, normal))),
        )


def _chosen(chords: Chords, which: np.ndarray) -> Chords:
    return Chords(*(each[which] for each in chords))


def _node_index(along_y: Chords) -> Ints:
    chord, j = expand_ranges(along_y.first, along_y.stop)
    return np.column_stack([along_y.line[chord], j])


def _cell_along(grid: Grid, points: Floats, normal: Floats) -> Floats:
    """The size of a cell at each point, along the outline."""
    width, height = (np.interp(x, axis, np.gradient(axis)) for axis, x in zip(grid.axes, points.T, strict=True))
    return 1 / np.hypot(normal[:, 1] / width, normal[:, 0] / height)

"""Embed a polygon in a grid."""

import math
from numbers import Real
from typing import Any

import numpy as np

from hjframe_geometry.arrays import Floats, Ints, frozen
from hjframe_geometry.crossings import find_crossings, inside_nodes
from hjframe_geometry.curves import recover_curve
from hjframe_geometry.errors import HJError
from hjframe_geometry.grid import Grid, checked_cell_count
from hjframe_geometry.links import link_nodes, touched_cells
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import Boundary, EmbeddedMesh
from hjframe_geometry.outline import Outline, rounding
from hjframe_geometry.polygons import Domain, as_domain
from hjframe_geometry.segments import Segments, cut_segments
from hjframe_geometry.systems import as_system, system_of

_BYTES_PER_GRID_NODE = 8
_BYTES_PER_INSIDE_NODE = 110
# It is no round number, so that no vertex of a tidy polygon lies just at this distance.
_TURNING_CELLS = 4.37


def embed(
    domain: Any,
    *,
    spacing: float | None = None,
    cells: int | None = None,
    grid: Grid | None = None,
    repair: bool = False,
    crs: Any = None,
) -> EmbeddedMesh:
    """Embed a shapely (Multi)Polygon, or anything with ``__geo_interface__``, in a grid.

    Give one of ``spacing`` (the side of a square cell), ``cells`` (how many square cells go along the
    domain's longer side) and ``grid`` (any 2D grid that covers the domain). An invalid polygon is refused
    unless ``repair`` is true. The mesh's ``report`` lists what is too small for the grid.

    ``crs`` is the coordinate system that the domain is in. One that comes straight from `read_domain` has its own.
    """
    polygon = as_domain(domain, repair=repair)
    grid = _background(polygon, spacing, cells, grid)
    if system := (None if grid.crs else system_of(domain)) if crs is None else as_system(crs):
        grid = grid.in_system(system)
    outline = Outline.of(polygon).snapped(grid)
    crossings = find_crossings(outline, grid)
    inside = inside_nodes(outline, grid, crossings)
    node_count = int(np.count_nonzero(inside))
    if node_count == 0:
        raise HJError(
            f"The domain holds no node of {grid}. Use a smaller spacing or more cells: "
            f"the domain is about {2 * polygon.area / polygon.length:.3g} wide."
        )
    require_memory(_BYTES_PER_INSIDE_NODE * node_count, f"A mesh of {node_count:,} nodes")
    if node_count > np.iinfo(np.int32).max:
        raise HJError(f"A mesh can hold 2^31 - 1 nodes, and this one has {node_count:,}. Use fewer cells.")

    number = np.full(grid.shape, -1, dtype=np.int32)
    number[inside] = np.arange(node_count)
    segments, ends = cut_segments(outline, grid, crossings, number)

    node_index = np.ascontiguousarray(np.argwhere(inside))
    points = np.empty((node_count + len(ends), 2))
    for k, axis in enumerate(grid.axes):
        points[:node_count, k] = axis[node_index[:, k]]
    points[node_count:] = crossings.points[ends]

    boundary = _boundary(outline, grid, points[node_count:], crossings.edge[ends], segments)
    links = link_nodes(polygon, grid, number, segments, touched_cells(outline, grid, crossings))
    return EmbeddedMesh(polygon, grid, frozen(points), frozen(node_index), segments, boundary, frozen(links))


def _boundary(
    outline: Outline, grid: Grid, points: Floats, edge: Ints, segments: tuple[Segments, Segments]
) -> Boundary:
    ends = np.concatenate([along.ends for along in segments], axis=None)
    cuts = np.concatenate([along.cuts for along in segments], axis=None)
    nodes = np.concatenate([along.end_nodes for along in segments], axis=None)
    order = np.lexsort((cuts, ends))
    nearest = order[np.searchsorted(ends[order], np.arange(len(points)))]

    cell = min(float(np.diff(axis).min()) for axis in grid.axes)
    normal, curvature, rate = recover_curve(outline, points, edge, cell, rounding(grid))
    ring = outline.ring[edge]
    return Boundary(
        normal=frozen(normal),
        curvature=frozen(curvature),
        curvature_rate=frozen(rate),
        on_hole=frozen(outline.ring_is_hole[ring]),
        node=frozen(nodes[nearest]),
        ring=frozen(ring),
        turning=frozen(outline.turning(points, edge, _TURNING_CELLS * _cell_along(grid, points, normal))),
    )


def _cell_along(grid: Grid, points: Floats, normal: Floats) -> Floats:
    """The size of a cell at each point, along the outline."""
    width, height = (np.interp(x, axis, np.gradient(axis)) for axis, x in zip(grid.axes, points.T, strict=True))
    return 1 / np.hypot(normal[:, 1] / width, normal[:, 0] / height)


def _background(domain: Domain, spacing: float | None, cells: int | None, grid: Grid | None) -> Grid:
    """The grid that the arguments of `embed` ask for."""
    options = {"spacing": spacing, "cells": cells, "grid": grid}
    if len(given := [name for name, value in options.items() if value is not None]) != 1:
        raise HJError(f"Give exactly one of spacing, cells and grid; got {' and '.join(given) or 'none of them'}.")
    box = np.reshape(domain.bounds, (2, 2)).T
    if cells is not None:
        count = checked_cell_count(cells)
        require_memory(_BYTES_PER_GRID_NODE * count, f"A mesh of {count:,} cells along its longer side")
        grid = _square_cells(domain, box, float(np.diff(box).max()) / count)
    elif spacing is not None:
        if isinstance(spacing, bool) or not isinstance(spacing, Real) or not 0 < float(spacing) < math.inf:
            raise HJError(
                f"spacing must be one positive number, not {spacing!r}. For cells that are not square, "
                "pass grid=Grid.uniform(bounds, cells)."
            )
        grid = _square_cells(domain, box, float(spacing))
    elif isinstance(grid, Grid) and grid.ndim == 2:
        require_memory(_BYTES_PER_GRID_NODE * grid.size, f"Embedding in {grid}")
    else:
        raise HJError(f"grid must be a Grid with two axes, such as Grid([x, y]), not {grid!r}.")

    if ((grid.bounds - box) * [1, -1] > rounding(grid)).any():
        raise HJError(
            f"{grid} does not cover the domain, whose bounds are {[tuple(side) for side in box.tolist()]}. "
            "Widen the grid, or clip the domain with domain.intersection(shapely.box(...))."
        )
    _require_distinct_nodes(min(float(np.diff(axis).min()) for axis in grid.axes), rounding(grid))
    return grid


def _square_cells(domain: Domain, box: Floats, spacing: float) -> Grid:
    """The fewest square cells that cover ``box``, centred to keep the symmetry of the domain."""
    width, height = (float(side) / spacing for side in np.diff(box).ravel())
    require_memory(
        _BYTES_PER_GRID_NODE * (width + 1) * (height + 1) + _BYTES_PER_INSIDE_NODE * domain.area / spacing / spacing,
        f"A mesh of {np.ceil(width):,.12g} x {np.ceil(height):,.12g} cells",
    )
    tolerance = rounding(Grid(box))
    _require_distinct_nodes(spacing, tolerance)
    slack = max(1e-12 * spacing, tolerance)
    counts = np.maximum(np.ceil([width - slack / spacing, height - slack / spacing]), 1)
    excess = counts * spacing - np.diff(box).ravel()
    margin = np.where(excess > slack, excess / 2, 0)
    return Grid.uniform(box + np.outer(margin, [-1, 1]), [int(count) for count in counts])


def _require_distinct_nodes(cell: float, tolerance: float) -> None:
    if cell < 16 * tolerance:
        raise HJError(
            f"Cells of width {cell:.3g} are lost in the rounding of the coordinates, about {tolerance:.1g}. "
            "Use larger cells, or move the domain to the origin with shapely.affinity.translate."
        )

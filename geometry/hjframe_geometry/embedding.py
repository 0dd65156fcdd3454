"""Embed a polygon in a grid."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np

from hjframe_geometry.arrays import Floats
from hjframe_geometry.errors import HJError
from hjframe_geometry.grid import Grid, checked_cell_count
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import EmbeddedMesh
from hjframe_geometry.outline import rounding
from hjframe_geometry.polygons import Domain, ShapeLike, as_domain
from hjframe_geometry.provenance import SystemLike, as_system, differ, pixels_of, system_of
from hjframe_geometry.skeleton import BYTES_PER_NODE, Skeleton

_BYTES_PER_GRID_NODE = 4


@runtime_checkable
class Pixels(Protocol):
    """Gridded data, as a `Raster` is."""

    def outline(self) -> Domain: ...

    def grid(self) -> Grid: ...


def embed(
    domain: ShapeLike | Pixels,
    *,
    spacing: float | None = None,
    cells: int | None = None,
    grid: Grid | Pixels | None = None,
    repair: bool = False,
    crs: SystemLike | None = None,
) -> EmbeddedMesh:
    """Embed a shapely (Multi)Polygon, or anything with ``__geo_interface__``, in a grid.

    Give one of ``spacing`` (the side of a square cell), ``cells`` (how many square cells go along the
    domain's longer side) and ``grid`` (any 2D grid that covers the domain). An invalid polygon is refused
    unless ``repair`` is true. The mesh's ``report`` lists what is too small for the grid.

    A `Raster` as the ``grid`` puts a node at the centre of each of its cells. As the domain it stands for its cells
    that have data, and is the ``grid`` too unless another is asked for.

    ``crs`` is the coordinate system that the domain is in. One that comes straight from `read_domain` has its own.
    """
    return lay_out(domain, spacing, cells, grid, repair=repair, system=None if crs is None else as_system(crs)).mesh()


def lay_out(
    domain: Any,
    spacing: float | None,
    cells: int | None,
    grid: Grid | Pixels | None,
    *,
    repair: bool = False,
    system: str | None = None,
    strips: int = 1,
) -> Skeleton:
    """`embed`, as far as the skeleton. The `system` is taken on trust. Memory is needed for one of the `strips`."""
    if isinstance(domain, Pixels):
        domain, grid = domain.outline(), domain if spacing is None and cells is None and grid is None else grid
    polygon = as_domain(domain, repair=repair)
    centres = pixels_of(domain) if grid is None and cells is None and isinstance(spacing, Real) else None
    if centres and np.allclose(centres.spacing, np.asarray(spacing, float), 1e-9, 0):
        # Square cells of that size would put every node on a corner between four classes.
        grid, spacing = _on_pixels(centres, polygon), None
    if isinstance(grid, Pixels):
        if differ(system_of(domain), system_of(grid)):
            raise HJError("The domain and the raster are in different systems. Give hj.project(domain, raster).")
        grid = _on_pixels(grid.grid(), polygon)
    grid = _background(polygon, spacing, cells, grid, strips)
    return Skeleton(polygon, grid.in_system(system or grid.crs or system_of(domain)))


def _on_pixels(centres: Grid, domain: Domain) -> Grid:
    """As much of them as covers the domain. The outermost cells reach to a further node."""
    if centres.ndim != 2:
        raise HJError(f"A raster that a domain is embedded in needs two axes, and this one has {centres.ndim}.")
    axes = []
    for axis, (low, high) in zip(centres.axes, np.reshape(domain.bounds, (2, 2)).T, strict=True):
        line = np.concatenate([[2 * axis[0] - axis[1]], axis, [2 * axis[-1] - axis[-2]]])
        first = np.clip(np.searchsorted(line, low, "right") - 1, 0, len(line) - 2)
        axes.append(line[first : max(np.searchsorted(line, high) + 1, first + 2)])
    return Grid(axes).in_system(centres.crs)


def _background(domain: Domain, spacing: float | None, cells: int | None, grid: Grid | None, strips: int) -> Grid:
    """The grid that the arguments of `embed` ask for."""
    options = {"spacing": spacing, "cells": cells, "grid": grid}
    if len(given := [name for name, value in options.items() if value is not None]) != 1:
        raise HJError(f"Give exactly one of spacing, cells and grid; got {' and '.join(given) or 'none of them'}.")
    box = np.reshape(domain.bounds, (2, 2)).T
    if cells is not None:
        count = checked_cell_count(cells)
        require_memory(_BYTES_PER_GRID_NODE * count, f"A mesh of {count:,} cells along its longer side")
        grid = _square_cells(domain, box, float(np.diff(box).max()) / count, strips)
    elif spacing is not None:
        if isinstance(spacing, bool) or not isinstance(spacing, Real) or not 0 < float(spacing) < math.inf:
            raise HJError(
                f"spacing must be one positive number, not {spacing!r}. For cells that are not square, "
                "pass grid=Grid.uniform(bounds, cells)."
            )
        grid = _square_cells(domain, box, float(spacing), strips)
    elif isinstance(grid, Grid) and grid.ndim == 2:
        require_memory(_BYTES_PER_GRID_NODE * grid.size / strips, f"Embedding in {grid}")
    else:
        raise HJError(f"grid must be a Grid with two axes, such as Grid([x, y]), not {grid!r}.")

    if ((grid.bounds - box) * [1, -1] > rounding(grid)).any():
        raise HJError(
            f"{grid} does not cover the domain, whose bounds are {[tuple(side) for side in box.tolist()]}. "
            "Widen the grid, or clip the domain with domain.intersection(shapely.box(...))."
        )
    _require_distinct_nodes(min(float(np.diff(axis).min()) for axis in grid.axes), rounding(grid))
    return grid


def _square_cells(domain: Domain, box: Floats, spacing: float, strips: int) -> Grid:
    """The fewest square cells that cover ``box``, centred to keep the symmetry of the domain."""
    width, height = (float(side) / spacing for side in np.diff(box).ravel())
    require_memory(
        (_BYTES_PER_GRID_NODE * (width + 1) * (height + 1) + BYTES_PER_NODE * domain.area / spacing / spacing) / strips,
        f"A mesh of {np.ceil(width):,.12g} x {np.ceil(height):,.12g} cells",
    )
    tolerance = rounding(Grid(box))
    _require_distinct_nodes(spacing, tolerance)
    allowance = max(1e-12 * spacing, tolerance)
    counts = np.maximum(np.ceil([width - allowance / spacing, height - allowance / spacing]), 1)
    excess = counts * spacing - np.diff(box).ravel()
    margin = np.where(excess > allowance, excess / 2, 0)
    return Grid.uniform(box + np.outer(margin, [-1, 1]), [int(count) for count in counts])


def _require_distinct_nodes(cell: float, tolerance: float) -> None:
    if cell < 16 * tolerance:
        raise HJError(
            f"Cells of width {cell:.3g} are lost in the rounding of the coordinates, about {tolerance:.1g}. "
            "Use larger cells, or move the domain to the origin with shapely.affinity.translate."
        )

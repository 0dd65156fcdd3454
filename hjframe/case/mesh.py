"""The ``[mesh]`` table."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from hjframe.case.inputs import Inputs
from hjframe.case.keys import Count, Interval, Number, Table, shorthand
from hjframe.case.shapes import Shape
from hjframe.expressions import read, to_numpy
from hjframe_geometry import Grid, extrude
from hjframe_geometry.embedding import lay_out
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh
from hjframe_geometry.provenance import as_system
from hjframe_geometry.skeleton import Skeleton


class AxisTable(Table):
    """The nodes themselves, or `cells` between `bounds`, placed by `grading`: an increasing function of s."""

    nodes: list[Number] | None = None
    bounds: Interval | None = None
    cells: Count | None = None
    grading: str = "s"

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("nodes", "bounds")
        self.only_with("bounds", "cells", "grading")
        self.only_with("cells", "bounds")
        return self

    def build(self) -> np.ndarray:
        if self.bounds is None or self.cells is None:
            return np.array(self.nodes)
        require_memory(32 * self.cells, f"An axis of {self.cells:,} cells")
        places = to_numpy(read(self.grading, {"s": "s"}, "the grading"), ["s"])(np.linspace(0, 1, self.cells + 1))
        if not (np.isfinite(places).all() and (np.diff(places) > 0).all()):
            raise HJError(f"The grading {self.grading!r} must be finite and increase as s goes from 0 to 1.")
        return np.interp(places, places[[0, -1]], self.bounds)


class MeshTable(Table):
    """A grid from `bounds` and `cells` or from `axes`, or a `domain` in that grid or in square cells.

    A domain may have further axes to `extrude` it along.
    """

    KINDS = frozenset(["cells", "spacing", "axes"])

    domain: Shape | None = None
    bounds: list[Interval] | None = None
    cells: Annotated[list[Count], BeforeValidator(lambda n: n if isinstance(n, list) else [n])] | None = None
    spacing: Number | None = None
    axes: list[Annotated[AxisTable, shorthand("nodes")]] | None = None
    extrude: list[Annotated[AxisTable, shorthand("nodes")]] | None = None
    crs: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.only_with("domain", "spacing", "extrude")
        self.only_with("cells", "bounds")
        if self.cells is not None and self.bounds is None:
            if self.domain is None:
                raise ValueError("Give bounds or a domain for the cells to fill.")
            if len(self.cells) != 1:
                raise ValueError("Give one number of cells, along the domain's longer side, or give bounds too.")
        return self

    def build(self) -> Mesh:
        if isinstance(laid_out := self.lay_out(), Grid):
            return laid_out
        return extrude(laid_out.mesh(), *(axis.build() for axis in self.extrude)) if self.extrude else laid_out.mesh()

    def lay_out(self, ranks: int = 1) -> Grid | Skeleton:
        """As much of the mesh as each of the `ranks` can hold."""
        grid, inputs = None, Inputs(None if self.crs is None else as_system(self.crs))
        cells: Any = self.cells[0] if self.cells and len(self.cells) == 1 else self.cells
        if self.axes is not None:
            grid = Grid([axis.build() for axis in self.axes])
        elif self.bounds is not None:
            grid = Grid.uniform(self.bounds, cells)
        if self.domain is not None:
            domain = self.domain.build(inputs)
            return lay_out(domain, self.spacing, None if grid else cells, grid, system=inputs.crs, strips=ranks)
        assert grid is not None
        return grid.in_system(inputs.crs)

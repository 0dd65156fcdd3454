"""Shapes, axes and the ``[mesh]`` table."""

from typing import Annotated, Any, Self

import numpy as np
import shapely
from pydantic import BeforeValidator, Field, model_validator

from hjframe.case.fields import Count, File, Interval, Number, Table, shorthand
from hjframe.expressions import read, to_numpy
from hjframe_geometry import Grid, embed
from hjframe_geometry.errors import HJError
from hjframe_geometry.files.reading import read_domain
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import Mesh
from hjframe_geometry.polygons import as_domain

_DISC_VERTICES = 1024
_FILE_OPTIONS = ("select", "layer", "project", "encoding")


class ShapeTable(Table):
    """A polygon, with others added to it and then others cut out of it."""

    file: File | None = None
    select: Any = None
    layer: str | None = None
    project: bool | str = False
    encoding: str | None = None
    wkt: str | None = None
    box: Annotated[list[Number], Field(min_length=4, max_length=4)] | None = None
    disc: Annotated[list[Number], Field(min_length=3, max_length=3)] | None = None
    repair: bool = False
    plus: list["Shape"] = Field(default_factory=list)
    minus: list["Shape"] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("file", "wkt", "box", "disc")
        self.only_with("file", *_FILE_OPTIONS)
        if self.box and not (self.box[0] < self.box[2] and self.box[1] < self.box[3]):
            raise ValueError("A box is [xmin, ymin, xmax, ymax], with each minimum below its maximum.")
        if self.disc and self.disc[2] <= 0:
            raise ValueError("A disc is [x, y, radius], with a positive radius.")
        return self

    def build(self) -> shapely.Geometry:
        shape = self._base()
        for other in self.plus:
            shape = shape.union(other.build())
        for other in self.minus:
            shape = shape.difference(other.build())
        return shape

    def _base(self) -> shapely.Geometry:
        if self.file:
            options = {key: getattr(self, key) for key in _FILE_OPTIONS}
            return read_domain(self.file, repair=self.repair, **options)
        if self.box:
            return shapely.box(*self.box)
        if self.disc:
            return shapely.Point(self.disc[:2]).buffer(self.disc[2], quad_segs=_DISC_VERTICES // 4)
        assert self.wkt is not None
        if self.wkt.upper().count("COLLECTION") > 32:
            raise HJError("The wkt holds more than 32 collections. Write it as one MULTIPOLYGON.")
        try:
            return as_domain(shapely.from_wkt(self.wkt), repair=self.repair)
        except shapely.errors.ShapelyError as error:
            raise HJError(f"Cannot read the wkt {self.wkt!r:.60}: {error}") from None


Shape = Annotated[ShapeTable, shorthand("file")]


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
    """A grid from `bounds` and `cells` or from `axes`, or a `domain` in that grid or in square cells."""

    domain: Shape | None = None
    bounds: list[Interval] | None = None
    cells: Annotated[list[Count], BeforeValidator(lambda n: n if isinstance(n, list) else [n])] | None = None
    spacing: Number | None = None
    axes: list[Annotated[AxisTable, shorthand("nodes")]] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("cells", "spacing", "axes")
        self.only_with("domain", "spacing")
        self.only_with("cells", "bounds")
        if self.cells is not None and self.bounds is None:
            if self.domain is None:
                raise ValueError("Give bounds or a domain for the cells to fill.")
            if len(self.cells) != 1:
                raise ValueError("Give one number of cells, along the domain's longer side, or give bounds too.")
        return self

    def build(self) -> Mesh:
        grid = None
        cells: Any = self.cells[0] if self.cells and len(self.cells) == 1 else self.cells
        if self.axes is not None:
            grid = Grid([axis.build() for axis in self.axes])
        elif self.bounds is not None:
            grid = Grid.uniform(self.bounds, cells)
        if self.domain is not None:
            return embed(self.domain.build(), spacing=self.spacing, cells=None if grid else cells, grid=grid)
        assert grid is not None
        return grid

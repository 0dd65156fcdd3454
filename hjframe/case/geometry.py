"""Shapes, axes and the ``[mesh]`` table."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import shapely
from pydantic import BeforeValidator, Field, model_validator

from hjframe.case.inputs import Inputs, Mask
from hjframe.case.keys import Count, File, Interval, Number, Table, shorthand
from hjframe.expressions import read, to_numpy
from hjframe_geometry import Grid
from hjframe_geometry.distance import signed_distance
from hjframe_geometry.embedding import lay_out
from hjframe_geometry.errors import HJError
from hjframe_geometry.files.features import polygons_of, selected, unused, warn_of
from hjframe_geometry.files.surfaces import SUFFIXES as SURFACES
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import Mesh
from hjframe_geometry.polygons import as_domain, simple_parts, unite
from hjframe_geometry.rasters.raster import Raster
from hjframe_geometry.reading import read_layer
from hjframe_geometry.skeleton import Skeleton
from hjframe_geometry.systems import DEGREES, as_system, differ, noted, system_of

_DISC_VERTICES = 1024
_FILE_OPTIONS = ("select", "layer", "encoding")


class ShapeTable(Table):
    """A shape, with others added to it and then others cut out of it."""

    file: File | None = None
    select: Any = None
    layer: str | None = None
    encoding: str | None = None
    wkt: str | None = None
    box: Annotated[list[Number], Field(min_length=4, max_length=4)] | None = None
    disc: Annotated[list[Number], Field(min_length=3, max_length=3)] | None = None
    point: Annotated[list[Number], Field(min_length=2, max_length=3)] | None = None
    mask: Mask | None = None
    above: Number | None = None
    below: Number | None = None
    buffer: Number | None = None
    project: bool | str = False
    repair: bool = False
    plus: list["Shape"] = Field(default_factory=list)
    minus: list["Shape"] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("file", "wkt", "box", "disc", "point", "mask")
        self.only_with("file", *_FILE_OPTIONS)
        self.only_with("mask", "above", "below")
        if self.box and not (self.box[0] < self.box[2] and self.box[1] < self.box[3]):
            raise ValueError("A box is [xmin, ymin, xmax, ymax], with each minimum below its maximum.")
        if self.disc and self.disc[2] <= 0:
            raise ValueError("A disc is [x, y, radius], with a positive radius.")
        if self.buffer is not None and self.buffer <= 0:
            raise ValueError("A buffer is the distance by which a shape is widened, and must be positive.")
        return self

    def build(self, inputs: Inputs, thin: bool = False) -> shapely.Geometry:
        """It is an area, unless it may be `thin`: points and lines."""
        if self.disc:
            centre = inputs.land(shapely.Point(self.disc[:2]), None, self.project, self.repair)
            shape = centre.buffer(self.disc[2], quad_segs=_DISC_VERTICES // 4)
        else:
            shape = inputs.land(*self._base(inputs, thin or bool(self.buffer)), self.project, self.repair)
        if self.buffer:
            shape = inputs.widened(shape, self.buffer)
        for other in self.plus:
            shape = shape.union(other.build(inputs, thin))
        for other in self.minus:
            shape = shape.difference(other.build(inputs))
        return shape

    def distance(self, inputs: Inputs) -> Callable[..., np.ndarray]:
        """The signed distance to it, or to the closed surface in its file."""
        if not (self.file and self.file.suffix.lower() in SURFACES):
            return signed_distance(self.build(inputs, thin=True))
        if others := self.model_fields_set - {"file"}:
            raise HJError(f"The key {min(others)} has no meaning for the surface in {self.file}. Leave it out.")
        return signed_distance(self.file)

    def _base(self, inputs: Inputs, thin: bool) -> tuple[shapely.Geometry, str | None]:
        """With the system that it is in, if that is known."""
        if self.file:
            shape, own = self._read(self.file, thin)
            return shape, own or (DEGREES if inputs.in_degrees(shape) else None)
        if self.mask:
            limits = {key: getattr(self, key) for key in self.model_fields_set & {"above", "below"}}
            shape = inputs.raster(self.mask.raster, self.mask).outline(**limits)
            return shape, system_of(shape)
        if self.box:
            return shapely.box(*self.box), None
        shape = shapely.Point(self.point) if self.point else self._parse(self.wkt or "")
        return shape if thin and not _has_area(shape) else as_domain(shape, repair=self.repair), None

    def _read(self, file: Path, thin: bool) -> tuple[shapely.Geometry, str | None]:
        content = read_layer(file, self.layer, self.encoding)
        left_out = content.left_out
        try:
            features = selected(content.features, self.select)
            shape = shapely.GeometryCollection([feature.geometry for feature in features.values()])
            if not thin or _has_area(shape) or all(getattr(part, "is_ring", False) for part in simple_parts(shape)):
                shape, left_out = unite(polygons_of(features, repair=self.repair)), [*left_out, *unused(features)]
        except HJError as error:
            raise HJError(f"{file}: {error}") from None
        warn_of(file, left_out)
        return shape, content.crs

    @staticmethod
    def _parse(wkt: str) -> shapely.Geometry:
        if wkt.upper().count("COLLECTION") > 32:
            raise HJError("The wkt holds more than 32 collections. Write it as one MULTIPOLYGON.")
        try:
            return shapely.from_wkt(wkt)
        except (shapely.errors.ShapelyError, NotImplementedError) as error:
            raise HJError(f"Cannot read the wkt {wkt!r:.60}: {error}") from None


def _has_area(shape: shapely.Geometry) -> bool:
    return any(isinstance(part, shapely.Polygon) for part in simple_parts(shape))


Shape = Annotated[ShapeTable, shorthand("file")]


class SourceTable(ShapeTable):
    """A shape at which a front starts, at its `time`."""

    time: Number | None = None


Sources = Annotated[
    list[Annotated[SourceTable, shorthand("file")]],
    Field(min_length=1),
    BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
]


def timed_shapes(sources: list[SourceTable], inputs: Inputs, start: float = 0.0) -> dict[shapely.Geometry, float]:
    """One that has no time begins at the `start`."""
    shapes: dict[shapely.Geometry, float] = {}
    for source in sources:
        shape, time = source.build(inputs, thin=True), start if source.time is None else source.time
        shapes[shape] = min(time, shapes.get(shape, time))
    return shapes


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

    A `raster` gives a node for each of its cells, and is the domain too unless there is one.
    """

    domain: Shape | None = None
    bounds: list[Interval] | None = None
    cells: Annotated[list[Count], BeforeValidator(lambda n: n if isinstance(n, list) else [n])] | None = None
    spacing: Number | None = None
    axes: list[Annotated[AxisTable, shorthand("nodes")]] | None = None
    raster: Mask | None = None
    crs: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("cells", "spacing", "axes", "raster")
        self.only_with("domain", "spacing")
        self.only_with("cells", "bounds")
        if self.cells is not None and self.bounds is None:
            if self.domain is None:
                raise ValueError("Give bounds or a domain for the cells to fill.")
            if len(self.cells) != 1:
                raise ValueError("Give one number of cells, along the domain's longer side, or give bounds too.")
        return self

    def build(self) -> Mesh:
        return laid_out if isinstance(laid_out := self.lay_out(), Grid) else laid_out.mesh()

    def lay_out(self, ranks: int = 1) -> Grid | Skeleton:
        """As much of the mesh as each of so many ranks can hold."""
        grid, inputs = None, Inputs(None if self.crs is None else as_system(self.crs))
        cells: Any = self.cells[0] if self.cells and len(self.cells) == 1 else self.cells
        if self.raster:
            return self._on_raster(inputs.raster(self.raster.raster, self.raster), inputs, ranks)
        if self.axes is not None:
            grid = Grid([axis.build() for axis in self.axes])
        elif self.bounds is not None:
            grid = Grid.uniform(self.bounds, cells)
        if self.domain is not None:
            domain = noted(self.domain.build(inputs), inputs.crs)
            return lay_out(domain, self.spacing, None if grid else cells, grid, strips=ranks)
        assert grid is not None
        return grid.in_system(inputs.crs)

    def _on_raster(self, raster: Raster, inputs: Inputs, ranks: int) -> Grid | Skeleton:
        if differ(inputs.crs, raster.crs):
            raise HJError("A mesh on a raster's cells is in that raster's coordinate system. Take crs out of [mesh].")
        inputs.crs = raster.crs or inputs.crs
        if self.domain is None and not raster.lacks_data().any():
            return raster.grid().in_system(inputs.crs)
        domain = self.domain.build(inputs) if self.domain else raster.outline()
        return lay_out(noted(domain, inputs.crs), None, None, raster, crs=inputs.crs, strips=ranks)

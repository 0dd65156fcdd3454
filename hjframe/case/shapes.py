"""Shapes."""

from typing import Annotated, Self

import pydantic
import shapely
from pydantic import model_validator

from hjframe import registry
from hjframe.case.inputs import Inputs
from hjframe.case.keys import File, Number, Table, extensible, shorthand
from hjframe.fields import Field
from hjframe.fields.distance import signed_distance
from hjframe_geometry.errors import HJError
from hjframe_geometry.polygons import Wanted, as_domain, has_area

_DISC_VERTICES = 1024


class ShapeTable(Table):
    """A shape, with others added to it and then others cut out of it."""

    KINDS = frozenset(["file", "wkt", "box", "disc", "point"])

    file: File | None = None
    wkt: str | None = None
    box: Annotated[list[Number], pydantic.Field(min_length=4, max_length=4)] | None = None
    disc: Annotated[list[Number], pydantic.Field(min_length=3, max_length=3)] | None = None
    point: Annotated[list[Number], pydantic.Field(min_length=2, max_length=3)] | None = None
    buffer: Number | None = None
    repair: bool = False
    plus: list["Shape"] = pydantic.Field(default_factory=list)
    minus: list["Shape"] = pydantic.Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.box and not (self.box[0] < self.box[2] and self.box[1] < self.box[3]):
            raise ValueError("A box is [xmin, ymin, xmax, ymax], with each minimum below its maximum.")
        if self.disc and self.disc[2] <= 0:
            raise ValueError("A disc is [x, y, radius], with a positive radius.")
        if self.buffer is not None and self.buffer <= 0:
            raise ValueError("A buffer is the distance by which a shape is widened, and must be positive.")
        return self

    def build(self, inputs: Inputs, wanted: Wanted = Wanted.AREA) -> shapely.Geometry:
        if self.disc:
            centre = self.placed(shapely.Point(self.disc[:2]), inputs)
            shape = centre.buffer(self.disc[2], quad_segs=_DISC_VERTICES // 4)
        else:
            shape = self.base(inputs, max(wanted, Wanted.ANY) if self.buffer else wanted)
        if self.buffer:
            shape = self.widened(shape, self.buffer, inputs)
        for other in self.plus:
            shape = shape.union(other.build(inputs, wanted))
        for other in self.minus:
            shape = shape.difference(other.build(inputs))
        return shape

    def distance(self, inputs: Inputs) -> Field:
        """The signed distance to it, unless the reader of its file gives one."""
        if self.file and registry.for_suffix("reader", self.file) and isinstance(read := inputs.read(self.file), Field):
            if others := self.model_fields_set - {"file"}:
                raise HJError(f"The key {min(others)} has no meaning for the surface in {self.file}. Leave it out.")
            return read
        return signed_distance(self.build(inputs, Wanted.ANY))

    def base(self, inputs: Inputs, wanted: Wanted) -> shapely.Geometry:
        """Before it is widened or combined."""
        if self.box:
            return self.placed(shapely.box(*self.box), inputs)
        if self.file and not isinstance(shape := inputs.read(self.file), shapely.Geometry):
            raise HJError(f"{self.file} holds no outline. A surface or an array serves as a field, and not as a shape.")
        if not self.file:
            shape = shapely.Point(self.point) if self.point else self._parse(self.wkt or "")
        return self.placed(shape if wanted and not has_area(shape) else as_domain(shape, repair=self.repair), inputs)

    def placed(self, shape: shapely.Geometry, inputs: Inputs) -> shapely.Geometry:
        """In the mesh's coordinates."""
        return shape

    def widened(self, shape: shapely.Geometry, distance: float, inputs: Inputs) -> shapely.Geometry:
        return shape.buffer(distance)

    @staticmethod
    def _parse(wkt: str) -> shapely.Geometry:
        if wkt.upper().count("COLLECTION") > 32:
            raise HJError("The wkt holds more than 32 collections. Write it as one MULTIPOLYGON.")
        try:
            return shapely.from_wkt(wkt)
        except (shapely.errors.ShapelyError, NotImplementedError) as error:
            raise HJError(f"Cannot read the wkt {wkt!r:.60}: {error}") from None


Shape = Annotated[ShapeTable, extensible(ShapeTable), shorthand("file")]
ShapeTable.model_rebuild()

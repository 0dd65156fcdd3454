"""The ``[fields]`` table: data with names, which every expression of a case can use."""

import functools
import keyword
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, PlainValidator, ValidationInfo, model_validator

from hjframe.case.geometry import Shape
from hjframe.case.inputs import Inputs, RasterOptions
from hjframe.case.keys import File, Formula, Number, beside_case, shorthand
from hjframe.expressions import coordinate_names, hessian_names, momentum_names, normal_names
from hjframe.expressions.derived import Classes, Derived, Gridded, OfPlace, Place, Series
from hjframe_geometry.distance import axes_of
from hjframe_geometry.errors import HJError
from hjframe_geometry.files.columns import Columns
from hjframe_geometry.ground import map_per_metre, times_scale
from hjframe_geometry.rasters.terrain import Slopes

_TAKEN = {"t", "phi", "pi", "e", *coordinate_names(9), *momentum_names(9), *normal_names(9), *hessian_names(3)}


def _classes(given: Any, info: ValidationInfo) -> Path | dict[float, float]:
    if not isinstance(given, dict):
        return beside_case(given, info)
    if not given or not all(type(value) in (int, float) and np.isfinite(value) for value in given.values()):
        raise ValueError("Give a number for each class, as in { 1 = 0.5, 2 = 1.2 }, or the name of a CSV file.")
    return {float(key): float(value) for key, value in given.items()}


class FieldTable(RasterOptions):
    expression: Formula | None = None
    raster: File | None = None
    slope: File | None = None
    along: Literal["x", "y"] | None = None
    classes: Annotated[Any, PlainValidator(_classes)] = None
    of: str | None = None
    series: File | None = None
    column: str | None = None
    time: str = "time"
    time_factor: Number = 1.0
    steps: bool = False
    period: Number | None = None
    signed_distance: Shape | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        kind = self.one_of("expression", "raster", "slope", "classes", "series", "signed_distance")
        if kind != "slope":
            self.only_with("raster", *RasterOptions.model_fields)
        if not isinstance(self.classes, Path):
            self.only_with("series", "column")
        self.only_with("slope", "along")
        self.only_with("classes", "of")
        self.only_with("of", "classes")
        self.only_with("series", "time", "time_factor", "steps", "period")
        if self.time_factor <= 0 or (self.period is not None and self.period <= 0):
            raise ValueError("time_factor and period must be positive.")
        return self

    def build(self, name: str, inputs: Inputs) -> Derived:
        if self.raster:
            return Gridded(name, inputs.raster(self.raster, self))
        if self.slope:
            slopes = Slopes(inputs.raster(self.slope, self))
            return OfPlace(functools.partial(_slope, slopes, self.along, inputs.crs if inputs.ground else None))
        if self.signed_distance:
            return OfPlace(functools.partial(_on_own_axes, self.signed_distance.distance(inputs)))
        if self.series:
            return self._series(name, Columns(self.series, self.time))
        if self.of is not None:
            return self._table(name, inputs.field(self.of))
        return inputs.combination(str(self.expression), f"the field {name!r}")

    def _series(self, name: str, table: Columns) -> Series:
        times, values = self.time_factor * table.numbers(self.time), table.values(self.column)
        if len(times) < 2 or (np.diff(times) <= 0).any():
            raise HJError(f"The field {name!r} needs two or more times in {self.series}, each after the one before.")
        return Series(name, times, np.unwrap(values, period=self.period) if self.period else values, self.steps)

    def _table(self, name: str, of: Derived) -> Classes:
        if isinstance(of, Gridded) and of.raster.method != "nearest":
            raise HJError(f'The classes of the field {self.of!r} must not be blended. Give it method = "nearest".')
        if isinstance(self.classes, Path):
            classes, values = (table := Columns(self.classes, "class")).numbers("class"), table.values(self.column)
        else:
            classes, values = np.array(list(self.classes.items())).T
        classes, order, counts = np.unique(classes, return_index=True, return_counts=True)
        if counts.max() > 1:
            raise HJError(f"The table of the field {name!r} has the class {classes[counts.argmax()]:g} twice.")
        return Classes(name, of, classes, values[order])


def _on_own_axes(distance: Callable[..., np.ndarray], place: Place) -> np.ndarray:
    if len(place) < (axes := axes_of(distance) or 0):
        raise HJError(f"A field that is this signed distance needs a mesh with {axes} axes or more.")
    return distance(*place[:axes])


def _slope(slopes: Slopes, along: str | None, system: str | None, place: Place) -> np.ndarray:
    """For each metre on the ground, if a `system` is given."""
    rises = slopes(place)
    if system:
        rises = times_scale(map_per_metre(system, place[0], place[1]), rises)
    return np.hypot(*rises) if along is None else rises["xy".index(along)]


def _named(fields: dict[str, FieldTable]) -> dict[str, FieldTable]:
    for name in fields:
        if name in _TAKEN or not name.isidentifier() or keyword.iskeyword(name):
            raise ValueError(f"A field cannot be called {name!r}. Use letters, digits and _, and no variable's name.")
    return fields


Fields = Annotated[dict[str, Annotated[FieldTable, shorthand("expression")]], AfterValidator(_named)]


def builders(fields: Mapping[str, FieldTable]) -> dict[str, Callable[[Inputs], Derived]]:
    return {name: functools.partial(table.build, name) for name, table in fields.items()}

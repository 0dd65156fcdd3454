"""Rasters as data, and the fields that come from files."""

import functools
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pydantic
from pydantic import PlainValidator, ValidationInfo, model_validator

from hjframe.case import DataTable, FieldTable, File, Inputs, Number, Table, beside_case
from hjframe.fields import Field, OfPlace, Place
from hjframe_geometry.arrays import frozen
from hjframe_geometry.errors import HJError
from hjframe_maps.fields import Classes, Gridded, TimeSeries
from hjframe_maps.files.columns import read_columns
from hjframe_maps.ground import map_per_metre, times_scale
from hjframe_maps.rasters.raster import Raster
from hjframe_maps.rasters.reading import read_raster
from hjframe_maps.rasters.terrain import Slopes

_TIMES = ["time", "datetime", "date time", "date_time", "timestamp", "date"]


class RasterOptions(Table):
    """Those of `read_raster`, which checks them."""

    method: str = "linear"
    fill: Annotated[Any, PlainValidator(lambda given: given)] = None
    band: int | None = None
    variable: str | None = None
    level: float | dict[str, float] | None = None
    crs: str | None = None
    time_factor: Annotated[Number, pydantic.Field(gt=0)] = 1.0

    def read(self, path: Path, inputs: Inputs) -> Raster:
        """Only the part that the mesh needs is read."""
        options = {key: getattr(self, key) for key in RasterOptions.model_fields.keys() - {"time_factor"}}
        raster = read_raster(path, within=inputs.mesh, **options)
        if raster.epoch:
            raster = raster.counted_from(inputs.epoch_for(raster.epoch, self.time_factor))
        if raster.times is not None:
            raster.times = frozen(self.time_factor * raster.times)
        elif "time_factor" in self.model_fields_set:
            raise HJError(f"{path} has no times. Leave time_factor out.")
        return raster


class MapData(DataTable, RasterOptions):
    KINDS = frozenset(["raster"])

    raster: File | None = None

    @model_validator(mode="after")
    def _check_raster(self) -> Self:
        self.only_with("raster", *RasterOptions.model_fields)
        return self

    def build(self, inputs: Inputs) -> Any:
        return self.read(self.raster, inputs) if self.raster else super().build(inputs)


def _classes(given: Any, info: ValidationInfo) -> Path | dict[float, float]:
    if not isinstance(given, dict):
        return beside_case(given, info)
    if not given or not all(type(value) in (int, float) and np.isfinite(value) for value in given.values()):
        raise ValueError("Give a number for each class, as in { 1 = 0.5, 2 = 1.2 }, or the name of a CSV file.")
    return {float(key): float(value) for key, value in given.items()}


class MapField(FieldTable, RasterOptions):
    KINDS = frozenset(["raster", "slope", "classes", "series"])

    raster: File | None = None
    slope: File | None = None
    along: Literal["x", "y"] | None = None
    classes: Annotated[Any, PlainValidator(_classes)] = None
    of: str | None = None
    series: File | None = None
    column: str | None = None
    time: str = "time"
    steps: bool = False
    period: Annotated[Number, pydantic.Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if not self.slope:
            self.only_with("raster", *RasterOptions.model_fields.keys() - ({"time_factor"} if self.series else set()))
        if not isinstance(self.classes, Path):
            self.only_with("series", "column")
        self.only_with("slope", "along")
        self.only_with("classes", "of")
        self.only_with("of", "classes")
        self.only_with("series", "time", "steps", "period")
        return self

    def build(self, name: str, inputs: Inputs) -> Field:
        if self.raster:
            return Gridded(name, self.read(self.raster, inputs))
        if self.slope:
            slopes = Slopes(self.read(self.slope, inputs), inputs.ground)
            return OfPlace(functools.partial(_slope, slopes, self.along, inputs.crs if inputs.ground else None))
        if self.series:
            return self._series(name, self.series, inputs)
        return super().build(name, inputs) if self.of is None else self._table(name, inputs.field(self.of))

    def _series(self, name: str, path: Path, inputs: Inputs) -> TimeSeries:
        keys = [self.time] if "time" in self.model_fields_set else _TIMES
        times, first, values = read_columns(path, keys, self.column)
        if first:
            times += (first - inputs.epoch_for(first, self.time_factor)).total_seconds()
        times *= self.time_factor
        if len(times) < 2 or (np.diff(times) <= 0).any():
            raise HJError(f"The field {name!r} needs two or more times in {self.series}, each after the one before.")
        return TimeSeries(name, times, np.unwrap(values, period=self.period) if self.period else values, self.steps)

    def _table(self, name: str, of: Field) -> Classes:
        if isinstance(of, Gridded) and of.raster.method != "nearest":
            raise HJError(f'The classes of the field {self.of!r} must not be blended. Give it method = "nearest".')
        if isinstance(self.classes, Path):
            classes, _, values = read_columns(self.classes, ["class"], self.column)
        else:
            classes, values = np.array(list(self.classes.items())).T
        classes, order, counts = np.unique(classes, return_index=True, return_counts=True)
        if counts.max() > 1:
            raise HJError(f"The table of the field {name!r} has the class {classes[counts.argmax()]:g} twice.")
        return Classes(name, of, classes, values[order])


# A run that format version 1 stored knows a slope by the bytecode of this function.
def _slope(slopes: Slopes, along: str | None, system: str | None, place: Place) -> np.ndarray:
    """For each metre on the ground, if a `system` is given."""
    rises = slopes(place)
    if system:
        rises = times_scale(map_per_metre(system, place[0], place[1]), rises)
    return np.hypot(*rises) if along is None else rises["xy".index(along)]

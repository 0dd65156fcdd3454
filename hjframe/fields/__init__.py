"""Data that depends on place and time. Numbers, expressions, functions, arrays, rasters and distances all serve."""

from hjframe.fields.calendar import Calendar
from hjframe.fields.data import DataFunction, FieldLike, as_function, field_on, finite_array, is_array
from hjframe.fields.distance import area_and_rest, shape_of, signed_distance
from hjframe.fields.field import Field, OfPlace, OverTime, Place

__all__ = [
    "Calendar",
    "DataFunction",
    "Field",
    "FieldLike",
    "OfPlace",
    "OverTime",
    "Place",
    "area_and_rest",
    "as_function",
    "field_on",
    "finite_array",
    "is_array",
    "shape_of",
    "signed_distance",
]

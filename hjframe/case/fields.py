"""The ``[fields]`` table: data with names, which every expression of a case can use."""

import functools
import keyword
from collections.abc import Callable, Mapping
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from hjframe.case.inputs import Inputs
from hjframe.case.keys import Formula, Table, extensible, shorthand
from hjframe.case.shapes import Shape
from hjframe.expressions import coordinate_names, hessian_names, momentum_names, normal_names
from hjframe.fields.distance import axes_of
from hjframe.fields.field import Field, OfPlace, Place
from hjframe_geometry.errors import HJError

_TAKEN = {"t", "phi", "pi", "e", *coordinate_names(9), *momentum_names(9), *normal_names(9), *hessian_names(3)}


class FieldTable(Table):
    KINDS = frozenset(["expression", "signed_distance"])

    expression: Formula | None = None
    signed_distance: Shape | None = None

    def build(self, name: str, inputs: Inputs) -> Field:
        if self.signed_distance:
            return OfPlace(functools.partial(_on_own_axes, self.signed_distance.distance(inputs)))
        return inputs.combination(str(self.expression), f"the field {name!r}")


# A run that format version 1 stored knows such a field by the bytecode of this function.
def _on_own_axes(distance: Callable[..., np.ndarray], place: Place) -> np.ndarray:
    if len(place) < (axes := axes_of(distance) or 0):
        raise HJError(f"A field that is this signed distance needs a mesh with {axes} axes or more.")
    return distance(*place[:axes])


def _named(fields: dict[str, FieldTable]) -> dict[str, FieldTable]:
    for name in fields:
        if name in _TAKEN or not name.isidentifier() or keyword.iskeyword(name):
            raise ValueError(f"A field cannot be called {name!r}. Use letters, digits and _, and no variable's name.")
    return fields


Fields = Annotated[
    dict[str, Annotated[FieldTable, extensible(FieldTable), shorthand("expression")]], AfterValidator(_named)
]


def builders(fields: Mapping[str, FieldTable]) -> dict[str, Callable[[Inputs], Field]]:
    return {name: functools.partial(table.build, name) for name, table in fields.items()}

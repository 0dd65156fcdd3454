"""The ``[problem]`` table."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from hjframe import registry
from hjframe.case.inputs import Inputs
from hjframe.case.keys import File, Formula, Number, Table, beside_case, extensible, shorthand, with_plugins
from hjframe.case.shapes import Shape
from hjframe.problem import Problem
from hjframe_geometry.errors import choices
from hjframe_geometry.points import Mesh

EVERYWHERE = "everywhere"


def _parameter(given: Any, info: ValidationInfo) -> Any:
    """With each table that names a file checked, however deep in lists and tables it is."""
    if isinstance(given, list):
        return [_parameter(each, info) for each in given]
    if not isinstance(given, dict):
        return given
    if list(given) == ["file"]:
        return beside_case(given["file"], info)
    if given.keys() & {*(table := with_plugins(DataTable)).kinds()} - DataTable.KINDS:
        return table.model_validate(given, context=info.context)
    return {key: _parameter(each, info) for key, each in given.items()}


def _loaded(parameter: Any, inputs: Inputs, what: str) -> Any:
    if isinstance(parameter, list):
        return [_loaded(each, inputs, what) for each in parameter]
    if isinstance(parameter, dict):
        return {key: _loaded(each, inputs, what) for key, each in parameter.items()}
    if isinstance(parameter, DataTable):
        return parameter.build(inputs)
    return inputs.read(parameter) if isinstance(parameter, Path) else inputs.resolved(parameter, what)


class PluginTable(Table):
    """A name; every other key is a parameter, which the registry checks. It may name a file or a raster."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[Any, BeforeValidator(_parameter)]]

    name: str

    def build(self, kind: str, inputs: Inputs | None = None) -> Any:
        inputs, given, name = inputs or Inputs(), dict(self.model_extra or {}), self.name
        if kind == "hamiltonian" and name not in registry.names(kind) and not given and inputs.fields_in(name):
            name, given = "expression", {"expression": name}
        if not given:
            return name
        # The fields in H's own text become its parameters.
        text = (
            given.pop("expression")
            if (kind, name) == ("hamiltonian", "expression") and isinstance(given.get("expression"), str)
            else None
        )
        loaded = {key: _loaded(each, inputs, f"the parameter {key!r}") for key, each in given.items()}
        return registry.create(
            kind, name, **(loaded if text is None else inputs.fields_in(text) | loaded | {"expression": text})
        )


Plugin = Annotated[PluginTable, shorthand("name")]


class DataTable(Table):
    """A field on the mesh."""

    KINDS = frozenset(["expression", "file", "signed_distance"])

    expression: Formula | None = None
    file: File | None = None
    signed_distance: Shape | None = None

    def build(self, inputs: Inputs) -> Any:
        if self.signed_distance:
            return self.signed_distance.distance(inputs)
        return inputs.read(self.file) if self.file else inputs.resolved(self.expression, "the expression")


Data = Annotated[DataTable, extensible(DataTable), shorthand("expression")]


def _by_side(given: Any) -> Any:
    """One condition, or a table of them, as a table of them. `Problem` knows which sides the mesh has."""
    if not isinstance(given, dict) or "name" in given:
        return {EVERYWHERE: given}
    for key in given:
        if not re.fullmatch(r"exterior|holes|([xyz]|x\d+)[-+]?", key):
            known = ("name", "exterior", "holes", "x", "x-", "x+", "y", "y-", "y+", "z", "z-", "z+")
            raise ValueError(f"{key!r} is not a side, and no condition is named. {choices(key, known)}")
    return given


class RegionTable(Table):
    """A condition for the part of the outline that lies in a shape."""

    shape: Shape
    boundary: Plugin


class ProblemTable(Table):
    hamiltonian: Plugin
    initial: Data | None = None
    boundary: Annotated[dict[str, Plugin], BeforeValidator(_by_side)]
    regions: list[RegionTable] = Field(default_factory=list)
    lower: Data | None = None
    upper: Data | None = None
    start: Number = 0.0
    ground: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.model_fields_set & {*self.starts()}:
            raise ValueError(f"Give {' or '.join(self.starts())}.")
        return self

    def starts(self) -> list[str]:
        """The keys that can say what φ starts as."""
        return ["initial"]

    def needed_between(self, end: float) -> tuple[float, float]:
        """The times that the case's fields must cover, in a run up to this one."""
        return self.start, end

    def arguments(self, inputs: Inputs) -> dict[str, Any]:
        """Those of `Problem`, but for the mesh."""
        stated = {"hamiltonian": self.hamiltonian.build("hamiltonian", inputs), "boundary": self._conditions(inputs)}
        data = {key: (table := getattr(self, key)) and table.build(inputs) for key in ("initial", "lower", "upper")}
        return stated | data | {"start": self.start, "ground": self.ground}

    def build(self, mesh: Mesh, inputs: Inputs) -> Problem:
        return Problem(mesh=mesh, **self.arguments(inputs))

    def _conditions(self, inputs: Inputs) -> Any:
        conditions = {side: condition.build("boundary", inputs) for side, condition in self.boundary.items()}
        regions = {region.shape.build(inputs): region.boundary.build("boundary", inputs) for region in self.regions}
        if list(conditions) == [EVERYWHERE]:
            if not regions:
                return conditions[EVERYWHERE]
            conditions = dict.fromkeys(("exterior", "holes"), conditions[EVERYWHERE])
        return conditions | regions

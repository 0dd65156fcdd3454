"""The ``[problem]`` table."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from hjframe import registry
from hjframe.case.geometry import Shape, Sources, timed_shapes
from hjframe.case.inputs import Inputs, RasterOptions, RasterTable
from hjframe.case.keys import File, Formula, Number, Table, beside_case, shorthand
from hjframe.problem import Problem
from hjframe.reachability.problem import Reachability
from hjframe_geometry.errors import choices
from hjframe_geometry.mesh import Mesh

EVERYWHERE = "everywhere"


def _parameter(given: Any, info: ValidationInfo) -> Any:
    """With each table that names a file checked, however deep in lists and tables it is."""
    if isinstance(given, list):
        return [_parameter(each, info) for each in given]
    if not isinstance(given, dict):
        return given
    if list(given) == ["file"]:
        return beside_case(given["file"], info)
    if "raster" in given:
        return RasterTable.model_validate(given, context=info.context)
    return {key: _parameter(each, info) for key, each in given.items()}


def _loaded(parameter: Any, inputs: Inputs, what: str) -> Any:
    if isinstance(parameter, list):
        return [_loaded(each, inputs, what) for each in parameter]
    if isinstance(parameter, dict):
        return {key: _loaded(each, inputs, what) for key, each in parameter.items()}
    if isinstance(parameter, RasterTable):
        return inputs.raster(parameter.raster, parameter)
    return inputs.array(parameter) if isinstance(parameter, Path) else inputs.resolved(parameter, what)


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


class DataTable(RasterOptions):
    """A field on the mesh."""

    expression: Formula | None = None
    file: File | None = None
    raster: File | None = None
    signed_distance: Shape | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("expression", "file", "raster", "signed_distance")
        self.only_with("raster", *RasterOptions.model_fields)
        return self

    def build(self, inputs: Inputs) -> Any:
        if self.signed_distance:
            return self.signed_distance.distance(inputs)
        if self.raster:
            return inputs.raster(self.raster, self)
        return inputs.array(self.file) if self.file else inputs.resolved(self.expression, "the expression")


Data = Annotated[DataTable, shorthand("expression")]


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
    sources: Sources | None = None
    ground: bool = False
    target: Data | None = None
    obstacle: Data | None = None
    tube: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.initial or self.sources):
            self.one_of("initial", "target")
        for key in self.model_fields_set & {"lower", "upper", "start", "sources", "ground"} if self.target else ():
            raise ValueError(f"The key {key} has a meaning only beside initial, with no target.")
        self.only_with("target", "obstacle", "tube")
        return self

    def build(self, mesh: Mesh, inputs: Inputs) -> Problem:
        hamiltonian, boundary = self.hamiltonian.build("hamiltonian", inputs), self._conditions(inputs)
        initial, lower, upper, target, obstacle = (
            data.build(inputs) if data else None
            for data in (self.initial, self.lower, self.upper, self.target, self.obstacle)
        )
        if self.target:
            return Reachability(hamiltonian, mesh, target, boundary, tube=self.tube, obstacle=obstacle, initial=initial)
        sources = timed_shapes(self.sources, inputs, self.start) if self.sources else None
        return Problem(
            hamiltonian,
            mesh,
            initial,
            boundary,
            lower=lower,
            upper=upper,
            start=self.start,
            sources=sources,
            ground=self.ground,
        )

    def _conditions(self, inputs: Inputs) -> Any:
        conditions = {side: condition.build("boundary", inputs) for side, condition in self.boundary.items()}
        regions = {region.shape.build(inputs): region.boundary.build("boundary", inputs) for region in self.regions}
        if list(conditions) == [EVERYWHERE]:
            if not regions:
                return conditions[EVERYWHERE]
            conditions = dict.fromkeys(("exterior", "holes"), conditions[EVERYWHERE])
        return conditions | regions

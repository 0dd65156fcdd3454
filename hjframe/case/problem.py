"""The ``[problem]`` table."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from hjframe import registry
from hjframe.case.fields import File, Formula, Number, Table, beside_case, shorthand
from hjframe.case.geometry import Shape
from hjframe.problem import Problem
from hjframe.reachability.problem import Reachability
from hjframe_geometry.distance import signed_distance
from hjframe_geometry.errors import HJError, choices
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import Mesh

EVERYWHERE = "everywhere"
ReadArray: TypeAlias = Callable[[Path], np.ndarray]


def map_array(path: Path) -> np.ndarray:
    try:
        # Mapping checks the size that the header claims against the file, before anything is allocated.
        return np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise HJError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, EOFError) as error:
        raise HJError(f"{path} is not an array of numbers from numpy.save: {error}") from None


def read_array(path: Path) -> np.ndarray:
    mapped = map_array(path)
    require_memory(mapped.nbytes, f"Reading {path}")
    return np.array(mapped)


def _parameter(given: Any, info: ValidationInfo) -> Any:
    is_array = isinstance(given, dict) and list(given) == ["file"]
    return beside_case(given["file"], info) if is_array else given


class PluginTable(Table):
    """A name; every other key is a parameter, which the registry checks. ``{file = "a.npy"}`` is an array."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[Any, BeforeValidator(_parameter)]]

    name: str

    def build(self, kind: str, read: ReadArray = read_array) -> Any:
        if not self.model_extra:
            return self.name
        given = self.model_extra.items()
        parameters = {key: read(value) if isinstance(value, Path) else value for key, value in given}
        return registry.create(kind, self.name, **parameters)


Plugin = Annotated[PluginTable, shorthand("name")]


class DataTable(Table):
    """A field on the mesh."""

    expression: Formula | None = None
    file: File | None = None
    signed_distance: Shape | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("expression", "file", "signed_distance")
        return self

    def build(self, read: ReadArray) -> Any:
        if self.signed_distance:
            return signed_distance(self.signed_distance.build())
        return read(self.file) if self.file else self.expression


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
    target: Data | None = None
    obstacle: Data | None = None
    tube: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("initial", "target")
        self.only_with("initial", "lower", "upper", "start")
        self.only_with("target", "obstacle", "tube")
        return self

    def build(self, mesh: Mesh, read: ReadArray = read_array) -> Problem:
        hamiltonian, boundary = self.hamiltonian.build("hamiltonian", read), self._conditions()
        initial, lower, upper, target, obstacle = (
            data.build(read) if data else None
            for data in (self.initial, self.lower, self.upper, self.target, self.obstacle)
        )
        if self.target:
            return Reachability(hamiltonian, mesh, target, boundary, tube=self.tube, obstacle=obstacle)
        return Problem(hamiltonian, mesh, initial, boundary, lower=lower, upper=upper, start=self.start)

    def _conditions(self) -> Any:
        conditions = {side: condition.build("boundary") for side, condition in self.boundary.items()}
        regions = {region.shape.build(): region.boundary.build("boundary") for region in self.regions}
        if list(conditions) == [EVERYWHERE]:
            if not regions:
                return conditions[EVERYWHERE]
            conditions = dict.fromkeys(("exterior", "holes"), conditions[EVERYWHERE])
        return conditions | regions

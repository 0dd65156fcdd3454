"""The ``[output]`` table. Plugins add the pictures, maps and tables that are made of a finished run."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import shapely
from pydantic import Field, model_validator

from hjframe.case.inputs import Inputs
from hjframe.case.keys import File, Formula, Table
from hjframe.fields import Calendar
from hjframe.io.storage.recorders import Stream
from hjframe.problem import Problem
from hjframe.solution import Solution
from hjframe_geometry import HJError
from hjframe_geometry.points import Mesh


class Result(NamedTuple):
    solution: Solution
    ground: bool = False
    field: str = "phi"
    """That of most interest."""
    paths: Sequence[shapely.LineString] = ()
    calendar: Calendar | None = None
    problem: Problem | None = None


class OutputTable(Table):
    folder: File = Field(default="out", validate_default=True)
    name: str | None = None
    """The case file's own, unless it is given."""
    vtk: bool | None = None
    """True up to three dimensions, unless it is given."""
    gradient: bool = False
    fields: dict[str, Formula] = Field(default_factory=dict)
    time_unit: Literal["s", "min", "h", "d"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name is not None and (not self.name or set(self.name) & set("/\\\0")):
            raise ValueError(f"The name {self.name!r} must be a plain file name. Put any path in folder.")
        return self

    def of_case(self, case: Path, out: Path | None) -> Self:
        """For the case in the file `case`. The folder `out` overrides its own."""
        return self.model_copy(update={"folder": out or self.folder, "name": self.name or case.stem})

    def file(self, suffix: str) -> Path:
        return self.folder.expanduser() / f"{self.name}{suffix}"

    def writes_vtk(self, mesh: Mesh) -> bool:
        return mesh.ndim <= 3 if self.vtk is None else self.vtk

    def stream(self, mesh: Mesh, overwrite: bool, resume: bool, extras: dict[str, Any] | None = None) -> Stream:
        return Stream(self.file(".pvd" if self.writes_vtk(mesh) else ".run"), overwrite, resume, self.gradient, extras)

    def extras(self, inputs: Inputs) -> dict[str, Any]:
        return {name: inputs.resolved(text, f"the output's field {name!r}") for name, text in self.fields.items()}

    def uses_time_unit(self) -> bool:
        return False

    def files(self, mesh: Mesh, has_arrival: bool) -> list[Path]:
        """Those that `write` will make. Whatever would stop it is found now, before the long wait."""
        if self.time_unit and not self.uses_time_unit():
            raise HJError("time_unit is for the picture, the animation and a .nc file. Ask for one, or leave it out.")
        return []

    def write(self, result: Result) -> Iterator[tuple[str, Path]]:
        """Make each file, and yield it with a word for what it is."""
        yield from ()

    def finish(self, result: Result) -> None:
        for label, path in self.write(result):
            print(f"  {label:16} {path}", flush=True)
        if result.calendar:
            print(f"t = 0 is {result.calendar.dates(np.zeros(1))[0]}.", flush=True)

"""The ``[solve]``, ``[travel]`` and ``[output]`` tables, and the case as a whole."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hjframe.case.fields import Fields, builders
from hjframe.case.geometry import MeshTable, Shape, Sources
from hjframe.case.inputs import Inputs, ReadArray, read_array
from hjframe.case.keys import File, Number, Table, either, shorthand
from hjframe.case.problem import Data, Plugin, ProblemTable
from hjframe.io.times import frame_times
from hjframe.problem import Problem
from hjframe.stepping.settings import Settings
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.mesh import Mesh


class TimesTable(Table):
    """The times `at`, or equally spaced `frames` from `start` to `end`."""

    at: list[Number] | None = None
    start: Number | None = None
    """That of the problem, unless it is given."""
    end: Number | None = None
    frames: Annotated[int, Field(ge=2)] = 2

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("at", "end")
        self.only_with("end", "start", "frames")
        if self.end is not None and self.start is not None and self.end <= self.start:
            raise ValueError(f"The end, {self.end:g}, must come after the start, {self.start:g}.")
        return self

    def build(self, origin: float = 0.0) -> np.ndarray:
        """For a problem that starts at the time `origin`."""
        if self.end is None:
            return frame_times(self.at or [], origin)
        start = origin if self.start is None else self.start
        if self.end <= start:
            raise HJError(f"In [solve], the end of the times, {self.end:g}, must come after the start, {start:g}.")
        require_memory(32 * self.frames, f"A list of {self.frames:,} times")
        return frame_times(np.linspace(start, self.end, self.frames), origin)


# The last shorthand is applied first.
Times = Annotated[TimesTable, shorthand("end"), shorthand("at", lambda given: isinstance(given, list))]


class SolveTable(Table):
    """What is left out keeps the default of `Settings`, which also checks the values."""

    times: Times
    scheme: str | None = None
    cfl: Number | None = None
    dt: Number | None = None
    tolerance: Number | None = None
    order: int | None = None
    beta: Number | None = None
    flux: Plugin | None = None
    quadrature: Plugin | None = None
    integrator: Plugin | None = None
    safeguard: bool = True
    arrival: bool = False
    steady: Number | None = None
    reinitialise: int | None = None
    band: int | None = None

    def build(self) -> Settings:
        options = {key: getattr(self, key) for key in self.model_fields_set - {"times"}}
        for kind in options.keys() & {"flux", "quadrature", "integrator"}:
            options[kind] = options[kind].build(kind)
        return Settings(**options)


class OutputTable(Table):
    folder: File = Field(default="out", validate_default=True)
    name: str | None = None
    """The case file's own, unless it is given."""
    vtk: bool | None = None
    """True up to three dimensions, unless it is given."""
    gradient: bool = False
    picture: Annotated[bool | str, either("arrival", "surface")] = True
    animation: Annotated[bool | str, either("gif", "mp4")] = False
    maps: list[Literal["tif", "geojson", "gpkg", "nc"]] = Field(default_factory=list)
    area: bool = False
    surface: bool = False
    points: Shape | None = None
    time_unit: Literal["s", "min", "h", "d"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name is not None and (not self.name or set(self.name) & set("/\\\0")):
            raise ValueError(f"The name {self.name!r} must be a plain file name. Put any path in folder.")
        return self

    def options(self, case: Path, out: Path | None) -> dict[str, Any]:
        """Every key, for the case in the file `case`. The folder `out` overrides its own."""
        return dict(self) | {"folder": out or self.folder, "name": self.name or case.stem}


class Case(Table):
    problem: ProblemTable
    fields: Fields = Field(default_factory=dict)
    mesh: MeshTable
    solve: SolveTable
    output: OutputTable = Field(default={}, validate_default=True)

    def build(self) -> tuple[Problem, Settings, np.ndarray]:
        """The problem, the settings and the times of the frames. Meshing is slow, so it comes last."""
        settings, times = self.solve.build(), self.solve.times.build(self.problem.start)
        return self.state_on(self.mesh.build()), settings, times

    def state_on(self, mesh: Mesh, read: ReadArray = read_array) -> Problem:
        inputs = Inputs(mesh=mesh, read=read, fields=builders(self.fields), ground=self.problem.ground)
        problem = self.problem.build(mesh, inputs)
        # A game that runs backward reads its data by a clock of its own.
        start, end = self.problem.start, self.solve.times.build(self.problem.start)[-1]
        inputs.require_fields(*((math.inf, -math.inf) if self.problem.target else (start, end)))
        return problem


class TravelTable(Table):
    source: Sources
    speed: Data = Field(default=1, validate_default=True)
    hamiltonian: Plugin | None = None
    until: Number | None = None
    ground: bool = False
    paths_to: Shape | None = None
    times: Times | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.hamiltonian:
            self.one_of("speed", "hamiltonian")
        return self


class TravelCase(Table):
    """One that asks for `travel_time`, in place of a problem to solve."""

    travel: TravelTable
    fields: Fields = Field(default_factory=dict)
    mesh: MeshTable
    output: OutputTable = Field(default={}, validate_default=True)

"""The ``[solve]`` table, and the case as a whole."""

from dataclasses import fields
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, create_model, model_validator

from hjframe.case.fields import Fields, builders
from hjframe.case.inputs import Inputs, ReadArray, read_array
from hjframe.case.job import Job
from hjframe.case.keys import Number, Table, extensible, shorthand
from hjframe.case.mesh import MeshTable
from hjframe.case.output import OutputTable
from hjframe.case.problem import Plugin, ProblemTable
from hjframe.io.times import frame_times
from hjframe.problem import Problem
from hjframe.running import Run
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


_PLUGINS = "flux", "quadrature", "integrator"
_TYPES: dict[Any, Any] = {float | None: Number, "hooks": list[Plugin]} | dict.fromkeys(_PLUGINS, Plugin)
_OPTIONS: dict[str, Any] = {
    option.name: (_TYPES.get(option.name) or _TYPES.get(option.type, option.type), None) for option in fields(Settings)
}


class SolveTable(create_model("Options", __base__=Table, **_OPTIONS)):  # type: ignore[misc]
    """The `times`, and a key for each option in `Settings`, which has their defaults and checks their values."""

    times: Times

    def build(self) -> Settings:
        options = {key: getattr(self, key) for key in self.model_fields_set - {"times"}}
        options |= {kind: options[kind].build(kind) for kind in options.keys() & _PLUGINS}
        options["hooks"] = [hook.build("step hook") for hook in self.hooks or ()] or None
        return Settings(**options)


class BaseCase(Table):
    """What every kind of case has. A plugin's kind is chosen by a table that has the plugin's name."""

    fields: Fields = Field(default_factory=dict)
    mesh: Annotated[MeshTable, extensible(MeshTable)]
    output: Annotated[OutputTable, extensible(OutputTable)] = Field(default={}, validate_default=True)

    def run(self, output: OutputTable, *, overwrite: bool, resume: bool, quiet: bool, check: bool) -> None:
        """As ``hjframe run`` does. `output` is its own, with the folder and the name filled in."""
        raise NotImplementedError


class Case(BaseCase):
    """A problem to solve."""

    problem: Annotated[ProblemTable, extensible(ProblemTable)]
    solve: SolveTable

    def run(self, output: OutputTable, *, overwrite: bool, resume: bool, quiet: bool, check: bool) -> None:
        problem, settings, times = self.build()
        Job(
            Run(problem, settings, times, output.stream(problem.mesh, overwrite, resume), progress=not quiet), output
        ).do(check)

    def build(self) -> tuple[Problem, Settings, np.ndarray]:
        """The problem, the settings and the times of the frames. Meshing is slow, so it comes last."""
        settings, times = self.solve.build(), self.solve.times.build(self.problem.start)
        return self.state_on(self.mesh.build()), settings, times

    def state_on(self, mesh: Mesh, read: ReadArray = read_array) -> Problem:
        inputs = Inputs(mesh=mesh, read=read, fields=builders(self.fields), ground=self.problem.ground)
        problem = self.problem.build(mesh, inputs)
        inputs.require_fields(*self.problem.needed_between(self.solve.times.build(self.problem.start)[-1]))
        return problem

"""The ``[solve]`` table, and the case as a whole."""

from collections.abc import Callable
from dataclasses import fields
from datetime import UTC, date, datetime, time
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import Field, create_model, model_validator

from hjframe.case.fields import Fields, builders
from hjframe.case.inputs import Inputs, ReadArray, read_array
from hjframe.case.job import Job
from hjframe.case.keys import Number, Table, extensible, shorthand
from hjframe.case.mesh import MeshTable
from hjframe.case.output import OutputTable
from hjframe.case.problem import Plugin, ProblemTable
from hjframe.fields import Calendar
from hjframe.io.times import frame_times
from hjframe.problem import Problem
from hjframe.running import Run
from hjframe.stepping.settings import Settings
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh

_Built = TypeVar("_Built")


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

    epoch: datetime | date | None = None
    fields: Fields = Field(default_factory=dict)
    mesh: Annotated[MeshTable, extensible(MeshTable)]
    output: Annotated[OutputTable, extensible(OutputTable)] = Field(default={}, validate_default=True)

    def run(self, output: OutputTable, *, overwrite: bool, resume: bool, quiet: bool, check: bool) -> None:
        """As ``hjframe run`` does. `output` is its own, with the folder and the name filled in."""
        raise NotImplementedError

    def on_one_clock(self, build: Callable[[Inputs], _Built], **options: Any) -> tuple[_Built, Calendar | None]:
        """`build` from inputs whose dates count from the `epoch`, or else from the first date that all files cover."""
        epoch = datetime.combine(self.epoch, time()) if type(self.epoch) is date else self.epoch
        epoch = epoch.replace(tzinfo=epoch.tzinfo or UTC).astimezone(UTC) if isinstance(epoch, datetime) else None
        built = build(inputs := Inputs(fields=builders(self.fields), epoch=epoch, **options))
        if epoch and not inputs.calendars:
            raise HJError("epoch is the date at t = 0, for a series or a raster that has dates. This case has none.")
        if len({calendar.epoch for calendar in inputs.calendars}) > 1:
            built = build(inputs := Inputs(fields=builders(self.fields), epoch=max(inputs.calendars).epoch, **options))
        return built, max(inputs.calendars, default=None)


class Case(BaseCase):
    """A problem to solve."""

    problem: Annotated[ProblemTable, extensible(ProblemTable)]
    solve: SolveTable

    def run(self, output: OutputTable, *, overwrite: bool, resume: bool, quiet: bool, check: bool) -> None:
        settings, times = self.solve.build(), self.solve.times.build(self.problem.start)  # Meshing is slow.
        problem, calendar, extras = self.state_on(self.mesh.build())
        run = Run(problem, settings, times, output.stream(problem.mesh, overwrite, resume, extras), progress=not quiet)
        Job(run, output, calendar).do(check)

    def state_on(self, mesh: Mesh, read: ReadArray = read_array) -> tuple[Problem, Calendar | None, dict[str, Any]]:
        """With the dates of its times, and the fields that are to be written beside φ."""
        (problem, extras, inputs), calendar = self.on_one_clock(
            lambda inputs: (self.problem.build(mesh, inputs), self.output.extras(inputs), inputs),
            mesh=mesh,
            read=read,
            ground=self.problem.ground,
        )
        inputs.require_fields(*self.problem.needed_between(self.solve.times.build(self.problem.start)[-1]))
        return problem, calendar, extras

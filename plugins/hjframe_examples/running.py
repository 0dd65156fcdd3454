"""An example as a job."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from hjframe import Solution
from hjframe.case import Job, Result, Run, Settings
from hjframe.plugin import frame_times
from hjframe_examples.catalogue import Example
from hjframe_plots.tables import Pictures


class _Output(Pictures):
    drawing: Callable[[Solution, Path], object] | None = None

    def draw(self, result: Result, path: Path) -> None:
        if self.drawing:
            self.drawing(result.solution, path)
        else:
            super().draw(result, path)


def run_example(
    example: Example,
    cells: int | None,
    cfl: float | None,
    keys: dict[str, Any],
    *,
    overwrite: bool,
    resume: bool,
    quiet: bool,
) -> None:
    """`keys` are some of a case's ``[output]``."""
    settings = Settings(**{**example.options, **({} if cfl is None else {"cfl": cfl, "dt": None, "tolerance": None})})
    problem, output = (
        example.build(example.cells if cells is None else cells),
        _Output.model_construct(**keys, drawing=example.draw),
    )
    stream = output.stream(problem.mesh, overwrite, resume)
    Job(Run(problem, settings, frame_times(example.times), stream, progress=not quiet), output).do()

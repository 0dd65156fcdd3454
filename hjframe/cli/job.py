"""What ``run`` and ``example`` have in common: solve, stream the frames, draw, and say where it all is."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import typer

from hjframe.cli.outputs import Outputs
from hjframe.io.storage.fingerprint import fingerprint
from hjframe.io.storage.migration import as_begun
from hjframe.io.storage.recorders import DiskRecorder
from hjframe.problem import Problem, statement_of
from hjframe.running import solution_of
from hjframe.solution import Solution
from hjframe.solving import march
from hjframe.stepping.settings import Settings
from hjframe.support.files import require_absent
from hjframe_geometry import EmbeddedMesh
from hjframe_geometry.points import Mesh
from hjframe_geometry.report import Report


@dataclass(frozen=True)
class Job(Outputs):
    problem: Problem
    settings: Settings
    times: np.ndarray
    check: bool = field(default=False, kw_only=True)
    """Whether to estimate the error."""

    def _run(self, overwrite: bool, resume: bool, quiet: bool) -> None:
        if resume and (begun := as_begun(self.problem, self._output)) is not self.problem:
            return Job._run(replace(self, problem=begun), overwrite, resume, quiet)
        files = self._checked_files(self.problem.mesh, self.settings.arrival)
        coarser = self._coarser_meshes()
        recorder = self._recorder(overwrite=overwrite, resume=resume)
        if not (overwrite or recorder.continues):
            require_absent(*files)
        if resume and not recorder.continues:
            self._say(f"There is no run to resume, so this one starts from t = {self.problem.start:g}.", err=True)
        if report := self._report():
            self._say(report, err=True)
        solution = self._solve(recorder, progress=not quiet)
        if coarser and solution:
            from hjframe.estimation.richardson import compare

            self._say(compare(self.problem, self.settings, self.times, solution, coarser))

    def _coarser_meshes(self) -> list[Mesh]:
        if not self.check:
            return []
        from hjframe.estimation.richardson import coarser_meshes  # It brings in much of SciPy.

        return coarser_meshes(self.problem.mesh)

    @property
    def _output(self) -> Path:
        return self.file(".pvd" if self._writes_vtk(self.problem.mesh) else ".run")

    def _recorder(self, **options: bool) -> DiskRecorder:
        identity = fingerprint(self.problem, self.settings, self.times)
        return DiskRecorder(self._output, self.problem.mesh, self.times, identity, gradient=self.gradient, **options)

    def _report(self) -> Report | None:
        return self.problem.mesh.report if isinstance(self.problem.mesh, EmbeddedMesh) else None

    def _solve(self, recorder: DiskRecorder, progress: bool) -> Solution | None:
        with interruptible():
            stepper = march(self.problem, self.settings, self.times, recorder, progress=progress)
        self._summarise(recorder, stepper.steps, f"{self.problem.mesh.size:,} points")
        self._finish(solution := solution_of(stepper, recorder), ground=statement_of(self.problem).ground)
        return solution

    def _summarise(self, recorder: DiskRecorder, steps: int, extent: str) -> None:
        self._say(f"Reached t = {recorder.times[-1]:g} in {steps} steps on {extent}.")
        if recorder.series:
            self._say(f"  ParaView series  {self.file('.pvd')}  ({len(recorder.times)} frames)")
        self._say(f"  hjframe.load     {self.file('.run')}")


@contextmanager
def interruptible() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("Interrupted. The finished frames are kept: continue with --resume.", err=True)
        raise typer.Exit(130) from None

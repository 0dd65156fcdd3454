"""What ``run`` and ``example`` have in common: solve, stream the frames, draw, and say where it all is."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import typer

from hjframe.cli.outputs import Outputs
from hjframe.files import require_absent
from hjframe.problem import Problem
from hjframe.settings import Settings
from hjframe.solution import Solution
from hjframe.solving import march
from hjframe.storage.fingerprint import fingerprint
from hjframe.storage.recorders import DiskRecorder
from hjframe_geometry import EmbeddedMesh


@dataclass(frozen=True)
class Job(Outputs):
    problem: Problem
    settings: Settings
    times: np.ndarray

    def run(self, *, overwrite: bool, resume: bool, quiet: bool) -> None:
        mesh = self.problem.mesh
        vtk, files = self._writes_vtk(mesh), self._checked_files(mesh, self.settings.arrival)
        output = self.file(".pvd" if vtk else ".run")
        recorder = self._recorder(output, overwrite=overwrite, resume=resume, gradient=self.gradient)
        if not (overwrite or recorder.continues):
            require_absent(*files)
        if resume and not recorder.continues:
            self._say(f"There is no run to resume, so this one starts from t = {self.problem.start:g}.", err=True)
        if isinstance(mesh, EmbeddedMesh) and mesh.report:
            self._say(mesh.report, err=True)

        solution = self._solve(recorder, progress=not quiet)

        self._say(f"Reached t = {solution.times[-1]:g} in {solution.steps} steps on {self._extent()}.")
        if vtk:
            self._say(f"  ParaView series  {self.file('.pvd')}  ({len(solution.times)} frames)")
        self._say(f"  hjframe.load     {self.file('.run')}")
        self._finish(solution)

    def _recorder(self, output: Path, **options: bool) -> DiskRecorder:
        identity = fingerprint(self.problem, self.settings, self.times)
        return DiskRecorder(output, self.problem.mesh, self.times, identity, **options)

    def _solve(self, recorder: DiskRecorder, progress: bool) -> Solution:
        with interruptible():
            return march(self.problem, self.settings, self.times, recorder, progress=progress)

    def _extent(self) -> str:
        return f"{self.problem.mesh.size:,} points"


@contextmanager
def interruptible() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("Interrupted. The finished frames are kept: continue with --resume.", err=True)
        raise typer.Exit(130) from None

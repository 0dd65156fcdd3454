"""What ``run`` and ``example`` have in common: solve, stream the frames, draw, and say where it all is."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import typer

from hjframe.files import require_absent
from hjframe.problem import Problem
from hjframe.settings import Settings
from hjframe.solution import Solution
from hjframe.solving import march
from hjframe.storage.fingerprint import fingerprint
from hjframe.storage.recorders import DiskRecorder
from hjframe_geometry import EmbeddedMesh


@dataclass(frozen=True)
class Job:
    problem: Problem
    settings: Settings
    times: np.ndarray
    folder: Path
    name: str
    vtk: bool | None = None
    gradient: bool = False
    picture: bool = True
    animation: bool = False
    draw: Callable[[Solution, Path], object] | None = None

    def file(self, suffix: str) -> Path:
        return self.folder.expanduser() / (self.name + suffix)

    def run(self, *, overwrite: bool, resume: bool, quiet: bool) -> None:
        mesh = self.problem.mesh
        vtk = mesh.ndim <= 3 if self.vtk is None else self.vtk
        recorder = DiskRecorder(
            self.file(".pvd" if vtk else ".run"),
            mesh,
            self.times,
            fingerprint(self.problem, self.settings, self.times),
            overwrite=overwrite,
            resume=resume,
            gradient=self.gradient,
        )
        if not (overwrite or recorder.continues):
            require_absent(*[self.file(".png")] * self.picture, *[self.file(".gif")] * self.animation)
        if resume and not recorder.continues:
            typer.echo("There is no run to resume, so this one starts from t = 0.", err=True)
        if isinstance(mesh, EmbeddedMesh) and mesh.report:
            typer.echo(mesh.report, err=True)

        try:
            solution = march(self.problem, self.settings, self.times, recorder, progress=not quiet)
        except KeyboardInterrupt:
            typer.echo("Interrupted. The finished frames are kept: continue with --resume.", err=True)
            raise typer.Exit(130) from None

        typer.echo(f"Reached t = {solution.times[-1]:g} in {solution.steps} steps on {mesh.size:,} points.")
        if vtk:
            typer.echo(f"  ParaView series  {self.file('.pvd')}  ({len(solution.times)} frames)")
        typer.echo(f"  hjframe.load     {self.file('.run')}")
        if self.picture:
            (self.draw or Solution.plot)(solution, self.file(".png"))
            typer.echo(f"  picture          {self.file('.png')}")
        if self.animation:
            typer.echo(f"  animation        {solution.animate(self.file('.gif'))}")

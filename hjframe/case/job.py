"""A run as a command: stream the frames, make the other files, and say where it all is."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from hjframe.case.output import OutputTable, Result
from hjframe.fields import Calendar
from hjframe.files import require_absent
from hjframe.io.storage.recorders import DiskRecorder
from hjframe.running import Run
from hjframe_geometry import Grid
from hjframe_geometry.points import plane_of
from hjframe_geometry.report import Report


@contextmanager
def interruptible() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print("Interrupted. The finished frames are kept: continue with --resume.", file=sys.stderr, flush=True)
        sys.exit(130)


class Job:
    """The `run` streams to the `output`."""

    def __init__(self, run: Run, output: OutputTable, calendar: Calendar | None = None) -> None:
        self.run, self.output, self.calendar = run, output, calendar

    def do(self, check: bool = False) -> None:
        """With `check`, estimate the error too."""
        run = self.run
        with self._interruptible(), run.alone():
            files = self._files()
            run.open()
            if check:
                from hjframe.estimation.richardson import coarser_meshes, compare  # They bring in much of SciPy.

                coarser = coarser_meshes(run.problem.mesh)
            assert isinstance(run.recorder, DiskRecorder) and run.stream and run.times is not None
            if not (run.stream.overwrite or run.recorder.continues):
                require_absent(*files)
            if run.stream.resume and not run.recorder.continues:
                self._say(f"There is no run to resume, so this one starts from t = {run.problem.start:g}.", err=True)
            if report := self._report():
                self._say(report, err=True)
            self._solve()
            if check:
                self._say(compare(run.problem, run.settings, run.times, run.solution(), coarser))

    def _interruptible(self) -> AbstractContextManager[None]:
        return interruptible()

    def _files(self) -> list[Path]:
        return self.output.files(self.run.problem.mesh, self.run.settings.arrival)

    def _report(self) -> Report | None:
        return None if isinstance(mesh := self.run.problem.mesh, Grid) else plane_of(mesh).report

    def _solve(self) -> None:
        self.run.finish()
        self._summarise(f"{self.run.problem.mesh.size:,} points")
        problem = self.run.problem
        self.output.finish(Result(self.run.solution(), problem.is_on_the_earth, "phi", (), self.calendar, problem))

    def _summarise(self, extent: str) -> None:
        recorder = self.run.recorder
        assert isinstance(recorder, DiskRecorder)
        self._say(f"Reached t = {recorder.times[-1]:g} in {self.run.stepper.steps} steps on {extent}.")
        if recorder.series:
            self._say(f"  ParaView series  {self.output.file('.pvd')}  ({len(recorder.times)} frames)")
        self._say(f"  hjframe.load     {self.output.file('.run')}")

    def _say(self, text: object, err: bool = False) -> None:
        print(text, file=sys.stderr if err else sys.stdout, flush=True)

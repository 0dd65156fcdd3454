"""Where the frames of a run go: into memory, or to disk as they are computed."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from hjframe.files import require_absent
from hjframe.io.storage import version1
from hjframe.io.storage.archive import VERSION
from hjframe.io.storage.run_folder import Checkpoint, RunFolder
from hjframe.io.times import not_among
from hjframe.stepping.stepper import Stepper
from hjframe_geometry.errors import HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh

if TYPE_CHECKING:
    from hjframe.io.export.series import Series

CHECKPOINT_SECONDS = 60.0


class Stream(NamedTuple):
    """Where a run is written as it goes, and what becomes of an earlier one there."""

    path: Path
    overwrite: bool = False
    resume: bool = False
    gradient: bool = False
    fields: Mapping[str, Any] | None = None


class Recorder(Protocol):
    times: list[float]
    """Those of the frames that it holds so far."""

    def start(self, stepper: Stepper) -> None:
        """Get ready, and move `stepper` on to where an earlier run ended, if this one continues it."""

    def stepped(self, stepper: Stepper) -> None:
        """Note a step that ended between frames."""

    def record(self, stepper: Stepper) -> None:
        """Keep the stepper's values as the next frame."""

    def values(self) -> np.ndarray:
        """All frames, ``(len(times), *mesh.shape)``."""


class MemoryRecorder(Recorder):
    def __init__(self, mesh: Mesh, count: int) -> None:
        require_memory(8 * count * mesh.size, f"Keeping {count} frames (output='NAME.pvd' streams them to disk)")
        self.times = []
        self._frames = np.empty((count, *mesh.shape))

    def start(self, stepper: Stepper) -> None:
        """There is never an earlier run."""

    def stepped(self, stepper: Stepper) -> None:
        """There are no checkpoints."""

    def record(self, stepper: Stepper) -> None:
        self._frames[len(self.times)] = stepper.frame()
        self.times.append(stepper.time)

    def values(self) -> np.ndarray:
        return self._frames[: len(self.times)]


class DiskRecorder(Recorder):
    """Writes a checkpoint with each frame, and every `CHECKPOINT_SECONDS` between frames.

    Nothing on disk changes before `start`, so a case that turns out to be wrong costs no earlier result. With no
    times `requested`, every frame is wanted. `identify` gives the case's fingerprint in a version of the format.
    """

    def __init__(
        self,
        stream: Stream,
        mesh: Mesh,
        requested: np.ndarray | None,
        identify: Callable[[int], dict[str, str]],
    ) -> None:
        path, overwrite, resume, gradient, self._fields = stream
        if overwrite and resume:
            raise HJError("overwrite discards the earlier run and resume continues it. Choose one.")
        self.times, self._mesh = [], mesh
        self.folder = self._open_folder(path.with_suffix(".run"))
        self.series: Series | None = None
        if path.suffix.lower() == ".pvd":
            self.series = self._open_series(path, gradient)
        elif gradient or self._fields:
            raise HJError(
                "The gradient and other fields are written to VTK files only. End the output's name with .pvd."
            )
        self._requested, self._same_times = requested, True
        self._unasked = False
        """Whether the last frame is at a time that nobody asked for, as when a callback stops the run."""
        self._identify = lambda version: identify(version) | {"output": f"{path.suffix.lower()} gradient={gradient}"}
        self._checkpointed = time.monotonic()
        self.continues = resume and self._holds_this_run()
        if not (overwrite or self.continues):
            others = [self.series.path, self.series.folder] if self.series else []
            if resume:
                require_absent(*others, remedy="It has no checkpoint to resume from. Overwrite it, or move it.")
            else:
                require_absent(
                    *others,
                    self.folder.path,
                    remedy="Continue that run with --resume, or replace it with --overwrite "
                    "(in Python, resume=True or overwrite=True).",
                )

    def start(self, stepper: Stepper) -> None:
        checkpoint = self.folder.checkpoint() if self.continues else None
        if checkpoint is None:
            self.folder.create(self._mesh, self._identify(VERSION), stepper.periodic_axes)
        else:
            self._continue(stepper, checkpoint)
        self.folder.remove_drafts()
        if self.series:
            self.series.restart(self.times, self.values(), stepper.arrival)

    def stepped(self, stepper: Stepper) -> None:
        if self._due():
            self._checkpoint(stepper)

    def record(self, stepper: Stepper) -> None:
        values = stepper.frame()
        self.folder.write_frame(len(self.times), values)
        if self.series:
            self.series.append(stepper.time, values, stepper.arrival)
        self.times.append(stepper.time)
        self._unasked = self._requested is not None and stepper.time not in self._requested
        self._checkpoint(stepper)

    def values(self) -> np.ndarray:
        return self.folder.frames(len(self.times), self._mesh.shape)

    def _open_folder(self, path: Path) -> RunFolder:
        return RunFolder(path)

    def _open_series(self, path: Path, gradient: bool) -> "Series":
        from hjframe.io.export import fields, series, vtk

        extras = fields.extras(self._fields, self._mesh)
        return series.Series(path, vtk.FrameWriter(self._mesh, gradient=gradient, extras=extras))

    def _state(self, stepper: Stepper) -> dict[str, np.ndarray]:
        return stepper.state()

    def _restore(self, stepper: Stepper, state: dict[str, np.ndarray]) -> None:
        stepper.restore(state)

    def _due(self) -> bool:
        return time.monotonic() - self._checkpointed >= CHECKPOINT_SECONDS

    def _holds_this_run(self) -> bool:
        if (begun := self.folder.begun()) is None:
            return False
        stored, own = begun["fingerprint"], self._identify(begun["version"])
        if (ranks := stored.get("ranks", "1")) != own.get("ranks", "1"):
            raise HJError(
                f"Cannot resume {self.folder.path} on a different number of ranks: it was run on {ranks}. "
                "Use that number again, or overwrite the run."
            )
        parts = [part for part in stored | own if own.get(part) not in (stored.get(part), "")]
        self._same_times = "times" not in parts
        if changed := [part for part in parts if part != "times"]:
            raise HJError(
                f"Cannot resume {self.folder.path}: the case has changed in its {', '.join(changed)}. "
                "Undo the change, or overwrite the run, or give it another name."
            )
        return True

    def _continue(self, stepper: Stepper, checkpoint: Checkpoint) -> None:
        state = dict(checkpoint.state)
        if checkpoint.version == 1:
            state.setdefault("unasked", np.array(self._same_times))
            version1.resume(stepper, state, self._restore)
        else:
            self._restore(stepper, state)
        self.times = times = list(checkpoint.times)
        if self._requested is None:
            return
        dropped = bool(state["unasked"] and times and len(not_among(np.array(times[-1:]), self._requested.tolist())))
        self.times = times[: len(times) - dropped]
        wanted = not_among(self._requested, self.times)
        if len(missed := wanted[wanted < stepper.time]) or not (len(wanted) or self._reaches(stepper.time)):
            fault = f"kept no frame at {missed[0]:g}" if len(missed) else f"is past the end, {self._requested[-1]:g}"
            raise HJError(
                f"Cannot resume {self.folder.path}: the case has changed in its times. The run is at t = "
                f"{stepper.time:g}, and {fault}. Only later times can be added."
            )
        if dropped:
            self._checkpoint(stepper)
            self.folder.detach(len(self.times), self._mesh.shape)

    def _reaches(self, t: float) -> bool:
        assert self._requested is not None
        return t <= self._requested[-1] or not len(not_among(self._requested[-1:], [t]))

    def _checkpoint(self, stepper: Stepper) -> None:
        state = self._state(stepper) | {"unasked": np.array(self._unasked)}
        self.folder.write_checkpoint(Checkpoint(self.times, stepper.steps, state))
        self._checkpointed = time.monotonic()

"""The folder ``NAME.run`` of a streamed run.

    run.npz          the mesh, and the fingerprint of the case
    values.f64       the frames one after another, as little-endian doubles
    checkpoint.npz   the times of the finished frames, and the stepper's state

The checkpoint is written last and atomically, so it alone says which frames count.

Windows will not replace a file that an earlier solution still has mapped. The frames then go to values-1.f64, and so
on. The file with the highest number counts, and the others are deleted once they are free.
"""

import math
import os
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hjframe.files import atomic
from hjframe.files.writing import remove_drafts, writing
from hjframe.io.frames import Frames
from hjframe.io.storage.archive import VERSION, Contents, read_archive, write_archive
from hjframe.io.storage.meshes import mesh_arrays, rebuild, stored_shape
from hjframe_geometry.errors import HJError
from hjframe_geometry.points import Mesh
from hjframe_geometry.skeleton import Skeleton

_DOUBLE = np.dtype("<f8")
_STATE = "state."


@dataclass(frozen=True)
class Checkpoint:
    times: Sequence[float]
    steps: int
    state: Mapping[str, np.ndarray]
    version: int = VERSION


def write_doubles(path: Path, starts: int | np.ndarray, values: np.ndarray) -> None:
    """Write into an existing file, after `starts` numbers. With several `starts`, each gets an equal stretch."""
    stretches = np.ascontiguousarray(values, dtype=_DOUBLE).reshape(np.size(starts), -1)
    with writing(path), path.open("r+b") as file:
        for start, stretch in zip(np.ravel(starts).tolist(), stretches, strict=True):
            file.seek(start * _DOUBLE.itemsize)
            file.write(stretch.data)
        file.flush()
        os.fsync(file.fileno())


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._run = path / "run.npz"
        self._checkpoint = path / "checkpoint.npz"

    @property
    def _values(self) -> Path:
        return self._values_file(self._latest_number())

    def _values_file(self, number: int) -> Path:
        return self.path / (f"values-{number}.f64" if number else "values.f64")

    def _latest_number(self) -> int:
        numbers = (file.stem.removeprefix("values-") for file in self.path.glob("values-*.f64"))
        return max((int(number) for number in numbers if number.isdecimal()), default=0)

    def create(self, mesh: Mesh | Skeleton, fingerprint: Mapping[str, str], periodic: Sequence[int]) -> None:
        """Begin a run, in place of any that was here."""
        with writing(self.path):
            self._checkpoint.unlink(missing_ok=True)
            for of_a_split_run in [*self.path.glob("checkpoint-*-*.npz"), *self.path.glob("arrival.f64")]:
                of_a_split_run.unlink()
            write_archive(self._run, "run", mesh_arrays(mesh), fingerprint=fingerprint, crs=mesh.crs, periodic=periodic)
        self._renew_values(0)

    def remove_drafts(self) -> None:
        with writing(self.path):
            remove_drafts(self.path)

    def begun(self) -> Contents | None:
        """The mesh and the fingerprint of the run that is here, if there is one."""
        return read_archive(self._run, "run") if self._run.exists() else None

    def write_frame(self, index: int, values: np.ndarray) -> None:
        write_doubles(self._values, index * values.size, values)

    def detach(self, count: int, shape: tuple[int, ...]) -> None:
        """Keep `count` frames in a new file, so that a solution mapped from the old one keeps its values."""
        self._renew_values(count * math.prod(shape) * _DOUBLE.itemsize)

    def _renew_values(self, size: int) -> None:
        """Put a new file in place of the frames', with the first `size` bytes of it."""
        old, number = self._values, self._latest_number()

        def copy_to(new: Path) -> None:
            with atomic(new) as draft, draft.open("wb") as file:
                if size:
                    with old.open("rb") as source:
                        shutil.copyfileobj(source, file)
                    file.truncate(size)

        try:
            copy_to(old)
        except HJError as error:
            if not isinstance(error.__cause__, PermissionError):
                raise
            copy_to(self._values_file(number := number + 1))
        for earlier in range(number):
            with suppress(PermissionError):
                self._values_file(earlier).unlink(missing_ok=True)

    def frames(self, count: int, shape: tuple[int, ...]) -> np.ndarray:
        """The first `count` frames, mapped from disk."""
        if count == 0:
            return np.empty((0, *shape))
        needed = count * math.prod(shape) * _DOUBLE.itemsize
        if not self._values.is_file() or self._values.stat().st_size < needed:
            raise HJError(f"{self._values} is missing or cut short. Copy it again, or repeat the run.")
        return np.asarray(np.memmap(self._values, dtype=_DOUBLE, mode="r", shape=(count, *shape)))

    def write_checkpoint(self, checkpoint: Checkpoint) -> None:
        arrays = {_STATE + name: array for name, array in checkpoint.state.items()}
        arrays["times"] = np.array(checkpoint.times, dtype=float)
        write_archive(self._checkpoint, "checkpoint", arrays, steps=int(checkpoint.steps))

    def checkpoint(self) -> Checkpoint | None:
        if not self._checkpoint.exists():
            return None
        stored = read_archive(self._checkpoint, "checkpoint")
        state = {name.removeprefix(_STATE): array for name, array in stored.items() if name.startswith(_STATE)}
        return Checkpoint(stored["times"].tolist(), stored["steps"], state, stored["version"])

    def read(self) -> Frames:
        """The finished frames."""
        checkpoint = self.checkpoint()
        if checkpoint is None or not checkpoint.times:
            raise HJError(f"{self.path} holds no finished frame. Give the .run folder of a run that has one.")
        stored = read_archive(self._run, "run")
        frames = self.frames(len(checkpoint.times), stored_shape(stored))
        values, mesh, arrival = rebuild(stored, frames, checkpoint.state.get("arrival"))
        if arrival is not None:
            # The checkpoint may be later than the last frame.
            arrival = np.where(arrival <= checkpoint.times[-1], arrival, np.inf)
        rest = float(checkpoint.state["safeguarded"]), tuple(stored["periodic"]), str(checkpoint.state["scheme"])
        return Frames(np.array(checkpoint.times), values, checkpoint.steps, mesh, arrival, *rest)

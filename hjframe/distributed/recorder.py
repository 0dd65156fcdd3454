"""The folder ``NAME.run`` of a split run, which `hjframe.load` opens like any other.

A slab is one stretch of a frame, so each rank writes its own straight into ``values.f64``. Its state goes to
``checkpoint-STEPS-RANK.npz``. Rank 0 then writes ``checkpoint.npz``, which says which of those count.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hjframe.distributed.pieces import PieceWriter, SplitSeries
from hjframe.distributed.slab import Slab
from hjframe.files import writing
from hjframe.output.series import Series
from hjframe.storage.archive import read_archive, write_archive
from hjframe.storage.recorders import DiskRecorder
from hjframe.storage.run_folder import Checkpoint, RunFolder, write_doubles
from hjframe_geometry.mesh import Mesh

_KIND = "checkpoint of a rank"


class SplitFolder(RunFolder):
    """Takes and gives the slab's rows, and stores the whole grid's."""

    def __init__(self, path: Path, slab: Slab) -> None:
        super().__init__(path)
        self.slab, self.team = slab, slab.team
        self._arrival = path / "arrival.f64"

    def create(self, mesh: Mesh, fingerprint: Mapping[str, str], periodic: Sequence[int]) -> None:
        if self.team.leads:
            super().create(self.slab.whole, fingerprint, periodic)
        self.team.meet()

    def remove_drafts(self) -> None:
        if self.team.leads:
            super().remove_drafts()
        self.team.meet()

    def write_frame(self, index: int, values: np.ndarray) -> None:
        self._write_rows(self._values, index, values)

    def detach(self, count: int, shape: tuple[int, ...]) -> None:
        """A split run is a command, so no solution of an earlier run is open in it."""

    def frames(self, count: int, shape: tuple[int, ...]) -> np.ndarray:
        return super().frames(count, self.slab.whole.shape)[:, self.slab.rows]

    def write_checkpoint(self, checkpoint: Checkpoint) -> None:
        write_archive(self._state(checkpoint.steps), _KIND, checkpoint.state)
        if "arrival" in checkpoint.state:
            with writing(self._arrival):
                self._arrival.touch()
            self._write_rows(self._arrival, 0, checkpoint.state["arrival"])
        self.team.meet()
        if self.team.leads:
            self._commit(checkpoint)
        self.team.meet()

    def checkpoint(self) -> Checkpoint | None:
        if not self._checkpoint.exists():
            return None
        common = read_archive(self._checkpoint, "checkpoint", only=["times"])
        state = read_archive(self._state(common["steps"]), _KIND)
        return Checkpoint(common["times"].tolist(), common["steps"], state)

    def _commit(self, checkpoint: Checkpoint) -> None:
        """Make the states that the ranks have just written the ones that count, and delete all others."""
        whole = {"safeguarded": checkpoint.state["safeguarded"]}
        with writing(self.path):
            if "arrival" in checkpoint.state:
                # `load` looks for these in the checkpoint. Mapped, they pass through memory in pieces.
                whole["arrival"] = np.memmap(self._arrival, "<f8", "r", shape=self.slab.whole.shape)
            super().write_checkpoint(Checkpoint(checkpoint.times, checkpoint.steps, whole))
            for file in self.path.glob("checkpoint-*-*.npz"):
                if not file.name.startswith(f"checkpoint-{checkpoint.steps}-"):
                    file.unlink()

    def _state(self, steps: int) -> Path:
        return self.path / f"checkpoint-{steps}-{self.team.rank}.npz"

    def _write_rows(self, path: Path, index: int, values: np.ndarray) -> None:
        own = values if self.slab.outer[1] else values[:-1]
        write_doubles(path, index * self.slab.whole.size + self.slab.offset, own)


class SplitRecorder(DiskRecorder):
    def __init__(
        self, output: Path, slab: Slab, requested: np.ndarray, fingerprint: Mapping[str, str], **options: bool
    ) -> None:
        self.slab = slab
        super().__init__(output, slab.mesh, requested, fingerprint, **options)

    def _open_folder(self, path: Path) -> RunFolder:
        return SplitFolder(path, self.slab)

    def _open_series(self, path: Path, gradient: bool) -> Series:
        return SplitSeries(path, PieceWriter(self.slab, gradient=gradient))

    def _due(self) -> bool:
        return self.slab.anywhere(super()._due())

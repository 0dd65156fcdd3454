"""The folder ``NAME.run`` of a split run, which `hjframe.load` opens like any other.

Each rank writes its box of a frame straight into ``values.f64``. Its state goes to
``checkpoint-STEPS-RANK.npz``. Rank 0 then writes ``checkpoint.npz``, which says which of those count.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from hjframe.distributed.box import Box
from hjframe.distributed.pieces import PieceWriter, SplitSeries
from hjframe.files import writing
from hjframe.output.series import Series
from hjframe.storage.archive import read_archive, write_archive
from hjframe.storage.recorders import DiskRecorder
from hjframe.storage.run_folder import Checkpoint, RunFolder, write_doubles
from hjframe_geometry.mesh import Mesh

_KIND = "checkpoint of a rank"


class SplitFolder(RunFolder):
    """Takes and gives the box's rows, and stores the whole grid's."""

    def __init__(self, path: Path, box: Box) -> None:
        super().__init__(path)
        self.box, self.team = box, box.team
        self._arrival = path / "arrival.f64"

    def create(self, mesh: Mesh, fingerprint: Mapping[str, str], periodic: Sequence[int]) -> None:
        if self.team.leads:
            super().create(self.box.whole, fingerprint, periodic)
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
        return super().frames(count, self.box.whole.shape)[:, *self.box.rows]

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
                whole["arrival"] = np.memmap(self._arrival, "<f8", "r", shape=self.box.whole.shape)
            super().write_checkpoint(Checkpoint(checkpoint.times, checkpoint.steps, whole))
            for file in self.path.glob("checkpoint-*-*.npz"):
                if not file.name.startswith(f"checkpoint-{checkpoint.steps}-"):
                    file.unlink()

    def _state(self, steps: int) -> Path:
        return self.path / f"checkpoint-{steps}-{self.team.rank}.npz"

    def _write_rows(self, path: Path, index: int, values: np.ndarray) -> None:
        """A box is whole along the axes after the last that is cut, so it is stored in long stretches."""
        box, own = self.box, values[self.box.own]
        firsts = (*map(range, own.shape[: box.split_axes[-1]]), *[[0]] * (own.ndim - box.split_axes[-1]))
        starts = box.in_whole(np.ravel_multi_index(np.ix_(*firsts), values.shape).ravel())
        write_doubles(path, index * box.whole.size + starts, own)


class SplitRecorder(DiskRecorder):
    def __init__(
        self, output: Path, box: Box, requested: np.ndarray, fingerprint: Mapping[str, str], **options: bool
    ) -> None:
        self.box = box
        super().__init__(output, box.mesh, requested, fingerprint, **options)

    def _open_folder(self, path: Path) -> RunFolder:
        return SplitFolder(path, self.box)

    def _open_series(self, path: Path, gradient: bool) -> Series:
        return SplitSeries(path, PieceWriter(self.box, gradient=gradient))

    def _due(self) -> bool:
        return self.box.anywhere(super()._due())

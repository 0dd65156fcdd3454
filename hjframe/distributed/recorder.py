"""The folder ``NAME.run`` of a split run, which `hjframe.load` opens like any other.

Each rank writes its part of a frame straight into ``values.f64``. Its state goes to
``checkpoint-STEPS-RANK.npz``. Rank 0 then writes ``checkpoint.npz``, which says which of those count.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from hjframe.distributed.pieces import BoxWriter, SplitSeries, StripWriter
from hjframe.distributed.ranks import RankSubdomain
from hjframe.distributed.strips import StripSubdomain
from hjframe.files.writing import writing
from hjframe.io.export.series import Series
from hjframe.io.storage.archive import read_archive, write_archive
from hjframe.io.storage.recorders import DiskRecorder, Stream
from hjframe.io.storage.run_folder import Checkpoint, RunFolder, write_doubles
from hjframe.stepping.stepper import Stepper
from hjframe_geometry.points import Mesh
from hjframe_geometry.skeleton import Skeleton

_KIND = "checkpoint of a rank"


class SplitFolder(RunFolder):
    """Takes the values in a rank's subdomain, and stores and gives those of the whole mesh."""

    def __init__(self, path: Path, subdomain: RankSubdomain) -> None:
        super().__init__(path)
        self.subdomain, self.team = subdomain, subdomain.team
        self._arrival = path / "arrival.f64"

    def create(self, mesh: Mesh | Skeleton, fingerprint: Mapping[str, str], periodic: Sequence[int]) -> None:
        if self.team.leads:
            super().create(self.subdomain.stored, fingerprint, periodic)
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
        return super().frames(count, self.subdomain.stored_shape)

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
        return Checkpoint(common["times"].tolist(), common["steps"], state, state["version"])

    def _commit(self, checkpoint: Checkpoint) -> None:
        """Make the states that the ranks have just written the ones that count, and delete all others."""
        whole = {name: checkpoint.state[name] for name in ("safeguarded", "scheme")}
        with writing(self.path):
            if "arrival" in checkpoint.state:
                # `load` looks for these in the checkpoint. Mapped, they pass through memory in pieces.
                whole["arrival"] = np.memmap(self._arrival, "<f8", "r", shape=self.subdomain.stored_shape)
            super().write_checkpoint(Checkpoint(checkpoint.times, checkpoint.steps, whole))
            for file in self.path.glob("checkpoint-*-*.npz"):
                if not file.name.startswith(f"checkpoint-{checkpoint.steps}-"):
                    file.unlink()

    def _state(self, steps: int) -> Path:
        return self.path / f"checkpoint-{steps}-{self.team.rank}.npz"

    def _write_rows(self, path: Path, index: int, values: np.ndarray) -> None:
        for starts, own in self.subdomain.stretches(values):
            write_doubles(path, index * math.prod(self.subdomain.stored_shape) + starts, own)


class SplitRecorder(DiskRecorder):
    def __init__(
        self,
        stream: Stream,
        subdomain: RankSubdomain,
        requested: np.ndarray | None,
        identify: Callable[[int], dict[str, str]],
    ) -> None:
        self.subdomain = subdomain
        super().__init__(stream, subdomain.mesh, requested, identify)

    def _open_folder(self, path: Path) -> RunFolder:
        return SplitFolder(path, self.subdomain)

    def _open_series(self, path: Path, gradient: bool) -> Series:
        writer = StripWriter if isinstance(self.subdomain, StripSubdomain) else BoxWriter
        return SplitSeries(path, writer(self.subdomain, gradient=gradient))

    def _due(self) -> bool:
        return self.subdomain.anywhere(super()._due())


class StripRecorder(SplitRecorder):
    """A state says which of its values are the rank's own, so that a strip with any overlap can take it up."""

    subdomain: StripSubdomain

    def _state(self, stepper: Stepper) -> dict[str, np.ndarray]:
        keys, own = self._ends(stepper)
        return stepper.state() | {"own_points": self.subdomain.own, "ends": np.where(own, keys, -1)}

    def _restore(self, stepper: Stepper, state: dict[str, np.ndarray]) -> None:
        for name in sorted(state.keys() & {"field", "before", "mark", "arrival"}):
            values = np.empty(self.subdomain.mesh.size)
            values[self.subdomain.own] = state[name][state["own_points"]]
            self.subdomain.refresh(values)
            state[name] = values
        held: dict[int, float] = {}
        for keys, slopes in self.subdomain.gather((state["ends"], state["held_at_ends"])):
            held |= dict(zip(keys.tolist(), slopes.tolist(), strict=True))
        stepper.restore(
            state | {"held_at_ends": np.array([held.get(key, np.nan) for key in self._ends(stepper)[0].tolist()])}
        )

    def _ends(self, stepper: Stepper) -> tuple[np.ndarray, np.ndarray]:
        """A number for each end that is the same on every rank, and whether the end is this rank's."""
        assert stepper.space.closure
        ends = stepper.space.closure.ends
        return 4 * self.subdomain.mesh.in_whole[ends.nodes] + ends.sides, self.subdomain.own[ends.nodes]

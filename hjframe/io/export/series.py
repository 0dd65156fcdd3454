"""A time series for ParaView: ``NAME.pvd``, which lists the files in ``NAME_frames/``."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from hjframe.files import atomic
from hjframe.files.writing import remove_drafts, writing
from hjframe.io.export.surfaces import SurfaceWriter
from hjframe.io.export.vtk import FrameWriter
from hjframe_geometry.errors import HJError

_INDEX = """<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="Collection" version="0.1">
  <Collection>
{}  </Collection>
</VTKFile>
"""


class Series:
    """The index is valid at every moment: it names a frame only while that frame is whole."""

    def __init__(self, path: Path, writer: FrameWriter | SurfaceWriter) -> None:
        if any(character < " " or "\ud800" <= character <= "\udfff" for character in path.name):
            raise HJError(f"The name {path.name!r} has a character that XML cannot hold. Choose another.")
        self.path = path
        self.folder = path.with_name(f"{path.stem}_frames")
        self._writer = writer
        self._entries: list[str] = []

    def restart(
        self, times: Sequence[float] = (), frames: Iterable[np.ndarray] = (), arrival: np.ndarray | None = None
    ) -> None:
        """Make the series hold just the frames that an earlier run finished, writing any that have gone."""
        for index, (time, values) in enumerate(zip(times, frames, strict=True)):
            if self._lacks(index):
                self._writer.write(self._frame(index), time, values, arrival)
        self._entries = [self._entry(index, time) for index, time in enumerate(times)]
        self._write_index()
        self._remove_from(len(times))

    def append(self, time: float, values: np.ndarray, arrival: np.ndarray | None = None) -> None:
        index = len(self._entries)
        self._writer.write(self._frame(index), time, values, arrival)
        self._entries.append(self._entry(index, time))
        self._write_index()

    def _frame(self, index: int) -> Path:
        return self.folder / f"{index:04d}{self._writer.suffix}"

    def _lacks(self, index: int) -> bool:
        return not self._frame(index).exists()

    def _remove_from(self, index: int) -> None:
        """Delete the drafts, and the frames from `index` on, whole or in the pieces of a split run."""
        with writing(self.folder):
            remove_drafts(self.path.parent, self.path.stem)
            remove_drafts(self.folder)
            for file in self.folder.glob("*vt?"):
                frame = re.fullmatch(r"(\d+)(-\d+)?\.p?vt[uir]", file.name)
                if frame and (int(frame[1]) >= index or file.suffix[-1] != self._writer.suffix[-1]):
                    file.unlink()

    def _entry(self, index: int, time: float) -> str:
        file = quoteattr(f"{self.folder.name}/{self._frame(index).name}")
        return f'    <DataSet timestep="{float(time)!r}" part="0" file={file}/>\n'

    def _write_index(self) -> None:
        with atomic(self.path) as draft:
            draft.write_text(_INDEX.format("".join(self._entries)), encoding="utf-8")

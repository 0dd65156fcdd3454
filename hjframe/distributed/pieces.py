"""Partitioned VTK: each frame is a ``.pvtu`` that lists one ``.vtu`` from each rank."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from hjframe.distributed.box import Box
from hjframe.distributed.ranks import RankSubdomain
from hjframe.distributed.strips import StripSubdomain
from hjframe.files import atomic
from hjframe.io.export.series import Series
from hjframe.io.export.vtk import FrameWriter, Geometry
from hjframe.scheme.weights import GHOSTS
from hjframe_geometry import Grid
from hjframe_geometry.cells import tessellate_columns
from hjframe_geometry.gradients import gradient

_FRAME = """<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="PUnstructuredGrid" version="0.1">
  <PUnstructuredGrid GhostLevel="0">
    <PPointData Scalars="phi">
{fields}    </PPointData>
    <PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>
{pieces}  </PUnstructuredGrid>
</VTKFile>
"""
_FIELD = '      <PDataArray type="Float64" Name="{}" NumberOfComponents="{}"/>\n'
_PIECE = '    <Piece Source="{}"/>\n'


def _piece(frame: Path, rank: int) -> Path:
    return frame.with_name(f"{frame.stem}-{rank}.vtu")


class PieceWriter(FrameWriter):
    suffix = ".vtu"

    def __init__(self, subdomain: RankSubdomain, *, gradient: bool) -> None:
        self.subdomain = subdomain
        super().__init__(subdomain.mesh, gradient=gradient)

    def write(self, path: Path, time: float, values: np.ndarray, arrival: np.ndarray | None = None) -> None:
        team = self.subdomain.team
        pieces = [_piece(path, rank).name for rank in range(team.size)]
        super().write(_piece(path, team.rank), time, values, arrival)
        # The list comes last, so that it never names a piece that is not whole.
        team.meet()
        if team.leads:
            fields = [("phi", 1)] + [("arrival", 1)] * (arrival is not None) + [("grad_phi", 3)] * self.gradient
            text = _FRAME.format(
                fields="".join(_FIELD.format(*field) for field in fields), pieces="".join(map(_PIECE.format, pieces))
            )
            with atomic(path) as draft:
                draft.write_text(text, encoding="utf-8")


class StripWriter(PieceWriter):
    subdomain: StripSubdomain

    def _geometry(self) -> Geometry:
        """The cells of the overlap are cut too, so that a field is continued to the outline as in one process."""
        mesh, own = self.subdomain.mesh, self.subdomain.columns
        cells, kept = tessellate_columns(mesh, mesh.columns), []
        for kind, corners in ("quad", cells.quads), ("triangle", cells.triangles):
            column = np.searchsorted(mesh.grid.axes[0], cells.points[corners, 0].min(axis=1), "right") - 1
            kept.append((kind, corners[(own.start <= column) & (column < own.stop)]))
        used = np.unique(np.concatenate([corners for _, corners in kept], axis=None))
        kept = [(kind, used.searchsorted(corners)) for kind, corners in kept]
        return cells.points[used], kept, lambda values: cells.extend(values)[used]


class BoxWriter(PieceWriter):
    subdomain: Box

    def _gradient(self, values: np.ndarray) -> np.ndarray:
        """With differences that reach across the cuts."""
        box, axes, inner = self.subdomain, list(self.subdomain.mesh.axes), [slice(None)] * values.ndim
        for axis in box.split_axes:
            rows = np.pad(np.moveaxis(values, axis, 0), [(GHOSTS, GHOSTS)] + [(0, 0)] * (values.ndim - 1))
            box.fill_halo(rows, axis, periodic=False)
            below, above = (0 if outer else GHOSTS for outer in box.outer[2 * axis : 2 * axis + 2])
            axes[axis] = box.whole.axes[axis][box.rows[axis].start - below : box.rows[axis].stop + above]
            values = np.moveaxis(rows[GHOSTS - below :][: len(axes[axis])], 0, axis)
            inner[axis] = slice(below, below + box.mesh.shape[axis])
        return gradient(Grid(axes), values)[*inner]


class SplitSeries(Series):
    """Rank 0 keeps the index and the folder in order."""

    def __init__(self, path: Path, writer: PieceWriter) -> None:
        super().__init__(path, writer)
        self.team, self._part_of = writer.subdomain.team, writer.subdomain.part_of

    def restart(
        self, times: Sequence[float] = (), frames: Iterable[np.ndarray] = (), arrival: np.ndarray | None = None
    ) -> None:
        """The `frames` are those of the whole mesh."""
        super().restart(times, map(self._part_of, frames), arrival)

    def _frame(self, index: int) -> Path:
        return super()._frame(index).with_suffix(".pvtu")

    def _lacks(self, index: int) -> bool:
        piece = _piece(self._frame(index), self.team.rank)
        return any(self.team.gather(super()._lacks(index) or not piece.exists()))

    def _write_index(self) -> None:
        if self.team.leads:
            super()._write_index()

    def _remove_from(self, index: int) -> None:
        if self.team.leads:
            super()._remove_from(index)
        self.team.meet()

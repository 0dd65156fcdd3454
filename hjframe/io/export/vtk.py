"""One frame as a VTK file."""

import itertools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeAlias

import meshio
import numpy as np

from hjframe.files import PathLike, atomic, with_suffix_among
from hjframe_geometry import Grid
from hjframe_geometry.cells import tessellate
from hjframe_geometry.errors import HJError
from hjframe_geometry.gradients import gradient
from hjframe_geometry.mesh import Mesh

# The corners of a cell as steps along each axis, in the order that VTK expects.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CORNERS: dict[int, tuple[str, list[tuple[int, ...]]]] = {
    1: ("line", [(0,), (1,)]),
    2: ("quad", [*_SQUARE]),
    3: ("hexahedron", [(*corner, k) for k, corner in itertools.product((0, 1), _SQUARE)]),
}


Geometry: TypeAlias = tuple[np.ndarray, list[tuple[str, np.ndarray]], Callable[[np.ndarray], np.ndarray]]
"""The points, the cells of each kind, and the function that takes a field to those points."""


class FrameWriter:
    """Writes fields on one mesh, whose cells it works out once.

    An embedded domain becomes whole cells and cut cells that follow the outline.
    """

    def __init__(self, mesh: Mesh, *, gradient: bool = False) -> None:
        if mesh.ndim > 3:
            raise HJError(
                f"VTK files hold at most 3 dimensions, and this mesh has {mesh.ndim}. "
                "Use Solution.save, or stream to an output that ends with .run."
            )
        self.mesh = mesh
        self.gradient = gradient
        points, self._cells, self._extend = self._geometry()
        self._points = _in_space(points)

    def _geometry(self) -> Geometry:
        if isinstance(self.mesh, Grid):
            return self.mesh.points.reshape(-1, self.mesh.ndim), [_grid_cells(self.mesh)], np.ravel
        cells = tessellate(self.mesh)
        return cells.points, [("quad", cells.quads), ("triangle", cells.triangles)], cells.extend

    def write(self, path: Path, time: float, values: np.ndarray, arrival: np.ndarray | None = None) -> None:
        fields = {"phi": self._extend(np.asarray(values))}
        if arrival is not None:
            # ParaView can neither colour nor contour an infinite value.
            fields["arrival"] = self._extend(np.minimum(arrival, time))
        if self.gradient:
            components = np.moveaxis(self._gradient(values), -1, 0)
            fields["grad_phi"] = _in_space(np.column_stack([self._extend(part) for part in components]))
        self._write(path, fields, float(time))

    def write_cells(self, path: Path) -> None:
        """The mesh with no solution on it."""
        self._write(path, {}, None)

    def _gradient(self, values: np.ndarray) -> np.ndarray:
        return gradient(self.mesh, values)

    def _write(self, path: Path, fields: Mapping[str, np.ndarray], time: float | None) -> None:
        frame = meshio.Mesh(self._points, [block for block in self._cells if len(block[1])], dict(fields))
        legacy = path.suffix.lower() == ".vtk"
        with atomic(path) as draft:
            if legacy:
                # meshio's default, version 5.1, is misread by VTK 8 and by the ParaViews built on it.
                meshio.vtk.write(draft, frame, fmt_version="4.2")
            else:
                meshio.vtu.write(draft, frame)
            if time is not None:
                draft.write_bytes((_stamp_legacy if legacy else _stamp_xml)(draft.read_bytes(), time))


def write_mesh(mesh: Mesh, path: PathLike) -> Path:
    """Write its cells alone, as a ``.vtu`` or a ``.vtk`` file."""
    FrameWriter(mesh).write_cells(path := with_suffix_among(path, (".vtu", ".vtk"), "a mesh"))
    return path


def _grid_cells(grid: Grid) -> tuple[str, np.ndarray]:
    kind, corners = _CORNERS[grid.ndim]
    index = np.arange(grid.size).reshape(grid.shape)
    shifted = [index[tuple(slice(1, None) if step else slice(-1) for step in corner)] for corner in corners]
    return kind, np.stack(shifted, axis=-1).reshape(-1, len(corners))


def _in_space(vectors: np.ndarray) -> np.ndarray:
    """Padded to three components, without which ParaView does not take them for vectors."""
    return np.pad(vectors, [(0, 0), (0, 3 - vectors.shape[1])])


def _stamp_xml(text: bytes, time: float) -> bytes:
    """Add the time as field data, which meshio drops, and make φ the field that ParaView colours by."""
    stamp = (
        '<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">'
        f"{time!r}</DataArray></FieldData>\n"
    )
    text = text.replace(b"<Piece ", stamp.encode() + b"<Piece ", 1)
    return text.replace(b"<PointData>", b'<PointData Scalars="phi">', 1)


def _stamp_legacy(text: bytes, time: float) -> bytes:
    start = b"DATASET UNSTRUCTURED_GRID\n"
    stamp = b"FIELD FieldData 1\nTimeValue 1 1 double\n" + np.array(time, dtype=">f8").tobytes() + b"\n"
    return text.replace(start, start + stamp, 1)

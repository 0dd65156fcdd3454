"""One frame as a VTK file."""

import functools
import itertools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeAlias
from urllib.parse import quote
from xml.sax.saxutils import escape

import meshio
import numpy as np

from hjframe.files import PathLike, atomic, with_suffix_among
from hjframe.io.export.fields import Extras
from hjframe.io.export.grids import GRID_SUFFIXES, suffix_for, write_grid
from hjframe_geometry import Grid, Prism
from hjframe_geometry.cells import tessellate
from hjframe_geometry.errors import HJError
from hjframe_geometry.gradients import gradient
from hjframe_geometry.points import Mesh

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

    def __init__(self, mesh: Mesh, *, gradient: bool = False, extras: Extras | None = None) -> None:
        if mesh.ndim > 3:
            raise HJError(
                f"VTK files hold at most 3 dimensions, and this mesh has {mesh.ndim}. "
                "Use Solution.save, or stream to an output that ends with .run."
            )
        self.mesh = mesh
        self.gradient = gradient
        self._extras = extras

    @property
    def suffix(self) -> str:
        """That of the frames of a series."""
        return suffix_for(self.mesh) if isinstance(self.mesh, Grid) and self.mesh.ndim == 3 else ".vtu"

    @functools.cached_property
    def _cells(self) -> Geometry:
        return self._geometry()

    def _geometry(self) -> Geometry:
        if isinstance(self.mesh, Grid):
            return self.mesh.points.reshape(-1, self.mesh.ndim), [_grid_cells(self.mesh)], np.ravel
        if isinstance(self.mesh, Prism):
            return _prism_cells(self.mesh)
        cells = tessellate(self.mesh)
        return cells.points, [("quad", cells.quads), ("triangle", cells.triangles)], cells.extend

    def write(self, path: Path, time: float, values: np.ndarray, arrival: np.ndarray | None = None) -> None:
        self.write_fields(path, self.fields(time, values, arrival), float(time))

    def fields(self, time: float, values: np.ndarray, arrival: np.ndarray | None) -> dict[str, np.ndarray]:
        fields = {"phi": np.asarray(values)}
        if arrival is not None:
            # ParaView can neither colour nor contour an infinite value.
            fields["arrival"] = np.minimum(arrival, time)
        if self.gradient:
            fields["grad_phi"] = self._gradient(values)
        fields |= self._extras(time) if self._extras else {}
        return {name: each if each.ndim == np.ndim(values) else in_space(each) for name, each in fields.items()}

    def as_meshio(self, fields: Mapping[str, np.ndarray]) -> meshio.Mesh:
        (points, cells, extend), ndim = self._cells, len(self.mesh.shape)
        data = {
            name: extend(each) if each.ndim == ndim else np.column_stack([extend(each[..., k]) for k in range(3)])
            for name, each in fields.items()
        }
        return meshio.Mesh(in_space(points), [block for block in cells if len(block[1])], data)

    def _gradient(self, values: np.ndarray) -> np.ndarray:
        return gradient(self.mesh, values)

    def write_fields(self, path: Path, fields: Mapping[str, np.ndarray], time: float | None) -> None:
        if path.suffix.lower() in GRID_SUFFIXES:
            write_grid(path, self.mesh, fields, time)
        else:
            write_cells(path, self.as_meshio(fields), time)


def write_cells(path: Path, frame: meshio.Mesh, time: float | None = None) -> None:
    legacy = path.suffix.lower() == ".vtk"
    # meshio writes a name as it stands.
    frame.point_data = {
        quote(name) if legacy else escape(name, {'"': "&quot;"}).encode("ascii", "xmlcharrefreplace").decode(): values
        for name, values in frame.point_data.items()
    }
    for block in (block for block in frame.cells if block.type == "wedge"):
        # meshio turns a wedge over as it writes it, and VTK would then find its volume negative.
        block.data = block.data[:, [0, 2, 1, 3, 5, 4]]
    with atomic(path) as draft:
        if legacy:
            # meshio's default, version 5.1, is misread by VTK 8 and by the ParaViews built on it.
            meshio.vtk.write(draft, frame, fmt_version="4.2")
        else:
            meshio.vtu.write(draft, frame)
        if time is not None:
            draft.write_bytes((_stamp_legacy if legacy else _stamp_xml)(draft.read_bytes(), time))


def write_mesh(mesh: Mesh, path: PathLike) -> Path:
    """Write its cells alone, as a ``.vtu`` or a ``.vtk`` file, or a grid as a ``.vti`` or a ``.vtr``."""
    path = with_suffix_among(path, (".vtu", ".vtk", *GRID_SUFFIXES), "a mesh")
    FrameWriter(mesh).write_fields(path, {}, None)
    return path


def _grid_cells(grid: Grid) -> tuple[str, np.ndarray]:
    kind, corners = _CORNERS[grid.ndim]
    index = np.arange(grid.size).reshape(grid.shape)
    shifted = [index[tuple(slice(1, None) if step else slice(-1) for step in corner)] for corner in corners]
    return kind, np.stack(shifted, axis=-1).reshape(-1, len(corners))


def _prism_cells(mesh: Prism) -> Geometry:
    """Each cell of the base, between each layer and the next."""
    cells, z = tessellate(mesh.base), mesh.grid.axes[2]

    def between_layers(corners: np.ndarray) -> np.ndarray:
        below = mesh.in_layers(corners[:, None], np.arange(len(z) - 1)[:, None])
        return np.concatenate([below, below + 1], axis=-1).reshape(-1, 2 * corners.shape[1])

    points = np.column_stack([cells.points.repeat(len(z), axis=0), np.tile(z, len(cells.points))])
    blocks = [("hexahedron", between_layers(cells.quads)), ("wedge", between_layers(cells.triangles))]
    return points, blocks, lambda values: cells.extend(values).ravel()


def in_space(vectors: np.ndarray) -> np.ndarray:
    """Padded to three components, without which ParaView does not take them for vectors."""
    return np.pad(vectors, [*[(0, 0)] * (vectors.ndim - 1), (0, 3 - vectors.shape[-1])])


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

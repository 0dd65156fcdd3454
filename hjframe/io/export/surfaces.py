"""A level of φ in 3D, as a file of triangles."""

from pathlib import Path

import meshio
import numpy as np

from hjframe.files import atomic
from hjframe_geometry.errors import HJError
from hjframe_geometry.isosurfaces import isosurface, require_surfaces
from hjframe_geometry.points import Mesh

# The share of a cell by which a file may move a vertex.
_ROUNDING = 0.01
# meshio writes no file that has no cell.
_NOTHING = """<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid><Piece NumberOfPoints="0" NumberOfCells="0">
<Points><DataArray type="Float64" NumberOfComponents="3"/></Points>
<Cells><DataArray type="Int64" Name="connectivity"/><DataArray type="Int64" Name="offsets"/>
<DataArray type="UInt8" Name="types"/></Cells></Piece></UnstructuredGrid></VTKFile>
"""


def surface_of(mesh: Mesh, values: np.ndarray, level: float) -> meshio.Mesh:
    points, triangles = isosurface(mesh, values, level)
    return meshio.Mesh(points, [("triangle", triangles.astype(np.int32))])


class SurfaceWriter:
    """It serves a `Series` as a `FrameWriter` does."""

    suffix = ".vtu"

    def __init__(self, mesh: Mesh, level: float) -> None:
        require_surfaces(mesh, level)
        self._mesh, self._level = mesh, level

    def write(self, path: Path, time: float, values: np.ndarray, arrival: np.ndarray | None = None) -> None:
        surface, kind = surface_of(self._mesh, values, self._level), path.suffix.lower()[1:]
        if not len(surface.points) and kind != "vtu":
            raise HJError(f"φ does not cross {self._level:g} at t = {time:g}, so there is no surface to write.")
        cell = float(self._mesh.spacing.min())
        if kind == "stl" and np.abs(surface.points - surface.points.astype(np.float32)).max() > _ROUNDING * cell:
            raise HJError(
                "STL has seven digits, too few for a surface this far from the origin. Write .ply or .obj, or move the "
                "grid nearer to the origin."
            )
        with atomic(path) as draft:
            if len(surface.points):
                surface.write(draft, "vtk42" if kind == "vtk" else kind, **({"binary": True} if kind == "stl" else {}))
            else:
                draft.write_text(_NOTHING, encoding="utf-8")

"""The outline of a problem as lines for ParaView, with its normals and the condition that each point has."""

from pathlib import Path

import meshio
import numpy as np
import shapely

from hjframe.files import PathLike, with_suffix_among
from hjframe.io.export.vtk import in_space, write_cells
from hjframe.problem import Problem, statement_of
from hjframe_geometry import EmbeddedMesh, HJError, Prism
from hjframe_geometry.points import plane_of


def write_outline(given: Problem | EmbeddedMesh | Prism, path: PathLike) -> Path:
    """Join the boundary points of each ring, in a ``.vtu`` or a ``.vtk`` file, with their ``normal`` and ``curvature``.

    For a problem, ``condition`` numbers the conditions from 0, and is -1 on a periodic side. Each has a field of ones
    and zeros too, whose name says which it is.
    """
    path, mesh = with_suffix_among(path, (".vtu", ".vtk"), "an outline"), getattr(given, "mesh", given)
    if not isinstance(mesh, EmbeddedMesh | Prism):
        raise HJError("An outline is that of an embedded mesh or a prism, or of a problem on one.")
    mesh = plane_of(mesh)
    boundary, rings = mesh.boundary, shapely.get_rings(shapely.get_parts(mesh.domain))
    order = np.lexsort(
        (shapely.line_locate_point(rings[boundary.ring], shapely.points(mesh.boundary_points)), boundary.ring)
    )
    loops = np.split(order, np.flatnonzero(np.diff(boundary.ring[order])) + 1)
    lines = np.column_stack([order, np.concatenate([np.roll(loop, -1) for loop in loops])])
    data = {"normal": in_space(boundary.normal), "curvature": np.array(boundary.curvature)}
    if isinstance(given, Problem):
        data["condition"] = numbers = np.full(len(boundary), -1)
        for number, part in enumerate(statement_of(given).boundary.parts):
            numbers[part.places[part.places < len(boundary)]] = number
            data[f"{number}: {type(part.condition).__name__}"] = 1.0 * (numbers == number)
    write_cells(path, meshio.Mesh(in_space(mesh.boundary_points), [("line", lines)], data))
    return path

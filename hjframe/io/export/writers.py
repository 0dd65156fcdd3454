"""Which writer a file's suffix calls for: the core's for VTK and surfaces, or else a plugin's."""

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hjframe import registry
from hjframe.files import PathLike, sole_writer, with_suffix_among
from hjframe.files.writing import writing
from hjframe.io.export.fields import extras
from hjframe.io.export.series import Series
from hjframe.io.export.surfaces import SurfaceWriter
from hjframe.io.export.vtk import FrameWriter
from hjframe.io.frames import Frames
from hjframe_geometry import HJError

_VTK, _SURFACES = (".pvd", ".vtu", ".vtk", ".vti", ".vtr"), (".stl", ".obj", ".ply")


def write(solution: Frames, name: PathLike, options: dict[str, Any]) -> Path:
    """An option that the writer does not take is refused."""
    # Asking for the plugins loads the compiler.
    is_own = str(name).lower().endswith(_VTK + _SURFACES)
    path = with_suffix_among(name, [*_VTK, *_SURFACES, *(() if is_own else registry.names("writer"))], "a solution")
    writer = _write_cells if path.suffix.lower() in _VTK + _SURFACES else registry.for_suffix("writer", path)
    assert writer
    try:
        inspect.signature(writer).bind(solution, path, **options)
    except TypeError:
        known = list(inspect.signature(writer).parameters)[2:]
        takes = f"It takes {', '.join(known)}." if known else "It takes no option."
        unused = " or ".join(sorted(options.keys() - known))
        raise HJError(f"A {path.suffix} file has no use for {unused}. {takes}") from None
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    writer(solution, path, **options)
    return path


def _write_cells(
    solution: Frames,
    path: Path,
    gradient: bool = False,
    surface: bool = False,
    levels: ArrayLike | None = None,
    field: Any = None,
    fields: Mapping[str, Any] | None = None,
) -> None:
    writer: FrameWriter | SurfaceWriter
    if surface or path.suffix.lower() in _SURFACES:
        if gradient or fields or field is not None or np.asarray(levels).size != 1 or path.suffix.lower() in _VTK[3:]:
            raise HJError(
                "A surface is triangles for one level of φ. Give no gradient, no field and at most one level."
            )
        writer = SurfaceWriter(solution.mesh, 0.0 if levels is None else np.ravel(levels).item())
    elif levels is not None or isinstance(field, str):
        raise HJError("A VTK file holds every field, and no lines. Leave out levels, and a field's name.")
    else:
        own = fields if field is None else {"field": field, **(fields or {})}
        writer = FrameWriter(
            solution.mesh, gradient=gradient, extras=extras(own, solution.mesh, solution.times.tolist())
        )
    if path.suffix.lower() != ".pvd":
        return writer.write(path, solution.times[-1], solution.values[-1], solution.arrival)
    with sole_writer(path):
        series = Series(path, writer)
        series.restart()
        for time, values in zip(solution.times, solution.values, strict=True):
            series.append(time, values, solution.arrival)

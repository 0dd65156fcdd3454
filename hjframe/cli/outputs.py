"""The files that a command makes of a solution: pictures and maps."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import typer

from hjframe.io.export.tables import write_table
from hjframe.solution import Solution
from hjframe.support.locks import sole_writer
from hjframe_geometry import HJError
from hjframe_geometry.measures import area_of, length_of
from hjframe_geometry.mesh import Mesh

if TYPE_CHECKING:
    from hjframe.case.geometry import ShapeTable


@dataclass(frozen=True, kw_only=True)
class Outputs:
    """The keys of a case's ``[output]``. An example may `draw` a picture of its own."""

    folder: Path
    name: str
    vtk: bool | None = None
    gradient: bool = False
    picture: bool | str = True
    animation: bool | str = False
    maps: Sequence[str] = ()
    area: bool = False
    surface: bool = False
    points: "ShapeTable | None" = None
    time_unit: str | None = None
    draw: Callable[[Solution, Path], object] | None = None

    def run(self, *, overwrite: bool, resume: bool, quiet: bool) -> None:
        with self._alone():
            self._run(overwrite, resume, quiet)

    def _run(self, overwrite: bool, resume: bool, quiet: bool) -> None:
        raise NotImplementedError

    def _alone(self) -> AbstractContextManager[None]:
        return sole_writer(self.file(".run"))

    def file(self, suffix: str) -> Path:
        return self.folder.expanduser() / (self.name + suffix)

    def _writes_vtk(self, mesh: Mesh) -> bool:
        return mesh.ndim <= 3 if self.vtk is None else self.vtk

    @property
    def _film(self) -> Path:
        return self.file(".mp4" if self.animation == "mp4" else ".gif")

    def _checked_files(self, mesh: Mesh, has_arrival: bool) -> list[Path]:
        """Those that `_finish` will write. Whatever would stop it is found now, before the long wait."""
        if self.picture == "arrival" and not has_arrival:
            raise HJError('picture = "arrival" needs arrival = true in [solve].')
        if self.time_unit and not (self.picture or self.animation or "nc" in self.maps):
            raise HJError("time_unit is for the picture, the animation and a .nc file. Ask for one, or leave it out.")
        if self.area and mesh.ndim not in (2, 3):
            raise HJError(f"area needs a 2D or 3D mesh, and this one is {mesh.ndim}D.")
        if self.surface or self.picture == "surface" or (self.area and mesh.ndim == 3):
            from hjframe.io.export.surfaces import SurfaceWriter

            SurfaceWriter(mesh, 0)
        self._places(mesh)
        if self.animation == "mp4":
            from hjframe.io.plotting.pictures import require_ffmpeg

            require_ffmpeg()
        for kind in self.maps:
            from hjframe.io.export.maps import require_writable

            require_writable(f".{kind}", mesh)
        pictures = [self.file(".png")] * bool(self.picture) + [self._film] * bool(self.animation)
        tables = [self.file("-area.csv")] * self.area + [self.file("-points.csv")] * bool(self.points)
        return (
            pictures
            + tables
            + [self.file("-surface.pvd")] * self.surface
            + [self.file(f".{kind}") for kind in self.maps]
        )

    def _places(self, mesh: Mesh) -> np.ndarray | None:
        if self.points is None:
            return None
        from hjframe.case.inputs import Inputs
        from hjframe.travel.times import read_places

        return read_places(self.points.build(Inputs(mesh=mesh), thin=True), mesh, "place in points")

    def _finish(self, solution: Solution, field: str = "phi", ground: bool = False, paths: Sequence[Any] = ()) -> None:
        """`field` is what the picture shows, unless it is to be the arrival. Any `paths` are drawn on it."""
        for kind in self.maps:
            written = solution.write(self.file(f".{kind}"), time_unit=self.time_unit if kind == "nc" else None)
            self._say(f"  map              {written}")
        if self.surface:
            self._say(f"  surfaces         {solution.write(self.file('-surface.pvd'), surface=True)}")
        if self.area:
            self._say(f"  area             {write_table(self.file('-area.csv'), _sizes(solution, ground))}")
        if (places := self._places(solution.mesh)) is not None:
            self._say(f"  points           {write_table(self.file('-points.csv'), _samples(solution, places))}")
        if self.picture:
            if self.draw:
                self.draw(solution, self.file(".png"))
            else:
                from hjframe.io.plotting.pictures import plot

                field = self.picture if isinstance(self.picture, str) else field
                plot(
                    solution, self.file(".png"), len(solution.times) - 1, 0.0, None, None, field, self.time_unit, paths
                )
            self._say(f"  picture          {self.file('.png')}")
        if self.animation:
            self._say(f"  animation        {solution.animate(self._film, time_unit=self.time_unit)}")

    def _say(self, text: object, err: bool = False) -> None:
        typer.echo(text, err=err)


def _sizes(solution: Solution, ground: bool) -> dict[str, Any]:
    frames, system = range(len(solution.times)), solution.crs
    if not ground:
        names = ("area", "perimeter") if solution.mesh.ndim == 2 else ("volume", "area")
        return {"time": solution.times, names[0]: solution.enclosed(), names[1]: solution.front_size()}
    return {
        "time": solution.times,
        "area": [area_of(solution.region(frame=k), system) for k in frames],
        "perimeter": [length_of(solution.contour(frame=k), system) for k in frames],
    }


def _samples(solution: Solution, places: np.ndarray) -> dict[str, Any]:
    columns = dict(zip("xyz", places.T, strict=False))
    arrival = {} if solution.arrival is None else {"arrival": solution.arrival_at(places)}
    return columns | arrival | ({"phi": solution.sample(places)} if solution.steps else {})

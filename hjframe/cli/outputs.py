"""The files that a command makes of a solution: pictures and maps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import typer

from hjframe.solution import Solution
from hjframe_geometry import HJError
from hjframe_geometry.mesh import Mesh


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
    time_unit: str | None = None
    draw: Callable[[Solution, Path], object] | None = None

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
        if self.time_unit and not (self.picture or self.animation):
            raise HJError("time_unit is for the picture and the animation. Ask for one of them, or leave it out.")
        if self.animation == "mp4":
            from hjframe.io.plotting.pictures import require_ffmpeg

            require_ffmpeg()
        for kind in self.maps:
            from hjframe.io.export.maps import require_writable

            require_writable(f".{kind}", mesh)
        pictures = [self.file(".png")] * bool(self.picture) + [self._film] * bool(self.animation)
        return pictures + [self.file(f".{kind}") for kind in self.maps]

    def _finish(self, solution: Solution, field: str = "phi") -> None:
        """`field` is what the picture shows, unless it is to be the arrival."""
        for kind in self.maps:
            self._say(f"  map              {solution.write(self.file(f'.{kind}'))}")
        if self.picture:
            if self.draw:
                self.draw(solution, self.file(".png"))
            else:
                field = "arrival" if self.picture == "arrival" else field
                solution.plot(self.file(".png"), field=field, time_unit=self.time_unit)
            self._say(f"  picture          {self.file('.png')}")
        if self.animation:
            self._say(f"  animation        {solution.animate(self._film, time_unit=self.time_unit)}")

    def _say(self, text: object, err: bool = False) -> None:
        typer.echo(text, err=err)

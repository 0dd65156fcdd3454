"""The picture and the animation among a case's outputs. Matplotlib is slow to load, so it is imported late."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from hjframe import HJError
from hjframe.case import OutputTable, Result, either
from hjframe_geometry.isosurfaces import require_surfaces
from hjframe_geometry.points import Mesh


class Pictures(OutputTable):
    picture: Annotated[bool | str, either("arrival", "surface")] = True
    animation: Annotated[bool | str, either("gif", "mp4")] = False

    def uses_time_unit(self) -> bool:
        return bool(self.picture or self.animation) or super().uses_time_unit()

    def files(self, mesh: Mesh, has_arrival: bool) -> list[Path]:
        if self.picture == "arrival" and not has_arrival:
            raise HJError('picture = "arrival" needs arrival = true in [solve].')
        if self.picture == "surface":
            require_surfaces(mesh)
        if self.animation == "mp4":
            from hjframe_plots.pictures import require_ffmpeg

            require_ffmpeg()
        own = [self.file(".png")] * bool(self.picture) + [self._film()] * bool(self.animation)
        return own + super().files(mesh, has_arrival)

    def write(self, result: Result) -> Iterator[tuple[str, Path]]:
        yield from super().write(result)
        if self.picture:
            self.draw(result, self.file(".png"))
            yield "picture", self.file(".png")
        if self.animation:
            yield "animation", result.solution.animate(self._film(), time_unit=self.time_unit)

    def draw(self, result: Result, path: Path) -> None:
        from hjframe_plots.pictures import plot

        solution, field = result.solution, self.picture if isinstance(self.picture, str) else result.field
        plot(solution, path, len(solution.times) - 1, 0.0, None, None, field, self.time_unit, result.paths)

    def _film(self) -> Path:
        return self.file(".mp4" if self.animation == "mp4" else ".gif")

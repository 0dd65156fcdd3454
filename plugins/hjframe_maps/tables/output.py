"""Maps and surfaces among a case's outputs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from hjframe.case import OutputTable, Result
from hjframe_geometry.isosurfaces import require_surfaces
from hjframe_geometry.points import Mesh


class MapOutput(OutputTable):
    maps: list[Literal["tif", "geojson", "gpkg", "nc"]] = Field(default_factory=list)
    surface: bool = False

    def uses_time_unit(self) -> bool:
        return "nc" in self.maps or super().uses_time_unit()

    def files(self, mesh: Mesh, has_arrival: bool) -> list[Path]:
        files = super().files(mesh, has_arrival)
        if self.surface:
            require_surfaces(mesh)
            files.append(self.file("-surface.pvd"))
        for kind in self.maps:
            from hjframe_maps.export.maps import require_writable

            require_writable(f".{kind}", mesh)
            files.append(self.file(f".{kind}"))
        return files

    def write(self, result: Result) -> Iterator[tuple[str, Path]]:
        yield from super().write(result)
        for kind in self.maps:
            options: dict[str, Any] = {"time_unit": self.time_unit if kind == "nc" else None}
            yield "map", result.solution.write(self.file(f".{kind}"), calendar=result.calendar, **options)
        if self.surface:
            yield "surfaces", result.solution.write(self.file("-surface.pvd"), surface=True)

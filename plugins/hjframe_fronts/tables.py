"""The keys that fronts add to a case file: sources, and tables of what the front has covered."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import BeforeValidator, Field

from hjframe import HJError, Solution
from hjframe.case import (
    Inputs,
    Number,
    OutputTable,
    ProblemTable,
    Result,
    Shape,
    ShapeTable,
    either,
    extensible,
    shorthand,
)
from hjframe_geometry.isosurfaces import require_surfaces
from hjframe_geometry.points import Mesh
from hjframe_geometry.polygons import Wanted
from hjframe_maps.export.tables import dated, write_table
from hjframe_maps.measures import area_of, length_of


class SourceTable(ShapeTable):
    """A shape at which a front starts, at its `time`."""

    time: Number | None = None


Sources = Annotated[
    list[Annotated[SourceTable, extensible(SourceTable), shorthand("file")]],
    Field(min_length=1),
    BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
]


def timed_shapes(sources: list[SourceTable], inputs: Inputs, start: float = 0.0) -> dict[shapely.Geometry, float]:
    """One that has no time begins at the `start`."""
    shapes: dict[shapely.Geometry, float] = {}
    for source in sources:
        shape, time = source.build(inputs, Wanted.POINTS), start if source.time is None else source.time
        shapes[shape] = min(time, shapes.get(shape, time))
    return shapes


class ProblemWithSources(ProblemTable):
    sources: Sources | None = None

    def starts(self) -> list[str]:
        return [*super().starts(), "sources"]

    def arguments(self, inputs: Inputs) -> dict[str, Any]:
        return super().arguments(inputs) | {"sources": self.sources and timed_shapes(self.sources, inputs, self.start)}


class Measures(OutputTable):
    area: Annotated[bool | str, either("moving")] = False
    points: Shape | None = None

    def files(self, mesh: Mesh, has_arrival: bool) -> list[Path]:
        files = super().files(mesh, has_arrival)
        if self.area and mesh.ndim not in (2, 3):
            raise HJError(f"area needs a 2D or 3D mesh, and this one is {mesh.ndim}D.")
        if self.area and mesh.ndim == 3:
            require_surfaces(mesh)
        return (
            files
            + [self.file("-area.csv")] * bool(self.area)
            + [self.file("-points.csv")] * len(self._places(Inputs(mesh=mesh))[:1])
        )

    def write(self, result: Result) -> Iterator[tuple[str, Path]]:
        yield from super().write(result)
        if self.area:
            sizes = _sizes(result.solution, result.ground)
            if self.area == "moving" and result.problem:
                from hjframe_fronts.moving import moving_front_size  # It brings in the kernels that sample.

                sizes[f"moving_{list(sizes)[-1]}"] = moving_front_size(result.solution, result.problem)
            yield "area", write_table(self.file("-area.csv"), sizes | dated(result.calendar, sizes["time"]))
        if len(places := self._places(inputs := Inputs(mesh=result.solution.mesh))):
            columns = _samples(result.solution, places)
            columns |= dated(result.calendar, columns.get("arrival")) | inputs.names_of(places)
            yield "points", write_table(self.file("-points.csv"), columns)

    def _places(self, inputs: Inputs) -> np.ndarray:
        if self.points is None:
            return np.empty(0)
        from hjframe_fronts.travel.times import read_places  # It brings in the passes' kernels.

        assert inputs.mesh
        return read_places(self.points.build(inputs, Wanted.POINTS), inputs.mesh, "place in points")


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

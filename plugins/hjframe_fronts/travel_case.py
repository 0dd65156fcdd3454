"""A case that asks for travel times."""

import math
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from hjframe import HJError, Solution
from hjframe.case import BaseCase, Data, Inputs, Number, OutputTable, Plugin, Result, Shape, Table, Times
from hjframe.files import require_absent, sole_writer
from hjframe_fronts.from_arrival import FRAMES
from hjframe_fronts.tables import Sources, timed_shapes
from hjframe_geometry.polygons import Wanted
from hjframe_maps.export.lines import write_lines
from hjframe_maps.export.maps import require_writable
from hjframe_maps.export.tables import dated
from hjframe_maps.measures import length_of


class TravelTable(Table):
    source: Sources
    speed: Data = Field(default=1, validate_default=True)
    hamiltonian: Plugin | None = None
    until: Number | None = None
    ground: bool | None = None
    paths_to: Shape | None = None
    times: Times | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.hamiltonian:
            self.one_of("speed", "hamiltonian")
        return self

    def motion(self, inputs: Inputs) -> tuple[Any, Any, Inputs]:
        """The speed and the Hamiltonian, with the inputs that they have drawn on."""
        return self.speed.build(inputs), self.hamiltonian and self.hamiltonian.build("hamiltonian", inputs), inputs


class TravelCase(BaseCase):
    """One that asks for `travel_time`, in place of a problem to solve."""

    travel: TravelTable

    def run(self, output: OutputTable, *, overwrite: bool, resume: bool, quiet: bool, check: bool) -> None:
        if check:
            raise HJError("--check is for a case that steps in time, and not for travel times. Leave it out.")
        if getattr(output, "area", None) == "moving":
            raise HJError('area = "moving" is for a case that steps in time. Write area = true.')
        if resume:
            raise HJError("Travel times are found in one pass, so there is nothing to resume. Use --overwrite.")
        with sole_writer(output.file(".run")):
            self._run(output, overwrite)

    def _run(self, output: OutputTable, overwrite: bool) -> None:
        from hjframe_fronts.travel.times import Journey, read_places  # They bring in the passes' kernels.

        travel = self.travel
        times, mesh = travel.times.build() if travel.times else None, self.mesh.build()
        vtk = output.writes_vtk(mesh)
        if (output.gradient or output.fields) and not vtk:
            raise HJError("The gradient and other fields go to VTK files only. Leave out those, or vtk = false.")
        files = [output.file(".npz"), *[output.file(".pvd")] * vtk, *output.files(mesh, has_arrival=True)]
        routes = output.file("-paths.gpkg" if "gpkg" in getattr(output, "maps", ()) else "-paths.geojson")
        if travel.paths_to:
            require_writable(routes.suffix, mesh)
            files.append(routes)
        if not overwrite:
            require_absent(*files)

        (speed, hamiltonian, inputs, extras), calendar = self.on_one_clock(
            lambda inputs: (*travel.motion(inputs), output.extras(inputs)), mesh=mesh, ground=travel.ground
        )
        sources, targets = timed_shapes(travel.source, inputs), Inputs(mesh=mesh)
        inputs.require_fields(min(sources.values()), -math.inf if travel.until is None else travel.until)
        places = travel.paths_to.build(targets, Wanted.POINTS) if travel.paths_to else None
        ends = None if places is None else read_places(places, mesh, "end of a path")
        journey = Journey(mesh, sources, speed, hamiltonian=hamiltonian, until=travel.until, ground=travel.ground)
        paths, arrivals = ((), ()) if ends is None else zip(*journey.paths_to(ends), strict=True)
        if times is None and travel.until is not None:
            times = np.linspace(min(sources.values()), travel.until, FRAMES)
        solution, reached = Solution.from_arrival(mesh, journey.times, times), np.isfinite(journey.times)
        print(f"Reached {reached.sum():,} of {mesh.size:,} points, the last at t = {journey.times[reached].max():g}.")
        if vtk:
            series = solution.write(files[1], gradient=output.gradient, fields=extras)
            print(f"  ParaView series  {series}  ({len(solution.times)} frames)")
        print(f"  hjframe.load     {solution.save(files[0])}")
        if ends is not None:
            lengths = [length_of(path, mesh.crs if journey.ground else None) for path in paths]
            columns = {"number": np.arange(len(paths)), "length": np.array(lengths), "time": np.array(arrivals)}
            columns |= dated(calendar, arrivals) | targets.names_of(ends)
            write_lines(routes, "paths", paths, columns, mesh.crs)
            print(f"  paths            {routes}  ({sum(map(bool, paths))} of {len(paths)} found)")
        output.finish(Result(solution, journey.ground, "arrival", paths, calendar))

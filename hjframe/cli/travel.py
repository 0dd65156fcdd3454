"""``hjframe run`` for a case that asks for travel times."""

import math
from dataclasses import dataclass

import numpy as np

from hjframe.case import TravelCase
from hjframe.case.fields import builders
from hjframe.case.geometry import timed_shapes
from hjframe.case.inputs import Inputs
from hjframe.cli.outputs import Outputs
from hjframe.io.export.lines import write_lines
from hjframe.io.export.maps import require_writable
from hjframe.solution import Solution
from hjframe.support.files import require_absent
from hjframe.travel.times import Journey, read_places
from hjframe_geometry import HJError
from hjframe_geometry.measures import length_of

_FRAMES = 21


@dataclass(frozen=True)
class TravelJob(Outputs):
    case: TravelCase

    def _run(self, overwrite: bool, resume: bool, quiet: bool) -> None:
        if resume:
            raise HJError("Travel times are found in one pass, so there is nothing to resume. Use --overwrite.")
        travel = self.case.travel
        times, mesh = travel.times.build() if travel.times else None, self.case.mesh.build()
        vtk, inputs = self._writes_vtk(mesh), Inputs(mesh=mesh, fields=builders(self.case.fields), ground=travel.ground)
        if self.gradient and not vtk:
            raise HJError("The gradient is written to VTK files only. Leave out gradient, or vtk = false.")
        files = [self.file(".npz"), *[self.file(".pvd")] * vtk, *self._checked_files(mesh, has_arrival=True)]
        routes = self.file("-paths.gpkg" if "gpkg" in self.maps else "-paths.geojson")
        if travel.paths_to:
            require_writable(routes.suffix, mesh)
            files.append(routes)
        if not overwrite:
            require_absent(*files)

        sources, speed = timed_shapes(travel.source, inputs), travel.speed.build(inputs)
        hamiltonian = travel.hamiltonian and travel.hamiltonian.build("hamiltonian", inputs)
        inputs.require_fields(min(sources.values()), -math.inf if travel.until is None else travel.until)
        ends = read_places(travel.paths_to.build(inputs, thin=True), mesh, "end of a path") if travel.paths_to else None
        journey = Journey(mesh, sources, speed, hamiltonian=hamiltonian, until=travel.until, ground=travel.ground)
        paths, arrivals = ((), ()) if ends is None else zip(*journey.paths_to(ends), strict=True)
        if times is None and travel.until is not None:
            times = np.linspace(min(sources.values()), travel.until, _FRAMES)
        solution, reached = Solution.from_arrival(mesh, journey.times, times), np.isfinite(journey.times)
        self._say(
            f"Reached {reached.sum():,} of {mesh.size:,} points, the last at t = {journey.times[reached].max():g}."
        )
        if vtk:
            self._say(
                f"  ParaView series  {solution.write(files[1], gradient=self.gradient)}  ({len(solution.times)} frames)"
            )
        self._say(f"  hjframe.load     {solution.save(files[0])}")
        if paths:
            lengths = [length_of(path, mesh.crs if travel.ground else None) for path in paths]
            columns = {"number": np.arange(len(paths)), "length": np.array(lengths), "time": np.array(arrivals)}
            write_lines(routes, "paths", paths, columns, mesh.crs)
            self._say(f"  paths            {routes}  ({sum(map(bool, paths))} of {len(paths)} found)")
        self._finish(solution, "arrival", travel.ground, paths)

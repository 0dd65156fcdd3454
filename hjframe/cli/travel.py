"""``hjframe run`` for a case that asks for travel times."""

from dataclasses import dataclass

import numpy as np

from hjframe.case import TravelCase
from hjframe.case.inputs import Inputs
from hjframe.cli.outputs import Outputs
from hjframe.io.export.maps import require_writable, write_lines
from hjframe.solution import Solution
from hjframe.support.files import require_absent
from hjframe.travel.times import Journey
from hjframe_geometry import HJError


@dataclass(frozen=True)
class TravelJob(Outputs):
    case: TravelCase

    def run(self, *, overwrite: bool, resume: bool, quiet: bool) -> None:
        if resume:
            raise HJError("Travel times are found in one pass, so there is nothing to resume. Use --overwrite.")
        travel = self.case.travel
        times, mesh = travel.times.build() if travel.times else None, self.case.mesh.build()
        vtk, inputs = self._writes_vtk(mesh), Inputs(mesh=mesh)
        if self.gradient and not vtk:
            raise HJError("The gradient is written to VTK files only. Leave out gradient, or vtk = false.")
        files = [self.file(".npz"), *[self.file(".pvd")] * vtk, *self._checked_files(mesh, has_arrival=True)]
        routes = self.file("-paths.gpkg" if "gpkg" in self.maps else "-paths.geojson")
        if travel.paths_to:
            require_writable(routes.suffix, mesh)
            files.append(routes)
        if not overwrite:
            require_absent(*files)

        journey = Journey(mesh, travel.source.build(inputs, thin=True), travel.speed.build(inputs))
        paths = journey.paths_to(travel.paths_to.build(inputs, thin=True)) if travel.paths_to else None
        solution, reached = Solution.from_arrival(mesh, journey.times, times), np.isfinite(journey.times)
        self._say(
            f"Reached {reached.sum():,} of {mesh.size:,} points, the last at t = {journey.times[reached].max():g}."
        )
        if vtk:
            self._say(
                f"  ParaView series  {solution.write(files[1], gradient=self.gradient)}  ({len(solution.times)} frames)"
            )
        self._say(f"  hjframe.load     {solution.save(files[0])}")
        if paths is not None:
            columns = {"number": np.arange(len(paths)), "length": np.array([path.length for path in paths])}
            write_lines(routes, "paths", paths, columns, mesh)
            self._say(f"  paths            {routes}  ({sum(map(bool, paths))} of {len(paths)} found)")
        self._finish(solution, "arrival")

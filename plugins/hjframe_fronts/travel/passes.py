"""The two passes, behind one face: for a round front in any dimension, and for any front in the plane."""

import functools
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from hjframe.fields import DataFunction
from hjframe.plugin import HamiltonianOnMesh
from hjframe_fronts.travel import directed
from hjframe_fronts.travel.crossing import Velocities
from hjframe_fronts.travel.descent import Descent
from hjframe_fronts.travel.marching import march
from hjframe_fronts.travel.paths import trace
from hjframe_fronts.travel.rays import trace_back
from hjframe_fronts.travel.sites import Sites, find_sites, on_the_mesh, owners_of, twins_of
from hjframe_fronts.travel.sources import Source, find_seeds
from hjframe_fronts.travel.velocities import Medium
from hjframe_geometry import Grid, HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh, background
from hjframe_maps.ground import scale_on
from hjframe_maps.systems import turn_of

# A pass has no step to keep stable, so it can take the scale this share of a cell from a pole.
_AT_POLE = 0.01
# The directed pass peaks at this, for an H that varies from place to place.
_BYTES_PER_SITE = 330


class Pass(Protocol):
    times: np.ndarray
    labels: np.ndarray
    """The number of the source that comes first. Both have the shape of a frame."""

    def path_to(self, end: np.ndarray) -> tuple[np.ndarray | None, float]:
        """Its vertices from the source on, or None; and the time at its end."""


class RoundPass(Pass):
    def __init__(self, mesh: Mesh, sources: list[Source], speed: np.ndarray | DataFunction, until: float) -> None:
        self._mesh, self._sources, sites = mesh, sources, find_sites(mesh)
        self._march = march(mesh, sites, sources, slowness_at(sites, mesh, speed), until)
        self.times, self.labels = self._march.on_mesh(mesh), on_the_mesh(sites, mesh, self._march.labels)

    def path_to(self, end: np.ndarray) -> tuple[np.ndarray | None, float]:
        return trace(self._march, end) if len(end) == 2 else self._descent.ray_to(end)

    @functools.cached_property
    def _descent(self) -> Descent:
        pieces = np.concatenate([source.pieces for source in self._sources])
        return Descent(background(self._mesh), self.times, pieces, self._march.starts)


def slowness_at(sites: Sites, mesh: Mesh, speed: np.ndarray | DataFunction) -> np.ndarray:
    values = speed(*sites.points.T, 0.0) if callable(speed) else speed.ravel()[owners_of(sites, mesh)]
    if values.min() < 0:
        place = ", ".join(f"{x:.8g}" for x in sites.points[values.argmin()])
        raise HJError(f"The speed is {values.min():g} at ({place}). It must be 0 or more.")
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.abs(values)


class DirectedPass(Pass):
    def __init__(self, mesh: Mesh, sources: list[Source], hamiltonian: Any, until: float, ground: bool) -> None:
        require_memory(_BYTES_PER_SITE * mesh.size, f"The travel times on {mesh.size:,} points")
        first, scale = min(source.start for source in sources), scale_on(mesh, _AT_POLE) if ground else None
        h, (closed, self._turn) = HamiltonianOnMesh(hamiltonian, mesh, first), _closed(mesh) if ground else (mesh, 0.0)
        sites, grid = find_sites(closed), background(closed)
        self._fronts = fronts = directed.Fronts.of(closed, sites, twins_of(sites, self._turn))
        # A column that closes the mesh is the first one again.
        medium = Medium(h, owners_of(sites, closed) % mesh.size, scale)
        seeds = [find_seeds(grid, sites, source.pieces) for source in sources]

        def initialise(numbers: Iterable[int], t: float, sets: Velocities) -> None:
            for number in numbers:
                directed.initialise(fronts, sets, seeds[number], max(t, sources[number].start), number)

        if h.steady:
            initialise(range(len(sources)), first, sets := medium.at(first))
            directed.advance(fronts, sets, np.zeros(0, np.int64), first, float(until))
            self._times = fronts.rays[:, directed.TIME].copy()
        else:
            from hjframe_fronts.travel.unsteady import Intervals  # It brings in SciPy's image filters.

            intervals = Intervals(fronts, medium, grid, h.switches, h.last_time)
            starts: dict[float, Any] = {}
            for start in {source.start for source in sources}:
                own = [number for number, source in enumerate(sources) if source.start == start]
                starts[start] = np.concatenate([seeds[k].sites for k in own]), functools.partial(initialise, own)
            intervals.run(starts, until)
            self._times = intervals.times
        times, labels = self._times.copy(), fronts.rays[:, directed.SOURCE].astype(np.int32)
        for number, source in enumerate(sources):
            inside = source.holds(find_sites(mesh), mesh) if source.inside is not None else source.covers(sites.points)
            inside = inside[times[inside] > source.start]
            times[inside], labels[inside] = source.start, number
        self.times, self.labels = (on_the_mesh(sites, closed, each)[: mesh.shape[0]] for each in (times, labels))

    def path_to(self, end: np.ndarray) -> tuple[np.ndarray | None, float]:
        return trace_back(self._fronts, self._times, end, self._turn)


def _closed(mesh: Mesh) -> tuple[Mesh, float]:
    """If it goes right round the earth, the mesh with both ends of that turn, and the turn's length."""
    turn, width = turn_of(mesh.crs), float(np.ptp(mesh.coordinates[0]))
    if isinstance(mesh, Grid) and 1e-9 * turn < turn - width < 1.01 * np.diff(mesh.axes[0]).max():
        return Grid([np.append(mesh.axes[0], mesh.axes[0][0] + turn), mesh.axes[1]]).in_system(mesh.crs), turn
    return mesh, turn if abs(turn - width) <= 1e-9 * turn else 0.0

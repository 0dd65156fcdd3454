"""`travel_time`, `shortest_paths` and `first_source`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from hjframe import registry
from hjframe.fields import FieldLike, field_on
from hjframe.plugin import HamiltonianLike, map_fault
from hjframe_fronts.travel.passes import DirectedPass, Pass, RoundPass
from hjframe_fronts.travel.sources import Source, read_points, read_sources
from hjframe_geometry import EmbeddedMesh, Grid, HJError
from hjframe_geometry.memory import require_memory
from hjframe_geometry.points import Mesh
from hjframe_geometry.polygons import ShapeLike, as_geometry, simple_parts
from hjframe_geometry.provenance import differ, noted, system_of
from hjframe_maps.systems import project

SourceLike: TypeAlias = ShapeLike | ArrayLike | Mapping[shapely.Geometry, float]
# A path's vertices that are this near a straight line, in cells, are left out.
_STRAIGHT = 1e-6


def travel_time(
    mesh: Mesh,
    source: SourceLike,
    speed: FieldLike = 1,
    *,
    hamiltonian: HamiltonianLike | None = None,
    until: float | None = None,
    ground: bool | None = None,
) -> np.ndarray:
    """The time at which a front from `source` first reaches each point, in the shape of a frame.

    The front stays in the domain and cannot cross a speed of 0. The time is infinite where it never comes.

    Args:
        source: A shapely geometry, the coordinates of points, or a mask or a level set on the mesh. A dict gives each
            of several geometries the time at which it starts.
        speed: A number, an expression, a function, a `Raster` or an array.
        hamiltonian: In place of `speed`, in 2D, one that is convex and proportional to |p|, as `Problem` takes it.
        until: Stop at this time. Later points are left infinite.
        ground: Measure lengths on the earth, in metres, in 2D. By default that is so if the map is out of scale.
    """
    return Journey(mesh, source, speed, hamiltonian=hamiltonian, until=until, ground=ground).times


def shortest_paths(
    mesh: Mesh,
    source: SourceLike,
    ends: ShapeLike | ArrayLike,
    speed: FieldLike = 1,
    *,
    hamiltonian: HamiltonianLike | None = None,
    until: float | None = None,
    ground: bool | None = None,
) -> list[shapely.LineString]:
    """The quickest path from `source` to each of the points `ends`, in 2D or 3D. It is empty if there is none.

    `ends` is a Point, a MultiPoint or coordinates. The other arguments are those of `travel_time`.
    """
    journey = Journey(mesh, source, speed, hamiltonian=hamiltonian, until=until, ground=ground)
    return [path for path, _ in journey.paths_to(ends)]


def first_source(
    mesh: Mesh,
    source: SourceLike,
    speed: FieldLike = 1,
    *,
    hamiltonian: HamiltonianLike | None = None,
    until: float | None = None,
    ground: bool | None = None,
) -> np.ndarray:
    """Which entry of the dict `source` reaches each point first, counting from 0, or -1 where none comes.

    The arguments are those of `travel_time`.
    """
    return Journey(mesh, source, speed, hamiltonian=hamiltonian, until=until, ground=ground).labels


class Journey:
    """One pass, from which times, paths and first sources all come."""

    def __init__(
        self,
        mesh: Mesh,
        source: SourceLike,
        speed: FieldLike,
        *,
        hamiltonian: Any,
        until: float | None,
        ground: bool | None,
    ) -> None:
        if not isinstance(mesh, Grid | EmbeddedMesh):
            raise HJError(
                f"The mesh is a {type(mesh).__name__}. Give a Grid, or embed(domain, cells=...) for a polygon."
            )
        if (fault := map_fault(mesh, ground)) and mesh.ndim != 2:
            raise HJError(f"{fault} Lengths on the earth need a 2D mesh. For the map's lengths, give ground=False.")
        self.ground = bool(ground or fault)
        if isinstance(until, bool) or not (
            until is None or (isinstance(until, numbers.Real) and not math.isnan(until))
        ):
            raise HJError(f"until must be a time, not {until!r}.")
        require_memory((70 + 24 * mesh.ndim) * mesh.size, f"The travel times on {mesh.size:,} points")
        self.mesh, self._sources, self._until = mesh, read_sources(source, mesh), math.inf if until is None else until
        if self._until < (first := min(each.start for each in self._sources)):
            raise HJError(f"until is {until:g}, but the first source starts at {first:g}.")
        self._pass = _pass_for(mesh, self._sources, speed, hamiltonian, self._until, self.ground)
        if not (self._pass.times < np.inf).any():
            raise HJError("The source reaches nothing: it lies outside the domain, or where the speed is 0. Move it.")
        self.times = np.where(self._pass.times <= self._until, self._pass.times, np.inf)

    @property
    def labels(self) -> np.ndarray:
        return np.where(self.times < np.inf, self._pass.labels, -1).astype(int)

    def paths_to(self, ends: Any) -> list[tuple[shapely.LineString, float]]:
        """Each with the time at which it arrives."""
        if self.mesh.ndim not in (2, 3):
            raise HJError(f"A path is a shapely line, which needs a 2D or 3D mesh. This one is {self.mesh.ndim}D.")
        return [self._path(end) for end in read_places(ends, self.mesh, "end of a path")]

    def _path(self, end: np.ndarray) -> tuple[shapely.LineString, float]:
        vertices, time = self._pass.path_to(end)
        for source in self._sources:
            if source.start <= time and len(source.covers(end[None, :2])):
                vertices, time = np.array([end, end]), source.start
        path = shapely.LineString(vertices if time <= self._until else None)
        if len(end) == 2:
            path = path.simplify(_STRAIGHT * self.mesh.spacing.min(), preserve_topology=False)
        return noted(path, self.mesh.crs), time if path else math.inf


def read_places(given: Any, mesh: Mesh, what: str) -> np.ndarray:
    """(k, d), from points or their coordinates. `what` is a noun for one."""
    if isinstance(given, shapely.Geometry) or hasattr(given, "__geo_interface__"):
        given = simple_parts(project(given, mesh) if differ(system_of(given), mesh.crs) else as_geometry(given))
        if any(part.geom_type != "Point" for part in given):
            raise HJError(f"Each {what} must be a point. For an area, give its representative_point().")
    if isinstance(given, list | tuple) and given and all(isinstance(each, shapely.Point) for each in given):
        given = shapely.get_coordinates(given, include_z=mesh.ndim == 3)
    return read_points(given, mesh, what)


def _pass_for(
    mesh: Mesh, sources: list[Source], speed: FieldLike, hamiltonian: Any, until: float, ground: bool
) -> Pass:
    if hamiltonian is None:
        checked = field_on(mesh, speed, "the speed")
        if not (ground or (callable(checked) and not checked.steady)):
            return RoundPass(mesh, sources, checked, until)
        hamiltonian = registry.create("hamiltonian", "eikonal", speed=speed)
    elif not (isinstance(speed, numbers.Real) and speed == 1):
        raise HJError("speed and hamiltonian each say how the front moves. Give one of them.")
    if mesh.ndim != 2:
        raise HJError(
            f"A Hamiltonian, ground=True and a speed that changes with time need a 2D mesh, and this one is "
            f"{mesh.ndim}D. Use solve(..., arrival=True)."
        )
    return DirectedPass(mesh, sources, hamiltonian, until, ground)

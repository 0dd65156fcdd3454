"""The step hooks of a front that is reinitialised, that starts later, or whose source is too small for the mesh."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from hjframe.fields import Field, signed_distance
from hjframe.plugin import RunState
from hjframe_fronts.small_shapes import SmallShapes, small_parts
from hjframe_fronts.travel.sources import timed
from hjframe_geometry import HJError
from hjframe_geometry.points import Mesh, coordinates_at
from hjframe_geometry.provenance import differ, system_of
from hjframe_maps.systems import project

if TYPE_CHECKING:
    from hjframe_fronts.seed import Seed


class Reinitialise:
    """Make φ the signed distance to its front, at intervals of `every` steps. The option ``reinitialise`` adds it."""

    def __init__(self, every: int = 1) -> None:
        self.every = every

    def after_step(self, run: RunState) -> None:
        if run.steps % self.every == 0:
            from hjframe_fronts.reinitialisation import distance_to_front  # It brings in much of SciPy.

            if (distance := distance_to_front(run.mesh, run.values, np.array(run.periodic))) is not None:
                run.set_values(distance, same_front=True)


def timed_distances(given: Mapping[Any, float], mesh: Mesh, start: float) -> tuple[tuple[Any, float], ...]:
    """A problem's `sources`, checked."""
    if mesh.ndim != 2:
        raise HJError(f"A source is a shapely geometry, which needs a 2D mesh. This one is {mesh.ndim}D.")
    found = []
    for shape, time in timed(given, "sources"):
        distance = signed_distance(project(shape, mesh) if differ(system_of(shape), mesh.crs) else shape)
        if time < start:
            raise HJError(f"A source starts at t = {time:g}, before the problem does, at {start:g}.")
        if distance(*mesh.coordinates).min() > np.hypot(*mesh.spacing):
            raise HJError(f"The source that starts at t = {time:g} lies outside the domain. Move it inside.")
        found.append((distance, time))
    return tuple(found)


class Sources:
    """Start a front from each of some signed `distances`, at its time. A problem's ``sources`` add it."""

    def __init__(self, distances: Sequence[tuple[Field, float]]) -> None:
        self.distances, self.switch_times = distances, [time for _, time in distances]

    def start(self, run: RunState) -> None:
        self._start_those_since(run, -math.inf)

    def after_step(self, run: RunState) -> None:
        self._start_those_since(run, run.previous_time)

    def _start_those_since(self, run: RunState, since: float) -> None:
        if due := [distance for distance, time in self.distances if run.timeline.has_passed(time, since, run.time)]:
            run.set_values(np.min([run.values, *(each.sample(run.mesh.coordinates, 0) for each in due)], axis=0))


class Seeds:
    """Start fronts from what the mesh cannot hold of some timed `shapes`. A signed distance as data adds it.

    It is an error if H does not make such a part grow, and a front `is_required`. Second derivatives need no seed.
    """

    def __init__(
        self, shapes: Sequence[tuple[shapely.Geometry | None, float]], is_required: bool, is_diffusive: bool
    ) -> None:
        self.shapes, self.is_required, self.is_diffusive = shapes, is_required, is_diffusive

    def start(self, run: RunState) -> None:
        self._waiting = {number: each for number, each in enumerate(self.shapes) if each[0] is not None}
        self._seeds: dict[int, Seed] = {}
        self._initialise(run)

    def _initialise(self, run: RunState) -> None:
        """Make the seeds of the shapes that start within the run, as far as that is known."""
        for number, (shape, time) in list(self._waiting.items()):
            if time <= max(run.timeline.end, run.time):
                if seed := self._seed_for(run, shape, time):
                    self._seeds[number] = seed
                del self._waiting[number]

    def limit_dt(self, run: RunState, dt: float) -> float:
        self._initialise(run)
        started = (seed for seed in self._seeds.values() if run.timeline.has_passed(seed.start, -math.inf, run.time))
        self._spreading = [seed for seed in started if seed.active]
        return min([dt, *(seed.reach / max(run.speeds) for seed in self._spreading if any(run.speeds))])

    def after_step(self, run: RunState) -> None:
        for seed in self._spreading:
            run.lower(seed.points, seed.bound(run.previous_time, run.time))

    def after_reset(self, run: RunState) -> None:
        """The seeds that have started would start their fronts again, in a φ that may have none there."""
        self._seeds = {number: seed for number, seed in self._seeds.items() if seed.start > run.time}

    def state(self) -> dict[str, np.ndarray]:
        return {f"{name}_{number}": part for number, seed in self._seeds.items() for name, part in seed.state().items()}

    def restore(self, run: RunState, state: Mapping[str, np.ndarray]) -> None:
        self._initialise(run)
        for number, seed in self._seeds.items():
            seed.restore({name: state[key] for name in seed.state() if (key := f"{name}_{number}") in state}, run.time)

    def _seed_for(self, run: RunState, shape: shapely.Geometry, start: float) -> "Seed | None":
        anywhere, parts = run.anywhere, small_parts(shape, run.mesh)
        small = SmallShapes(run, parts) if parts else None
        spreads = anywhere(small and small.largest_speeds(small.nearest).any())
        starts = anywhere(small and small.gain_area()) and not self.is_diffusive
        is_seen = anywhere(small and (signed_distance(shape)(*coordinates_at(run.mesh, small.nearest)) < 0).any())
        if not (starts or is_seen) and anywhere(small and small.need_area()):
            fault = (
                "The front starts from a shape that holds no node, and this H does not make it grow from there. Give "
                f"the shape a radius of a cell or more, which is {run.mesh.spacing.max():.3g}, as by shape.buffer."
            )
            if self.is_required:
                raise HJError(fault)
            if spreads:
                warnings.warn(fault, stacklevel=2)
        if self.is_diffusive or not spreads:
            return None
        if run.is_split:
            fault = (
                "A front from a point, a line or a narrow area needs one process. Give it a radius, or run without "
                "mpiexec."
            )
            if not is_seen or anywhere(any(part.area == 0 for part in parts)):
                raise HJError(fault)
            warnings.warn(f"{fault} Here it may start up to a cell late.", stacklevel=2)
            return None
        from hjframe_fronts.seed import Seed  # It compiles kernels of its own.

        assert small
        return Seed(run, small, start)

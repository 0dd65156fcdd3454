"""A stepper for a front that is reinitialised, that starts later, or whose source is too small for the mesh."""

import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe.stepping.stepper import Stepper
from hjframe_geometry import HJError
from hjframe_geometry.distance import shape_of, signed_distance
from hjframe_geometry.points import coordinates_at, node_count

if TYPE_CHECKING:
    from hjframe.fronts.seeding import Seed


class FrontStepper(Stepper):
    def __init__(self, problem: Statement, settings: Settings, end: float, subdomain: Subdomain) -> None:
        super().__init__(problem, settings, end, subdomain)
        shapes = [(problem.shape, problem.start), *((shape_of(distance), time) for distance, time in problem.sources)]
        self._unsown = {f"_{k}" * bool(k): each for k, each in enumerate(shapes) if each[0] is not None}
        self._seeds: dict[str, Seed] = {}
        """By what their names end with in a checkpoint."""
        self._sources = problem.sources
        self._sow()
        self._start_sources(-math.inf)

    def _sow(self) -> None:
        """Make the seeds of the shapes that start within the run."""
        for ending, (shape, time) in list(self._unsown.items()):
            if time <= self.timeline.end:
                if seed := self._seed_for(self.problem, shape, time):
                    self._seeds[ending] = seed
                del self._unsown[ending]

    def look_ahead(self, end: float) -> None:
        super().look_ahead(end)
        self._sow()

    def replace_values(self, values: np.ndarray) -> None:
        """The seeds that have started would start their fronts again, in a φ that may have none there."""
        super().replace_values(values)
        self._seeds = {ending: seed for ending, seed in self._seeds.items() if seed.start > self.time}

    def _start_sources(self, after: float) -> None:
        """Those whose times have come since then."""
        if due := [distance for distance, time in self._sources if self.timeline.has_passed(time, after, self.time)]:
            values = self.values()
            self._set_values(np.min([values, *(distance(*self.mesh.coordinates) for distance in due)], axis=0))

    @property
    def settled(self) -> bool:
        return super().settled and all(time <= self.time for _, time in self._sources)

    @property
    def _spreading(self) -> "list[Seed]":
        return [
            seed
            for seed in self._seeds.values()
            if self.timeline.has_passed(seed.start, -math.inf, self.time) and seed.active
        ]

    def _seed_for(self, problem: Statement, shape: Any, start: float) -> "Seed | None":
        from hjframe.fronts.sources import Sources, small_parts

        space, anywhere = self.space, self.space.subdomain.anywhere
        parts = small_parts(shape, space.mesh)
        sources = Sources(space, parts, self.timeline) if parts else None
        spreads = anywhere(sources and sources.largest_speeds(sources.nearest).any())
        starts = anywhere(sources and sources.gain_area()) and not problem.is_diffusive
        is_seen = anywhere(sources and (signed_distance(shape)(*coordinates_at(space.mesh, sources.nearest)) < 0).any())
        if not (starts or is_seen) and anywhere(sources and sources.need_area()):
            fault = (
                "The front starts from a shape that holds no node, and this H does not make it grow from there. Give "
                f"the shape a radius of a cell or more, which is {space.mesh.spacing.max():.3g}, as by shape.buffer."
            )
            if self.settings.arrival or problem.is_target:
                raise HJError(fault)
            if spreads:
                warnings.warn(fault, stacklevel=2)
        if problem.is_diffusive or not spreads:
            return None
        if space.subdomain.is_split:
            fault = (
                "A front from a point, a line or a narrow area needs one process. Give it a radius, or run without "
                "mpiexec."
            )
            if not is_seen or anywhere(any(part.area == 0 for part in parts)):
                raise HJError(fault)
            warnings.warn(f"{fault} Here it may start up to a cell late.", stacklevel=2)
            return None
        from hjframe.fronts.seeding import Seed  # It compiles kernels of its own.

        assert sources
        return Seed(space, sources, self.timeline, start)

    def step(self, until: float) -> None:
        start = self.time
        super().step(until)
        self._start_sources(start)
        if self.settings.reinitialise and self.steps % self.settings.reinitialise == 0:
            from hjframe.fronts.reinitialisation import distance_to_front  # It brings in much of SciPy.

            if (distance := distance_to_front(self.mesh, self.values(), np.array(self.space.periodic))) is not None:
                self.space.obstacles.apply(distance, self.time)
                self.restore(self.state() | {"field": distance, "before": distance})
                if self.band:
                    self.band.start_from(self.field)
                if self.space.closure:
                    # The open ends take the new slopes, which a probe notes.
                    self.space.closure.recall(np.nan)
                    self.method.probe(self.field, self.time, self._next)

    def _seeing(self, wanted: float) -> float:
        for seed in self._spreading if any(self.bounds.speeds) else ():
            wanted = min(wanted, seed.reach / max(self.bounds.speeds))
        return super()._seeing(wanted)

    def _advance(self, stop: float) -> None:
        start, seeds = self.time, self._spreading
        super()._advance(stop)
        for seed in seeds:
            seed.bound(self.field, start, self.time)
            self.space.obstacles.apply(self.field, self.time, seed.points)
            self.space.join(self.field)
            if self.band:
                self.band.include(seed.points[seed.points < node_count(self.mesh)])

    def state(self) -> dict[str, np.ndarray]:
        own = {name + ending: part for ending, seed in self._seeds.items() for name, part in seed.state().items()}
        return super().state() | own

    def restore(self, state: dict[str, np.ndarray]) -> None:
        super().restore(state)
        for ending, seed in self._seeds.items():
            seed.restore({name: state[name + ending] for name in seed.state() if name + ending in state}, self.time)

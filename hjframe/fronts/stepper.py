"""A stepper for a front that is reinitialised, or that starts from a source which is too small for the mesh."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement
from hjframe.stepping.stepper import Stepper
from hjframe_geometry import HJError
from hjframe_geometry.points import node_count

if TYPE_CHECKING:
    from hjframe.fronts.seeding import Seed


class FrontStepper(Stepper):
    def __init__(self, problem: Statement, settings: Settings, end: float, subdomain: Subdomain) -> None:
        super().__init__(problem, settings, end, subdomain)
        self._seed = None if problem.shape is None else self._seed_for(problem)

    def _seed_for(self, problem: Statement) -> "Seed | None":
        from hjframe.fronts.sources import Sources, small_parts

        space, anywhere = self.space, self.space.subdomain.anywhere
        parts = small_parts(problem.shape, space.mesh)
        sources = Sources(space, parts, self.timeline) if parts else None
        spreads = anywhere(sources and sources.largest_speeds(sources.nearest).any())
        starts = anywhere(sources and sources.gain_area()) and not problem.is_diffusive
        is_seen = anywhere(sources and (self.field[sources.nearest] < 0).any())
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
        return Seed(space, sources, self.timeline)

    def step(self, until: float) -> None:
        super().step(until)
        if self.settings.reinitialise and self.steps % self.settings.reinitialise == 0:
            from hjframe.fronts.reinitialisation import distance_to_front  # It brings in much of SciPy.

            if (distance := distance_to_front(self.mesh, self.values(), np.array(self.space.periodic))) is not None:
                self.space.obstacles.apply(distance, self.time)
                self.restore(self.state() | {"field": distance, "before": distance})
                if self.band:
                    self.band.start_from(self.field)

    def _seeing(self, wanted: float) -> float:
        if self._seed and self._seed.active and any(self.bounds.speeds):
            wanted = min(wanted, self._seed.reach / max(self.bounds.speeds))
        return super()._seeing(wanted)

    def _advance(self, stop: float) -> None:
        start = self.time
        super()._advance(stop)
        if self._seed and self._seed.active:
            self._seed.bound(self.field, start, self.time)
            self.space.obstacles.apply(self.field, self.time, self._seed.points)
            self.space.join(self.field)
            if self.band:
                self.band.include(self._seed.points[self._seed.points < node_count(self.mesh)])

    def state(self) -> dict[str, np.ndarray]:
        return super().state() | (self._seed.state() if self._seed else {})

    def restore(self, state: dict[str, np.ndarray]) -> None:
        super().restore(state)
        if self._seed:
            self._seed.restore(state)

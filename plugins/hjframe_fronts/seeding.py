"""The step hook that starts fronts from what is too small for the mesh."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import shapely

from hjframe.plugin import RunState
from hjframe_fronts.small_shapes import REACH, Part, SmallShapes, in_layers, pits_in, small_parts
from hjframe_geometry import HJError, Prism
from hjframe_geometry.points import coordinates_at

if TYPE_CHECKING:
    from hjframe_fronts.seed import Seed


class Seeds:
    """Start fronts from what the mesh cannot hold of some timed `shapes`. A signed distance as data adds it.

    It is an error if H does not make such a part grow, and a front `is_required`. Second derivatives need no seed.
    Fronts start `from_pits` in the initial data too, and from those in values that are set by hand.
    """

    def __init__(
        self, shapes: Sequence[tuple[shapely.Geometry, float]], from_pits: bool, is_required: bool, is_diffusive: bool
    ) -> None:
        self.shapes, self.from_pits, self.is_required, self.is_diffusive = shapes, from_pits, is_required, is_diffusive

    def start(self, run: RunState) -> None:
        parts = [Part(part, time) for shape, time in self.shapes for part in small_parts(shape, run.mesh)]
        if run.is_split:
            # Each rank has the parts in its own strip, and all must take the same turns.
            times = sorted({time for _, time in self.shapes})
            layers = [(time, [part for part in parts if part.start == time]) for time in times]
        else:
            layers = [(min(part.start for part in layer), layer) for layer in in_layers(parts, run.mesh)]
        self._waiting = dict(enumerate(layers))
        self._seeds: dict[int, Seed] = {}
        self._initialise(run)
        if self.from_pits:
            self._from_pits(run, -1)

    def _initialise(self, run: RunState) -> None:
        """Make the seeds of the shapes that start within the run, as far as that is known."""
        for number, (time, parts) in list(self._waiting.items()):
            if time <= max(run.timeline.end, run.time):
                if small := self._that_grow(run, parts):
                    self._plant(number, run, small)
                del self._waiting[number]

    def _from_pits(self, run: RunState, number: int) -> None:
        is_able = not (self.is_diffusive or run.is_split or run.mesh.ndim > 3 or isinstance(run.mesh, Prism))
        if (
            is_able
            and (pits := pits_in(run.values, run.mesh, run.time))
            and (small := SmallShapes(run, pits)).gain_area()
        ):
            self._plant(number, run, small)

    def _plant(self, number: int, run: RunState, small: SmallShapes) -> None:
        from hjframe_fronts.seed import Seed  # It compiles kernels of its own.

        self._seeds[number] = Seed(run, small)

    def limit_dt(self, run: RunState, dt: float) -> float:
        self._initialise(run)
        self._seeds = {number: seed for number, seed in self._seeds.items() if not seed.is_done}
        is_spreading = any(run.speeds) and any(seed.spreads_by(run.time + dt) for seed in self._seeds.values())
        return min(dt, REACH * run.mesh.spacing.max() / max(run.speeds) if is_spreading else math.inf)

    def after_step(self, run: RunState) -> None:
        for seed in self._seeds.values():
            if seed.spreads_by(run.time):
                run.lower(*seed.bound(run.previous_time, run.time))
        if self._seeds and not self._waiting and all(seed.is_done for seed in self._seeds.values()):
            # The mesh holds every front now. The run looks at φ anew, and may do without the safeguard.
            run.set_values(run.values)

    def start_from_values(self, run: RunState) -> None:
        for number in {-1, -2} & self._seeds.keys():
            self._seeds[number].flatten()

    def after_reset(self, run: RunState) -> None:
        """The seeds that have started would start their fronts again, in a φ that may have none there."""
        for seed in self._seeds.values():
            seed.stop_those_up_to(run.time)
        self._from_pits(run, -2)

    def state(self) -> dict[str, np.ndarray]:
        state = {
            f"{name}_{number}": part for number, seed in self._seeds.items() for name, part in seed.state().items()
        }
        return state | {"live": np.array([*self._seeds, *self._waiting], int)}

    def restore(self, run: RunState, state: Mapping[str, np.ndarray]) -> None:
        self._initialise(run)
        live = state.get("live", list(self._seeds))
        self._seeds = {number: seed for number, seed in self._seeds.items() if number in live}
        for number, seed in self._seeds.items():
            seed.restore({name: state[key] for name in seed.state() if (key := f"{name}_{number}") in state}, run.time)

    def _that_grow(self, run: RunState, parts: list[Part]) -> SmallShapes | None:
        anywhere, small = run.anywhere, SmallShapes(run, parts) if parts else None
        spreads = anywhere(small and small.largest_speeds(small.nearest).any())
        starts = anywhere(small and small.gain_area()) and not self.is_diffusive
        times = {part.start for part in parts}
        areas = shapely.union_all([shape.buffer(0) for shape, time in self.shapes if time in times and shape.area])
        is_seen = anywhere(small and shapely.contains_xy(areas, *coordinates_at(run.mesh, small.nearest)).any())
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
            if not is_seen or anywhere(any(part.shape.area == 0 for part in parts)):
                raise HJError(fault)
            warnings.warn(f"{fault} Here it may start up to a cell late.", stacklevel=2)
            return None
        return small

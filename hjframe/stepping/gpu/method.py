"""A Runge-Kutta step whose arrays lie on a GPU. The host chooses each step, from one row of measures for each stage."""

import functools
import itertools
from typing import Any

import numpy as np

from hjframe.boundary.closure import Closure
from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.flux import Bounds, Measures, Ranges, Update
from hjframe.hamiltonian.program import CompiledProgram
from hjframe.kernels.buffers import padded
from hjframe.scheme.gamma import Plan
from hjframe.scheme.subdomain import Subdomain
from hjframe.stepping.arrival import Tracker
from hjframe.stepping.discretisation import Discretisation
from hjframe.stepping.gpu import limits
from hjframe.stepping.gpu.device import Device, address, as_struct
from hjframe.stepping.gpu.text import index_type, kernel_text
from hjframe.stepping.gpu.translation import TINY
from hjframe.stepping.hooks import RunState
from hjframe.stepping.runge_kutta import RungeKutta
from hjframe.stepping.settings import Settings
from hjframe.stepping.statement import Statement


def route_for(problem: Statement, settings: Settings, subdomain: Subdomain) -> Any:
    """What makes the method, unless the problem is refused. The grid needs three fields at the least."""
    limits.check_problem(problem, settings, subdomain)
    device = Device()
    device.require_memory(3 * np.dtype(settings.dtype).itemsize * problem.mesh.size, problem.mesh.size)
    return lambda problem, _, discretised: OnGpu(discretised(problem), device)


class OnGpu(RungeKutta):
    def __init__(self, space: Discretisation, device: Device) -> None:
        limits.check_parts(space)
        flux, short, settings = space.flux, space.spatial.short, space.settings
        assert isinstance(flux, CompiledFlux) and short
        self.device, self.dtype, self._flux, self._short = device, settings.dtype, flux, short
        self.route, self.tracker = f"; on a GPU, in {self.dtype}", _Tracker
        self._recipe = flux.form.recipe("on_gpu", flux.operations, self.dtype)
        self._size, ends = space.mesh.size, len(space.closure.ends) if space.closure else 0
        bounds = sum(each is not None for each in space.obstacles.at(space.obstacles.start))
        fields = 3 + bounds + len(self._recipe.fields) + (2 if settings.steady else settings.arrival)
        needed = np.dtype(self.dtype).itemsize * (fields * self._size + 2 * ends) + 8 * settings.arrival * self._size
        device.require_memory(needed, self._size)
        super().__init__(space)

        room = functools.partial(self._rows, self.dtype)
        self._program = CompiledProgram(flux.form, self._recipe, space.mesh, flux.active, np.empty(0), room)
        self._numbers, self._time = device.own(self._program.numbers.astype(self.dtype)), np.nan
        pointers = self._program.fields.ctypes.data, self._numbers.data.ptr, self._program.fields.shape[1]
        self._hamiltonian, self._sides = as_struct(list(pointers), np.uint64), as_struct([0] * 5, np.uint64)
        self._constants: dict[str, Any] = {"count": space.mesh.shape, "periodic": space.periodic}
        self._constants["upwinded"] = tuple(flux.upwinded)
        self._constants |= {"FITTED": 1, "TABLE_ROWS": 1, "first_end": (), "first_fit": ()}
        if space.closure:
            self._move_sides(space.closure)
        self._nothing = np.full((len(self.stages), 5 * space.mesh.ndim + 4), -np.inf)
        self._found, self._kernels = device.own(self._nothing), functools.cache(self._compile)
        self._bounds: list[tuple[np.ndarray | None, np.ndarray | None]] = [(None, None)] * 2
        """For each obstacle, its latest values on the host and their copy."""

    def _rows(self, dtype: Any, *shape: int) -> np.ndarray:
        return self.device.shared(int(np.prod(shape)), dtype).reshape(shape)

    def copy(self, values: Any, dtype: Any = None, shape: tuple[int, ...] | None = None) -> np.ndarray:
        """In shared memory."""
        array = self._rows(dtype or self.dtype, *(shape or values.shape))
        array[...] = values
        return array

    def new_field(self) -> np.ndarray:
        return self.copy(0, shape=(padded(self.space.mesh.size),))

    def _move_sides(self, closure: Closure) -> None:
        """A vector's ends get a fit each, whose rows are consecutive."""
        fit, examples = closure.short_fit()
        held, trust = self.copy(closure.verdict.held), self.copy(closure.verdict.trust)
        closure.verdict = closure.verdict._replace(held=held, trust=trust)
        shifts = (fit.nodes[:, :-1] - fit.nodes[:, :1]).astype(index_type(self.space.mesh.shape))
        arrays = shifts, fit.tables.astype(self.dtype), fit.responses.astype(self.dtype)
        self._fits = [self.device.own(np.moveaxis(array, -1, 1)) for array in arrays]
        self._sides = as_struct([address(held), address(trust), *(each.data.ptr for each in self._fits)], np.uint64)
        sides = range(2 * self.space.mesh.ndim)
        for name, ends in {"first_end": closure.ends, "first_fit": examples}.items():
            self._constants[name] = tuple(ends.faces[side].start if side in ends.faces else 0 for side in sides)
        self._constants |= {"FITTED": shifts.shape[1], "TABLE_ROWS": fit.tables.shape[1]}

    def _compile(self, differences: Any) -> Any:
        return self.device.compile(kernel_text(self.dtype, self._recipe, differences, self._constants))

    def launch(self, name: str, *arguments: Any) -> None:
        self.device.launch(self._kernels(self._short.function)(name), self._size, *arguments)

    def reduce(self, name: str, *arguments: Any) -> list[float]:
        """Run a kernel, and return the maxima that it has found."""
        self._found.set(self._nothing)
        self.launch(name, *arguments, np.uint64(self._found.data.ptr))
        return self._found.get()[0].tolist()

    def confirm(self, dt: float, bounds: Bounds) -> None:
        limits.check_step(self.space, self.space.planner.plan(dt, bounds))

    def advance(
        self, field: np.ndarray, t: float, dt: float, bounds: Bounds, target: np.ndarray
    ) -> tuple[bool, Measures]:
        self.confirm(dt, bounds)
        plan, states = self._begin(field, t, dt, bounds).plan, self._states_between(field, target)
        self._found.set(self._nothing)
        for stage in self.stages:
            now, update = t + stage.series.item(1) * dt, self._update(stage, plan, states)
            self._launch_stage(stage.number, now, plan, bounds.slope_ranges, bounds.value_range, update)
        # What the later stages make of one that failed is not to be believed.
        rows, self.last_written = np.maximum.accumulate(self._found.get()).tolist(), target
        failed = next((found for found in rows if not plan.allows(found)), None)
        return failed is None, self.space.spatial.measures(failed or rows[-1])

    def _measure(self, t: float, plan: Plan, ranges: Ranges, value_range: float, update: Update) -> list[float]:
        self._found.set(self._nothing)
        self._launch_stage(0, t, plan, ranges, value_range, update)
        return self._found.get()[0].tolist()

    def _launch_stage(self, number: int, t: float, plan: Plan, ranges: Ranges, spread: float, update: Update) -> None:
        if t != self._time and not self._flux.steady:
            self.device.wait()
            self._program.set_time(t)
            self._numbers.set(self._program.numbers.astype(self.dtype))
            self._time = t
        space, tiny = self.space, TINY[self.dtype]
        rule, closure = space.spatial.short_rule(update.current, ranges), space.closure
        cells, control = rule.widths, self._flux.control(tuple(max(each, tiny) for each in ranges), update)
        # WENO squares a small share of the scale.
        axes = np.maximum(rule.scales * cells, 100 * tiny), rule.caps * cells, cells, 1 / cells, plan.speeds
        rest = closure.noise(spread) if closure else 0.0, space.spatial.rise(ranges), rule.can_dig
        stage = as_struct([*control, *itertools.chain(*axes), *rule.tables[0], *rest], self.dtype)
        given, current = (stage, self._hamiltonian, self._sides), address(update.current)
        if closure and number == 0:
            self.launch("judge_sides", *given, current, np.int32(plan.dt > 0))
        found = np.uint64(self._found.data.ptr + number * self._nothing.strides[0])
        self.launch("take_stage", *given, address(update.base), current, address(update.target), found)

    def bound(self, field: np.ndarray, t: float, points: np.ndarray | None = None, depth: float = np.inf) -> bool:
        for k, given in enumerate(self.space.obstacles.checked(t)):
            latest, copy = self._bounds[k]
            if given is not None and given is not latest:
                copy = self._rows(self.dtype, *self.space.mesh.shape) if copy is None else copy
                copy[...], self._bounds[k] = given, (given, copy)
        return self.reduce("bound", address(field), *(address(copy) for _, copy in self._bounds))[2] > depth

    def extremes(self, field: np.ndarray) -> tuple[float, float]:
        top, bottom, *_ = self.reduce("bound", address(field), address(None), address(None))
        return -bottom, top

    def complete(self, field: np.ndarray, t: float, bounds: Bounds) -> bool:
        return False


class _Tracker(Tracker):
    def __init__(self, stepper: Any) -> None:
        super().__init__(stepper)
        self._before, self._mark = map(stepper.method.copy, (self._before, self._mark))
        self.arrival = None if self.arrival is None else stepper.method.copy(self.arrival, float)

    def _note_step(self, run: RunState) -> list[float]:
        arrays = self._stepper.field, self._before, self._mark if self._mark.size else None, self.arrival
        times = np.float64(run.previous_time), np.float64(run.time)
        return self._stepper.method.reduce("follow", *map(address, arrays), *times)[:2]

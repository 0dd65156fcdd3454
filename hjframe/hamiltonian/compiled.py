"""The flux of a formula, compiled into the stage update."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy
from numba import prange

from hjframe.expressions import TIME, to_numpy
from hjframe.hamiltonian.cache import load_kernel
from hjframe.hamiltonian.calculus import bends_one_way, derivative
from hjframe.hamiltonian.flux import Update
from hjframe.hamiltonian.formula import Symbolic
from hjframe.hamiltonian.printer import Printer
from hjframe.hamiltonian.source import update_source, values_source
from hjframe.kernels import WIDTH, call, kernel, threaded
from hjframe.kernels.buffers import aligned_zeros, padded, thread_count
from hjframe.meshes import Mesh, coordinates_at, node_count
from hjframe_geometry import HJError


class _Program:
    """A generated kernel, with the fields and numbers that it reads at the chosen points or at every node."""

    def __init__(self, form: Symbolic, write: Callable[[Printer], str], mesh: Mesh, points: np.ndarray | None):
        moving = {s: data for s, data in form.fields.items() if callable(data) and not data.steady}
        fixed = {s: data for s, data in form.fields.items() if s not in moving}
        printer = Printer([*form.x, *fixed], moving)
        self.run = load_kernel(write(printer))
        self.count = node_count(mesh) if points is None else len(points)
        self.x = mesh.coordinates if points is None else tuple(coordinates_at(mesh, points))

        self.fields = aligned_zeros(len(printer.fields), padded(mesh.size if points is None else self.count))
        chosen = Ellipsis if points is None else np.unravel_index(points, mesh.shape)
        given = [data(*self.x, 0.0) if callable(data) else data[chosen] for data in fixed.values()]
        for slot, field in enumerate(printer.fields):
            if field not in moving:
                self._fill(slot, to_numpy(field, [*form.x, *fixed])(*self.x, *given))
        self._moving = [(slot, moving[field]) for slot, field in enumerate(printer.fields) if field in moving]

        self.numbers = np.array([np.nan if n.has(TIME) else to_numpy(n, [])() for n in printer.numbers], float)
        self._clocks = [(slot, to_numpy(n, [TIME])) for slot, n in enumerate(printer.numbers) if n.has(TIME)]
        self._time = np.nan

    def _fill(self, slot: int, values: np.ndarray) -> None:
        self.fields[slot, : self.count] = values.ravel()[: self.count]
        self.fields[slot, self.count :] = self.fields[slot, self.count - 1]

    def set_time(self, t: float) -> None:
        if t != self._time:
            for slot, clock in self._clocks:
                self.numbers[slot] = clock(t)
            for slot, function in self._moving:
                self._fill(slot, function(*self.x, t))
            self._time = t


@kernel
def _repeat_last(count: int, slopes: np.ndarray, base: np.ndarray, current: np.ndarray) -> None:
    """The last vector's spare lanes repeat the last node, so that they measure nothing new."""
    for i in range(count, count + -count % WIDTH):
        base[i], current[i] = base[count - 1], current[count - 1]
        for row in slopes:
            row[i] = row[count - 1]


@kernel
def _update_share(address: int, shares: np.ndarray, share: int, arrays: Any, found: np.ndarray) -> None:
    slopes, fields, numbers, control, base, current, target = arrays
    extent = (shares[share], shares[share + 1], slopes.shape[1])
    call(address, (*extent, slopes, fields, numbers, control, base, current, target, found[share]))


@threaded
def _update_shares(address: int, shares: np.ndarray, arrays: Any, found: np.ndarray) -> None:
    for share in prange(len(found)):
        _update_share(address, shares, np.int64(share), arrays, found)


class CompiledFlux:
    def __init__(self, form: Symbolic, mesh: Mesh) -> None:
        self.form, self.mesh = form, mesh
        self.upwinded = [form.first_order.has(p) or bool(form.speeds) for p in form.p]
        self.filtered = form.speeds is None and not bends_one_way(form.first_order, set(form.p))
        self.diffusive = bool(form.hessian)
        self.mixed = [form.value.has(symbol) for symbol in form.hessian[form.ndim :]]
        self.steady = not form.value.has(TIME) and all(getattr(f, "steady", True) for f in form.fields.values())
        self._program = _Program(form, lambda printer: update_source(printer, form), mesh, None)
        vectors, threads = padded(self._program.count) // WIDTH, thread_count(self._program.count)
        self._shares = WIDTH * (np.arange(threads + 1) * vectors // threads)
        self._found = np.zeros((threads, 5 * form.ndim + 3))
        self._control = np.zeros(4 + form.ndim)

    def update(
        self, slopes: np.ndarray, t: float, speeds: np.ndarray, slope_range: float, update: Update
    ) -> np.ndarray:
        program = self._program
        program.set_time(t)
        _repeat_last(program.count, slopes, update.base, update.current)
        self._control[:4] = update.keep, update.carry, update.rate, slope_range
        self._control[4:] = speeds / slope_range
        arrays = (slopes, program.fields, program.numbers, self._control, update.base, update.current, update.target)
        if len(self._found) > 1:
            _update_shares(program.run.address, self._shares, arrays, self._found)
        else:
            _update_share(program.run.address, self._shares, 0, arrays, self._found)
        return self._found.max(axis=0)

    def keeps_constants(self) -> bool:
        return bool(self.form.first_order.xreplace(dict.fromkeys(self.form.p, sympy.S.Zero)).is_zero)

    def at(self, points: np.ndarray) -> "CompiledLocal":
        return CompiledLocal(_PointPrograms(self.form, self.mesh, points), None)


class _PointPrograms:
    """The kernels for H and its derivatives at some points, each made when it is first needed."""

    def __init__(self, form: Symbolic, mesh: Mesh, points: np.ndarray) -> None:
        self.form, self.mesh, self.points = form, mesh, points

    def _program(self, expressions: Sequence[sympy.Expr]) -> _Program:
        form = self.form
        return _Program(form, lambda printer: values_source(printer, form, expressions), self.mesh, self.points)

    @functools.cached_property
    def first(self) -> _Program:
        h = self.form.first_order
        return self._program([h, *(derivative(h, p) for p in self.form.p)])

    @functools.cached_property
    def second(self) -> _Program:
        variables = [*self.form.p, *self.form.x, TIME]
        gradient = [derivative(self.form.first_order, variable) for variable in variables]
        pairs = itertools.product(range(len(variables)), repeat=2)
        return self._program(gradient + [derivative(gradient[min(ij)], variables[max(ij)]) for ij in pairs])


class CompiledLocal:
    def __init__(self, programs: _PointPrograms, chosen: np.ndarray | None) -> None:
        self.programs, self.chosen = programs, chosen

    def subset(self, chosen: np.ndarray) -> "CompiledLocal":
        return CompiledLocal(self.programs, chosen if self.chosen is None else self.chosen[chosen])

    def _evaluate(self, program: _Program, rows: int, p: np.ndarray, t: float) -> np.ndarray:
        program.set_time(t)
        fields = program.fields if self.chosen is None else program.fields.take(self.chosen, 1)
        if p.shape != (self.programs.form.ndim, fields.shape[1]):
            raise HJError(f"Slopes of the shape {p.shape} were given for {fields.shape[1]} boundary points.")
        out = np.empty((rows, p.shape[1]))
        program.run(p.shape[1], np.ascontiguousarray(p, float), fields, program.numbers, out)
        return out

    def value_and_gradient(self, p: np.ndarray, t: float) -> np.ndarray:
        return self._evaluate(self.programs.first, 1 + len(p), p, t)

    def derivatives(self, p: np.ndarray, t: float, dt: float) -> tuple[np.ndarray, np.ndarray] | None:
        if self.programs.form.fields:
            return None
        size = 2 * len(p) + 1
        table = self._evaluate(self.programs.second, (size + 1) * size, p, t).reshape(size + 1, size, -1)
        return table[0], table[1:]

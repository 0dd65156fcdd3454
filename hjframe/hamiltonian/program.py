"""A generated kernel, with the fields and the numbers that it reads."""

import functools
from collections.abc import Callable
from weakref import WeakSet

import numpy as np

from hjframe.expressions import TIME, coordinate_names, distinct, mentions, to_numpy
from hjframe.fields import DataFunction
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.recipe import Recipe
from hjframe.hamiltonian.tables import lay_out
from hjframe.kernels.active import Active
from hjframe.kernels.buffers import aligned_zeros, padded
from hjframe.support.cache import load_kernel
from hjframe_geometry.points import Mesh, coordinates_at, node_count


class CompiledProgram:
    """At some `points`, or else at every node. There, the fields that move are kept up only at the active ones.

    `room` makes the array of the fields, from its shape.
    """

    def __init__(
        self,
        form: Form,
        recipe: Recipe,
        mesh: Mesh,
        points: np.ndarray | Active,
        values: np.ndarray,
        room: Callable[..., np.ndarray] = aligned_zeros,
    ) -> None:
        self._values, self._mesh, self._points, self._room = values, mesh, points, room
        listed = None if isinstance(points, Active) else points
        self.count = node_count(mesh) if listed is None else len(listed)
        rows = len(recipe.fields) + (listed is not None and bool(recipe.tables))
        self.fields = room(rows, padded(mesh.size if listed is None else self.count))
        self._moving: list[tuple[int, DataFunction]] = []
        self._form, self._recipe, self._listed = form, recipe, listed
        self._x: tuple[np.ndarray, ...] = ()
        if recipe.fields:
            self.resample()
            if form.readers is not None:
                self._join(form.readers)
        self._set_numbers(recipe, listed)
        self._clocks = [(slot, to_numpy(n, [TIME])) for slot, n in enumerate(recipe.numbers) if mentions(n, TIME)]
        self._time, self._moves = np.nan, -1

    @functools.cached_property
    def address(self) -> int:
        return load_kernel(self._recipe.source).address

    def _join(self, readers: "WeakSet[CompiledProgram]") -> None:
        """Kernels that read the same steady fields on the whole mesh share them, so new values are copied once."""
        is_plain = self._listed is None and not self._form.moving
        self.layout = (self._mesh, self._recipe.fields, self._room) if is_plain else None
        self.fields = next((other.fields for other in readers if is_plain and other.layout == self.layout), self.fields)
        self._x = self._coordinates(self._listed)
        readers.add(self)

    def _coordinates(self, points: np.ndarray | None) -> tuple[np.ndarray, ...]:
        return self._mesh.coordinates if points is None else tuple(coordinates_at(self._mesh, points))

    def resample(self) -> None:
        """Fill the fields that do not move."""
        form, recipe, self._moving = self._form, self._recipe, []
        x = self._x or self._coordinates(self._listed)
        fixed = dict(zip(distinct(coordinate_names(form.ndim)), x, strict=True))
        for name, data in form.fields.items():
            if not callable(data) or data.steady:
                fixed[name] = (
                    data(*x, 0.0) if callable(data) else data if self._listed is None else data.ravel()[self._listed]
                )
            else:
                self._moving += [(slot, data) for slot, field in enumerate(recipe.fields) if field == name]
        for slot, field in enumerate(recipe.fields):
            if field not in form.moving:
                is_plain = isinstance(field, str) and field in form.fields
                self._fill(slot, fixed[str(field)] if is_plain else to_numpy(field, list(fixed))(*fixed.values()))

    def _set_numbers(self, recipe: Recipe, points: np.ndarray | None) -> None:
        layout, tables = {TIME: 0.0, "row_of_points": -1.0}, np.empty(0)
        if recipe.tables:
            found, tables = lay_out(recipe.tables, self._mesh, len(recipe.numbers))
            layout |= found
        if recipe.tables and points is not None:
            layout["row_of_points"] = len(recipe.fields)
            self._fill(len(recipe.fields), points)
        numbers = [
            layout[n] if isinstance(n, str) else np.nan if mentions(n, TIME) else to_numpy(n, [])()
            for n in recipe.numbers
        ]
        self.numbers = np.concatenate([np.array(numbers, float), tables])

    @property
    def entry(self) -> tuple[int, ...]:
        arrays = self.fields, self.numbers, self._values
        return self.address, self.fields.shape[1], *(array.ctypes.data for array in arrays)

    def _fill(self, slot: int, values: np.ndarray, nodes: np.ndarray | None = None) -> None:
        if nodes is None:
            self.fields[slot, : self.count] = values.ravel()[: self.count]
        else:
            self.fields[slot, nodes] = values
        self.fields[slot, self.count :] = self.fields[slot, self.count - 1]

    def set_time(self, t: float) -> None:
        if self._moving:
            self._follow_the_active_nodes()
        if t != self._time:
            for slot, clock in self._clocks:
                self.numbers[slot] = clock(t)
            for slot, function in self._samplers if self._moving else ():
                self._fill(slot, function(t), self._band)
            self._time = t

    def _follow_the_active_nodes(self) -> None:
        points = self._points
        if self._moves != (moves := points.moves if isinstance(points, Active) else 0):
            self._band = points.numbers if isinstance(points, Active) and not points.is_whole else None
            x = self._coordinates(self._band if isinstance(points, Active) else points)
            self._samplers: list[tuple[int, Callable[[float], np.ndarray]]]
            self._samplers = [(slot, data.over_time(x)) for slot, data in self._moving]
            self._time, self._moves = np.nan, moves

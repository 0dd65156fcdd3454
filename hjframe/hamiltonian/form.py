"""All that the solver takes from a formula. It is kept on disk, so that a later run does without SymPy."""

import copy
import dataclasses
import functools
import weakref
from collections.abc import Callable
from typing import Any

import numpy as np

from hjframe.expressions import hessian_names
from hjframe.fields import DataFunction
from hjframe.hamiltonian.convexity import declared
from hjframe.hamiltonian.formula import Formula, Symbolic, state
from hjframe.hamiltonian.recipe import Recipe, Terms
from hjframe.support.cache import remembered
from hjframe_geometry import HJError

_SCALES = "map_xx", "map_xy", "map_yy"


class Form:
    """A formula in a given dimension."""

    readers: "weakref.WeakSet[Any] | None" = None
    """If its fields may be changed, the kernels that hold copies of them. Each can `resample` its `fields`."""

    def __init__(self, formula: Formula, ndim: int) -> None:
        self.ndim, self.formula, self.convexity = ndim, formula, declared(formula)
        self.fields: dict[str, np.ndarray | DataFunction]
        self._source: Callable[[], Symbolic]
        if getattr(formula.symbolic, "__func__", None) is Formula.symbolic:
            stated = state(formula, ndim)
            self.fields, self._source = stated.fields, stated.symbolic
            formulas = {name: data.text for name, data in stated.formulas.items()}
            self._key: list[Any] | None = [ndim, stated.text, formulas, list(self.fields), self.moving]
        else:
            self._source, self._key = functools.partial(formula.symbolic, ndim), None
            self.fields = {symbol.name: data for symbol, data in self._symbolic.fields.items()}
        self.terms = Terms(*self._derived("terms"))

    @functools.cached_property
    def _symbolic(self) -> Symbolic:
        return self._source()

    @functools.cached_property
    def _own_results(self) -> dict[Any, Any]:
        """What has been derived, for a formula that has no key to keep it by on disk."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """SymPy would rewrite the expression as it unpickled it, so it is made again."""
        return {name: part for name, part in vars(self).items() if name not in ("_symbolic", "_own_results", "readers")}

    def validate(self, x: tuple[np.ndarray, ...], t: float) -> None:
        """Refuse parameters that make no sense at these coordinates of a mesh."""
        self.formula.validate_on_mesh(x, t)
        for name, least in self.formula.parameter_minima:
            data = self.fields.get(f"field_{name}")
            data = state(self.formula, self.ndim).parameters[name] if data is None else data
            if (lowest := np.min(data(*x, t) if callable(data) else data)) < least - 1e-12 * abs(least):
                kind = type(self.formula).__name__
                raise HJError(f"The {name} of this {kind} must be {least} or more, but it falls to {lowest:.9g}.")

    def changeable(self) -> "Form":
        """A copy whose steady fields can be given new values."""
        other = copy.copy(self)
        other.fields, other.readers = dict(self.fields), weakref.WeakSet()
        return other

    def change(self, fields: dict[str, Any]) -> None:
        assert self.readers is not None
        self.fields.update(fields)
        for reader in {id(reader.fields): reader for reader in self.readers}.values():
            reader.resample()

    def first_order(self) -> "Form":
        """That of H without its second derivatives."""
        return self._rewritten(_first_order, "first order", self.fields)

    def in_metres(self, scale: np.ndarray) -> "Form":
        """With each slope on the map taken to one on the ground, by the fields of `hjframe_maps.ground`."""
        return self._rewritten(_in_metres, "in metres", self.fields | dict(zip(_SCALES, scale, strict=True)))

    def _rewritten(self, rule: Callable[..., Symbolic], name: str, fields: dict[str, Any]) -> "Form":
        other = copy.copy(self)
        other._source, other._key = functools.partial(rule, self._source), self._key and [*self._key, name]
        other.fields, other.readers, other.terms = fields, self.readers, Terms(*other._derived("terms"))
        return other

    @property
    def has_corner(self) -> bool:
        """Whether it has one at p = 0 for general values of its fields and of t."""
        return bool(self._derived("has_corner"))

    @property
    def mixed(self) -> list[bool]:
        """For each pair of axes, whether H has their mixed derivative."""
        return [name in self.terms.second_derivatives for name in hessian_names(self.ndim)][self.ndim :]

    @property
    def moving(self) -> list[str]:
        """The fields that change with time."""
        return [name for name, data in self.fields.items() if callable(data) and not data.steady]

    def recipe(self, kernel: str, *arguments: Any) -> Recipe:
        """That of a kernel in `hjframe.hamiltonian.derivation`. The `arguments` are plain data."""
        return Recipe(*self._derived(kernel, *arguments))

    def _derived(self, name: str, *arguments: Any) -> Any:
        def derive() -> Any:
            from hjframe.hamiltonian import derivation

            return getattr(derivation, name)(self._symbolic, *arguments)

        if self._key:
            return remembered([name, self._key, arguments], derive)
        if (key := (name, repr(arguments))) not in self._own_results:
            self._own_results[key] = derive()
        return self._own_results[key]


def _first_order(source: Callable[[], Symbolic]) -> Symbolic:
    whole = source()
    return dataclasses.replace(whole, value=whole.first_order)


def _in_metres(source: Callable[[], Symbolic]) -> Symbolic:
    from hjframe.expressions.algebra import variable

    whole, (xx, xy, yy) = source(), map(variable, _SCALES)
    px, py = whole.p
    value = whole.value.xreplace({px: xx * px + xy * py, py: xy * px + yy * py})
    speeds = whole.speeds and tuple(
        abs(a) * whole.speeds[0] + abs(b) * whole.speeds[1] for a, b in ((xx, xy), (xy, yy))
    )
    return Symbolic(whole.ndim, value, {**whole.fields, **dict.fromkeys((xx, xy, yy), np.empty(0))}, speeds)

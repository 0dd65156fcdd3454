"""All that the solver takes from a formula. It is kept on disk, so that a later run does without SymPy."""

import functools
from typing import Any, NamedTuple

import numpy as np

from hjframe.cache import remembered
from hjframe.expressions import DataFunction, Tree
from hjframe.hamiltonian.formula import Formula, state


class Traits(NamedTuple):
    upwinded: list[bool]
    has_speeds: bool
    second_derivatives: list[str]
    """The names of those that H has."""
    has_time: bool


class Recipe(NamedTuple):
    """The source of a kernel, and what is computed for it outside."""

    source: str
    fields: list[Tree]
    """Each is a function of place alone, or the name of a field that moves."""
    numbers: list[Tree]
    """Constants, and functions of time alone."""


class Form:
    """A formula in a given dimension."""

    def __init__(self, formula: Formula, ndim: int) -> None:
        self.ndim = ndim
        self.fields: dict[str, np.ndarray | DataFunction]
        if getattr(formula.symbolic, "__func__", None) is Formula.symbolic:
            stated = state(formula, ndim)
            self.fields, self._symbolic = stated.fields, functools.cache(stated.symbolic)
            formulas = {name: data.text for name, data in stated.formulas.items()}
            self._key: list[Any] | None = [ndim, stated.text, formulas, list(self.fields), self.moving]
        else:
            symbolic = formula.symbolic(ndim)
            self.fields = {symbol.name: data for symbol, data in symbolic.fields.items()}
            self._symbolic, self._key = functools.cache(lambda: symbolic), None
        self.traits = Traits(*self._derived("traits"))

    @property
    def moving(self) -> list[str]:
        """The fields that change with time."""
        return [name for name, data in self.fields.items() if callable(data) and not data.steady]

    def recipe(self, kernel: str) -> Recipe:
        """That of a kernel in `hjframe.hamiltonian.derivation`."""
        return Recipe(*self._derived(kernel))

    def _derived(self, name: str) -> Any:
        def derive() -> Any:
            from hjframe.hamiltonian import derivation

            return getattr(derivation, name)(self._symbolic())

        return remembered([name, self._key], derive) if self._key else derive()

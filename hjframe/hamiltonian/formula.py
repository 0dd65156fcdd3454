"""A Hamiltonian in closed form, which can be differentiated and compiled."""

import itertools
import keyword
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy

from hjframe.expressions import TIME, DataFunction, as_function, coordinate_names, momentum_names, parse, to_numpy
from hjframe.hamiltonian.calculus import derivative
from hjframe_geometry import HJError


def hessian_names(ndim: int) -> dict[str, sympy.Symbol]:
    """``pxx pyy pzz``, then ``pxy pxz pyz``, as far as `ndim` goes."""
    letters = "xyz"[:ndim] if ndim <= 3 else ""
    pairs = [(a, a) for a in letters] + list(itertools.combinations(letters, 2))
    return {f"p{a}{b}": sympy.Symbol(f"p{a}{b}", real=True) for a, b in pairs}


def components(names: Mapping[str, sympy.Symbol]) -> list[sympy.Symbol]:
    return list(dict.fromkeys(names.values()))


@dataclass(frozen=True)
class Symbolic:
    """H in a given dimension, in the symbols of `hjframe.expressions`."""

    ndim: int
    value: sympy.Expr
    fields: Mapping[sympy.Symbol, np.ndarray | DataFunction] = field(default_factory=dict)
    """The symbols that stand for arrays on the mesh, or for Python functions of x and t."""
    speeds: tuple[sympy.Expr, ...] | None = None
    """Bounds on |∂H/∂p_i| that hold for every p. Given these, nothing is sampled."""

    @property
    def p(self) -> list[sympy.Symbol]:
        return components(momentum_names(self.ndim))

    @property
    def x(self) -> list[sympy.Symbol]:
        return components(coordinate_names(self.ndim))

    @property
    def hessian(self) -> list[sympy.Symbol]:
        """The symbols of all second derivatives of φ if H has any of them, and otherwise none."""
        symbols = components(hessian_names(self.ndim))
        return symbols if self.value.has(*symbols) else []

    @property
    def first_order(self) -> sympy.Expr:
        """H without its second derivatives: the part that is upwinded."""
        return self.value.xreplace(dict.fromkeys(self.hessian, sympy.S.Zero))


class Formula:
    """H as an expression in p, x, t and named parameters, such as ``Formula("c*abs(px)", c=2)``.

    A parameter is a number, an expression in x and t, a function f(x, y, …[, t]), or an array on the mesh.
    A subclass whose form depends on the dimension overrides `text`, or `symbolic` to work in SymPy.
    """

    def __init__(self, expression: str = "", /, **parameters: Any) -> None:
        self.expression, self.parameters = expression, parameters

    def text(self, ndim: int) -> str:
        return self.expression

    def symbolic(self, ndim: int) -> Symbolic:
        names = coordinate_names(ndim) | momentum_names(ndim) | hessian_names(ndim) | {"t": TIME}
        fields: dict[sympy.Symbol, np.ndarray | DataFunction] = {}
        for name, given in self.parameters.items():
            if name in names or not name.isidentifier() or keyword.iskeyword(name):
                raise HJError(f"A parameter of the Hamiltonian cannot be called {name!r}. Rename it.")
            data = _parameter(name, given, ndim)
            if isinstance(data, DataFunction) and data.expression is not None:
                names[name] = data.expression
            else:
                names[name] = sympy.Symbol(f"field_{name}", real=True)
                fields[names[name]] = data
        return Symbolic(ndim, parse(self.text(ndim), names, "the Hamiltonian"), fields)

    def __call__(self, p: np.ndarray, x: np.ndarray, t: float) -> np.ndarray:
        form = self.symbolic(len(p))
        return _evaluate(form, form.first_order, p, x, t)

    def gradient(self, p: np.ndarray, x: np.ndarray, t: float) -> np.ndarray:
        form = self.symbolic(len(p))
        return np.stack([_evaluate(form, derivative(form.first_order, q), p, x, t) for q in form.p])

    def __repr__(self) -> str:
        shown = [repr(self.expression)] if self.expression else []
        for name, value in self.parameters.items():
            shown.append(f"{name}=array{value.shape}" if isinstance(value, np.ndarray) else f"{name}={value!r}")
        return f"{type(self).__name__}({', '.join(shown)})"


def _parameter(name: str, given: Any, ndim: int) -> np.ndarray | DataFunction:
    what = f"the Hamiltonian's parameter {name!r}"
    if isinstance(given, str | numbers.Number) or callable(given) or np.ndim(given) == 0:
        return as_function(given, ndim, what, time=True)
    return finite_array(given, what)


def finite_array(given: Any, what: str) -> np.ndarray:
    """A copy of the user's array as doubles, checked."""
    try:
        array = np.ma.asarray(given)
    except ValueError:
        array = np.ma.asarray(None)
    if array.dtype.kind not in "biuf":
        raise HJError(f"Give a number, an expression, a function or an array of real numbers for {what}.")
    values = np.array(np.ma.filled(array.astype(float), np.nan), order="C")
    if not np.isfinite(values).all():
        at = tuple(map(int, np.argwhere(~np.isfinite(values))[0]))
        raise HJError(f"The array for {what} is {values[at]} at index {at}. Every entry must be finite.")
    return values


def _evaluate(form: Symbolic, expression: sympy.Expr, p: np.ndarray, x: np.ndarray, t: float) -> np.ndarray:
    fields = [data(*x, t) if callable(data) else data for data in form.fields.values()]
    return to_numpy(expression, [*form.p, *form.x, TIME, *form.fields])(*p, *x, t, *fields)

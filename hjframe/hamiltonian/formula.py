"""A Hamiltonian in closed form, which can be differentiated and compiled."""

import keyword
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from hjframe.expressions import TIME, VALUE, coordinate_names, distinct, hessian_names, momentum_names, parse, to_numpy
from hjframe.fields import DataFunction
from hjframe.fields.data import as_data
from hjframe.support.reprs import brief
from hjframe_geometry import HJError

if TYPE_CHECKING:
    import sympy


_KAPPA = "κ"


@dataclass(frozen=True)
class Symbolic:
    """H in a given dimension, in real symbols with the names of `hjframe.expressions`."""

    ndim: int
    value: "sympy.Expr"
    fields: "Mapping[sympy.Symbol, np.ndarray | DataFunction]" = field(default_factory=dict)
    """The symbols that stand for arrays on the mesh, or for Python functions of x and t."""
    speeds: "tuple[sympy.Expr, ...] | None" = None
    """Bounds on |∂H/∂p_i| that hold for every p. Given these, nothing is sampled."""

    @property
    def p(self) -> "list[sympy.Symbol]":
        return _symbols(*distinct(momentum_names(self.ndim)))

    @property
    def x(self) -> "list[sympy.Symbol]":
        return _symbols(*distinct(coordinate_names(self.ndim)))

    @property
    def t(self) -> "sympy.Symbol":
        return _symbols(TIME)[0]

    @property
    def phi(self) -> "sympy.Symbol":
        return _symbols(VALUE)[0]

    @property
    def hessian(self) -> "list[sympy.Symbol]":
        """The symbols of all second derivatives of φ if H has any of them, and otherwise none."""
        symbols = _symbols(*hessian_names(self.ndim))
        return symbols if self.value.has(*symbols) else []

    @property
    def first_order(self) -> "sympy.Expr":
        """H without its second derivatives: the part that is upwinded. A term that has no value without them goes."""
        if not (zeros := {symbol: 0 * symbol for symbol in self.hessian}):
            return self.value
        if (whole := _if_finite(self.value, zeros)) is not None:
            return whole
        terms = (_if_finite(term, zeros) for term in (self.value.args if self.value.is_Add else ()))
        return sum((term for term in terms if term is not None), 0 * self.t)


def _if_finite(expression: "sympy.Expr", values: "dict[sympy.Symbol, sympy.Expr]") -> "sympy.Expr | None":
    import sympy

    try:
        result = expression.xreplace(values)
    except (ValueError, TypeError):
        return None  # SymPy will not compare with infinity.
    return None if result.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I) else result


def _symbols(*names: str) -> "list[sympy.Symbol]":
    from hjframe.expressions.algebra import variable

    return list(map(variable, names))


@dataclass(frozen=True)
class Stated:
    """A formula's text in a given dimension, with its parameters checked."""

    ndim: int
    text: str
    parameters: Mapping[str, np.ndarray | DataFunction]

    @property
    def formulas(self) -> dict[str, DataFunction]:
        """The parameters that are numbers or expressions, and so become part of H."""
        data = self.parameters.items()
        return {name: each for name, each in data if isinstance(each, DataFunction) and each.tree is not None}

    @property
    def fields(self) -> dict[str, np.ndarray | DataFunction]:
        """The others, by the names of their symbols."""
        return {f"field_{name}": data for name, data in self.parameters.items() if name not in self.formulas}

    def symbolic(self) -> Symbolic:
        names = _variables(self.ndim) | {name: f"field_{name}" for name in self.parameters}
        known = {"kappa": _KAPPA} | names | {name: data.expression for name, data in self.formulas.items()}
        value = _with_curvature(parse(self.text, known, "the Hamiltonian"), self.ndim)
        return Symbolic(self.ndim, value, dict(zip(_symbols(*self.fields), self.fields.values(), strict=True)))


def _with_curvature(value: "sympy.Expr", ndim: int) -> "sympy.Expr":
    """κ = (Δφ - n·φ''n)/|∇φ|. In a term that is κ times a factor, the two |∇φ| cancel, so that a flat φ has a value."""
    import sympy

    if not value.has(kappa := _symbols(_KAPPA)[0]):
        return value
    if ndim > 3:
        raise HJError("kappa needs second derivatives, which have up to three dimensions.")
    p, axes = _symbols(*distinct(momentum_names(ndim))), range(ndim)
    second = [_symbols(*("p" + "".join(sorted("xyz"[i] + "xyz"[j])) for j in axes)) for i in axes]
    squared = sum(q**2 for q in p)
    bend = sum(second[i][i] * p[j] ** 2 - second[i][j] * p[i] * p[j] for i in axes for j in axes) / squared
    if (factor := value.diff(kappa)).has(kappa):
        return value.xreplace({kappa: bend / sympy.sqrt(squared)})
    return value.xreplace({kappa: sympy.S.Zero}) + factor / sympy.sqrt(squared) * bend


def _variables(ndim: int) -> dict[str, str]:
    return coordinate_names(ndim) | momentum_names(ndim) | hessian_names(ndim) | {"t": TIME, "phi": VALUE}


class Formula:
    """H as an expression in p, phi, x, t and named parameters, such as ``Formula("c*abs(px)", c=2)``.

    A parameter is a number, an expression in x and t, a function f(x, y, …[, t]), or an array on the mesh.
    A subclass whose form depends on the dimension overrides `text`, or `symbolic` to work in SymPy.
    """

    parameter_minima: Sequence[tuple[str, float]] = ()
    """Parameters by name, each with the least value that it may have on the mesh."""
    vectors: Sequence[str] = ()
    """The names of vectors whose components are parameters, as "current" is for current0 and current1.

    If those are rasters with axes of their own, they are turned to the mesh's.
    """
    fixed: Sequence[str] = ()
    """Other names that must not be set as attributes, since that would not reach H. No parameter may be."""

    def __init__(self, expression: str = "", /, **parameters: Any) -> None:
        self.expression, self.parameters = expression, parameters

    def __setattr__(self, name: str, value: Any) -> None:
        is_parameter = any(name in (own, own.rstrip("0123456789")) for own in vars(self).get("parameters", ()))
        if is_parameter or name in self.fixed:
            kind = type(self).__name__
            raise HJError(f"The {name} of this {kind} cannot be changed. Make a new {kind} with the other value.")
        super().__setattr__(name, value)

    def text(self, ndim: int) -> str:
        """H in `ndim` dimensions. A subclass overrides this if its formula depends on that."""
        return self.expression

    def symbolic(self, ndim: int) -> Symbolic:
        """H in SymPy. A subclass overrides this to build H, or bounds on its speeds, by itself."""
        return state(self, ndim).symbolic()

    def validate_on_mesh(self, x: tuple[np.ndarray, ...], t: float) -> None:
        """Raise `HJError` if a parameter makes no sense at the mesh's coordinates `x`. A run asks at several times."""

    def __call__(self, p: np.ndarray, x: np.ndarray, t: float, phi: np.ndarray | None = None) -> np.ndarray:
        form = self.symbolic(len(p))
        return _evaluate(form, form.first_order, p, (x, t, phi))

    def gradient(self, p: np.ndarray, x: np.ndarray, t: float, phi: np.ndarray | None = None) -> np.ndarray:
        """∂H/∂p, (d, n)."""
        from hjframe.hamiltonian.calculus import derivative

        form = self.symbolic(len(p))
        return np.stack([_evaluate(form, derivative(form.first_order, q), p, (x, t, phi)) for q in form.p])

    def __repr__(self) -> str:
        shown = [repr(self.expression)] if self.expression else []
        for name, value in self.parameters.items():
            shown.append(f"{name}={brief(value)}")
        return f"{type(self).__name__}({', '.join(shown)})"


def state(formula: Formula, ndim: int) -> Stated:
    parameters = {name: _parameter(name, given, ndim) for name, given in formula.parameters.items()}
    return Stated(ndim, formula.text(ndim), parameters)


def _parameter(name: str, given: Any, ndim: int) -> np.ndarray | DataFunction:
    if name in _variables(ndim) or not name.isidentifier() or keyword.iskeyword(name):
        raise HJError(f"A parameter of the Hamiltonian cannot be called {name!r}. Rename it.")
    return as_data(given, ndim, f"the Hamiltonian's parameter {name!r}")


def _evaluate(form: Symbolic, expression: "sympy.Expr", p: np.ndarray, at: tuple[Any, float, Any]) -> np.ndarray:
    x, t, phi = at
    if phi is None and expression.has(form.phi):
        raise HJError("This Hamiltonian depends on φ. Call it as H(p, x, t, phi).")
    fields = [data(*x, t) if callable(data) else data for data in form.fields.values()]
    function = to_numpy(expression, [*form.p, *form.x, TIME, VALUE, *form.fields])
    return function(*p, *x, t, 0.0 if phi is None else phi, *fields)

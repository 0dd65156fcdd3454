"""SymPy expressions as NumPy functions, by walking the tree: no code is generated and no digit is lost."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from hjframe_geometry.errors import HJError

_Evaluator = Callable[[Sequence[np.ndarray]], Any]

_FOLDS: dict[type, Callable[[Any, Any], Any]] = {
    sympy.Add: np.add,
    sympy.Mul: np.multiply,
    sympy.Min: np.minimum,
    sympy.Max: np.maximum,
    sympy.And: np.logical_and,
    sympy.Or: np.logical_or,
}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS: dict[type, Callable[..., Any]] = {
    **{getattr(sympy, name): getattr(np, name) for name in ("exp", "log", "floor", "sign", *_TRIGONOMETRIC)},
    **{getattr(sympy, "a" + name): getattr(np, "arc" + name) for name in (*_TRIGONOMETRIC, "tan2")},
    sympy.Pow: lambda base, exponent: base**exponent,
    sympy.Abs: np.abs,
    sympy.ceiling: np.ceil,
    sympy.Mod: np.mod,
    sympy.Lt: np.less,
    sympy.Le: np.less_equal,
    sympy.Gt: np.greater,
    sympy.Ge: np.greater_equal,
    sympy.Eq: np.equal,
    sympy.Ne: np.not_equal,
    sympy.Not: np.logical_not,
    # The parser makes none of the rest, but differentiating and substituting do.
    sympy.ITE: np.where,
    sympy.Heaviside: np.heaviside,
    sympy.DiracDelta: lambda value, *order: np.zeros_like(value),
    sympy.re: np.real,
    sympy.im: np.imag,
}


def to_numpy(expression: sympy.Expr, symbols: Sequence[sympy.Symbol]) -> Callable[..., np.ndarray]:
    """A function of one array for each symbol, whose result is a new array of their common shape.

    NumPy's warnings are silenced, since both branches of a ``where`` are computed everywhere. The caller
    checks that the result is finite.
    """
    evaluate = _evaluator(sympy.sympify(expression, strict=True), list(symbols))

    def function(*arguments: Any) -> np.ndarray:
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        result = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
        with np.errstate(all="ignore"):
            result[...] = evaluate(arrays)
        return result

    return function


def _evaluator(node: sympy.Basic, symbols: list[sympy.Symbol]) -> _Evaluator:
    if node.is_Symbol:
        position = symbols.index(node)
        return lambda arrays: arrays[position]
    if node in (sympy.true, sympy.false):
        return lambda arrays: bool(node)
    if node.is_Atom:
        constant = np.float64(float(node) if node.is_extended_real else np.nan)
        return lambda arrays: constant
    if isinstance(node, sympy.Piecewise):
        branches = [(_evaluator(value, symbols), _evaluator(test, symbols)) for value, test in node.args]
        return lambda arrays: np.select(
            [test(arrays) for _, test in branches], [value(arrays) for value, _ in branches], np.nan
        )
    parts = [_evaluator(argument, symbols) for argument in node.args]
    if fold := _FOLDS.get(node.func):
        return lambda arrays: functools.reduce(fold, (part(arrays) for part in parts))
    if function := _FUNCTIONS.get(node.func):
        return lambda arrays: function(*(part(arrays) for part in parts))
    raise HJError(f"Cannot evaluate {node}: {node.func.__name__} is not one of the supported functions.")

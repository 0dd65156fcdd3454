"""Expressions as NumPy functions, by walking the tree: no code is generated and no digit is lost."""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from hjframe.expressions.trees import Tree, as_tree
from hjframe_geometry.errors import HJError

_Evaluator = Callable[[Sequence[np.ndarray]], Any]

_FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "Add": np.add,
    "Mul": np.multiply,
    "Min": np.minimum,
    "Max": np.maximum,
    "And": np.logical_and,
    "Or": np.logical_or,
}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "floor", "sign", *_TRIGONOMETRIC)},
    **{"a" + name: getattr(np, "arc" + name) for name in (*_TRIGONOMETRIC, "tan2")},
    "Pow": lambda base, exponent: base**exponent,
    "Abs": np.abs,
    "ceiling": np.ceil,
    "Mod": np.mod,
    "StrictLessThan": np.less,
    "LessThan": np.less_equal,
    "StrictGreaterThan": np.greater,
    "GreaterThan": np.greater_equal,
    "Equality": np.equal,
    "Unequality": np.not_equal,
    "Not": np.logical_not,
    "ExprCondPair": lambda value, test: (value, test),
    "Piecewise": lambda *pairs: np.select([test for _, test in pairs], [value for value, _ in pairs], np.nan),
    # The parser makes none of the rest, but differentiating and substituting do.
    "ITE": np.where,
    "Heaviside": np.heaviside,
    "DiracDelta": lambda value, *order: np.zeros_like(value),
    "re": np.real,
    "im": np.imag,
    # And `hjframe.hamiltonian.single` makes this.
    "beyond_a_float": lambda value: np.where(np.isfinite(near := np.float32(value)), value - near.astype(float), 0.0),
}
_ON_FLOATS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name) for name in ("exp", "log", "atan2", *_TRIGONOMETRIC)},
    **{"Add": operator.add, "Mul": operator.mul, "Pow": math.pow, "Abs": abs},
}


def to_numpy(expression: Any, variables: Sequence[Any]) -> Callable[..., np.ndarray]:
    """A function of one array for each variable, whose result is a new array of their common shape.

    The expression and the variables are trees, or SymPy's. NumPy's warnings are silenced, since both branches of
    a ``where`` are computed everywhere. The caller checks that the result is finite.
    """
    evaluate = _evaluator(as_tree(expression), list(map(as_tree, variables)))

    def function(*arguments: Any) -> np.ndarray:
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        result = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)))
        with np.errstate(all="ignore"):
            result[...] = evaluate(arrays)
        return result

    return function


def to_scalar(tree: Tree, variables: Sequence[str]) -> Callable[[Sequence[float]], float]:
    """A function of one list of floats, for a single point, where NumPy's overhead would be most of the time.

    It may raise an `ArithmeticError` or a `ValueError` where NumPy gives NaN.
    """
    return _evaluator(tree, list(variables), _ON_FLOATS)  # type: ignore[return-value]


def _evaluator(
    tree: Tree, variables: list[Tree], quicker: Mapping[str, Callable[..., Any]] | None = None
) -> _Evaluator:
    if isinstance(tree, str):
        position = variables.index(tree)
        return lambda arrays: arrays[position]
    if not isinstance(tree, list):
        constant = tree if isinstance(tree, bool) or quicker else np.float64(tree)
        return lambda arrays: constant
    name, parts = tree[0], [_evaluator(argument, variables, quicker) for argument in tree[1:]]
    if quicker and (quick := quicker.get(name)):
        first, *others = parts
        return (
            functools.reduce(functools.partial(_joined, quick), others, first) if others else lambda x: quick(first(x))
        )
    if fold := _FOLDS.get(name):
        return lambda arrays: functools.reduce(fold, (part(arrays) for part in parts))
    if function := _FUNCTIONS.get(name):
        return lambda arrays: function(*(part(arrays) for part in parts))
    raise HJError(f"An expression cannot be evaluated: {name} is not one of the supported functions.")


def _joined(function: Callable[..., Any], left: _Evaluator, right: _Evaluator) -> _Evaluator:
    return lambda arrays: function(left(arrays), right(arrays))

"""The operations that an expression may use, built so that SymPy does bounded work on them.

Left alone, SymPy computes ``9**9**9`` exactly, rewrites ``tan`` as ``cot`` and tries to order the arguments
of ``max``. So functions of variables stay unevaluated, and a number stays exact only while it is small.
"""

import math
from collections.abc import Callable

import sympy

MAX_POWER = 200
MAX_TERMS = 5000
_MAX_EXACT = 10_000


class Refusal(Exception):
    """Why an expression is not accepted, as a sentence that the parser completes."""


def _hypot(*sides: sympy.Expr, evaluate: bool) -> sympy.Expr:
    return sympy.sqrt(sympy.Add(*(side**2 for side in sides)))


def _sqrt(value: sympy.Expr, evaluate: bool) -> sympy.Expr:
    return sympy.sqrt(value)


_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_UNARY = {
    **{name: getattr(sympy, name) for name in ("exp", "log", "floor", "sign", *_INVERSES)},
    **{prefix + name: getattr(sympy, "a" + name) for name in _INVERSES for prefix in ("a", "arc")},
    "abs": sympy.Abs,
    "ceil": sympy.ceiling,
    "sqrt": _sqrt,
}

# Each name with its constructor and its number of arguments; None stands for two or more.
FUNCTIONS: dict[str, tuple[Callable[..., sympy.Expr], int | None]] = {
    **{name: (function, 1) for name, function in _UNARY.items()},
    **dict.fromkeys(("atan2", "arctan2"), (sympy.atan2, 2)),
    **dict.fromkeys(("min", "minimum"), (sympy.Min, None)),
    **dict.fromkeys(("max", "maximum"), (sympy.Max, None)),
    "hypot": (_hypot, None),
}


def variable(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def number(value: float) -> sympy.Expr:
    """A double as a SymPy number, with the 17 digits that survive printing."""
    if not math.isfinite(value):
        raise Refusal("A constant in it is infinite or undefined.")
    if value == int(value) and abs(value) <= _MAX_EXACT:
        return sympy.Integer(int(value))
    return sympy.Float(value, 17)


def apply(function: Callable[..., sympy.Expr], *arguments: sympy.Expr) -> sympy.Expr:
    constant = all(argument.is_Number for argument in arguments)
    return bounded(function(*arguments, evaluate=constant))


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    if base.is_Number and exponent.is_Number:
        try:
            return number(math.pow(base, exponent))
        except OverflowError:
            raise Refusal("A power in it is too large for a floating-point number.") from None
        except ValueError:
            raise Refusal(f"({base})**({exponent}) is not a real number.") from None
    if exponent.is_Number:
        _check_degree(abs(float(exponent)))
        if (2 * float(exponent)).is_integer():
            exponent = sympy.Rational(int(2 * float(exponent)), 2)
    return bounded(base**exponent)


def bounded(expression: sympy.Expr) -> sympy.Expr:
    """`expression` with its constants as real doubles or small fractions, unless it has grown too large."""
    rounded = {}
    for count, node in enumerate(sympy.preorder_traversal(expression)):
        if count > MAX_TERMS:
            raise Refusal(f"It expands to more than {MAX_TERMS} terms. Use a Python function instead.")
        if node.is_Rational and max(abs(node.p), node.q) <= _MAX_EXACT:
            continue
        if isinstance(node, sympy.Expr) and node.is_number:
            rounded[node] = number(_real(node))
    _check_degree(_degree(expression))
    # Rebuilding a function evaluates it, so leave alone the numbers that are doubles already.
    return expression.xreplace({old: new for old, new in rounded.items() if not old.is_Float})


def _real(constant: sympy.Expr) -> float:
    value = constant.evalf(17)
    if value.has(sympy.I):
        raise Refusal("A constant in it is complex, as the root or the logarithm of a negative number is.")
    return float(value) if value.is_Number else math.nan


def _degree(expression: sympy.Basic) -> float:
    """The largest product of nested exponents."""
    if expression.is_Pow and expression.exp.is_Number:
        return max(1.0, abs(float(expression.exp))) * _degree(expression.base)
    return max(map(_degree, expression.args), default=1.0)


def _check_degree(degree: float) -> None:
    if degree > MAX_POWER:
        raise Refusal(f"It has a power of {degree:g}, counting nested ones, and the limit is {MAX_POWER}.")

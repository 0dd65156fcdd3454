"""From text to SymPy through Python's syntax tree. Only the nodes named here pass, and none is run."""

import ast
import math
import threading
import warnings
from collections.abc import Mapping

import sympy

from hjframe.expressions.algebra import FUNCTIONS, Refusal, apply, bounded, number, power, variable
from hjframe_geometry.errors import HJError, choices

MAX_LENGTH = 4000
MAX_DEPTH = 32
# Two threads that both set the filter for warnings aside could leave it so.
_ONE_AT_A_TIME = threading.Lock()

_CONSTANTS = {"pi": number(math.pi), "e": number(math.e)}
_COMPARISONS = {
    ast.Lt: sympy.Lt,
    ast.LtE: sympy.Le,
    ast.Gt: sympy.Gt,
    ast.GtE: sympy.Ge,
    ast.Eq: sympy.Eq,
    ast.NotEq: sympy.Ne,
}


def translate(text: str, names: Mapping[str, str | sympy.Expr], what: str) -> sympy.Expr:
    try:
        return _Translator(names).value(_syntax_tree(text), 0)
    except Refusal as refusal:
        shown = text if len(text) <= 80 else text[:77] + "..."
        raise HJError(f"Cannot read {what}, {shown!r}. {refusal}") from None


def _syntax_tree(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise Refusal(f"It is {len(text)} characters long, and the limit is {MAX_LENGTH}.")
    if not text.strip():
        raise Refusal("It is empty.")
    if "^" in text:
        raise Refusal("Write a power with **, as in x**2, and not with ^.")
    # Lines are joined so that a formula may span several; a comment ends with its own line.
    joined = " ".join(word for line in text.splitlines() for word in line.partition("#")[0].split())
    try:
        with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
            return ast.parse(joined.replace("−", "-"), mode="eval").body
    except (SyntaxError, ValueError) as error:
        cause = str(error.args[0]).partition(". Perhaps")[0]
        raise Refusal(f"It is not a formula ({cause}). Write as in Python: 2*x + sin(y)**2.") from None
    except (RecursionError, MemoryError):
        raise Refusal("It is nested too deeply.") from None


class _Translator:
    def __init__(self, names: Mapping[str, str | sympy.Expr]) -> None:
        self.names = _CONSTANTS | {
            word: variable(each) if isinstance(each, str) else each for word, each in names.items()
        }

    def value(self, node: ast.expr, depth: int) -> sympy.Expr:
        depth = _deeper(depth)
        match node:
            case ast.Constant(int() | float() as constant) if not isinstance(constant, bool):
                return number(float(constant) if abs(constant) < 1e308 else math.inf)
            case ast.Constant(complex()):
                raise Refusal("A constant in it is complex.")
            case ast.Name(name) if name in self.names:
                return self.names[name]
            case ast.Name(name) if name in FUNCTIONS:
                raise Refusal(f"{name} is a function: write {name}(...).")
            case ast.Name(name):
                raise Refusal(f"The name {name!r} means nothing here. {choices(name, self.names)}")
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.value(operand, depth)
            case ast.UnaryOp(ast.USub(), operand):
                return -self.value(operand, depth)
            case ast.BinOp(_, ast.Add() | ast.Sub(), _):
                terms = _chain(node, ast.Add, ast.Sub)
                return bounded(sympy.Add(*(sign * self.value(term, depth) for term, sign in terms)))
            case ast.BinOp(_, ast.Mult() | ast.Div(), _):
                factors = _chain(node, ast.Mult, ast.Div)
                return bounded(sympy.Mul(*(self.value(factor, depth) ** sign for factor, sign in factors)))
            case ast.BinOp(left, ast.Pow(), right):
                return power(self.value(left, depth), self.value(right, depth))
            case ast.BinOp(left, ast.Mod(), right):
                if (divisor := self.value(right, depth)) == 0:
                    raise Refusal("It takes a remainder after division by zero.")
                return apply(sympy.Mod, self.value(left, depth), divisor)
            case ast.Call(ast.Name(name), arguments, []):
                return self.call(name, arguments, depth)
            case ast.Call(ast.Attribute(_, name)) | ast.Attribute(_, name):
                raise Refusal(f"Names take no prefix and have no attributes: write {name} on its own.")
            case ast.Compare() | ast.BoolOp() | ast.IfExp():
                raise Refusal("A condition is not a number: write where(condition, a, b).")
            case ast.BinOp(_, ast.BitAnd() | ast.BitOr(), _):
                raise Refusal("& and | join conditions in brackets: write where((x > 0) & (y > 0), a, b).")
            case ast.Tuple():
                raise Refusal("It has a stray comma. Write decimals with a point.")
        raise Refusal("It may hold only numbers, names, + - * / ** % and calls such as sin(x).")

    def call(self, name: str, arguments: list[ast.expr], depth: int) -> sympy.Expr:
        if name == "where":
            return self.where(arguments, depth)
        if name not in FUNCTIONS:
            raise Refusal(f"There is no function {name!r}. {choices(name, [*FUNCTIONS, 'where'])}")
        function, count = FUNCTIONS[name]
        if len(arguments) != (count or max(2, len(arguments))):
            raise Refusal(f"{name} takes {count or '2 or more'} argument(s), not {len(arguments)}.")
        return apply(function, *(self.value(argument, depth) for argument in arguments))

    def where(self, arguments: list[ast.expr], depth: int) -> sympy.Expr:
        if len(arguments) != 3:
            raise Refusal("where takes 3 arguments: where(condition, a, b).")
        condition = self.condition(arguments[0], depth)
        if condition.has(sympy.Piecewise):
            raise Refusal("A condition cannot hold another where. Join conditions with and, or, not.")
        chosen, otherwise = (self.value(argument, depth) for argument in arguments[1:])
        if condition in (sympy.true, sympy.false):
            return chosen if condition else otherwise
        return bounded(sympy.Piecewise((chosen, condition), (otherwise, True), evaluate=False))

    def condition(self, node: ast.expr, depth: int) -> sympy.Basic:
        depth = _deeper(depth)
        match node:
            case ast.Compare(first, operators, others) if all(type(op) in _COMPARISONS for op in operators):
                sides = [self.value(side, depth) for side in (first, *others)]
                links = zip(operators, sides, sides[1:], strict=False)
                return sympy.And(
                    *(_COMPARISONS[type(op)](a, b, evaluate=a.is_Number and b.is_Number) for op, a, b in links)
                )
            case ast.BoolOp(operator, parts):
                join = sympy.And if isinstance(operator, ast.And) else sympy.Or
                return join(*(self.condition(part, depth) for part in parts))
            case ast.BinOp(left, ast.BitAnd() | ast.BitOr() as bitwise, right):
                join = sympy.And if isinstance(bitwise, ast.BitAnd) else sympy.Or
                return join(self.condition(left, depth), self.condition(right, depth))
            case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
                return sympy.Not(self.condition(operand, depth))
        raise Refusal("The first argument of where must be a comparison, such as x > 0.")


def _deeper(depth: int) -> int:
    if depth >= MAX_DEPTH:
        raise Refusal(f"It is nested too deeply: the limit is {MAX_DEPTH} levels.")
    return depth + 1


def _chain(node: ast.expr, direct: type, inverse: type) -> list[tuple[ast.expr, int]]:
    """The operands of ``a + b - c`` or ``a * b / c``, each with ±1, so that a long sum is one level."""
    operands = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, direct | inverse):
        operands.append((node.right, 1 if isinstance(node.op, direct) else -1))
        node = node.left
    return [(node, 1), *reversed(operands)]

"""Functions that are written for `hjframe.kernels`, printed as C++ in which a vector has one lane.

Each becomes a template, so the compiler infers the types as Numba does. What they are made of is in `lanes.cuh`.
"""

import ast
import builtins
import inspect
import itertools
import math
import textwrap
from collections import ChainMap
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from hjframe import kernels
from hjframe.kernels import access, active, circular, lanes
from hjframe_geometry import HJError

_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.BitAnd: "&", ast.BitOr: "|", ast.RShift: ">>"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.And: "&&", ast.Or: "||", ast.USub: "-", ast.UAdd: "+", ast.Not: "!", ast.Invert: "!"},
}
_AS_CALLS: dict[type, str] = {ast.Div: "divide", ast.Pow: "power"}
_MATHS = "exp log pow atan2 sqrt floor ceil sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh"
_PRIMITIVES: dict[Any, str] = {
    **{getattr(math, name): name for name in _MATHS.split()},
    **{getattr(kernels, name): name for name in ("load", "store", "where", "sqrt", "minimum", "maximum")},
    **{kernels.row: "load", kernels.put: "store", access.fetch: "fetch", access.look_up: "look_up"},
    **{kernels.splat: "real", kernels.largest: "real", float: "real", kernels.any_lane: "bool", abs: "fabs"},
    **{lanes.raised: "maximum", lanes.lowered: "minimum", max: "maximum", min: "minimum"},
    **{int: "int", np.uint64: "int", np.float64: "double", circular.sin: "sin", circular.cos: "cos"},
}
_HINTS = kernels.prefetch, active.fetch_ahead
TINY = {"float32": 1e-18, "float64": 0.0}
"""A smaller constant is there to keep a quotient finite. It is raised to this, whose square a float still holds."""


class Translation:
    """The functions so far, each after those that it calls. The C++ has its own of those that are `provided`."""

    def __init__(self, dtype: str, provided: Mapping[Any, str]) -> None:
        self.tiny, self.definitions = TINY[dtype], list[str]()
        self._names = _PRIMITIVES | dict(provided)

    def add(self, function: Any, name: str | None = None) -> str:
        """Returns its name in C++."""
        if function not in self._names:
            plain = inspect.unwrap(function)
            try:
                (definition,) = ast.parse(textwrap.dedent(inspect.getsource(plain))).body
            except (OSError, TypeError):
                raise HJError(f"device='gpu' has no source for {getattr(plain, '__name__', plain)}.") from None
            self._names[function] = name = name or f"{plain.__name__.strip('_')}_{len(self._names)}"
            self._define(name, definition, ChainMap(dict(inspect.getclosurevars(plain).nonlocals), plain.__globals__))
        return self._names[function]

    def add_generated(self, source: str, name: str) -> None:
        """The function that ends a module from `hjframe.hamiltonian.source`. Numba does not get to compile it."""
        module, namespace = ast.parse(source), dict[str, Any]()
        definition = module.body.pop()
        exec(compile(module, name, "exec"), namespace)
        self._define(name, definition, namespace)

    def _define(self, name: str, definition: Any, namespace: Mapping[str, Any]) -> None:
        arguments = [each.arg for each in definition.args.args]
        body = _Function(self, definition.name, namespace).block(definition.body, arguments)
        kinds = ", ".join(f"class T{k}" for k in range(len(arguments)))
        signature = ", ".join(f"T{k} {each}_" for k, each in enumerate(arguments))
        self.definitions.append("\n".join([f"template <{kinds}>", f"INLINE auto {name}({signature}) {{", *body, "}"]))

    def constant(self, value: Any) -> str:
        if isinstance(value, np.ndarray):
            name, entries = f"table_{len(self.definitions)}", ", ".join(map(self.constant, 1.0 * value.ravel()))
            self.definitions.append(f"__device__ const real {name}[] = {{{entries}}};")
            return name
        if isinstance(value, int):
            return str(value).lower()
        if not math.isfinite(value):
            return "NOT_A_NUMBER" if math.isnan(value) else f"({'-' * (value < 0)}INFINITE)"
        return f"real({math.copysign(max(abs(value), self.tiny), value) if value else 0.0!r})"


class _Function:
    """The body of one. A variable's name ends with an underscore, so that none is a word of C++."""

    def __init__(self, translation: Translation, name: str, namespace: Mapping[str, Any]) -> None:
        self._translation, self._name, self._globals = translation, name, {**vars(builtins), **namespace}
        self._visible, self._count = set[str](), 0

    def block(self, statements: list[ast.stmt], given: list[str] | None = None) -> list[str]:
        outer, self._visible = self._visible, self._visible | set(given or ())
        lines = [f"  {line}" for statement in statements for line in self._statement(statement)]
        self._visible = outer
        return lines

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Expr(ast.Constant()):
                return []
            case ast.Expr(ast.Call(function)) if self._global(function) in _HINTS:
                return []
            case ast.Expr(value):
                return [f"{self._text(value)};"]
            case ast.Return(value):
                return [f"return {self._text(value) if value else ''};"]
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
                # All of the right side is worked out before any of the left changes.
                lines, names = zip(*map(self._temporary, values), strict=True)
                return [*itertools.chain(*lines), *map(self._assign, targets, names)]
            case ast.Assign([ast.Tuple(targets)], value):
                first, name = self._temporary(value)
                return first + [self._assign(target, f"{name}[{k}]") for k, target in enumerate(targets)]
            case ast.Assign(targets, value):
                first, name = self._temporary(value) if self._rows(value) or targets[1:] else ([], self._text(value))
                return first + [self._assign(target, name) for target in targets]
            case ast.AugAssign(target, operator, value):
                return [self._assign(target, self._text(ast.BinOp(target, operator, value)))]
            case ast.If(test, body, otherwise):
                rest = ["} else {", *self.block(otherwise)] if otherwise else []
                return [f"if ({self._text(test)}) {{", *self.block(body), *rest, "}"]
            case ast.For(ast.Name(index), ast.Call(ast.Name("range"), limits), body, []):
                start, stop, step = [*["0"] * (len(limits) == 1), *map(self._text, limits), "1"][:3]
                goes_on = f"{step} > 0 ? {index}_ < stop : {index}_ > stop"
                head = f"for (int {index}_ = {start}, stop = {stop}; {goes_on}; {index}_ += {step}) {{"
                return [head, *self.block(body, [index]), "}"]
            case ast.For(
                ast.Tuple([ast.Name(index), ast.Name(item)]), ast.Call(ast.Name("enumerate"), [row]), body, []
            ):
                first, name = self._temporary(row, "auto&&")
                head = f"for (int {index}_ = 0; {index}_ < sizeof({name}) / sizeof({name}[0]); {index}_++) {{"
                return [*first, head, f"  auto {item}_ = {name}[{index}_];", *self.block(body, [index, item]), "}"]
        raise self._refusal(node)

    def _temporary(self, value: ast.expr, kind: str = "auto") -> tuple[list[str], str]:
        self._count += 1
        name, rows = f"t{self._count}", self._rows(value)
        return [f"real {name}[{rows}];" if rows else f"{kind} {name} = {self._text(value)};"], name

    def _rows(self, node: ast.expr) -> str:
        """How many it makes room for on the stack, if any."""
        is_room = isinstance(node, ast.Call) and self._global(node.func) is kernels.stack_rows
        return self._text(node.args[0]) if isinstance(node, ast.Call) and is_room else ""

    def _assign(self, target: ast.expr, text: str) -> str:
        if isinstance(target, ast.Name) and target.id not in self._visible:
            self._visible.add(target.id)
            return f"auto {target.id}_ = {text};"
        return f"assign({self._text(target)}, {text});"

    def _text(self, node: ast.expr) -> str:
        text = self._text
        match node:
            case ast.Name(name) if name in self._visible:
                return f"{name}_"
            case ast.Name("WIDTH"):
                return "1"
            case ast.Constant(int() | float() as value):
                return self._translation.constant(value)
            case ast.Name() | ast.Attribute() if isinstance(known := self._global(node), int | float | np.ndarray):
                return self._translation.constant(known)
            case ast.Attribute(owner, name):
                return f"{text(owner)}.{name}"
            case ast.Subscript(array, ast.Slice(ast.expr() as start, None, None)):
                return f"({text(array)} + {text(start)})"
            case ast.Subscript(array, index) if not isinstance(index, ast.UnaryOp | ast.Tuple):
                return f"{text(array)}[{text(index)}]"
            case ast.Tuple(items):
                return f"Reals<{len(items)}>{{{{{', '.join(f'real({text(item)})' for item in items)}}}}}"
            case ast.IfExp(test, chosen, otherwise):
                return f"({text(test)} ? {text(chosen)} : {text(otherwise)})"
            case ast.UnaryOp(operator, operand):
                return f"({_OPERATORS[type(operator)]}{text(operand)})"
            case ast.BoolOp(operator, operands):
                return f"({f' {_OPERATORS[type(operator)]} '.join(map(text, operands))})"
            case ast.BinOp(left, operator, right) if type(operator) in _AS_CALLS:
                return f"{_AS_CALLS[type(operator)]}({text(left)}, {text(right)})"
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if type(sign) in _OPERATORS:
                return f"({text(left)} {_OPERATORS[type(sign)]} {text(right)})"
            case ast.Call(function, [address, ast.Tuple(arguments)]) if self._global(function) is kernels.call:
                return f"{text(address)}({', '.join(map(text, arguments))})"
            case ast.Call(function, arguments, []) if callable(known := self._global(function)):
                return f"{self._translation.add(known)}({', '.join(map(text, arguments))})"
        raise self._refusal(node)

    def _global(self, node: ast.expr) -> Any:
        """What a name stands for, if that is not a variable."""
        match node:
            case ast.Name(name) if name not in self._visible:
                return self._globals.get(name)
            case ast.Attribute(owner, name) if isinstance(module := self._global(owner), ModuleType):
                return getattr(module, name, None)
        return None

    def _refusal(self, node: ast.AST) -> HJError:
        text = ast.unparse(node).splitlines()[0]
        return HJError(f"device='gpu' cannot print `{text}`, in the function {self._name}, as CUDA C++.")

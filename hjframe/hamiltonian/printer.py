"""SymPy expressions as the statements of a kernel on `Lanes`.

Only what depends on φ, or on both place and time, is printed. What depends on place alone becomes a field that
is computed once, and numbers and functions of time are passed in. So sin(x) costs a load, and Hamiltonians that
differ only in their coefficients share one compiled kernel. No text of the user's reaches the source.
"""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import sympy
from sympy.logic.boolalg import BooleanFunction

from hjframe.expressions import TIME
from hjframe.expressions.algebra import variable
from hjframe_geometry import HJError

_FOLDS = {
    sympy.Add: "({} + {})",
    sympy.Mul: "({} * {})",
    sympy.Min: "minimum({}, {})",
    sympy.Max: "maximum({}, {})",
    sympy.And: "({} & {})",
    sympy.Or: "({} | {})",
}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS = {
    **{getattr(sympy, name): f"math.{name}({{}})" for name in ("exp", "log", "floor", *_TRIGONOMETRIC)},
    **{getattr(sympy, f"a{name}"): f"math.a{name}({{}})" for name in _TRIGONOMETRIC},
    sympy.sin: "sin({})",
    sympy.cos: "cos({})",
    sympy.atan2: "math.atan2({}, {})",
    sympy.Pow: "math.pow({}, {})",
    sympy.ceiling: "math.ceil({})",
    sympy.Abs: "abs({})",
    sympy.sign: "where({0} > 0.0, 1.0, where({0} < 0.0, -1.0, 0.0 * {0}))",
    sympy.Mod: "{0} - {1} * math.floor({0} / {1})",
    sympy.Lt: "{} < {}",
    sympy.Le: "{} <= {}",
    sympy.Gt: "{} > {}",
    sympy.Ge: "{} >= {}",
    sympy.Eq: "{} == {}",
    sympy.Ne: "{} != {}",
    sympy.Not: "~{}",
    sympy.ITE: "({0} & {1}) | (~{0} & {2})",
}


def is_condition(node: sympy.Basic) -> bool:
    return node.is_Relational or isinstance(node, BooleanFunction)


class Access(NamedTuple):
    """How a kind of kernel reads."""

    field: str
    """The field in a given row."""
    node: str
    """The nodes' numbers, given the number that is named here."""
    needs: str
    along: str = ""
    """Their index along a given axis, if the kernel is handed that."""


class Printer:
    """`fixed` are the symbols that depend on place alone, and `moving` those that depend on time too.

    A function of one of the coordinates `tabled` is read from a table.
    """

    def __init__(
        self,
        fixed: Iterable[sympy.Symbol],
        moving: Iterable[sympy.Symbol],
        access: Access,
        tabled: Sequence[sympy.Symbol] = (),
    ) -> None:
        self.fields: list[sympy.Expr] = []
        self.numbers: list[sympy.Expr] = []
        self.tables: list[sympy.Expr] = []
        self._fixed, self._moving = set(fixed), set(moving)
        self._tabled, self._count = list(tabled), 0
        self._lines: list[str] = []
        self.begin(access)

    def begin(self, access: Access) -> "Printer":
        """A kernel, which shares the fields, the numbers and the tables of any before it."""
        self._access, self._names = access, dict[sympy.Basic, str]()
        return self

    def block(self, results: Mapping[str, sympy.Expr], variables: Mapping[sympy.Symbol, str]) -> list[str]:
        """Statements that assign `results`. What an earlier block found without its variables is reused."""
        self._names = {key: name for key, name in self._names.items() if not key.free_symbols & set(variables)}
        self._names.update(variables)
        self._lines = []
        for target, expression in results.items():
            self._lines.append(f"{target} = {self._name(sympy.sympify(expression))}")
        return self._lines

    def _name(self, node: sympy.Basic) -> str:
        if node not in self._names:
            self._names[node] = self._assign(self._text(node))
        return self._names[node]

    def _assign(self, text: str) -> str:
        self._count += 1
        self._lines.append(f"v{self._count} = {text}")
        return f"v{self._count}"

    def _store(self, node: sympy.Basic) -> list[sympy.Expr] | None:
        """Where `node` is kept if it is computed outside the kernel."""
        if is_condition(node):
            return None
        if node.free_symbols <= {variable(TIME)}:
            return self.numbers
        if isinstance(node, sympy.Abs):
            # H mostly reads the same field with its sign, and a second one would cost more to read than this to do.
            return None
        if node.free_symbols <= set(self._tabled) and len(node.free_symbols) == 1:
            return self.tables
        if node.free_symbols <= set(self._tabled) and (node.func in _FOLDS or (node.is_Pow and node.exp.is_Integer)):
            return None
        return self.fields if node.free_symbols <= self._fixed or node in self._moving else None

    def _text(self, node: sympy.Basic) -> str:
        if node in (sympy.true, sympy.false):
            return f"splat(0.0) {'==' if node else '!='} 0.0"
        if (store := self._store(node)) is self.fields:
            # H and its speeds have many multiples of one field, and reading another costs more than a product.
            factor, rest = node.as_coeff_Mul()
            if factor != 1:
                return f"{self._name(factor)} * {self._name(rest)}"
            if -node in self.fields:
                return f"-{self._name(-node)}"
        if store is not None:
            return self._read(node, store)
        if isinstance(node, sympy.Piecewise):
            text = "math.nan"
            for value, test in reversed(node.args):
                chosen = self._name(value)
                text = chosen if test == sympy.true else f"where({self._name(test)}, {chosen}, {text})"
            return text
        if node.is_Pow and (2 * node.exp).is_Integer:
            return self._power(node.base, node.exp)
        if node.func in _FOLDS:
            return functools.reduce(_FOLDS[node.func].format, map(self._name, self._grouped(node)))
        if node.func in _FUNCTIONS:
            return _FUNCTIONS[node.func].format(*map(self._name, node.args))
        raise HJError(f"The Hamiltonian cannot be compiled: {node.func.__name__} is not supported.")

    def _read(self, node: sympy.Basic, store: list[sympy.Expr]) -> str:
        store += [node] * (store is self.numbers or node not in store)
        slot = len(store) - 1 if store is self.numbers else store.index(node)
        if store is self.tables:
            return f"look_up(numbers, {self._number(f'table{slot}')} + {self._index(*node.free_symbols)})"
        return f"splat(numbers[{slot}])" if store is self.numbers else self._access.field.format(slot)

    def _number(self, name: str) -> str:
        self.numbers.append(sympy.Symbol(name))
        return f"numbers[{len(self.numbers) - 1}]"

    def _index(self, coordinate: sympy.Symbol) -> str:
        """The nodes' index along its axis."""
        axis = self._tabled.index(coordinate)
        if self._access.along:
            return self._access.along.format(axis)
        node, index = sympy.Symbol("the node"), sympy.Symbol(f"the index {axis}")
        if node not in self._names:
            self._names[node] = self._assign(self._access.node.format(self._number(self._access.needs)))
        if index not in self._names:
            layout = (self._number(f"{name}{axis}") for name in ("per_stride", "count", "per_count"))
            self._names[index] = self._assign(f"index_along({self._names[node]}, {', '.join(layout)})")
        return self._names[index]

    def _grouped(self, node: sympy.Basic) -> list[sympy.Basic]:
        """The operands, with those of a sum or product that depend on place alone made into one."""
        if not (node.is_Add or node.is_Mul) or node.free_symbols <= self._fixed:
            return list(node.args)
        placed = [part for part in node.args if part.free_symbols and part.free_symbols <= self._fixed]
        if placed and node.is_Add and node.has(variable(TIME)):
            # An origin that is far away cancels on the host, where the numbers are doubles.
            placed += [part for part in node.args if part.is_number]
        return [part for part in node.args if part not in placed] + ([node.func(*placed)] if placed else [])

    def _power(self, base: sympy.Expr, exponent: sympy.Rational) -> str:
        if exponent < 0:
            return f"1.0 / {self._name(sympy.Pow(base, -exponent, evaluate=False))}"
        if exponent == sympy.S.Half:
            return f"sqrt({self._name(base)})"
        if exponent == 1:
            return self._name(base)
        part = exponent // 2 if exponent.is_Integer else sympy.floor(exponent)
        return " * ".join(self._name(sympy.Pow(base, e, evaluate=False)) for e in (part, exponent - part))

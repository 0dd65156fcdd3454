"""Statements for a kernel in float32, which works in doubles wherever a float would lose the result.

That is so in a coefficient of both place and time and in a sum over several axes, whose terms may be far from their
origins, and in a root or a quotient of high powers of the slopes, which leave a float's range. What it reads is then
the sum of two floats.
A condition on place alone, or on time alone, is decided on the host.
"""

import sympy

from hjframe.expressions import TIME
from hjframe.expressions.algebra import variable
from hjframe.hamiltonian.printer import Printer, is_condition

_REST = sympy.Function("beyond_a_float")


class SinglePrinter(Printer):
    _floats: dict[sympy.Basic, str] | None = None
    """While doubles are being printed, the names of the floats."""

    def _name(self, node: sympy.Basic) -> str:
        if self._floats is None and node not in self._names and self._needs_doubles(node):
            floats = self._floats = self._names
            self._names = {}
            name = super()._name(node)
            self._names, self._floats = floats, None
            floats[node] = name if is_condition(node) else self._assign(f"splat({name})")
        return super()._name(node)

    def _needs_doubles(self, node: sympy.Basic) -> bool:
        time, symbols = variable(TIME), node.free_symbols
        if symbols <= self._fixed | {time}:
            return len(symbols) > 1 and (time in symbols or (node.is_Add and self._store(node) is None))
        roots = (each for each in node.atoms(sympy.Pow) if not (each.exp.is_Integer and each.exp > 0))
        return any(max(self._degree(each), self._degree(each.base)) > 2 for each in roots)

    def _degree(self, node: sympy.Basic) -> float:
        """In the variables, and whatever its sign."""
        if node.free_symbols <= self._fixed | self._moving | {variable(TIME)}:
            return 0
        if node.is_Pow and node.exp.is_number:
            return abs(float(node.exp)) * self._degree(node.base)
        degrees = [self._degree(each) for each in node.args]
        return sum(degrees) if node.is_Mul else max(degrees, default=1)

    def _text(self, node: sympy.Basic) -> str:
        if is_condition(node) and self._store(flag := sympy.Piecewise((1, node), (0, True))) is not None:
            return f"{self._name(flag)} > 0.5"
        if self._floats is not None and (store := self._store(node)) is not None:
            rest = "0.0" if node in self._moving else self._read(_REST(node), store)
            return f"np.float64({self._read(node, store)}) + {rest}"
        if self._floats is not None and node.is_Symbol:
            return f"np.float64({self._floats[node]})"
        return super()._text(node)

"""NumPy code as the statements of a kernel: it is run once, on stand-ins for arrays that note what is done to them.

So one function serves both a NumPy Hamiltonian and a compiled one.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

VALUE, GRADIENT = "H", "∂H"
"""Templates that stand for H at the operands, and for ∂H/∂p, with the axis appended."""

_NUMBERS = {
    np.add: "{} + {}",
    np.subtract: "{} - {}",
    np.multiply: "{} * {}",
    np.divide: "{} / {}",
    np.negative: "-{}",
    np.positive: "{}",
    np.absolute: "abs({})",
    np.sqrt: "sqrt({})",
    np.square: "{0} * {0}",
    np.minimum: "minimum({}, {})",
    np.maximum: "maximum({}, {})",
    np.sign: "where({0} > 0.0, 1.0, where({0} < 0.0, -1.0, 0.0))",
}
_COMPARISONS = {
    np.less: "{} < {}",
    np.less_equal: "{} <= {}",
    np.greater: "{} > {}",
    np.greater_equal: "{} >= {}",
    np.equal: "{} == {}",
    np.not_equal: "{} != {}",
}
_LOGIC = {np.bitwise_and: "{} & {}", np.bitwise_or: "{} | {}", np.invert: "~{}"}


class Operation(NamedTuple):
    target: str
    template: str
    operands: list[str]


class Trace:
    """The operations so far. Their results have names that begin with `prefix`."""

    def __init__(self, prefix: str) -> None:
        self.operations: list[Operation] = []
        self._prefix, self._masks = prefix, set[str]()

    def variable(self, names: str | list[str]) -> "Traced":
        """What stands for (n,), or for (d, n) with a name for each row."""
        return Traced(self, np.array(names, object)[..., None])

    def apply(self, template: str, *operands: Any, masks: int = 0, gives_mask: bool = False) -> "Traced":
        """To each entry. The first `masks` operands are masks, and the rest numbers."""

        def note(*given: Any) -> str:
            names = [self._operand(each, as_mask=place < masks) for place, each in enumerate(given)]
            target = f"{self._prefix}{len(self.operations)}"
            self.operations.append(Operation(target, template, names))
            self._masks |= {target} if gives_mask else set()
            return target

        return Traced(self, np.asarray(np.frompyfunc(note, len(operands), 1)(*map(_entries, operands)), object))

    def _operand(self, given: Any, as_mask: bool) -> str:
        if not isinstance(given, str):
            given = f"splat({float(given)!r})" if math.isfinite(given) else f"splat({np.sign(given)} * math.inf)"
        if as_mask == (given in self._masks):
            return given
        return f"({given} != 0.0)" if as_mask else f"where({given}, 1.0, 0.0)"


def _entries(operand: Any) -> np.ndarray:
    return operand.names if isinstance(operand, Traced) else np.asarray(operand, float).astype(object)


class Traced(NDArrayOperatorsMixin):
    """An array of the kernel's variables. Its last axis, which stands for the nodes, has one entry."""

    def __init__(self, trace: Trace, names: np.ndarray) -> None:
        self.trace, self.names = trace, names

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator["Traced"]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, rows: Any) -> "Traced":
        return Traced(self.trace, np.asarray(self.names[rows], object))

    def __bool__(self) -> bool:
        raise TypeError("it branches on a slope, where numpy.where is needed")

    def __array__(self, *unused: Any, **more: Any) -> np.ndarray:
        raise TypeError("it makes an array of slopes in another way than by numpy.stack")

    def sum(self, axis: int) -> "Traced":
        return np.add.reduce(self, axis)

    def prod(self, axis: int) -> "Traced":
        return np.multiply.reduce(self, axis)

    def max(self, axis: int) -> "Traced":
        return np.maximum.reduce(self, axis)

    def min(self, axis: int) -> "Traced":
        return np.minimum.reduce(self, axis)

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> "Traced":
        if method == "reduce":
            if options.get("axis", 0) != 0 or self.names.ndim < 2:
                raise TypeError("it reduces over another axis than the first, or over the nodes")
            return functools.reduce(function, self)
        if method != "__call__" or options.keys() - {"out"}:
            raise TypeError(f"it calls numpy.{function.__name__} in a way that is not supported")
        result = self._elementwise(function, operands)
        if "out" not in options:
            return result
        options["out"][0].names[...] = result.names
        return options["out"][0]

    def _elementwise(self, function: Any, operands: Sequence[Any]) -> "Traced":
        if function is np.power and isinstance(operands[1], int | float) and operands[1] == 2:
            function, operands = np.square, operands[:1]
        if function in _NUMBERS:
            return self.trace.apply(_NUMBERS[function], *operands)
        if function in _COMPARISONS:
            return self.trace.apply(_COMPARISONS[function], *operands, gives_mask=True)
        if function in _LOGIC:
            return self.trace.apply(_LOGIC[function], *operands, masks=2, gives_mask=True)
        raise TypeError(f"it calls numpy.{function.__name__}")

    def __array_function__(self, function: Any, kinds: Any, arguments: Any, options: Any) -> "Traced":
        if function not in _FUNCTIONS:
            raise TypeError(f"it calls numpy.{function.__name__}")
        return _FUNCTIONS[function](self.trace, *arguments, **options)


_FUNCTIONS: dict[Any, Any] = {
    np.where: lambda trace, *operands: trace.apply("where({}, {}, {})", *operands, masks=1),
    np.stack: lambda trace, rows: Traced(trace, np.stack([_entries(row) for row in rows])),
    np.clip: lambda trace, values, low, high: np.minimum(np.maximum(values, low), high),
    np.zeros_like: lambda trace, values: trace.apply("{}", np.zeros(values.names.shape)),
    np.sum: lambda trace, values, axis: values.sum(axis),
    np.prod: lambda trace, values, axis: values.prod(axis),
}


class TracedHamiltonian:
    """What stands for a `hjframe.plugin.FrozenHamiltonian`."""

    def __init__(self, trace: Trace, ndim: int) -> None:
        self._trace, self.shape = trace, (ndim, 1)
        self.speeds = trace.variable([f"a{axis}" for axis in range(ndim)])

    def __call__(self, p: Sequence[Any]) -> Traced:
        return self._trace.apply(VALUE, *self._rows(p))

    def gradient(self, p: Sequence[Any]) -> Any:
        parts: list[Any] = [self._trace.apply(f"{GRADIENT}{axis}", *self._rows(p)) for axis in range(self.shape[0])]
        return np.stack(parts)

    def _rows(self, p: Sequence[Any]) -> list[Any]:
        if len(p) != self.shape[0]:
            raise TypeError(f"it gives H {len(p)} slopes in {self.shape[0]} dimensions")
        return list(p)


def trace_flux(flux: Any, ndim: int) -> list[Operation]:
    """From left0, right0, … and the speeds a0, … to Ĥ, which is the result of the last operation."""
    trace = Trace("f")
    left, right = (trace.variable([f"{side}{axis}" for axis in range(ndim)]) for side in ("left", "right"))
    result = flux(TracedHamiltonian(trace, ndim), left, right)
    if not isinstance(result, Traced) or result.names.shape != (1,):
        raise TypeError("it does not give one value for each node")
    trace.apply("{}", result)
    return trace.operations

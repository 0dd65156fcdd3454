"""Data that depends on place and perhaps time, whichever way the user gave it."""

import contextlib
import inspect
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from hjframe.expressions.algebra import number
from hjframe.expressions.evaluation import to_numpy
from hjframe.expressions.parser import parse
from hjframe.expressions.symbols import TIME, coordinate_names, normal_names
from hjframe_geometry.errors import HJError


@dataclass(frozen=True)
class DataFunction:
    """Called as ``f(*coordinates[, t][, *normal])``, it gives a new, finite array of the arguments' shape."""

    evaluate: Callable[..., Any]
    ndim: int
    what: str
    time: bool
    steady: bool
    """True when it is known not to depend on t."""
    expression: sympy.Expr | None
    """The formula, unless a Python function was given."""

    def __call__(self, *arguments: Any) -> np.ndarray:
        shape = np.broadcast_shapes(*map(np.shape, arguments))
        with np.errstate(all="ignore"):
            result = np.ma.asarray(self.evaluate(*arguments))
        if result.dtype.kind not in "biuf":
            raise HJError(f"Expected real numbers for {self.what}, but its function gave {result.dtype}.")
        if result.ndim and result.shape != shape:
            raise HJError(
                f"The function for {self.what} gave the shape {result.shape} for arguments of shape {shape}. "
                "Return one value for each point."
            )
        values = np.empty(shape)
        values[...] = np.ma.filled(result.astype(float, copy=False), np.nan)
        if not np.isfinite(values).all():
            index = tuple(np.argwhere(~np.isfinite(values))[0])
            at = [f"{np.broadcast_to(argument, shape)[index]:.6g}" for argument in arguments]
            when = f", t = {at[self.ndim]}" if self.time else ""
            raise HJError(
                f"The value of {self.what} is {values[index]} at ({', '.join(at[: self.ndim])}){when}. "
                "It must be finite: look for a division by zero, or a root or logarithm of a negative number."
            )
        return values


def as_function(value: Any, ndim: int, what: str, *, time: bool = False, normals: bool = False) -> DataFunction:
    """A number, an expression or a Python function as a `DataFunction`.

    A Python function is ``f(x, y, …)`` or, with `time`, perhaps ``f(x, y, …, t)``. With `normals`, it gets
    the normal's components in the parameters that it names ``nx``, ``ny``, ``nz``. Its arrays all have one
    shape, but a single time stays a float.
    """
    if callable(value):
        evaluate, steady = _adapt(value, ndim, what, time, normals)
        return DataFunction(evaluate, ndim, what, time, steady, None)
    names = coordinate_names(ndim) | ({"t": TIME} if time else {}) | (normal_names(ndim) if normals else {})
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        expression = parse(value, names, what)
    elif isinstance(value, numbers.Real) and np.isfinite(float(value)):
        expression = number(float(value))
    else:
        given = repr(value) if np.isscalar(value) or value is None else f"a {type(value).__name__}"
        raise HJError(f"Give a finite number, an expression or a function for {what}, not {given}.")
    evaluate = to_numpy(expression, list(dict.fromkeys(names.values())))
    return DataFunction(evaluate, ndim, what, time, not expression.has(TIME), expression)


def _adapt(
    function: Callable[..., Any], ndim: int, what: str, time: bool, normals: bool
) -> tuple[Callable[..., Any], bool]:
    """`function` behind the full list of arguments, and whether it does without the time."""
    signature = _signature(function, ndim)
    parameters = signature.parameters
    axes = {name: int(symbol.name[1:]) for name, symbol in normal_names(ndim).items()} if normals else {}
    axes = {name: axis for name, axis in axes.items() if name in parameters}

    def accepts(count: int, *keywords: str) -> bool:
        try:
            signature.bind(*range(count), **dict.fromkeys([*axes, *keywords]))
        except TypeError:
            return False
        return True

    variadic = any(p.kind is p.VAR_POSITIONAL for p in parameters.values())
    by_name = time and "t" in parameters and accepts(ndim, "t")
    # A further parameter that has a default, as in f(x, y, radius=1), is not the time.
    by_position = time and not by_name and accepts(ndim + 1) and (variadic or not accepts(ndim))
    if not (by_name or by_position or accepts(ndim)) or ("t" in list(parameters)[:ndim] and not variadic):
        expected = ", ".join("xyz"[:ndim] if ndim <= 3 else (f"x{axis}" for axis in range(ndim)))
        raise HJError(
            f"The function for {what} takes {signature}. "
            f"It must take ({expected})" + (f" or ({expected}, t)." if time else ".")
        )

    def evaluate(*arguments: Any) -> Any:
        shape = np.broadcast_shapes(*map(np.shape, arguments))

        def full(argument: Any) -> np.ndarray:
            # A copy, because a function that writes to its argument must not move the mesh.
            return np.array(np.broadcast_to(argument, shape), dtype=float)

        positional: list[Any] = [full(argument) for argument in arguments[:ndim]]
        keywords: dict[str, Any] = {name: full(arguments[ndim + time + axis]) for name, axis in axes.items()}
        if by_name or by_position:
            t = full(arguments[ndim]) if np.ndim(arguments[ndim]) else float(arguments[ndim])
            if by_name:
                keywords["t"] = t
            else:
                positional.append(t)
        return function(*positional, **keywords)

    return evaluate, not (by_name or by_position)


def _signature(function: Callable[..., Any], ndim: int) -> inspect.Signature:
    """The signature; that of a compiled function which has none is taken to be the coordinates."""
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    if isinstance(function, np.ufunc):
        ndim = function.nin
    else:
        with contextlib.suppress(TypeError, ValueError):
            return inspect.signature(function)
    return inspect.Signature([inspect.Parameter(f"x{i}", inspect.Parameter.POSITIONAL_ONLY) for i in range(ndim)])

"""Data that depends on place and perhaps time, whichever way the user gave it."""

import contextlib
import functools
import inspect
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hjframe.expressions.evaluation import to_numpy, to_scalar
from hjframe.expressions.names import TIME, coordinate_names, distinct, normal_names
from hjframe.expressions.pulses import pulses_in
from hjframe.expressions.switches import declared_switches, switches_in
from hjframe.expressions.trees import Tree, as_tree, mentions, parse, read
from hjframe.fields.field import Field
from hjframe.fields.interpolators import as_plain_function
from hjframe_geometry.errors import HJError
from hjframe_geometry.points import Mesh, on_mesh

if TYPE_CHECKING:
    import sympy

FieldLike: TypeAlias = float | str | Callable[..., ArrayLike] | Field | ArrayLike
"""A number, an expression, a function f(x, y, …[, t]) of arrays, a `Field` such as a raster, or an array."""


@dataclass(frozen=True)
class DataFunction:
    """Called as ``f(*coordinates[, t][, *normal])``, it gives a new, finite array of the arguments' shape."""

    given: float | str | Callable[..., Any]
    evaluate: Callable[..., Any]
    ndim: int
    what: str
    time: bool
    steady: bool
    """True when it is known not to depend on t."""
    tree: Tree | None
    """The formula, unless a Python function was given."""
    normals: bool = False
    horizon: float | None = None
    """If there is one, what was given is read at the time horizon - t."""

    @property
    def text(self) -> str:
        """The expression as it was given."""
        return str(self.given)

    @functools.cached_property
    def expression(self) -> "sympy.Expr | None":
        """The formula in SymPy, unless a Python function was given."""
        if callable(self.given):
            return None
        # Parsed with the time reversed, because SymPy would rewrite the functions that it substitutes into.
        t = TIME if self.horizon is None else parse(f"{self.horizon} - t", {"t": TIME}, "the horizon")
        return parse(self.text, coordinate_names(self.ndim) | normal_names(self.ndim) | {"t": t}, self.what)

    def __reduce__(self) -> tuple[Any, ...]:
        return _made_again, (self.given, self.ndim, self.what, self.time, self.normals, self.horizon)

    def at(self, x: Any, t: float) -> Any:
        """For a function of place and time. One point may be a list of floats, for which the result is a float."""
        if type(x) is not list:
            return self(*x, t)
        if type(self.tree) is float:
            return self.tree
        try:
            if self._on_floats and math.isfinite(value := self._on_floats([*x, t])):
                return value
        except (ArithmeticError, ValueError):
            pass  # The general way says what is wrong, if it is not only in a branch that is not taken.
        return self(*np.array(x)[:, None], t).item()

    @functools.cached_property
    def _on_floats(self) -> Callable[[list[float]], float] | None:
        return None if self.tree is None else to_scalar(self.tree, [*distinct(coordinate_names(self.ndim)), TIME])

    def over_time(self, x: tuple[np.ndarray, ...]) -> Callable[[float], np.ndarray]:
        """Its values at fixed places, as a function of t."""
        if not isinstance(self.given, Field):
            return lambda t: self(*x, t)
        frames, shape = self.given.at(x), np.broadcast_shapes(*map(np.shape, x))

        def checked(t: float) -> np.ndarray:
            values = frames(self._own_time(t))
            return np.broadcast_to(values, shape) if np.isfinite(values).all() else self(*x, t)

        return checked

    def switches(self, start: float, end: float) -> np.ndarray:
        """The times at which it jumps or has a corner. They include all that are known between these two."""
        if self.steady:
            return np.empty(0)
        if self.tree is not None:
            return switches_in(self.tree, start, end)
        if isinstance(self.given, Field):
            own = self.given.switches(*sorted([self._own_time(start), self._own_time(end)]))
        else:
            own = declared_switches(as_plain_function(self.given, self.ndim, self.what), self.what)  # type: ignore[arg-type]
        return own if self.horizon is None else self.horizon - own

    def pulses(self, start: float, end: float, bounds: np.ndarray | None) -> np.ndarray:
        """The times that cut up the brief changes in its expressions, between these two and within the `bounds`."""
        if not isinstance(self.given, Field):
            return np.empty(0) if self.tree is None else pulses_in(self.tree, start, end, bounds)
        first, last = sorted([self._own_time(start), self._own_time(end)])
        own = self.given.pulses(first, last, bounds)
        return own if self.horizon is None else self.horizon - own

    @property
    def last_time(self) -> float:
        """That up to which it is known."""
        return self.given.last_time if isinstance(self.given, Field) else math.inf

    def _own_time(self, t: float) -> float:
        return t if self.horizon is None else self.horizon - t

    def for_system(self, crs: str | None) -> "DataFunction":
        """For a mesh in this coordinate system."""
        if not isinstance(self.given, Field) or (field := self.given.for_system(crs)) is self.given:
            return self
        return _made_again(field, self.ndim, self.what, self.time, self.normals, self.horizon)

    def back_from(self, horizon: float) -> "DataFunction":
        """A function of x and t, as one of x and the time to go to `horizon`."""
        back = replace(self, horizon=horizon, evaluate=lambda *at: self.evaluate(*at[:-1], horizon - at[-1]))
        return back if self.tree is None else replace(back, tree=as_tree(back.expression))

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
            place = [np.broadcast_to(argument, shape)[index] for argument in arguments[: self.ndim]]
            field = self.given
            if isinstance(field, Field) and (fault := field.fault(place, f"The {field.noun} for {self.what}")):
                raise fault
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
    A `Field`, or an interpolator of SciPy's, serves as such a function.
    """
    if isinstance(value, Field):
        return DataFunction(value, _sampler(value, ndim, what, time), ndim, what, time, value.steady, None, normals)
    if callable(value):
        evaluate, steady = _adapt(as_plain_function(value, ndim, what), ndim, what, time, normals)
        return DataFunction(value, evaluate, ndim, what, time, steady, None, normals)
    names = coordinate_names(ndim) | ({"t": TIME} if time else {}) | (normal_names(ndim) if normals else {})
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, str):
        tree = read(value, names, what)
    elif isinstance(value, numbers.Real) and np.isfinite(float(value)):
        tree = value = float(value)
    else:
        given = repr(value) if np.isscalar(value) or value is None else f"a {type(value).__name__}"
        raise HJError(f"Give a finite number, an expression or a function for {what}, not {given}.")
    return DataFunction(
        value, to_numpy(tree, distinct(names)), ndim, what, time, not mentions(tree, TIME), tree, normals
    )


def _sampler(field: Field, ndim: int, what: str, time: bool) -> Callable[..., np.ndarray]:
    if field.ndim > ndim:
        raise HJError(f"The {field.noun} for {what} has {field.ndim} axes, but the mesh has {ndim}.")
    if not (time or field.steady):
        raise HJError(f"The {field.noun} for {what} changes with time, but that cannot. Give one that is steady.")
    return lambda *at: np.broadcast_to(
        field.sample(at[:ndim], at[ndim] if time else 0.0), np.broadcast_shapes(*map(np.shape, at))
    )


def is_array(given: object) -> bool:
    """Whether it is a table of values, and not a rule that gives them anywhere."""
    return not (isinstance(given, str | numbers.Number | None) or callable(given) or getattr(given, "ndim", 1) == 0)


def as_data(given: FieldLike | None, ndim: int, what: str, time: bool = True) -> np.ndarray | DataFunction:
    return finite_array(given, what) if is_array(given) else as_function(given, ndim, what, time=time)


def placed(data: np.ndarray | DataFunction, mesh: Mesh, what: str) -> np.ndarray | DataFunction:
    return on_mesh(data, mesh, what) if isinstance(data, np.ndarray) else data.for_system(mesh.crs)


def field_on(mesh: Mesh, given: FieldLike | None, what: str, time: bool = True) -> np.ndarray | DataFunction:
    """An array in the shape of the mesh, or a function of place and, with `time`, of t. `what` names it in messages."""
    return placed(as_data(given, mesh.ndim, what, time), mesh, what)


def _made_again(given: Any, ndim: int, what: str, time: bool, normals: bool, horizon: float | None) -> DataFunction:
    data = as_function(given, ndim, what, time=time, normals=normals)
    return data if horizon is None else data.back_from(horizon)


def finite_array(given: Any, what: str) -> np.ndarray:
    """A copy of the user's array as doubles, checked."""
    try:
        array = given if isinstance(given, np.ndarray) else np.ma.asarray(given)
    except ValueError:
        array = np.ma.asarray(None)
    if array.dtype.kind not in "biuf":
        raise HJError(f"Give a number, an expression, a function or an array of real numbers for {what}.")
    values = np.array(array, float, order="C")
    if np.ma.is_masked(array):
        values[np.ma.getmaskarray(array)] = np.nan
    if not np.isfinite(values).all():
        at = tuple(map(int, np.argwhere(~np.isfinite(values))[0]))
        raise HJError(f"The array for {what} is {values[at]} at index {at}. Every entry must be finite.")
    return values


def _adapt(
    function: Callable[..., Any], ndim: int, what: str, time: bool, normals: bool
) -> tuple[Callable[..., Any], bool]:
    """`function` behind the full list of arguments, and whether it does without the time."""
    signature = _signature(function, ndim)
    parameters = signature.parameters
    axes = {name: int(variable[1:]) for name, variable in normal_names(ndim).items()} if normals else {}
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

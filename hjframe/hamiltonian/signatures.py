"""The ways in which a NumPy Hamiltonian may take its arguments."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hjframe.expressions import coordinate_names, momentum_names
from hjframe_geometry import HJError
from hjframe_geometry.errors import choices

_Function = Callable[[np.ndarray, np.ndarray, float], Any]


class Call(NamedTuple):
    function: _Function
    """H(p, x, t). If it `takes_value`, `x` has φ as one more row."""
    takes_time: bool
    takes_value: bool


def standard_call(function: Callable[..., Any], ndim: int) -> Call:
    """From H(p, x, t), H(p, x) or H(p), or a function of an expression's variables. Any may have a `phi` too."""
    parameters = _parameters(function)
    if parameters is None:
        return Call(lambda p, x, t: function(p), False, False)
    takes_value = _takes_value(parameters)
    others = [q for q in parameters if not (takes_value and q.name == "phi")]
    needed = [q.name for q in others if q.default is q.empty and q.kind not in (q.VAR_POSITIONAL, q.VAR_KEYWORD)]
    if set(needed) & set(momentum_names(ndim)) or (takes_value and set(needed) <= set(_known_names(ndim))):
        call, takes_time = _by_name(others, needed, ndim)
    else:
        call, takes_time = _by_position(others, needed, ndim)
    if not takes_value:
        return Call(functools.partial(call, function), takes_time, False)
    bind = value_binder(function)
    return Call(lambda p, x, t: call(bind(x[ndim]), p, x[:ndim], t), takes_time, True)


def value_binder(function: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    """From φ to `function` with its `phi` filled in, wherever that stands among its parameters, if it has one."""
    parameters = _parameters(function) or []
    if not _takes_value(parameters):
        return lambda phi: function
    place = [q.name for q in parameters].index("phi")

    def call(phi: Any, /, *given: Any, **named: Any) -> Any:
        if place < len(given):
            return function(*given[:place], phi, *given[place:], **named)
        return function(*given, phi=phi, **named)

    return lambda phi: functools.partial(call, phi)


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter] | None:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return None


def _takes_value(parameters: list[inspect.Parameter]) -> bool:
    if any(q.name == "phi" and q.default is not q.empty and q.default is not None for q in parameters):
        raise HJError("A Hamiltonian's parameter phi is given φ, so its default would be ignored. Rename a constant.")
    return any(q.name == "phi" for q in parameters)


def _known_names(ndim: int) -> list[str]:
    return [*momentum_names(ndim), *coordinate_names(ndim), "t", "phi"]


def _by_name(parameters: list[inspect.Parameter], needed: list[str], ndim: int) -> tuple[Callable[..., Any], bool]:
    slopes, places, known = momentum_names(ndim), coordinate_names(ndim), _known_names(ndim)
    for name in needed:
        if name not in known:
            raise HJError(f"The Hamiltonian takes {name!r}, which means nothing in {ndim}D. {choices(name, known)}")
    names = [q.name for q in parameters if q.name in known and q.name != "phi"]

    def call(function: Callable[..., Any], p: np.ndarray, x: np.ndarray, t: float) -> Any:
        values: dict[str, Any] = {name: p[int(variable[1:])] for name, variable in slopes.items()}
        values |= {name: x[int(variable[1:])] for name, variable in places.items()} | {"t": t}
        return function(**{name: values[name] for name in names})

    return call, "t" in names


def _by_position(parameters: list[inspect.Parameter], needed: list[str], ndim: int) -> tuple[Callable[..., Any], bool]:
    names = needed + [q.name for q in parameters if q.name in ("x", "t") and q.name not in needed]
    count = 3 if any(q.kind is q.VAR_POSITIONAL for q in parameters) else len(names)
    if names[1:] == ["t"]:
        return lambda function, p, x, t: function(p, t=t), True
    if not 1 <= count <= 3:
        raise HJError(
            f"The Hamiltonian takes ({', '.join(names)}). It must be H(p, x, t) or H(p, phi, x, t), with p and x of "
            f"shape (d, n), or take some of {', '.join(sorted(_known_names(ndim)))} by name."
        )
    return lambda function, *arguments: function(*arguments[:count]), count == 3

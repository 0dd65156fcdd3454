"""A digest of each part of a case, by which a resumed run knows whether it is the same one.

No name of ours goes into it, except that by which a built-in plugin is registered. So renaming a class, an attribute or
a function orphans no run.
"""

import contextlib
import dataclasses
import functools
import hashlib
import inspect
import numbers
import sys
from collections.abc import Iterator, Mapping, Set
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import shapely

from hjframe import PACKAGES, registry
from hjframe.fields import DataFunction
from hjframe.io.storage import version1
from hjframe.io.storage.archive import VERSION
from hjframe.io.storage.meshes import mesh_arrays
from hjframe.problem import Problem, statement_of
from hjframe.registry.discovery import HOOKS
from hjframe.stepping.settings import DEFAULT_FLUX, Settings

_MAX_DEPTH = 32


def fingerprint(problem: Problem, settings: Settings, times: np.ndarray, version: int = VERSION) -> dict[str, str]:
    """A part has an empty digest if what that `version` stored for it cannot be worked out again."""
    parts = {name: getattr(problem, name) for name in ("hamiltonian", "initial", "boundary", "lower", "upper")}
    parts |= {field.name: getattr(settings, field.name) for field in dataclasses.fields(settings) if field.init}
    parts |= {"mesh": mesh_arrays(problem.mesh), "times": times}
    parts["safeguard"] = None if settings.safeguard else "off"
    parts["flux"] = None if isinstance(settings.flux, str) and settings.flux == DEFAULT_FLUX else settings.flux
    parts["scheme"] = None if settings.scheme == "auto" else settings.scheme
    parts["device"], parts["dtype"] = None, None if settings.dtype == "float64" else settings.dtype
    parts["start"] = problem.start or None
    statement = statement_of(problem)
    parts["sources"] = list(statement.sources) or None
    parts["ground"] = statement.ground
    # What is unset is left out, so that an option added in a later release does not orphan every checkpoint.
    digests = {name: "" for name, part in parts.items() if part is not None and part is not False}
    for name in digests:
        with contextlib.suppress(version1.ReadOtherwiseError):
            digests[name] = digest(parts[name], version)
    return digests


def digest(value: Any, version: int = VERSION) -> str:
    """The same in every process for the same data, functions and plugin objects."""
    known: dict[int, tuple[Any, str]] = {}

    def of(value: Any, depth: int) -> str:
        if id(value) not in known:
            # Holding the value keeps its id from being reused, and the empty digest ends a cycle.
            known[id(value)] = value, ""
            if (content := _content(value)) is None:
                kind, parts = "list" if isinstance(value, tuple) else type(value).__name__, _parts(value)
                kind, parts = (version1.described if version == 1 else functools.partial(_nameless, value))(kind, parts)
                digests = [of(part, depth + 1) for part in parts] if depth < _MAX_DEPTH else []
                content = " ".join(
                    [kind, *(sorted(digests) if isinstance(value, Set) or kind == "closure" else digests)]
                ).encode()
            known[id(value)] = value, hashlib.sha256(content).hexdigest()
        return known[id(value)][1]

    return of(value, 0)


def _nameless(value: Any, kind: str, parts: list[Any]) -> tuple[str, list[Any]]:
    """Something of ours is known by its `identity`, or else by the values in it. Anything else stays as it is."""
    if str(getattr(value, "__module__", "")).partition(".")[0] not in PACKAGES or isinstance(value, tuple | MethodType):
        return kind, parts
    if isinstance(value, FunctionType):
        return "closure", [cell.cell_contents for cell in value.__closure__ or ()]
    if hasattr(value, "identity"):
        return "", [value.identity]
    offers = (offer for kind in HOOKS for offer in registry.offers(kind) if offer.given is type(value))
    name = next((offer.name for offer in offers if offer.provider == registry.BUILT_IN), "")
    return name, parts if dataclasses.is_dataclass(value) else [each[1] for each in parts]


def _content(value: Any) -> bytes | None:
    """None for a value that is made of others."""
    if isinstance(value, numbers.Real):
        return float(value).hex().encode()
    if isinstance(value, str | bytes | complex) or _is_symbolic(value):
        return ascii(value).encode()
    if isinstance(value, np.ndarray) and value.dtype != object:
        return f"{value.shape}{value.dtype.str}".encode() + value.tobytes()
    if isinstance(value, shapely.Geometry):
        return shapely.to_wkb(value)
    if isinstance(value, ModuleType | type | np.ufunc | BuiltinFunctionType):
        return value.__name__.encode()
    return None


def _is_symbolic(value: Any) -> bool:
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic)


def _parts(value: Any) -> list[Any]:
    """What an object is made from, leaving out what it may have cached since."""
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | Set | np.ndarray):
        return list(value)
    if isinstance(value, DataFunction):
        return [value.given, value.horizon]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, _captured(value)]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value) if field.init]
    attributes = sorted(getattr(value, "__dict__", {}).items())
    cached = functools.cached_property
    return [item for item in attributes if not isinstance(getattr(type(value), item[0], None), cached)]


def _captured(function: FunctionType) -> list[Any]:
    """Its closure, and the globals that it names, less the functions of other modules."""
    named = [function.__globals__.get(name) for name in _names(function.__code__)]
    own = [item for item in named if not inspect.isroutine(item) or item.__module__ == function.__module__]
    return [*(cell.cell_contents for cell in function.__closure__ or ()), *own]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)

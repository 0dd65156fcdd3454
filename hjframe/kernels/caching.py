"""The keys under which machine code is kept on disk.

Numba watches only the file that defines a function. It would miss a change in code that is inlined from another file,
and in the value of a global, which is frozen into the machine code.
"""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from hjframe import PACKAGES
from hjframe.kernels.internals import keep_on_disk
from hjframe.support.cache import source_digest

# The other folders that the kernels of a folder inline code from. All may inline from "kernels".
_INLINES = {
    "kernels": (),
    "scheme": (),
    "hamiltonian": (),
    "interpolation": (),
    "boundary": ("scheme", "hamiltonian"),
    "stepping": ("boundary",),
    "stepping/band": ("boundary",),
    "stepping/diffusion": ("hamiltonian",),
    "stepping/safeguard": ("boundary", "hamiltonian"),
    "stepping/shore": (),
    "stepping/spatial": ("boundary", "scheme", "hamiltonian", "stepping/safeguard"),
    "distributed": ("scheme",),
}


def is_ours(module: str | None) -> bool:
    return str(module).partition(".")[0] in PACKAGES


def named_apart(function: Callable[..., Any]) -> Callable[..., Any]:
    """The functions of a plugin's factory share a name, and so would the symbols of those that separate runs cached."""
    if getattr(function, "__closure__", None) and not is_ours(function.__module__):
        # What cannot be read yet, or cannot be pickled, is not a constant that tells them apart.
        with contextlib.suppress(ValueError, TypeError, AttributeError, pickle.PicklingError):
            function.__qualname__ += "_" + hashlib.sha256(b"".join(_frozen(function, set()))).hexdigest()[:12]
    return function


def watched_folders(module: str) -> tuple[str, ...]:
    """An edit in one of these folders compiles the kernels of this `module` again. They are relative to hjframe's."""
    folder = "/".join(module.split(".")[1:-1])
    if module.startswith("hjframe.") and folder in _INLINES:
        return "kernels", folder, *_INLINES[folder]
    own = [str(Path(str(sys.modules[module].__file__)).parent)] if is_ours(module) else []
    return "kernels", "scheme", "boundary", "hamiltonian", "interpolation", *own


def cached(compiled: Any, function: Callable[..., Any]) -> Any:
    """`compiled`, with a cache for the machine code of `function`."""
    # The files are named after the function, so two versions of hjframe can share a folder.
    suffix = "_" + source_digest(*watched_folders(str(function.__module__)))[:8]
    function.__qualname__ = function.__qualname__.removesuffix(suffix) + suffix

    def key() -> str:
        return hashlib.sha256(b"".join(_frozen(function, set()))).hexdigest()

    return keep_on_disk(compiled, function, key)


def _frozen(function: Any, visited: set[int]) -> Iterator[bytes]:
    """The code of a plugin's function and the values that it reads, and likewise for the functions that it calls."""
    if is_ours(function.__module__) or id(function) in visited:
        return
    visited.add(id(function))
    codes = list(_nested(function.__code__))
    for code in codes:
        yield code.co_code + ascii([each for each in code.co_consts if not isinstance(each, CodeType)]).encode()
    names = [name for code in codes for name in code.co_names]
    values = [cell.cell_contents for cell in function.__closure__ or ()] + _named(function.__globals__, names)
    for value in values:
        if hasattr(value, "py_func"):
            yield from _frozen(value.py_func, visited)
        elif not callable(value):
            yield pickle.dumps(value)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _named(namespace: dict[str, Any], names: list[str]) -> list[Any]:
    """The values of these names, and of those within any module among them, as in ``settings.SCALE``."""
    values = []
    for value in (namespace[name] for name in names if name in namespace):
        if not isinstance(value, ModuleType):
            values.append(value)
        else:
            values += [each for each in map(vars(value).get, names) if not isinstance(each, ModuleType | None)]
    return values

"""Time-dependent Hamilton-Jacobi equations, φ_t + H(∇φ, φ, x, t) = 0, by a kernel-based scheme."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hjframe.fronts.reinitialisation import reinitialise as reinitialise
    from hjframe.hookspecs import hookimpl as hookimpl
    from hjframe.problem import Problem as Problem
    from hjframe.reachability.problem import Reachability as Reachability
    from hjframe.registry import register as register
    from hjframe.solution import Solution as Solution
    from hjframe.solution import load as load
    from hjframe.solving import solve as solve
    from hjframe_geometry import Grid as Grid
    from hjframe_geometry import embed as embed
    from hjframe_geometry.distance import signed_distance as signed_distance
    from hjframe_geometry.errors import HJError as HJError
    from hjframe_geometry.files.reading import read_domain as read_domain

# Each public name and its module, which is imported on first use: Numba and SymPy take seconds to load.
_PUBLIC = {
    "Grid": "hjframe_geometry",
    "HJError": "hjframe_geometry.errors",
    "Problem": "hjframe.problem",
    "Reachability": "hjframe.reachability.problem",
    "Solution": "hjframe.solution",
    "embed": "hjframe_geometry",
    "hookimpl": "hjframe.hookspecs",
    "load": "hjframe.solution",
    "read_domain": "hjframe_geometry.files.reading",
    "register": "hjframe.registry",
    "reinitialise": "hjframe.fronts.reinitialisation",
    "signed_distance": "hjframe_geometry.distance",
    "solve": "hjframe.solving",
}

__all__ = list(_PUBLIC)
__version__ = "0.1.0"

# A process with another number has been forked from this one.
_IMPORTED_BY = os.getpid()


def __getattr__(name: str) -> object:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'hjframe' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_PUBLIC[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

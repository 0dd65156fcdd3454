"""Time-dependent Hamilton-Jacobi equations, φ_t + H(∇φ, φ, x, t) = 0, by a kernel-based scheme."""

from importlib import import_module
from typing import TYPE_CHECKING

import hjframe.support.forks  # noqa: F401

if TYPE_CHECKING:
    from hjframe.estimation.richardson import estimate_error as estimate_error
    from hjframe.fronts.extension import extend as extend
    from hjframe.fronts.reinitialisation import reinitialise as reinitialise
    from hjframe.fronts.shape import curvature as curvature
    from hjframe.fronts.shape import normal as normal
    from hjframe.hookspecs import hookimpl as hookimpl
    from hjframe.problem import Problem as Problem
    from hjframe.reachability.problem import Reachability as Reachability
    from hjframe.registry import register as register
    from hjframe.simulation import Simulation as Simulation
    from hjframe.solution import Solution as Solution
    from hjframe.solution import load as load
    from hjframe.solving import solve as solve
    from hjframe.travel.times import first_source as first_source
    from hjframe.travel.times import shortest_paths as shortest_paths
    from hjframe.travel.times import travel_time as travel_time
    from hjframe_geometry import Grid as Grid
    from hjframe_geometry import embed as embed
    from hjframe_geometry.distance import signed_distance as signed_distance
    from hjframe_geometry.errors import HJError as HJError
    from hjframe_geometry.rasters.raster import Raster as Raster
    from hjframe_geometry.rasters.reading import read_raster as read_raster
    from hjframe_geometry.reading import read_domain as read_domain
    from hjframe_geometry.systems import project as project

# Each public name and its module, which is imported on first use: Numba and SymPy take seconds to load.
_PUBLIC = {
    "Grid": "hjframe_geometry",
    "HJError": "hjframe_geometry.errors",
    "Problem": "hjframe.problem",
    "Raster": "hjframe_geometry.rasters.raster",
    "Reachability": "hjframe.reachability.problem",
    "Simulation": "hjframe.simulation",
    "Solution": "hjframe.solution",
    "curvature": "hjframe.fronts.shape",
    "embed": "hjframe_geometry",
    "estimate_error": "hjframe.estimation.richardson",
    "extend": "hjframe.fronts.extension",
    "first_source": "hjframe.travel.times",
    "hookimpl": "hjframe.hookspecs",
    "load": "hjframe.solution",
    "normal": "hjframe.fronts.shape",
    "project": "hjframe_geometry.systems",
    "read_domain": "hjframe_geometry.reading",
    "read_raster": "hjframe_geometry.rasters.reading",
    "register": "hjframe.registry",
    "reinitialise": "hjframe.fronts.reinitialisation",
    "shortest_paths": "hjframe.travel.times",
    "signed_distance": "hjframe_geometry.distance",
    "solve": "hjframe.solving",
    "travel_time": "hjframe.travel.times",
}

__all__ = list(_PUBLIC)
__version__ = "0.1.0"


def __getattr__(name: str) -> object:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'hjframe' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_PUBLIC[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

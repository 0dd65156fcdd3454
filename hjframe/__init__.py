"""Time-dependent Hamilton-Jacobi equations, φ_t + H(∇φ, φ, x, t) = 0, by a kernel-based scheme."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import hjframe.support.forks  # noqa: F401

if TYPE_CHECKING:
    from hjframe.estimation.richardson import estimate_error as estimate_error
    from hjframe.fields.distance import signed_distance as signed_distance
    from hjframe.hookspecs import hookimpl as hookimpl
    from hjframe.io.export.vtk import write_mesh as write_mesh
    from hjframe.outlines import write_outline as write_outline
    from hjframe.problem import Problem as Problem
    from hjframe.registry import register as register
    from hjframe.simulation import Simulation as Simulation
    from hjframe.solution import Solution as Solution
    from hjframe.solution import load as load
    from hjframe.solving import solve as solve
    from hjframe_control.problem import Reachability as Reachability
    from hjframe_fronts.extension import extend as extend
    from hjframe_fronts.moving import moving_front_size as moving_front_size
    from hjframe_fronts.reinitialisation import reinitialise as reinitialise
    from hjframe_fronts.shape import curvature as curvature
    from hjframe_fronts.shape import normal as normal
    from hjframe_fronts.travel.times import first_source as first_source
    from hjframe_fronts.travel.times import shortest_paths as shortest_paths
    from hjframe_fronts.travel.times import travel_time as travel_time
    from hjframe_geometry import Grid as Grid
    from hjframe_geometry import embed as embed
    from hjframe_geometry import extrude as extrude
    from hjframe_geometry.errors import HJError as HJError
    from hjframe_maps.rasters.raster import Raster as Raster
    from hjframe_maps.rasters.reading import read_raster as read_raster
    from hjframe_maps.reading import read_domain as read_domain
    from hjframe_maps.systems import project as project
    from hjframe_plots.meshes import plot_mesh as plot_mesh

# Each public name and its module, which is imported on first use: Numba and SymPy take seconds to load.
_PUBLIC = {
    "Grid": "hjframe_geometry",
    "HJError": "hjframe_geometry.errors",
    "Problem": "hjframe.problem",
    "Raster": "hjframe_maps.rasters.raster",
    "Reachability": "hjframe_control.problem",
    "Simulation": "hjframe.simulation",
    "Solution": "hjframe.solution",
    "curvature": "hjframe_fronts.shape",
    "embed": "hjframe_geometry",
    "estimate_error": "hjframe.estimation.richardson",
    "extend": "hjframe_fronts.extension",
    "extrude": "hjframe_geometry",
    "first_source": "hjframe_fronts.travel.times",
    "hookimpl": "hjframe.hookspecs",
    "load": "hjframe.solution",
    "moving_front_size": "hjframe_fronts.moving",
    "normal": "hjframe_fronts.shape",
    "plot_mesh": "hjframe_plots.meshes",
    "project": "hjframe_maps.systems",
    "read_domain": "hjframe_maps.reading",
    "read_raster": "hjframe_maps.rasters.reading",
    "register": "hjframe.registry",
    "reinitialise": "hjframe_fronts.reinitialisation",
    "shortest_paths": "hjframe_fronts.travel.times",
    "signed_distance": "hjframe.fields.distance",
    "solve": "hjframe.solving",
    "travel_time": "hjframe_fronts.travel.times",
    "write_mesh": "hjframe.io.export.vtk",
    "write_outline": "hjframe.outlines",
}

# What the core's own names borrow from the applications, as `Solution.plot` does. Nothing else in the core knows them.
_BORROWED = {
    "animate": "hjframe_plots.pictures",
    "arrival_at": "hjframe_maps.arrival",
    "distance_to_surface": "hjframe_maps.solids",
    "fronts_of": "hjframe_fronts.from_arrival",
    "out_of_scale": "hjframe_maps.ground",
    "plot": "hjframe_plots.pictures",
    "reinitialise": "hjframe_fronts.reinitialisation",
    "scale_on": "hjframe_maps.ground",
    "timed_sources": "hjframe_fronts.later",
    "to_dataset": "hjframe_maps.export.datasets",
    "turned_to_mesh": "hjframe_maps.ground",
}
PACKAGES = {module.partition(".")[0] for module in [*_PUBLIC.values(), *_BORROWED.values(), "hjframe_plugins"]}
"""Those of this distribution that have compiled code or stored objects."""

__all__ = list(_PUBLIC)
__version__ = "0.1.0"


def borrowed(name: str) -> Any:
    return getattr(import_module(_BORROWED[name]), name)


def __getattr__(name: str) -> object:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'hjframe' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_PUBLIC[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

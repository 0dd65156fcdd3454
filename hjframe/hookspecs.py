"""The hooks by which a package offers its plugins.

Each returns ``{name: factory}``. A factory is a class or a function: it is called with the user's parameters
as keywords, and its signature and docstring are what ``hjframe plugins`` shows. One that is slow to import may be given
as the text ``"module:name"``. Hooks run once, never in the time loop.
"""

# A specification is a signature with no body.
# mypy: disable-error-code="empty-body"

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from pathlib import Path

    from hjframe.protocols import BoundaryCondition, Hamiltonian, Integrator, NumericalFlux, Quadrature, StepHook

hookspec = pluggy.HookspecMarker("hjframe")
hookimpl = pluggy.HookimplMarker("hjframe")


@hookspec
def hjframe_hamiltonians() -> Mapping[str, Callable[..., Hamiltonian]]:
    """Hamiltonians, by the name that `Problem` takes as ``hamiltonian``."""


@hookspec
def hjframe_fluxes() -> Mapping[str, Callable[..., NumericalFlux]]:
    """Numerical fluxes, by the name that `solve` takes as ``flux``."""


@hookspec
def hjframe_quadratures() -> Mapping[str, Callable[..., Quadrature]]:
    """Quadrature rules, by the name that `solve` takes as ``quadrature``."""


@hookspec
def hjframe_boundaries() -> Mapping[str, Callable[..., BoundaryCondition]]:
    """Boundary conditions, by the name that `Problem` takes in ``boundary``."""


@hookspec
def hjframe_integrators() -> Mapping[str, Callable[..., Integrator]]:
    """Time integrators, by the name that `solve` takes as ``integrator``."""


@hookspec
def hjframe_step_hooks() -> Mapping[str, Callable[..., StepHook]]:
    """Step hooks, by the names that `solve` takes in ``hooks``."""


@hookspec
def hjframe_readers() -> Mapping[str, Callable[[Path], object]]:
    """By a suffix in lower case, functions from a case's ``file`` to an array, a field or a shapely geometry."""


@hookspec
def hjframe_writers() -> Mapping[str, Callable[..., object]]:
    """By a suffix in lower case, functions of a solution, a path and any options that `Solution.write` was given."""


@hookspec
def hjframe_tables() -> Mapping[str, type]:
    """Subclasses of the tables in `hjframe.case`, which add keys to them. One of `BaseCase` is a new kind of case."""

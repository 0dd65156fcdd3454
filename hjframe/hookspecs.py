"""The five hooks by which a package offers its plugins.

Each returns ``{name: factory}``. A factory is a class or a function: it is called with the user's parameters
as keywords, and its signature and docstring are what ``hjframe plugins`` shows. Hooks run once, never in the
time loop.
"""

# A specification is a signature with no body.
# mypy: disable-error-code="empty-body"

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from hjframe.protocols import BoundaryCondition, Hamiltonian, Integrator, NumericalFlux, Quadrature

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

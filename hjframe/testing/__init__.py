"""Checks for the author of a plugin. Each returns what it measured, or raises `CheckFailed` and says it."""

from hjframe.testing.boundaries import check_boundary
from hjframe.testing.hamiltonians import check_hamiltonian
from hjframe.testing.integrators import check_integrator, stability_limits
from hjframe.testing.measures import CheckFailed
from hjframe.testing.quadratures import check_quadrature

__all__ = [
    "CheckFailed",
    "check_boundary",
    "check_hamiltonian",
    "check_integrator",
    "check_quadrature",
    "stability_limits",
]

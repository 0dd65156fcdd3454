"""Checks for the author of a plugin. Each returns what it measured, or raises `CheckFailed` and says it."""

from hjframe.scheme.amplification import stability_limits
from hjframe.testing.boundaries import check_boundary, check_nonlinear_boundary
from hjframe.testing.fluxes import check_flux
from hjframe.testing.hamiltonians import check_hamiltonian
from hjframe.testing.integrators import check_integrator
from hjframe.testing.measures import CheckFailed
from hjframe.testing.quadratures import check_quadrature

__all__ = [
    "CheckFailed",
    "check_boundary",
    "check_flux",
    "check_hamiltonian",
    "check_integrator",
    "check_nonlinear_boundary",
    "check_quadrature",
    "stability_limits",
]

"""All that the author of a plugin needs, in one place. The built-in plugins import nothing else of the core's,
apart from `hjframe.kernels` for compiled code.
"""

from hjframe.boundary.inflow import Inflow
from hjframe.hamiltonian.formula import Formula, Symbolic
from hjframe.protocols import (
    BoundaryCondition,
    Hamiltonian,
    Integrator,
    NonlinearQuadrature,
    Quadrature,
    RefiningCondition,
    Relation,
    Stage,
)
from hjframe.scheme.limiter import LIMITER
from hjframe.scheme.moments import interpolatory_weights
from hjframe.scheme.weights import stencil_nodes

__all__ = [
    "LIMITER",
    "BoundaryCondition",
    "Formula",
    "Hamiltonian",
    "Inflow",
    "Integrator",
    "NonlinearQuadrature",
    "Quadrature",
    "RefiningCondition",
    "Relation",
    "Stage",
    "Symbolic",
    "interpolatory_weights",
    "stencil_nodes",
]

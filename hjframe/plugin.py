"""All that the author of a plugin needs, in one place. The built-in plugins import nothing else of the
core's, apart from `hjframe.kernels` for compiled code.
"""

from hjframe.boundary.inflow import JET, LEAST_INWARD, REFINER, Inflow, compiled_inflow
from hjframe.expressions import DataFunction, parse, to_numpy
from hjframe.hamiltonian.formula import Formula, Symbolic
from hjframe.hamiltonian.probe import evaluate_hamiltonian
from hjframe.protocols import (
    BoundaryCondition,
    FrozenHamiltonian,
    Hamiltonian,
    Integrator,
    NonlinearQuadrature,
    NumericalFlux,
    Quadrature,
    RefiningCondition,
    Relation,
    Stage,
)
from hjframe.reachability.clock import Clock
from hjframe.reachability.dynamics import Dynamics
from hjframe.scheme.amplification import stability_limits
from hjframe.scheme.differences import DIFFERENCES
from hjframe.scheme.limiter import LIMITER
from hjframe.scheme.moments import interpolatory_weights
from hjframe.scheme.weights import stencil_nodes
from hjframe.support.reprs import brief
from hjframe_geometry.errors import choices

__all__ = [
    "DIFFERENCES",
    "JET",
    "LEAST_INWARD",
    "LIMITER",
    "REFINER",
    "BoundaryCondition",
    "Clock",
    "DataFunction",
    "Dynamics",
    "Formula",
    "FrozenHamiltonian",
    "Hamiltonian",
    "Inflow",
    "Integrator",
    "NonlinearQuadrature",
    "NumericalFlux",
    "Quadrature",
    "RefiningCondition",
    "Relation",
    "Stage",
    "Symbolic",
    "brief",
    "choices",
    "compiled_inflow",
    "evaluate_hamiltonian",
    "interpolatory_weights",
    "parse",
    "stability_limits",
    "stencil_nodes",
    "to_numpy",
]

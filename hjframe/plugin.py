"""What the author of a plugin needs, in one place.

Beside it, a plugin may use `hjframe.case`, `hjframe.commands`, `hjframe.fields`, `hjframe.files`,
`hjframe.interpolation`, `hjframe.kernels`, `hjframe.registry` and `hjframe_geometry`. Ours use nothing else.
"""

from hjframe.boundary.assignment import Assignment
from hjframe.boundary.inflow import JET, LEAST_INWARD, REFINER, Inflow, compiled_inflow
from hjframe.dynamics import Dynamics
from hjframe.examination import HamiltonianOnMesh
from hjframe.expressions import parse, to_numpy
from hjframe.fields import DataFunction, Field
from hjframe.fields.clock import Clock
from hjframe.hamiltonian.flux import Local
from hjframe.hamiltonian.formula import Formula, Symbolic
from hjframe.hamiltonian.probe import evaluate_hamiltonian
from hjframe.hamiltonian.traits import Traits
from hjframe.io.times import frame_times
from hjframe.level_sets import as_level_set
from hjframe.problem import BoundaryLike, HamiltonianLike, is_time, map_fault, statement_of
from hjframe.protocols import (
    BoundaryCondition,
    FrozenHamiltonian,
    Hamiltonian,
    Integrator,
    NonlinearCondition,
    NonlinearQuadrature,
    NumericalFlux,
    Quadrature,
    RefiningCondition,
    Relation,
    Stage,
    StepHook,
)
from hjframe.scheme.amplification import stability_limits
from hjframe.scheme.differences import DIFFERENCES
from hjframe.scheme.limiter import LIMITER
from hjframe.scheme.moments import interpolatory_weights
from hjframe.scheme.weights import stencil_nodes
from hjframe.stepping.hooks import RunState
from hjframe.stepping.statement import Statement
from hjframe.stepping.timeline import Timeline
from hjframe.support.reprs import brief
from hjframe_geometry.errors import choices

__all__ = [
    "DIFFERENCES",
    "JET",
    "LEAST_INWARD",
    "LIMITER",
    "REFINER",
    "Assignment",
    "BoundaryCondition",
    "BoundaryLike",
    "Clock",
    "DataFunction",
    "Dynamics",
    "Field",
    "Formula",
    "FrozenHamiltonian",
    "Hamiltonian",
    "HamiltonianLike",
    "HamiltonianOnMesh",
    "Inflow",
    "Integrator",
    "Local",
    "NonlinearCondition",
    "NonlinearQuadrature",
    "NumericalFlux",
    "Quadrature",
    "RefiningCondition",
    "Relation",
    "RunState",
    "Stage",
    "Statement",
    "StepHook",
    "Symbolic",
    "Timeline",
    "Traits",
    "as_level_set",
    "brief",
    "choices",
    "compiled_inflow",
    "evaluate_hamiltonian",
    "frame_times",
    "interpolatory_weights",
    "is_time",
    "map_fault",
    "parse",
    "stability_limits",
    "statement_of",
    "stencil_nodes",
    "to_numpy",
]

"""A problem as the stepper takes it: checked, and with every name resolved."""

from typing import Any, NamedTuple

import numpy as np

from hjframe.boundary.assignment import Assignment
from hjframe.expressions import DataFunction
from hjframe.hamiltonian.form import Form
from hjframe_geometry.mesh import Mesh


class Statement(NamedTuple):
    mesh: Mesh
    hamiltonian: Any
    """A `Form` for a formula, and otherwise the function."""
    boundary: Assignment
    initial: np.ndarray | DataFunction
    obstacles: list[np.ndarray | DataFunction | None]
    """The lower and the upper."""
    start: float

    @property
    def is_diffusive(self) -> bool:
        return isinstance(self.hamiltonian, Form) and bool(self.hamiltonian.traits.second_derivatives)

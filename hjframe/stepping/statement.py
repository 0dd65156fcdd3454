"""A problem as the stepper takes it: checked, and with every name resolved."""

from typing import Any, NamedTuple

import numpy as np

from hjframe.boundary.assignment import Assignment
from hjframe.fields import DataFunction
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.signatures import standard_call
from hjframe.protocols import StepHook
from hjframe_geometry.points import Mesh

USERS = "hook"
"""How the prefix begins for a hook that `solve` was given."""


class Statement(NamedTuple):
    mesh: Mesh
    hamiltonian: Any
    """A `Form` for a formula, and otherwise the function."""
    boundary: Assignment
    initial: np.ndarray | DataFunction
    obstacles: list[np.ndarray | DataFunction | None]
    """The lower and the upper."""
    start: float
    shape: Any = None
    """The shapely geometry that φ starts as the distance from, if that is known."""
    is_target: bool = False
    """Whether the run is there to find what that shape grows into."""
    sources: tuple[tuple[Any, float], ...] = ()
    """The shapes at which more fronts start, each with its time."""
    is_set_by_hand: bool | None = None
    """Whether the initial data was assigned to a `Simulation`. It is None in any other run, where nothing ever is."""
    ground: bool = False
    underlying: tuple[object, ...] = ()
    """What the obstacles are made from. They switch in time when it does."""
    early_hooks: tuple[tuple[str, StepHook], ...] = ()
    late_hooks: tuple[tuple[str, StepHook], ...] = ()
    """Those before and after the run's own, which follow the front. Each has the prefix of its state's names."""

    @property
    def is_diffusive(self) -> bool:
        return isinstance(self.hamiltonian, Form) and bool(self.hamiltonian.terms.second_derivatives)

    @property
    def is_steady(self) -> bool:
        """Whether H is known not to depend on t."""
        form = self.hamiltonian
        if isinstance(form, Form):
            return not (form.terms.has_time or form.moving)
        return not standard_call(form, self.mesh.ndim).takes_time

    def initial_values(self) -> np.ndarray:
        initial = self.initial
        return initial(*self.mesh.coordinates, *[self.start] * initial.time) if callable(initial) else initial

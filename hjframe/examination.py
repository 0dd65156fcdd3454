"""A Hamiltonian on a mesh, apart from any run."""

import math

import numpy as np

from hjframe.fields import DataFunction
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.traits import Traits
from hjframe.problem import HamiltonianLike, Problem, statement_of
from hjframe.stepping.discretisation import flux_for
from hjframe.stepping.timeline import events_of
from hjframe_geometry.points import Mesh


class HamiltonianOnMesh(Traits):
    """Any H that `Problem` takes, at chosen points. Its traits are those at the time `t`, for slopes of about 1."""

    def __init__(self, hamiltonian: HamiltonianLike, mesh: Mesh, t: float = 0.0) -> None:
        self._statement = statement_of(Problem(hamiltonian, mesh, 0, "extrapolation", ground=False))
        super().__init__(flux_for(self._statement, [t]), [t], np.ones(mesh.ndim), lambda item: [item])

    def switches(self, start: float, end: float) -> np.ndarray:
        """The times at which it jumps or has a corner, with all that lie between these two."""
        return events_of(self._statement, start, end)

    @property
    def last_time(self) -> float:
        """That up to which all of its data is known."""
        fields = form.fields.values() if isinstance(form := self._statement.hamiltonian, Form) else ()
        return min((data.last_time for data in fields if isinstance(data, DataFunction)), default=math.inf)

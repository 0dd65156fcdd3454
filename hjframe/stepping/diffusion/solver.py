"""What the two solvers for φ_t = F(φ) + E share. F has the second derivatives of -H, and E is a fixed source."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from hjframe.boundary.relations import Relations
from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.form import Form
from hjframe.stepping.discretisation import Discretisation


class Survey(NamedTuple):
    """φ and F at the start of a step, over this subdomain."""

    rows: np.ndarray
    """(4, d): `highest`, `lowest`, `diffusions` and `backward`, as in `Measures`."""
    second_difference: float
    """The largest |φ''| Δx² along any axis."""


class Solver(ABC):
    """Its arrays of rates and values have an entry for each active node."""

    name: str
    stiffness: float
    """The largest Σ 4 a_ii/Δx_i² that the step has met, where a = ∂F/∂φ''. An Euler step is stable up to 2 over it."""

    def __init__(self, space: Discretisation, form: Form, start: float) -> None:
        self.space, self.subdomain = space, space.subdomain
        self.hamiltonian = CompiledFlux(form, space.mesh, space.subdomain.active).at(None)
        self.relations = space.closure and space.closure.relations
        if space.closure and space.closure.relations.ends is not space.closure.ends:
            self.relations = Relations(space.closure.ends, start)

    @abstractmethod
    def begin(self, field: np.ndarray, t: float, dt: float) -> Survey:
        """Take up a step from this `field`."""

    @abstractmethod
    def rate(self) -> np.ndarray:
        """F at its start."""

    @abstractmethod
    def halfway(self, source: np.ndarray) -> np.ndarray:
        """φ in the middle of it. First order will do."""

    @abstractmethod
    def finish(self, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """φ at its end, which is NaN if the step has failed; and φ_tt Δt²/4. The `source` may be empty."""

    def reconsider(self) -> None:
        """Forget what was worked out from H's coefficients, which have changed."""
        return

    def complete(self, field: np.ndarray, t: float) -> bool:
        """As `Method.complete`."""
        return False

    def sample_boundary(self, t: float, dt: float) -> None:
        if self.relations:
            self.relations.begin(t, dt)

    def relation(self, progress: float) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients and the data at each end, this far through the step. An open end has its held slope."""
        if not (self.relations and self.space.closure):
            return np.empty((3, 0)), np.empty(0)
        coefficients, data = self.relations.at(progress), self.space.closure.held
        for source in self.relations.sources:
            data[source.where] = source.values(progress)
        return coefficients, data

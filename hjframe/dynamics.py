"""What a reachability problem needs of its Hamiltonian."""

from typing import Protocol, runtime_checkable

import numpy as np

from hjframe.fields.clock import Clock
from hjframe.protocols import Hamiltonian


@runtime_checkable
class Dynamics(Hamiltonian, Protocol):
    """The Hamiltonian of a game ẋ = f(x, u, d, t). Arrays are (components, n); `t` is the solver's time."""

    @property
    def clock(self) -> Clock: ...

    @property
    def steady(self) -> bool:
        """Whether f is the same at all times."""

    def inputs(self, p: np.ndarray, x: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray]:
        """The control u and the disturbance d that are best for their players where ∇φ = p."""

    def velocity(self, x: np.ndarray, control: np.ndarray, disturbance: np.ndarray, t: float) -> np.ndarray:
        """f, which is the rate of change of x on the clock."""

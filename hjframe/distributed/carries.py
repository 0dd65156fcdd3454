"""What one convolution carries from box to box.

The recurrence is linear. So every box sweeps at once from a zero start, and what it then lacks at its first
node is Σ e^(-γ gap) × outflow over the boxes upwind, where `gap` is the distance from their last node.
"""

import numpy as np

from hjframe.distributed.team import Team
from hjframe.scheme.convolution import Kernel
from hjframe.scheme.recurrence import FORGOTTEN


class Carries:
    """For sweeps in the direction `step`, along a line of `ranks` whose boxes are cut at the distances `cuts`."""

    def __init__(self, team: Team, ranks: list[int], cuts: np.ndarray, kernel: Kernel, step: int) -> None:
        self.team, own = team, ranks.index(team.rank)
        entries, exits = (cuts[:-1], cuts[1:])[::step]

        def exponents(gaps: np.ndarray) -> dict[int, float]:
            """γ × gap for the ranks that are near enough to matter, if need be round a periodic axis."""
            nu = kernel.gamma * np.where(gaps < 0, gaps + cuts[-1] if kernel.wrap else np.inf, gaps)
            return {ranks[k]: nu[k] for k in np.flatnonzero(nu < -np.log(FORGOTTEN))}

        self._downwind = list(exponents(step * (entries - exits[own])))
        upwind = exponents(step * (entries[own] - exits))
        self._weights = {rank: (kernel.wrap or 1) * np.exp(-nu) for rank, nu in upwind.items()}

    def inflow(self, outflow: np.ndarray) -> np.ndarray | float:
        incoming = [(rank, np.empty_like(outflow)) for rank in self._weights]
        self.team.exchange([(rank, outflow) for rank in self._downwind], incoming)
        return sum(self._weights[rank] * arrived for rank, arrived in incoming)

"""The local Lax-Friedrichs flux, equations (2.4) and (3.3) of the paper. It is the default."""

import numpy as np

from hjframe.plugin import FrozenHamiltonian


class LaxFriedrichs:
    """Ĥ = H((p⁻ + p⁺)/2) - Σ α_i (p⁺_i - p⁻_i)/2, with α_i the largest speed between the slopes. It suits any H."""

    compiled = True

    def __call__(self, h: FrozenHamiltonian, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return h(0.5 * (left + right)) - (h.speeds * (0.5 * (right - left))).sum(axis=0)

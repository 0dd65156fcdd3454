"""What a Hamiltonian that depends on φ adds to the scheme. Its *discount* is λ = ∂H/∂φ."""

from collections.abc import Sequence
from typing import Any

import numpy as np


def damping(stiffness: Any) -> Any:
    """The factor ψ = (1 + (λΔt/b)⁴)^(-1/4) on a node's rate of change, from its `stiffness` λΔt/b.

    It does for λφ what the partial sum does for a derivative: ψλΔt never exceeds b, so no step is too long, and
    ψ = 1 - O(Δt⁴), so no order is lost. A steady state does not depend on it. Growth, λ < 0, is left as it is.
    """
    return 1 / np.sqrt(np.sqrt(1 + np.square(np.square(np.maximum(stiffness, 0)))))


def on_tangent_plane(gradient: Any, hessian: Any, p: Sequence[Any], h: Any) -> tuple[list[Any], list[list[Any]]]:
    """From the derivatives of H in (p, x, t, φ) to those in (p, x, t), where φ moves by p·dx - H dt."""
    moves = list(enumerate([*(0 * slope for slope in p), *p, -h]))
    return [gradient[i] + u * gradient[-1] for i, u in moves], [
        [hessian[i][j] + u * hessian[-1][j] + v * hessian[i][-1] + u * v * hessian[-1][-1] for j, v in moves]
        for i, u in moves
    ]

"""Whether a boundary condition acts, decided point by point as the viscosity solution decides it.

The interior's normal slope and the one that the data asks for make a Riemann problem at the boundary. The data
matters if a wave of that problem enters: if ∇_p H · n ≤ 0 inside, or a chord of H towards the data points in.
"""

from collections.abc import Callable

import numpy as np

from hjframe.boundary.evaluation import BLIND, FREE, HELD, IMPOSED
from hjframe.hamiltonian.flux import Local

# Flow within this angle of the tangent, or this slow beside the fastest, counts as grazing.
_GRAZING, _STILL = 0.02, 1e-3
_CHORDS = (1.0, 0.4, 0.1)
_BISECTIONS = 30


def decide(
    hamiltonian: Local,
    t: float,
    p: np.ndarray,
    normal: np.ndarray,
    has_data: np.ndarray,
    wanted: Callable[[np.ndarray], np.ndarray],
    fixes_value: np.ndarray,
    speeds: np.ndarray,
    slope_range: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mode of each point, for a sonic one the change to its normal slope, and `Inflow.inward`.

    `p` is the gradient inside. ``wanted(H)`` is the change of normal slope that the data asks for.
    """

    def probe(change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = hamiltonian.value_and_gradient(p + change * normal, t)
        return found[0], np.einsum("db,db->b", found[1:], normal)

    inside = hamiltonian.value_and_gradient(p, t)
    h, outward = inside[0], np.einsum("db,db->b", inside[1:], normal)
    fastest = speeds @ np.abs(normal)
    margin = _GRAZING * np.abs(inside[1:]).max(axis=0) + _STILL * fastest
    mode, sonic = np.where(outward < -margin, BLIND, FREE), np.zeros_like(h)
    if not has_data.any():
        return mode, sonic, sonic

    change, enters = wanted(h), ~(outward > margin)
    imposed, rounding = enters.copy(), 1e-10 * (np.abs(h) + fastest * slope_range)
    far = np.abs(change) > 0.25 * slope_range
    value, leaves = probe(change)
    for part in _CHORDS if (far & ~enters).any() else _CHORDS[:1]:
        imposed |= ((value if part == 1 else probe(part * change)[0]) - h) * np.sign(change) < -rounding
    mode[has_data] = np.where(imposed, IMPOSED, FREE)[has_data]

    # A value that lies beyond the slope at which the flow turns is never attained. That slope holds instead.
    unattained = fixes_value & enters & far & (leaves > margin)
    if unattained.any():
        for _ in range(_BISECTIONS):
            change = change / 2
            sonic += np.where(probe(sonic + change)[1] <= 0, change, 0)
        mode[unattained] = HELD
    return mode, sonic, np.where(mode == IMPOSED, np.fmax(-outward / fastest, 0), 0)

"""What a boundary condition is given, at each stage, to improve on the fit."""

from dataclasses import dataclass

import numpy as np

from hjframe.hamiltonian.flux import Local

LEAST_INWARD = 0.15
"""Where `Inflow.inward` is less, the flow grazes the boundary and the fit stands."""
JET = ("", "s", "n", "ss", "ns", "nn", "sss", "nss", "nns", "nnn")
"""The rows of a jet: φ and its derivatives along the straight tangent s and the outward normal n."""


@dataclass(frozen=True)
class Inflow:
    """The b inflow points of one condition, in one or two dimensions. In 1D all that is tangential is zero.

    The arrays are contiguous, and b is a multiple of `hjframe.kernels.WIDTH`: the last point may be repeated.
    """

    t: float
    dt: float
    normal: np.ndarray
    """(d, b), outward."""
    tangent: np.ndarray
    """(d, b): τ = (-n_y, n_x)."""
    curvature: np.ndarray
    """(2, b): κ, with dn/ds = κτ, and dκ/ds."""
    inward: np.ndarray
    """(b,) -∇_p H · n at the start of the step, as a share of the largest speed along the normal anywhere."""
    data: np.ndarray
    """(4, 4, b): the data differentiated i times along the curve and j times in t, as this stage needs it."""
    jet: np.ndarray
    """(10, b), in the order of `JET`: the cubic that fits the interior and obeys the condition."""
    hamiltonian: Local

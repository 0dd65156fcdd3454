"""The data of a solution, which is all that is stored, exported and drawn."""

from dataclasses import dataclass

import numpy as np

from hjframe_geometry.points import Mesh


@dataclass(frozen=True, eq=False, repr=False)
class Frames:
    """φ on a mesh at a number of times."""

    times: np.ndarray
    """``(frames,)``"""
    values: np.ndarray
    """``(frames, *mesh.shape)``; mapped from disk, and read-only, when the run was streamed."""
    steps: int
    """The number of accepted steps."""
    mesh: Mesh
    arrival: np.ndarray | None = None
    """With ``solve(arrival=True)``, when each point first had φ ≤ 0; infinite where it never did."""
    safeguarded: float = 0.0
    """The share of all node updates that the safeguard changed."""
    periodic: tuple[int, ...] = ()
    """The numbers of the periodic axes."""
    scheme: str = ""
    """Which kernels, weights and limits ran, and why. It is empty if that is not known."""

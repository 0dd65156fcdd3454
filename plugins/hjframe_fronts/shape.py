"""The normal and the curvature of the levels of a field, to second order."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from hjframe_fronts.crossings import checked_field, unit
from hjframe_geometry.gradients import gradient
from hjframe_geometry.points import Mesh


def normal(mesh: Mesh, phi: ArrayLike) -> np.ndarray:
    """n = ∇φ/|∇φ|, ``(*mesh.shape, ndim)``. It points out of the region φ ≤ 0, and is 0 where φ is flat."""
    return unit(gradient(mesh, checked_field(mesh, phi, (), "normal")[0]))


def curvature(mesh: Mesh, phi: ArrayLike) -> np.ndarray:
    """∇·n, the sum of the principal curvatures. It is 1/r for a disc and 2/r for a ball, and 0 where φ is flat."""
    slopes = gradient(mesh, checked_field(mesh, phi, (), "curvature")[0])
    hessian = np.stack([gradient(mesh, each) for each in np.moveaxis(slopes, -1, 0)], axis=-1)
    n, steepness = unit(slopes), np.linalg.norm(slopes, axis=-1)
    across = np.trace(hessian, axis1=-2, axis2=-1) - np.einsum("...i,...ij,...j", n, hessian, n)
    return across / np.where(steepness > 0, steepness, np.inf)

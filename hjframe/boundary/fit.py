"""The least-squares cubics at the boundary points: all that can be computed before φ is known."""

import math
from typing import NamedTuple

import numpy as np

from hjframe.boundary.frame import Frame
from hjframe.boundary.inflow import JET
from hjframe.boundary.stencils import Stencils
from hjframe.kernels import WIDTH
from hjframe.kernels.buffers import aligned_zeros

TERMS = len(JET)
CONSTRAINTS = 3
NEAR = 8
"""How many of a stencil's nodes give the slope of the fallback."""
TAPER = 0.75
"""A node at the distance r, in units of the stencil, has the weight (1 - TAPER r²)²."""
REACH, BREADTH, DEPTH, SHIFT, WEIGHT, TRUST, MEAN_SHIFT, STEEPNESS = range(8)

_POWERS = [(name.count("n"), name.count("s")) for name in JET]
# By degree, the least mean square that a term must have of its own in a stencil. One that has less, as across a
# narrow channel, is shrunk towards zero. That caps how far the fit can magnify the data.
KNOB = [1.01, 1]
_LOCAL = 0.22
_FLOORS = np.array([0, 4e-3, 1e-4, 3e-6])


class Fit(NamedTuple):
    """Each array is (vectors, …, WIDTH). With the basis made orthonormal, the fit's coefficients are y."""

    nodes: np.ndarray
    kinds: np.ndarray
    places: np.ndarray
    """(m, 2) the nodes in the unit disc."""
    orthonormal: np.ndarray
    """(10, 10) from the weighted moments to y; lower triangular."""
    to_jet: np.ndarray
    """(10, 10) from y to derivatives."""
    constraints: np.ndarray
    """(3, 13) orthonormal rows on y, then the combination of the data that each must equal."""
    near: np.ndarray
    """(NEAR,) the weights of a local mean."""
    local_terms: np.ndarray
    """(10,) the local mean of each term of a Taylor series."""
    sizes: np.ndarray
    """The stencil's extent along n and s, the first node's offsets, the sum of the weights, and whether there are
    nodes to spare for judging the fit."""


def make_fit(frame: Frame, stencils: Stencils, coefficients: np.ndarray) -> Fit:
    """`coefficients` is (2, b): those of φ and ∂φ/∂n in each slot's relation."""
    (reach, breadth, shear), (n, s) = stencils.extent[:, :, None], stencils.offsets
    disc = np.stack([n / reach, (s + shear * n) / breadth], axis=-1)
    weights = stencils.used * (1 - TAPER * (disc**2).sum(axis=-1)) ** 2
    total = weights.sum(axis=1)
    weights /= total[:, None]

    powers = np.cumprod([np.ones_like(disc), disc, disc, disc], axis=0)
    basis = np.stack([powers[i, ..., 0] * powers[j, ..., 1] for i, j in _POWERS], axis=-1)
    inverse = _inverse_factor(basis, weights, _FLOORS[[sum(power) for power in _POWERS]])
    conversion = _conversion(*stencils.extent)
    to_jet = conversion @ inverse.transpose(0, 2, 1)

    rows = _relation_rows(coefficients[:, stencils.examples], frame.curvature[:, stencils.examples])
    constraints = _orthonormal_rows(rows[:, : CONSTRAINTS if frame.mesh.ndim == 2 else 1] @ to_jet)

    local = stencils.used[:, :NEAR] * np.exp(-(disc[:, :NEAR] ** 2).sum(axis=-1) / _LOCAL**2)
    local /= local.sum(axis=1, keepdims=True)
    terms = [
        n[:, :NEAR] ** i * s[:, :NEAR] ** j / (math.factorial(i) * math.factorial(j)) for i, j in _POWERS
    ]
    local_terms = np.einsum("ibm,bm->bi", terms, local)

    spare = stencils.used.sum(axis=1) >= {6: 5, 8: 7}.get(n.shape[1], TERMS + 4)
    shape = np.min(
        1 / np.einsum("bii->bi", inverse)[:, 1:] ** 2 / _FLOORS[[sum(q) for q in _POWERS[1:]]], axis=1
    )
    depth = np.maximum(-(weights * n).sum(axis=1), 0)
    if n.shape[1] > 8:
        spare = spare & (shape > KNOB[0])
    steepness = depth / np.maximum(depth, 0.2 * reach[:, 0]) ** 2 * (spare if KNOB[1] else 1)
    sizes = np.column_stack(
        [reach, breadth, n[:, 0], s[:, 0], total, spare, (weights * s).sum(axis=1), steepness]
    )
    nodes = stencils.nodes.reshape(-1, WIDTH, n.shape[1]).transpose(0, 2, 1)
    tables = map(
        _in_lanes, (disc, inverse / total[:, None, None], to_jet, constraints, local, local_terms, sizes)
    )
    return Fit(
        np.ascontiguousarray(nodes, np.int32 if frame.mesh.size < 2**31 else np.int64),
        stencils.kinds,
        *tables,
    )


def _in_lanes(array: np.ndarray) -> np.ndarray:
    result = aligned_zeros(len(array) // WIDTH, array[0].size, WIDTH)
    result[...] = array.reshape(len(result), WIDTH, -1).transpose(0, 2, 1)
    return result


def _inverse_factor(basis: np.ndarray, weights: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """L⁻¹, where L Lᵀ is the Gram matrix with each pivot raised to its floor. With ample nodes none is."""
    gram = basis.transpose(0, 2, 1) @ (basis * weights[..., None])
    factor = np.zeros_like(gram)
    for j, floor in enumerate(floors):
        column = gram[:, j:, j] - np.einsum("bik,bk->bi", factor[:, j:, :j], factor[:, j, :j])
        column[:, 0] = np.maximum(column[:, 0], floor)
        factor[:, j:, j] = column / np.sqrt(column[:, :1])
    return np.linalg.inv(factor)


def _conversion(reach: np.ndarray, breadth: np.ndarray, shear: np.ndarray) -> np.ndarray:
    """(k, 10, 10) from the coefficients of the monomials on the unit disc to the derivatives in the jet."""
    matrix = np.zeros((len(reach), TERMS, TERMS))
    for row, (i, j) in enumerate(_POWERS):
        for sheared in range(i + 1):
            a, b = i - sheared, j + sheared
            scale = math.factorial(a) * math.factorial(b) / (reach**a * breadth**b)
            matrix[:, row, _POWERS.index((a, b))] = math.comb(i, sheared) * shear**sheared * scale
    return matrix


def _relation_rows(coefficients: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """(k, 3, 10): the relation and its first two derivatives along the curve, as functionals of the jet."""
    (a, b), (bend, rate) = coefficients, curvature
    terms = [
        {"": a, "n": b},
        {"s": a + b * bend, "ns": b},
        {"ss": a + 2 * b * bend, "n": -a * bend - b * bend**2, "nss": b, "nn": -b * bend, "s": b * rate},
    ]
    return np.array([[row.get(name, 0 * a) for name in JET] for row in terms]).transpose(2, 0, 1)


def _orthonormal_rows(rows: np.ndarray) -> np.ndarray:
    """Gram-Schmidt, with the same operations done on an identity matrix alongside."""
    result = np.zeros((len(rows), CONSTRAINTS, TERMS + CONSTRAINTS))
    for i in range(rows.shape[1]):
        new = result[:, i]
        new[:, :TERMS], new[:, TERMS + i] = rows[:, i], 1
        for earlier in result.transpose(1, 0, 2)[:i]:
            new -= (new * earlier)[:, :TERMS].sum(axis=1, keepdims=True) * earlier
        norm = np.linalg.norm(new[:, :TERMS], axis=1, keepdims=True)
        new /= np.where(norm > 0, norm, np.inf)
    return result

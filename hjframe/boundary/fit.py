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
"""How many of a stencil's nodes are in the local mean."""
TAPER = 0.75
"""A node at the distance r, in units of the stencil, has the weight (1 - TAPER r²)²."""

# The rows of a table. With the basis made orthonormal, the fit's coefficients are y. First come the stencil's sizes.
REACH, BREADTH = 0, 1  # How far the stencil extends along n and along s.
DEPTH, SHIFT = 2, 3  # The offsets of its first node.
PER_WEIGHT = 4  # One over the sum of its weights.
SOUND = 5  # 1 if it determines a cubic with nodes to spare, and otherwise 0.
MEAN_SHIFT, PER_MEAN_DEPTH = 6, 7  # Where its centroid lies.
PER_N, PER_S, SHEAR = 8, 9, 10  # The map to the unit disc.
STRICTNESS = 11  # What the cubic's misfit is multiplied by before it is judged.
LOCAL_TERMS = 12  # The local mean of each term of a Taylor series.
# The lower triangle that takes the weighted moments to y. Its transpose takes y to the coefficients of the monomials.
ORTHONORMAL = LOCAL_TERMS + TERMS
NEAR_WEIGHTS = ORTHONORMAL + TERMS * (TERMS + 1) // 2  # Those of the local mean.
PLACES = NEAR_WEIGHTS + NEAR  # n and s of each node, on the unit disc.
# These last rows hold orthonormal functionals of y, each with the combination of the data that it must equal.
CONSTRAINT_ROWS = CONSTRAINTS * (TERMS + CONSTRAINTS)

_POWERS = [(name.count("n"), name.count("s")) for name in JET]
# The width of the local mean's Gaussian, in units of the stencil: about one cell. Much narrower, and nodes at a
# Neumann inflow are no longer tied to each other; wider, and the error grows.
_LOCAL = 0.22
# From a narrow place, a cubic that reaches into open water can run on past a dead end. It must fit this much better.
_STRICT = 8
# The least mean square that a term must have of its own in a stencil, by its degree. One that has less, as across
# a narrow channel, is shrunk towards zero. That caps how far the fit can magnify the data.
_FLOORS = np.array([0, 4e-3, 1e-4, 3e-6])[[sum(power) for power in _POWERS]]


class Fit(NamedTuple):
    nodes: np.ndarray
    """(vectors, m, WIDTH) the stencils."""
    kinds: np.ndarray
    """(vectors,) which table describes each."""
    tables: np.ndarray
    """(kinds, rows, WIDTH)"""


def make_fit(frame: Frame, stencils: Stencils, coefficients: np.ndarray) -> Fit:
    """`coefficients` is (2, b): those of φ and ∂φ/∂n in each slot's relation."""
    (reach, breadth, shear), (n, s) = stencils.extent, stencils.offsets
    disc = np.stack([n / reach[:, None], (s + shear[:, None] * n) / breadth[:, None]], axis=-1)
    squared_radius = (disc**2).sum(axis=-1)
    weights = stencils.used * (1 - TAPER * squared_radius) ** 2
    total = weights.sum(axis=1)
    weights /= total[:, None]

    factor, ample = _floored_cholesky(_monomials(disc[..., 0], disc[..., 1]), weights)
    inverse = np.linalg.inv(factor)
    to_jet = _conversion(reach, breadth, shear) @ inverse.transpose(0, 2, 1)
    rows = _relation_rows(coefficients[:, stencils.examples], frame.curvature[:, stencils.examples])
    constraints = _orthonormal_rows(rows[:, : CONSTRAINTS if "ns" in stencils.terms else 1] @ to_jet)

    near = (stencils.used * np.exp(-squared_radius / _LOCAL**2))[:, :NEAR]
    near /= near.sum(axis=1, keepdims=True)
    factorials = [math.factorial(i) * math.factorial(j) for i, j in _POWERS]
    local_terms = np.einsum("bm,bmi->bi", near, _monomials(n[:, :NEAR], s[:, :NEAR])) / factorials

    needed = [name in stencils.terms for name in JET]
    spare = stencils.used.sum(axis=1) >= 1.25 * sum(needed)
    # The nodes must lie behind the boundary. On a rough coast the normal can be at odds with the shape at large.
    depth, least = -(weights * n).sum(axis=1), 0.1 * reach
    possible = stencils.complete & spare & ample[:, needed].all(axis=1) & (depth > least)
    sound = possible & stencils.roomy
    strictness = np.where(sound, 1, np.where(possible, _STRICT, np.inf))
    per_depth = sound / np.maximum(depth, least)
    width, shift = np.hypot(breadth, shear * reach), (weights * s).sum(axis=1)
    sizes = np.column_stack(
        [reach, width, n[:, 0], s[:, 0], 1 / total, sound, shift, per_depth, 1 / reach, 1 / breadth, shear, strictness]
    )

    nodes = stencils.nodes.reshape(-1, WIDTH, n.shape[1]).transpose(0, 2, 1)
    nodes = np.ascontiguousarray(nodes, np.int32 if frame.mesh.size < 2**31 else np.int64)
    near = np.pad(near, ((0, 0), (0, NEAR - near.shape[1])))
    parts = (sizes, local_terms, inverse[:, *np.tril_indices(TERMS)], near, disc, constraints)
    return Fit(nodes, stencils.kinds, _in_lanes(np.hstack([part.reshape(len(part), -1) for part in parts])))


def _monomials(n: np.ndarray, s: np.ndarray) -> np.ndarray:
    across, along = (np.cumprod([np.ones_like(z), z, z, z], axis=0) for z in (n, s))
    return np.stack([across[i] * along[j] for i, j in _POWERS], axis=-1)


def _in_lanes(array: np.ndarray) -> np.ndarray:
    result = aligned_zeros(len(array) // WIDTH, array[0].size, WIDTH)
    result[...] = array.reshape(len(result), WIDTH, -1).transpose(0, 2, 1)
    return result


def _floored_cholesky(basis: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Gram matrix's factor, with each pivot raised to its floor, and which pivots needed no raising."""
    gram = basis.transpose(0, 2, 1) @ (basis * weights[..., None])
    factor, ample = np.zeros_like(gram), np.empty(gram.shape[:2], bool)
    for j, floor in enumerate(_FLOORS):
        column = gram[:, j:, j] - np.einsum("bik,bk->bi", factor[:, j:, :j], factor[:, j, :j])
        ample[:, j] = column[:, 0] > floor
        column[:, 0] = np.maximum(column[:, 0], floor)
        factor[:, j:, j] = column / np.sqrt(column[:, :1])
    return factor, ample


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

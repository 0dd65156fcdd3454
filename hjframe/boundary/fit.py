"""The least-squares cubics at the boundary points: all that can be computed before φ is known."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from hjframe.boundary.ends import Ends
from hjframe.boundary.inflow import JET
from hjframe.boundary.stencils import CELLS, Stencils
from hjframe.kernels import WIDTH, Lanes, inline
from hjframe.kernels.access import fetch
from hjframe.kernels.buffers import aligned_zeros

TERMS = len(JET)
CONSTRAINTS = 3
NEAR = 8  # Tuned for test_third_order
"""How many of a stencil's nodes are in the local mean."""

# The rows of a table. With the basis made orthonormal, the fit's coefficients are y. First come the stencil's sizes.
DEPTH = 0  # How far the stencil extends along n.
PER_WEIGHT = 1  # One over the number of its nodes.
RESOLVED = 2  # 1 if the grid resolves the outline and the stencil determines a cubic, and otherwise 0.
PER_N, PER_S, SHEAR = 3, 4, 5  # The map to the unit disc.
LOCAL_TERMS = 6  # The local mean of each term of a Taylor series.
# The lower triangle that takes the weighted moments to y. Its transpose takes y to the coefficients of the monomials.
ORTHONORMAL = LOCAL_TERMS + TERMS
NEAR_WEIGHTS = ORTHONORMAL + TERMS * (TERMS + 1) // 2  # Those of the local mean.
PLACES = NEAR_WEIGHTS + NEAR  # n and s of each node, on the unit disc.
# These last rows hold orthonormal functionals of y, each with the combination of the data that it must equal.
CONSTRAINT_ROWS = CONSTRAINTS * (TERMS + CONSTRAINTS)

_POWERS = [(name.count("n"), name.count("s")) for name in JET]
# The least mean square that a term must have of its own in a stencil, for each degree. One that has less, as across a
# narrow channel, is shrunk towards zero. That caps how far the fit can magnify the data.
_FLOOR = 0.01  # Tuned for test_the_smallest_meshes_come_to_rest


class Fit(NamedTuple):
    nodes: np.ndarray
    """(vectors, m + 1, WIDTH) each stencil, and then the chord's node; or (vectors, 1, WIDTH) with only the first."""
    shifts: np.ndarray
    """(kinds, m + 1) from that first node to the others. If they are all listed, it is one row of zeros."""
    kinds: np.ndarray
    """(vectors,) which table describes each."""
    tables: np.ndarray
    """(kinds, rows, WIDTH)"""
    responses: np.ndarray
    """(kinds, m, 4, WIDTH) what each node adds to the segment's Taylor series if no data acts. Only sides have them."""
    per_chord: np.ndarray
    """(kinds × WIDTH,)"""
    facing: np.ndarray
    check_nodes: np.ndarray
    check_offsets: np.ndarray
    """As in `Stencils`."""

    def repeated(self, kinds: np.ndarray, firsts: np.ndarray, listed: bool) -> "Fit":
        """For more vectors of ends, which are of these `kinds`. `firsts` are their outermost nodes."""
        shifts, firsts = (self.nodes - self.nodes[:, :1])[:, :, 0].astype(np.int64), firsts.reshape(-1, 1, WIDTH)
        if len(self.check_nodes):
            checks = firsts[:, 0] + (self.check_nodes.reshape(-1, WIDTH) - self.nodes[:, 0])[kinds]
            facing, offsets = (
                each.reshape(*each.shape[:-1], -1, WIDTH).take(kinds, axis=-2)
                for each in (self.facing, self.check_offsets)
            )
            self = self._replace(
                facing=facing.reshape(2, -1), check_nodes=checks.ravel(), check_offsets=offsets.ravel()
            )
        if listed:
            return self._replace(nodes=(firsts + shifts[kinds, :, None]).astype(firsts.dtype), kinds=kinds)
        return self._replace(nodes=firsts, shifts=shifts, kinds=kinds)


class Stencil(NamedTuple):
    """Those of one vector of ends."""

    nodes: np.ndarray
    shifts: np.ndarray
    step: int
    size: int
    """m. The node after the last is the chord's."""


@inline
def stencil_of(fit: Fit, vector: int) -> Stencil:
    step = WIDTH if fit.nodes.shape[1] > 1 else 0
    shifts = fit.shifts[np.uint64(0 if step else fit.kinds[np.uint64(vector)])]
    return Stencil(fit.nodes[np.uint64(vector)], shifts, step, len(shifts) - 1)


@inline
def at_node(stencil: Stencil, field: np.ndarray, j: int) -> Lanes:
    return fetch(field, stencil.nodes, j * stencil.step, stencil.shifts[np.uint64(j)])


class Constraints(NamedTuple):
    """What it takes to write a relation into a `Fit`."""

    tables: np.ndarray
    curvature: np.ndarray
    extent: np.ndarray
    inverse: np.ndarray
    rank: int
    """How many of the relation's derivatives along the curve the stencil can obey, itself among them."""

    def impose(self, coefficients: np.ndarray) -> None:
        """From `Relations.along`."""
        rows = _relation_rows(coefficients, self.curvature)[: self.rank]
        rows = _orthonormal_rows(np.einsum("cjb,ijb->cib", _on_disc(rows, *self.extent), self.inverse))
        self.tables[:, -CONSTRAINT_ROWS:] = _by_vector(rows.reshape(CONSTRAINT_ROWS, -1))


def _by_vector(table: np.ndarray) -> np.ndarray:
    return table.reshape(len(table), -1, WIDTH).transpose(1, 0, 2)


def make_fit(ends: Ends, stencils: Stencils) -> tuple[Fit, Constraints]:
    """The fit obeys no relation until one is imposed.

    In all the arrays here the last axis runs over the stencils, so that NumPy's inner loops are long.
    """
    (reach, breadth, shear), used = stencils.extent, stencils.used.T.copy()
    n, s = stencils.offsets.transpose(0, 2, 1).copy()
    across, along = n / reach, (s + shear * n) / breadth
    squared_radius = across**2 + along**2
    weights = used.astype(float)
    total = weights.sum(axis=0)
    weights /= total

    moments = _moments(weights, across, along, 6)
    inverse, ample = _orthonormal_basis(np.array([[moments[i + k, j + m] for i, j in _POWERS] for k, m in _POWERS]))

    # A Gaussian of one cell, lowered to zero at the nearest node that is left out, so that a tie does not matter.
    near = used * np.exp(-squared_radius * CELLS**2)
    near = np.maximum(near[:NEAR] - near[NEAR:].max(axis=0, initial=0), 0)
    near[0] += near.sum(axis=0) == 0
    near /= near.sum(axis=0)
    means = _moments(near, n[:NEAR], s[:NEAR], 3)
    local_terms = [means[i, j] / (math.factorial(i) * math.factorial(j)) for i, j in _POWERS]

    # A side of a prism has a stencil along its normal alone.
    ample[["s" in name for name in JET]] |= ends.on_sides & bool(ends.base)
    resolved = stencils.resolved & ample[[name in stencils.terms for name in JET]].all(axis=0)
    sizes = [reach, 1 / total, resolved, 1 / reach, 1 / breadth, shear]

    nodes = np.column_stack([stencils.nodes, stencils.chord_nodes]).reshape(-1, WIDTH, len(n) + 1).transpose(0, 2, 1)
    nodes = np.ascontiguousarray(nodes, index_type(ends))
    near, places = np.pad(near, ((0, NEAR - len(near)), (0, 0))), np.stack([across, along], axis=1)
    table = np.vstack([*sizes, *local_terms, inverse[np.tril_indices(TERMS)], near, *places])
    tables = aligned_zeros(len(reach) // WIDTH, len(table) + CONSTRAINT_ROWS, WIDTH)
    tables[:, : len(table)] = _by_vector(table)
    responses = np.empty((0, 0, 0, 0))
    if count := int(ends.on_sides.sum()):
        moments_of_nodes = np.array([(weights * across**i * along**j)[:, :count] for i, j in _POWERS])
        series, own = _on_disc(_series_rows(ends.outward, local_terms), *stencils.extent), inverse[..., :count]
        of_moments = np.einsum("ojb,ijb,ikb->okb", series[..., :count], own, own)
        of_nodes = np.einsum("okb,kmb->mob", of_moments, moments_of_nodes)
        of_nodes[:NEAR, 0] += near[: len(n), :count]
        responses = _by_vector(of_nodes.reshape(-1, count)).reshape(-1, len(n), 4, WIDTH).copy()
    checks = stencils.check_nodes.astype(nodes.dtype), stencils.check_offsets
    shifts, kinds = np.zeros((1, len(n) + 1), np.int64), np.arange(len(nodes))
    fit = Fit(nodes, shifts, kinds, tables, responses, stencils.per_chord, stencils.facing, *checks)
    rank = CONSTRAINTS if "ns" in stencils.terms else 1
    return fit, Constraints(tables, ends.curvature, stencils.extent, inverse, rank)


def index_type(ends: Ends) -> type:
    return np.int32 if ends.mesh.size < 2**31 else np.int64


def _moments(weights: np.ndarray, n: np.ndarray, s: np.ndarray, degree: int) -> dict[tuple[int, int], np.ndarray]:
    """Σ weights × n^i s^j, by (i, j)."""
    across, along = [weights], [np.ones_like(s)]
    for _ in range(degree):
        across.append(across[-1] * n)
        along.append(along[-1] * s)
    pairs = ((i, j) for i in range(degree + 1) for j in range(degree + 1 - i))
    return {(i, j): np.einsum("mb,mb->b", across[i], along[j]) for i, j in pairs}


def _orthonormal_basis(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of Cholesky's factor, with each pivot raised to its floor, and which pivots needed no raising."""
    factor, inverse, ample = np.zeros_like(gram), np.zeros_like(gram), np.empty(gram.shape[1:], bool)
    for j, floor in enumerate(_FLOOR ** np.sum(_POWERS, axis=1).clip(1)):
        column = gram[j:, j] - np.einsum("ikb,kb->ib", factor[j:, :j], factor[j, :j])
        ample[j] = column[0] > floor
        column[0] = np.maximum(column[0], floor)
        factor[j:, j] = column / np.sqrt(column[0])
        inverse[j, j] = 1 / factor[j, j]
        inverse[j, :j] = -inverse[j, j] * np.einsum("kb,kib->ib", factor[j, :j], inverse[:j, :j])
    return inverse, ample


def _on_disc(rows: np.ndarray, reach: np.ndarray, breadth: np.ndarray, shear: np.ndarray) -> np.ndarray:
    """Functionals of the jet, as functionals of the coefficients of the monomials on the unit disc."""
    result = np.zeros_like(rows)
    for term, (i, j) in enumerate(_POWERS):
        for sheared in range(i + 1):
            a, b = i - sheared, j + sheared
            count = math.comb(i, sheared) * math.factorial(a) * math.factorial(b)
            scale = math.prod([shear] * sheared) / math.prod([reach] * a + [breadth] * b)
            result[:, _POWERS.index((a, b))] += count * scale * rows[:, term]
    return result


def _series_rows(outward: np.ndarray, local_terms: list[np.ndarray]) -> np.ndarray:
    """(4, 10, k): on a grid, φ less its local mean and three derivatives on the axis, as functionals of the jet."""
    rows = np.zeros((4, TERMS, len(outward)))
    rows[0, 1:] = -np.array(local_terms[1:])
    for order in range(1, 4):
        rows[order, JET.index("n" * order)] = outward**order
    return rows


def _relation_rows(coefficients: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """(3, 10, k): the relation and its first two derivatives along the curve, as functionals of the jet."""
    bend, rate = curvature
    # φ, ∂φ/∂n and ∂φ/∂s, each with its own two derivatives. They follow from dn/ds = κτ and dτ/ds = -κn.
    factors: list[list[dict[str, Any]]] = [
        [{"": 1}, {"s": 1}, {"ss": 1, "n": -bend}],
        [{"n": 1}, {"ns": 1, "s": bend}, {"nss": 1, "nn": -bend, "ss": 2 * bend, "n": -(bend**2), "s": rate}],
        [{"s": 1}, {"ss": 1, "n": -bend}, {"sss": 1, "ns": -3 * bend, "s": -(bend**2), "n": -rate}],
    ]
    rows = np.zeros((CONSTRAINTS, TERMS, len(bend)))
    for coefficient, factor in zip(coefficients, factors, strict=True):
        for order, on_coefficient in itertools.product(range(CONSTRAINTS), range(len(coefficient))):
            # Leibniz's rule.
            for name, weight in factor[order - on_coefficient].items() if on_coefficient <= order else ():
                rows[order, JET.index(name)] += math.comb(order, on_coefficient) * coefficient[on_coefficient] * weight
    return rows


def _orthonormal_rows(rows: np.ndarray) -> np.ndarray:
    """Gram-Schmidt, with the same operations done on an identity matrix alongside."""
    result = np.zeros((CONSTRAINTS, TERMS + CONSTRAINTS, rows.shape[-1]))
    for i, (new, given) in enumerate(zip(result, rows, strict=False)):
        new[:TERMS], new[TERMS + i] = given, 1
        for earlier in result[:i]:
            new -= (new * earlier)[:TERMS].sum(axis=0) * earlier
        norm = np.linalg.norm(new[:TERMS], axis=0)
        new /= np.where(norm > 0, norm, np.inf)
    return result

"""First and second derivatives at the nodes of an embedded domain, as sparse matrices.

Along each axis, φ'' is Shortley and Weller's difference of the two outward slopes m, whose steps have the lengths ℓ:

    φ'' = (m⁺ + m⁻) / ((ℓ⁺ + ℓ⁻)/2).

At the end of a segment the step is the cut, and m comes from the monotone closure. So on any outline the matrix of
these differences has no negative entry off its diagonal.

Two things near the outline come from the Hessian of a least-squares fit. One is the mixed derivative at a node that
lacks some of its eight neighbours. The other is a correction that makes the closure for Neumann or Robin data exact for
quadratics, and not just for planes. That is stable as it stands only where φ diffuses in every direction. Elsewhere, as
under curvature, it is written as a relaxation towards the highest or the lowest neighbour, which makes no new extremum.
Near a ragged outline there is no correction and no mixed derivative, so all that is left is monotone.
"""

import numpy as np
from scipy import sparse

from hjframe.boundary.ends import MOST_TURNING, Ends, cell_sizes
from hjframe.boundary.monotone import LEAST_CUT, MonotoneClosure
from hjframe_geometry import EmbeddedMesh

# A fit takes the nodes within this many links, with Gaussian weights of this width in cells.
_LINKS, _WIDTH = 3, 2.0  # Tuned for test_the_heat_equation_converges
# The least eigenvalue of its scaled normal equations at which a fit begins to count. It does in full at twice that.
_DETERMINED = 0.003  # Tuned for test_coasts_stay_bounded
# 4 det a/(tr a)², which is 1 for an isotropic diffusion a, where the correction begins. It is whole at twice that.
_ROUND = 0.175  # Tuned for test_the_heat_equation_converges
# The axes of each second derivative, in the order of `hessian_names`.
_PAIRS = ((0, 0), (1, 1), (0, 1))


class Differences:
    """For the relations aφ + b ∂φ/∂n + c ∂φ/∂s = g with these `coefficients`.

    An open end has the slope that it holds for Neumann data. On a ragged outline it has φ'' = 0 instead, since such a
    flux would swamp an inlet that is thinner than a cell.
    """

    def __init__(self, mesh: EmbeddedMesh, ends: Ends, coefficients: np.ndarray) -> None:
        self.mesh, self.ends, count = mesh, ends, mesh.node_count
        is_ragged, coefficients = ends.turning > MOST_TURNING, coefficients.copy()
        coefficients[1, ~(coefficients.any(axis=0) | is_ragged)] = 1
        self._closure = MonotoneClosure(ends, coefficients, np.zeros(len(ends), bool), any_data=True)
        self._related, own = coefficients.any(axis=0), ends.distinct
        node, column = np.nonzero(mesh.links >= 0)
        linked, ragged = _matrix(1.0, node, mesh.links[node, column], (count, count)), np.zeros(count)
        ragged[ends.nodes[is_ragged]] = 1
        # No fit reaches a node whose closure is of first order.
        for _ in range(_LINKS):
            ragged += linked @ ragged
        hessian = _fitted_hessian(mesh, linked, np.flatnonzero((mesh.links < 0).any(axis=1) & (ragged == 0)))
        self._cuts = np.maximum(
            ends.cuts, LEAST_CUT * cell_sizes(mesh, ends.nodes)[ends.sides // 2, np.arange(len(ends))]
        )
        self._at_ends = self._end_slopes()
        missed = self._missed(coefficients, hessian)

        lengths, outward, corrections = np.empty((4, count)), [], []
        for side, links in enumerate(mesh.links[:, :4].T):
            nodes, chosen = np.flatnonzero(links >= 0), own[ends.sides[own] == side]
            lengths[side, nodes] = np.abs(mesh.points[links[nodes], side // 2] - mesh.points[nodes, side // 2])
            lengths[side, ends.nodes[chosen]] = self._cuts[chosen]
            within = _rises(1 / lengths[side, nodes], nodes, links[nodes], nodes, (count, count))
            to_nodes = _matrix(1.0, ends.nodes[chosen], chosen, (count, len(ends)))
            outward.append(sparse.csr_array(sparse.hstack([within + to_nodes @ self._at_ends, to_nodes])))
            corrections.append(to_nodes @ missed)
        firsts, seconds, self._corrections = [], [], []
        for axis, (below, above) in enumerate(lengths.reshape(2, 2, -1)):
            lower, upper = outward[2 * axis : 2 * axis + 2]
            firsts.append(_scaled(above / (below + above), upper) - _scaled(below / (below + above), lower))
            seconds.append(_scaled(2 / (below + above), lower + upper))
            self._corrections.append(_scaled(2 / (below + above), corrections[2 * axis] + corrections[2 * axis + 1]))
        mixed = _scaled(np.where(ragged > 0, 0.0, 1.0), _whole_mixed(mesh) + hessian[2])
        mixed.resize(seconds[0].shape)
        self._half_widths = lengths.reshape(2, 2, -1).sum(axis=1) / 4
        self._firsts, self._seconds = firsts, [*seconds, mixed]
        """Each acts on the values at the nodes, followed by `from_data`."""

    def _end_slopes(self) -> sparse.csr_array:
        """From the nodes to the outward slope at each end, less the data's part."""
        ends, closure, every = self.ends, self._closure.slopes, np.arange(len(self.ends))
        shape = len(ends), self.mesh.node_count
        slopes = _matrix(-closure.penalty, every, ends.nodes, shape)
        for weights, partners in zip(closure.weights.T, closure.partners.T, strict=True):
            slopes += _rises(weights, every, partners, ends.nodes, shape)
        slopes = _scaled(np.where(self._related, 1.0, 0.0), slopes)
        inner = self.mesh.links[ends.nodes, ends.sides ^ 1]
        straight = np.flatnonzero(~self._related & (inner >= 0))
        steps = np.abs(self.mesh.points[inner[straight]] - self.mesh.points[ends.nodes[straight]]).sum(axis=1)
        return slopes + _rises(-1 / steps, straight, inner[straight], ends.nodes[straight], shape)

    def _missed(self, coefficients: np.ndarray, hessian: list[sparse.csr_array]) -> sparse.csr_array:
        """From the nodes to the error of the closure's slope at each end."""
        ends, corrected = self.ends, coefficients[1] != 0
        centre, (a, b, c) = self.mesh.bounds.mean(axis=1), coefficients
        nodes, x = (self.mesh.points[: self.mesh.node_count] - centre).T, ends.x - centre[:, None]
        direction = b * ends.normal + c * ends.tangent
        halfway, missed = (x + nodes[:, ends.nodes]) / 2, []
        for i, j in _PAIRS:
            # What the closure misses of the quadratic whose second derivative along these axes is 1.
            factor, unit = 0.5 if i == j else 1.0, np.eye(2)[:, ends.sides // 2] * ends.outward
            data = a * x[i] * x[j] + direction[i] * x[j] + direction[j] * x[i]
            exact = unit[i] * halfway[j] + unit[j] * halfway[i]
            missed.append(factor * corrected * (exact - self._at_ends @ (nodes[i] * nodes[j]) - self.from_data(data)))
        return sum(_scaled(miss, rows[ends.nodes]) for miss, rows in zip(missed, hessian, strict=True))

    def from_data(self, data: np.ndarray) -> np.ndarray:
        """What the data g at each end adds to the outward slopes."""
        return self._related * self._closure.from_data(data)

    def derivatives(self, values: np.ndarray, given: np.ndarray) -> np.ndarray:
        """What `CompiledLocal.second_order` takes. `given` is `from_data`."""
        both = np.append(values, given)
        found = np.array([matrix @ both for matrix in (*self._firsts, *self._seconds)])
        return np.vstack([found, found[2:4] * self._half_widths])

    def diffusion(self, coefficients: np.ndarray, correction: sparse.csr_array) -> sparse.csr_array:
        """The sum of the second derivatives, each times its row of `coefficients`, with their `correction`."""
        correction = correction.copy()
        correction.resize(self._seconds[0].shape)
        return sparse.csr_array(sum(map(_scaled, coefficients, self._seconds), correction))

    def correction(self, coefficients: np.ndarray, values: np.ndarray | None) -> sparse.csr_array:
        """What `derivatives` leaves out, as a matrix on the nodes. Its monotone part is made for these `values`."""
        xx, yy, mixed = coefficients
        with np.errstate(all="ignore"):
            shares = np.clip(np.nan_to_num((4 * xx * yy - mixed**2) / (xx + yy) ** 2) / _ROUND - 1, 0, 1)
        whole = _scaled(xx, self._corrections[0]) + _scaled(yy, self._corrections[1])
        if values is None:
            return _scaled(shares, whole)
        rates = (1 - shares) * (whole @ values)
        nodes = np.flatnonzero(rates)
        others = np.where(self.mesh.links[nodes] >= 0, self.mesh.links[nodes], nodes[:, None])
        rises = (values[others] - values[nodes, None]) * np.sign(rates[nodes, None])
        most = (xx + yy)[nodes] / cell_sizes(self.mesh, nodes).prod(axis=0)
        with np.errstate(all="ignore"):
            weights = np.minimum(np.abs(rates[nodes]) / np.abs(rises.max(axis=1, initial=0)), most)
        towards = others[np.arange(len(nodes)), rises.argmax(axis=1)]
        return _scaled(shares, whole) + _rises(
            weights * (rises.max(axis=1, initial=0) > 0), nodes, towards, nodes, whole.shape
        )

    def boundary_values(self, values: np.ndarray, given: np.ndarray) -> np.ndarray:
        return self.ends.by_point(values[self.ends.nodes] + self._cuts * (self._at_ends @ values + given))


def _matrix(
    weights: np.ndarray | float, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]
) -> sparse.csr_array:
    return sparse.csr_array(
        (np.broadcast_to(weights, rows.shape), (rows.astype(np.int32), columns.astype(np.int32))), shape=shape
    )


def _rises(
    weights: np.ndarray, rows: np.ndarray, to: np.ndarray, start: np.ndarray, shape: tuple[int, int]
) -> sparse.csr_array:
    """Each of these `rows` is its weight × (φ[to] - φ[start])."""
    return _matrix(weights, rows, to, shape) - _matrix(weights, rows, start, shape)


def _scaled(factors: np.ndarray, matrix: sparse.csr_array) -> sparse.csr_array:
    """Row by row."""
    return sparse.csr_array(matrix.multiply(factors[:, None]))


def _whole_mixed(mesh: EmbeddedMesh) -> sparse.csr_array:
    """φ_xy at the nodes that have all eight neighbours."""
    nodes, shape = np.flatnonzero((mesh.links >= 0).all(axis=1)), (mesh.node_count,) * 2
    low, high, upper_left, lower_right = mesh.links[nodes, 4:].T
    weights = 1 / (mesh.points[high] - mesh.points[low]).prod(axis=1)
    return _rises(weights, nodes, high, upper_left, shape) - _rises(weights, nodes, lower_right, low, shape)


def _fitted_hessian(mesh: EmbeddedMesh, linked: sparse.csr_array, centres: np.ndarray) -> list[sparse.csr_array]:
    """φ_xx, φ_yy and φ_xy at these nodes. They are 0 at the others, and in a channel too narrow for a quadratic."""
    count = mesh.node_count
    if not len(centres):
        return [sparse.csr_array((count, count))] * len(_PAIRS)
    reached = _matrix(1.0, np.arange(len(centres)), centres, (len(centres), count))
    for _ in range(_LINKS):
        reached = reached + reached @ linked
    which, other = reached.nonzero()
    sizes = cell_sizes(mesh, centres)[:, which]
    x, y = (mesh.points[other] - mesh.points[centres[which]]).T / (_WIDTH * sizes)
    terms, weights = np.array([x * x / 2, y * y / 2, x * y, x, y, np.ones_like(x)]), np.exp(-x * x - y * y)
    weights /= np.bincount(which, weights)[which]
    gram = np.array([[np.bincount(which, weights * u * v) for u in terms] for v in terms]).T
    shares = np.clip(np.linalg.eigvalsh(gram)[:, 0] / _DETERMINED - 1, 0, 1)
    inverse = np.linalg.inv(np.where(shares[:, None, None] > 0, gram, np.eye(6))) * shares[:, None, None]
    rows = np.einsum("mij,jm->im", inverse[which, :3], terms * weights)
    return [
        _matrix(row / (_WIDTH**2 * sizes[i] * sizes[j]), centres[which], other, (count, count))
        for row, (i, j) in zip(rows, _PAIRS, strict=True)
    ]

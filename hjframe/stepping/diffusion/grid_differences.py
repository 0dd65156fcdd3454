"""First and second derivatives at the nodes of a grid, as sparse matrices. It serves as `Differences` does.

On a side with Neumann or Robin data, the outward slope is the data's. On any other the differences are those of the
parabola through three nodes, and Dirichlet data pins the node.
"""

import functools
import itertools
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from hjframe.boundary.ends import Ends
from hjframe_geometry import Grid


class GridDifferences:
    """For the relations aφ + b ∂φ/∂n + c ∂φ/∂s = g with these `coefficients`. A torus has no `ends`."""

    def __init__(self, grid: Grid, periodic: Sequence[bool], ends: Ends | None, coefficients: np.ndarray) -> None:
        count, size = grid.size, (grid.size, grid.size + coefficients.shape[1])
        lines = [_along_a_line(line, wraps) for line, wraps in zip(grid.axes, periodic, strict=True)]
        firsts, seconds = ([_along_axis(grid, axis, own[k]) for axis, own in enumerate(lines)] for k in range(2))
        mixed = [firsts[i] @ firsts[j] for i, j in itertools.combinations(range(grid.ndim), 2)]
        for matrix in (*firsts, *seconds, *mixed):
            matrix.resize(size)
        self.pinned, self._pins = np.zeros(0, int), sparse.csr_array((0, coefficients.shape[1]))
        """The nodes that data fixes."""
        if ends is not None:
            a, b, _ = coefficients
            own = ends.distinct[(b[ends.distinct] == 0) & (a[ends.distinct] != 0)]
            self.pinned, rows, uses = np.unique(ends.nodes[own], return_inverse=True, return_counts=True)
            self._pins = _matrix(1 / (a[own] * uses[rows]), rows, own, (len(uses), len(a)))
            plain = list(firsts)
            for side in ends.faces:
                axis, own = side // 2, ends.distinct[(ends.sides[ends.distinct] == side) & (b[ends.distinct] != 0)]
                outward, inner, width = _outward_slopes(grid, ends, own, side, coefficients, plain)
                others = sparse.diags(1.0 - np.isin(np.arange(count), ends.nodes[own]))
                firsts[axis] = others @ firsts[axis] + (1 if side % 2 else -1) * outward
                seconds[axis] = others @ seconds[axis] + 2 / width * (outward + inner)
        self._firsts, self._seconds = firsts, seconds + mixed

    def from_data(self, data: np.ndarray) -> np.ndarray:
        return data

    def pins(self, given: np.ndarray) -> np.ndarray:
        """The values at the `pinned` nodes. In a corner they are averaged."""
        return self._pins @ given

    def derivatives(self, values: np.ndarray, given: np.ndarray) -> np.ndarray:
        both = np.append(values, given)
        return np.array([matrix @ both for matrix in (*self._firsts, *self._seconds)])

    def diffusion(self, coefficients: np.ndarray, correction: sparse.csr_array) -> sparse.csr_array:
        free = coefficients.copy()
        free[:, self.pinned] = 0
        return sparse.csr_array(
            sum(sparse.diags(row) @ matrix for row, matrix in zip(free, self._seconds, strict=True))
        )

    def correction(self, coefficients: np.ndarray, values: np.ndarray | None) -> sparse.csr_array:
        """A grid's differences need none."""
        return sparse.csr_array((coefficients.shape[1],) * 2)


def _matrix(weights: np.ndarray, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((weights, (rows, columns)), shape=shape)


def _along_a_line(line: np.ndarray, wraps: bool) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The slope and the second derivative at each node, of the parabola through three."""
    cells, nodes = len(line) - 1, np.arange(len(line))
    middle = nodes if wraps else nodes.clip(1, cells - 1)
    before, after, widths = (middle - 1) % cells, middle % cells, np.diff(line)
    slopes = sparse.csr_array(sparse.diags([-1 / widths, 1 / widths], [0, 1], (cells, cells + 1)))
    second = sparse.diags(2 / (widths[before] + widths[after])) @ (slopes[after] - slopes[before])
    return slopes[before] + sparse.diags(widths[before] / 2 + line - line[middle]) @ second, second


def _along_axis(grid: Grid, axis: int, matrix: sparse.csr_array) -> sparse.csr_array:
    factors = (matrix if own == axis else sparse.identity(count) for own, count in enumerate(grid.shape))
    return sparse.csr_array(functools.reduce(sparse.kron, factors))


def _outward_slopes(
    grid: Grid, ends: Ends, own: np.ndarray, side: int, coefficients: np.ndarray, firsts: list[sparse.csr_array]
) -> tuple[sparse.csr_array, sparse.csr_array, float]:
    """At these ends of one side: the slope from their relation, that to the next node, and a cell's width."""
    (axis, upper), (a, b, c), nodes, shape = divmod(side, 2), coefficients[:, own], ends.nodes[own], firsts[0].shape
    outward = _matrix(1 / b, nodes, grid.size + own, shape) - _matrix(a / b, nodes, nodes, shape)
    for first, tangent in zip(firsts, ends.tangent[:, own], strict=True):
        outward -= _matrix(c / b * tangent, nodes, nodes, (grid.size,) * 2) @ first
    width, stride = float(np.diff(grid.axes[axis])[-upper]), (1 - 2 * upper) * int(np.prod(grid.shape[axis + 1 :]))
    weights = np.full(len(nodes), 1 / width)
    return outward, _matrix(weights, nodes, nodes + stride, shape) - _matrix(weights, nodes, nodes, shape), width

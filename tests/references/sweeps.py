"""The paper's derivatives on a periodic line, straight from its formulas: slow, and sharing no code with ours."""

import numpy as np
from numpy.polynomial import Polynomial

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(40)


def _integral(function, a, b):
    return (b - a) / 2 * _WEIGHTS @ function((a + b) / 2 + (b - a) / 2 * _POINTS)


def _stencil(x, v, i):
    """The six nodes and values about the cell that ends at node i."""
    cells = len(x) - 1
    turns, nodes = np.divmod(np.arange(i - 3, i + 3), cells)
    return x[nodes] + turns * (x[-1] - x[0]), v[nodes]


def _cell(nodes, values, gamma, epsilon):
    """J and ξ. Without `epsilon` the rule is the linear one."""

    def integrate(data, part):
        p = Polynomial.fit(nodes[part], data[part], len(data[part]) - 1)
        return _integral(lambda y: gamma * np.exp(-gamma * (nodes[3] - y)) * p(y), nodes[2], nodes[3])

    whole, parts = slice(0, 6), [slice(r, r + 4) for r in range(3)]
    if epsilon is None:
        return integrate(values, whole), 1.0
    first, last = np.eye(6)[[0, 5]]
    d0, d2 = (
        integrate(first, whole) / integrate(first, parts[0]),
        integrate(last, whole) / integrate(last, parts[2]),
    )
    h, cubics = nodes[3] - nodes[2], [Polynomial.fit(nodes[part], values[part], 3) for part in parts]
    beta = np.array([_integral(h * p.deriv(2) ** 2 + h**3 * p.deriv(3) ** 2, nodes[2], nodes[3]) for p in cubics])
    tau = abs(beta[0] - beta[2])
    omega = np.array([d0, 1 - d0 - d2, d2]) * (1 + tau / (epsilon + beta))
    xi = (1 + (tau / (epsilon + beta[::2].max())) ** 2) / (1 + (tau / (epsilon + beta[::2].min())) ** 2)
    return omega @ [integrate(values, part) for part in parts] / omega.sum(), xi


def d_left(x, v, gamma, epsilon=None):
    """D_L v at every node, by the O(N²) sum over all cells, and each cell's ξ."""
    j, xi = np.transpose([_cell(*_stencil(x, v, i), gamma, epsilon) for i in range(1, len(x))])
    apart = x[:, None] - x[None, 1:]
    integral = np.where(apart >= 0, np.exp(-gamma * np.abs(apart)), 0) @ j
    wrapped = integral[-1] / (1 - np.exp(-gamma * (x[-1] - x[0])))
    return v - integral - wrapped * np.exp(-gamma * (x - x[0])), xi


def d_right(x, v, gamma):
    return d_left(-x[::-1], v[::-1], gamma)[0][::-1]


def left_derivative(x, v, gamma, order, epsilon=None):
    d1, xi = d_left(x, v, gamma, epsilon)
    d2 = d_left(x, d1, gamma)[0]
    d3 = d_left(x, d2, gamma)[0]
    centred = (d3 + d_right(x, d2, gamma)) / 2
    nodes = np.arange(len(x))
    sigma = np.minimum(xi[nodes - 2], xi[nodes - 1])
    return gamma * sum([d1, sigma * d2, sigma**2 * (d3 - centred)][:order])


def right_derivative(x, v, gamma, order, epsilon=None):
    return -left_derivative(-x[::-1], v[::-1], gamma, order, epsilon)[::-1]

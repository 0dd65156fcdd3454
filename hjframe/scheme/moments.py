"""Integrals of polynomials against the exponential kernel, accurate for every ν = γΔx."""

import numpy as np

_SERIES_BELOW = 4.0


def moments(nu: np.ndarray, count: int) -> np.ndarray:
    """M_m = ν ∫₀¹ e^(-νs) s^m ds for m < `count`, in the shape (*ν.shape, count).

    The closed forms cancel as ν → 0. So the recurrence M_m = (m/ν) M_(m-1) - e^(-ν) runs upwards for large ν
    only. For small ν it runs downwards, where it adds positive terms, from so far up that its start is lost.
    """
    small, large = np.minimum(nu, _SERIES_BELOW), np.maximum(nu, _SERIES_BELOW)
    down, up = [np.zeros_like(small)], [-np.expm1(-large)]
    small_decay, large_decay = np.exp(-small), np.exp(-large)
    for m in range(count + 12 + int(5 * small.max()), 0, -1):
        down.append((down[-1] + small_decay) * (small / m))
    for m in range(1, count):
        up.append(up[-1] * m / large - large_decay)
    return np.where(nu[..., None] < _SERIES_BELOW, np.stack(down[: -count - 1 : -1], -1), np.stack(up, -1))


def interpolatory_weights(nodes: np.ndarray, nu: np.ndarray) -> np.ndarray:
    """The weights w for which Σ w_j v(s_j) = ν ∫₀¹ e^(-νs) p(s) ds, where p interpolates v at the nodes s_j.

    `nodes` is (cells, m) and `nu` is (cells,). The result is (cells, m).
    """
    count = nodes.shape[1]
    integrals = moments(nu, count)
    # Newton's basis first: row k becomes the integral of (s - s_0)…(s - s_(k-1)).
    weights = np.ascontiguousarray(integrals.T)
    for k in range(count - 1):
        weights[k + 1 :] -= nodes[:, k] * weights[k:-1]
    # Then the transpose of the table of divided differences.
    for k in range(count - 2, -1, -1):
        weights[k + 1 :] /= (nodes[:, k + 1 :] - nodes[:, : -k - 1]).T
        weights[k:-1] -= weights[k + 1 :].copy()
    return weights.T

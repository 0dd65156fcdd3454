"""The inverse Lax-Wendroff procedure: normal derivatives from the data's derivatives in time, through the PDE.

In the frame of the normal n and the tangent s, let a = ∂H/∂p_n and b = ∂H/∂p_s. For any u and v among n, s and t,

    φ_ut  + a φ_nu  + b φ_su  + H_u         = 0,
    φ_uvt + a φ_nuv + b φ_suv + Z_uᵀ H'' Z_v = 0,

where H'' is the Hessian of H in (p, x, t), and Z_u is the derivative of (∇φ, x, t) along u. Each relation gives
its one term with the most n in it. That divides by a, so the result fades into the fit as the flow grazes.
"""

import numpy as np

from hjframe.kernels import kernel
from hjframe.plugin import Inflow

# The inward speed, as a share of the largest speed along the normal, between which the procedure fades in.
_FADE = (0.15, 0.35)
_NEWTON_STEPS = 8

_Pair = tuple[float, float]
_Z = tuple[float, float, float, float, float]


def from_value(inflow: Inflow) -> np.ndarray | None:
    """For Dirichlet data g. The normal slope is a root of g_t + H = 0.

    Newton's method starts from the interior's slope, and so finds the nearest root. One that is not inflow, or
    none at all, leaves the point to the fit.
    """
    p = inflow.jet[2] * inflow.normal + inflow.data[1, 0] * inflow.tangent
    normal, rate = inflow.normal, inflow.data[0, 1]
    unsettled = np.ones(len(rate), bool)
    for attempt in range(_NEWTON_STEPS):
        found = inflow.hamiltonian.value_and_gradient(p, inflow.t)
        if _newton(p, found, rate, normal, unsettled, attempt + 1 == _NEWTON_STEPS):
            break
    return _complete(inflow, p, True)


def from_slope(inflow: Inflow) -> np.ndarray | None:
    """For Neumann data. The value and the tangential derivatives are the fit's."""
    return _complete(inflow, inflow.data[0, 0] * inflow.normal + inflow.jet[1] * inflow.tangent, False)


def _complete(inflow: Inflow, p: np.ndarray, dirichlet: bool) -> np.ndarray | None:
    derivatives = inflow.hamiltonian.derivatives(p, inflow.t, inflow.dt)
    if derivatives is None:
        return None
    result = np.full(inflow.jet.shape, np.nan)
    arrays = (inflow.inward, p, inflow.normal, inflow.curvature, inflow.data, inflow.jet, *derivatives)
    _solve(dirichlet, *map(np.ascontiguousarray, arrays), result)
    return result


@kernel
def _newton(
    p: np.ndarray, found: np.ndarray, rate: np.ndarray, normal: np.ndarray, unsettled: np.ndarray, final: bool
) -> bool:
    """One step along the normal. A point that has no inflow root becomes NaN. Returns whether all are settled.

    A point that has settled is left alone, so that its root does not depend on the points solved with it.
    """
    settled = True
    for i in range(len(rate)):
        if unsettled[i]:
            speed = size = 0.0
            for k in range(len(p)):
                speed, size = speed + found[1 + k, i] * normal[k, i], size + abs(p[k, i])
            change = (rate[i] + found[0, i]) / speed if speed < 0 else np.nan
            # The error that is left is about the square of the last change.
            unsettled[i] = abs(change) > 1e-4 * size
            if unsettled[i]:
                settled, change = False, np.nan if final and abs(change) > size else change
            for k in range(len(p)):
                p[k, i] -= change * normal[k, i]
    return settled


@kernel
def _rotated(normal: np.ndarray, i: int, across: float, along: float) -> _Pair:
    ny = normal[1, i] if len(normal) > 1 else 0.0
    return across * normal[0, i] - along * ny, across * ny + along * normal[0, i]


@kernel
def _z(normal: np.ndarray, i: int, p: _Pair, x: _Pair, t: float) -> _Z:
    """A vector in (p, x, t), from the local frame into the axes. In 1D its first three entries are all."""
    (p0, p1), (x0, x1) = _rotated(normal, i, p[0], p[1]), _rotated(normal, i, x[0], x[1])
    return (p0, p1, x0, x1, t) if len(normal) > 1 else (p0, x0, t, 0.0, 0.0)


@kernel
def _dot(vectors: np.ndarray, i: int, z: _Z) -> float:
    total = 0.0
    for k in range(len(vectors)):
        total += vectors[k, i] * z[k]
    return total


@kernel
def _form(hessian: np.ndarray, i: int, u: _Z, v: _Z) -> float:
    total = 0.0
    for k in range(len(hessian)):
        total += u[k] * _dot(hessian[k], i, v)
    return total


@kernel
def _solve(
    dirichlet: bool,
    inward: np.ndarray,
    p: np.ndarray,
    normal: np.ndarray,
    curvature: np.ndarray,
    g: np.ndarray,
    fit: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    result: np.ndarray,
) -> None:
    """A name such as `nst` is that derivative of φ. Data is differentiated along the curve, whence the κ terms."""
    none, by_n, by_s = (0.0, 0.0), (1.0, 0.0), (0.0, 1.0)
    for i in range(len(inward)):
        share = min((inward[i] - _FADE[0]) / (_FADE[1] - _FADE[0]), 1.0)
        if share <= 0:
            continue
        a, b = (
            _dot(gradient, i, _z(normal, i, by_n, none, 0.0)),
            _dot(gradient, i, _z(normal, i, by_s, none, 0.0)),
        )
        h_n, h_s = (
            _dot(gradient, i, _z(normal, i, none, by_n, 0.0)),
            _dot(gradient, i, _z(normal, i, none, by_s, 0.0)),
        )
        h_t, kappa, kappa_s, n = (
            gradient[-1, i],
            curvature[0, i],
            curvature[1, i],
            _dot(p, i, _z(normal, i, by_n, none, 0.0)),
        )
        if not a < 0:
            continue
        if dirichlet:
            s, st, ss = g[1, 0, i], g[1, 1, i], g[2, 0, i] + kappa * n
            ns = -(st + b * ss + h_s) / a
            nt = -(g[0, 2, i] + b * st + h_t) / a
            sss = g[3, 0, i] + 3 * kappa * ns + kappa**2 * s + kappa_s * n
        else:
            s, ss, sss = fit[1, i], fit[3, i], fit[6, i]
            ns, nt = g[1, 0, i] - kappa * s, g[0, 1, i]
            st = -(a * ns + b * ss + h_s)
        nn = -(nt + b * ns + h_n) / a
        z_n, z_s = _z(normal, i, (nn, ns), by_n, 0.0), _z(normal, i, (ns, ss), by_s, 0.0)
        z_t = _z(normal, i, (nt, st), none, 1.0)
        if dirichlet:
            nss = -(g[2, 1, i] + kappa * nt + b * sss + _form(hessian, i, z_s, z_s)) / a
            nst = -(g[1, 2, i] + b * (g[2, 1, i] + kappa * nt) + _form(hessian, i, z_s, z_t)) / a
            ntt = -(g[0, 3, i] + b * g[1, 2, i] + _form(hessian, i, z_t, z_t)) / a
        else:
            nss = g[2, 0, i] + kappa * (nn - 2 * ss) + kappa**2 * n - kappa_s * s
            nst, ntt = g[1, 1, i] - kappa * st, g[0, 2, i]
        nns = -(nst + b * nss + _form(hessian, i, z_n, z_s)) / a
        nnt = -(ntt + b * nst + _form(hessian, i, z_n, z_t)) / a
        nnn = -(nnt + b * nns + _form(hessian, i, z_n, z_n)) / a
        for row, derivative in enumerate((fit[0, i], s, n, ss, ns, nn, sss, nss, nns, nnn)):
            result[row, i] = fit[row, i] + share * (derivative - fit[row, i])

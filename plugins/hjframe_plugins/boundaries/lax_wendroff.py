"""The inverse Lax-Wendroff procedure: normal derivatives from the data's derivatives in time, through the PDE.

In the frame of the normal n and the tangent s, let a = ∂H/∂p_n and b = ∂H/∂p_s. For any u and v among n, s and t,

    φ_ut  + a φ_nu  + b φ_su  + H_u                  = 0,
    φ_uvt + a φ_nuv + b φ_suv + Z_uᵀ H'' Z_v + λ φ_uv = 0,

where H'' is the Hessian of H in (p, x, t), and Z_u is the derivative of (∇φ, x, t) along u. If H depends on φ,
its derivatives in x and t are those along φ's tangent plane, and λ = ∂H/∂φ brings in the rest. Each relation gives its
one term with the most n in it. That divides by a, so the result fades into the fit as the flow grazes.

These are equations (2.28) to (2.33) and (3.4) to (3.8) of the paper, for an H that may depend on x, t and φ too.
"""

import functools
from typing import Any, TypeAlias

import numpy as np

from hjframe.kernels import WIDTH, Lanes, any_lane, callback, inline, load, minimum, routine, splat, store, where
from hjframe.plugin import LEAST_INWARD, REFINER, compiled_inflow, evaluate_hamiltonian

# The inward speed, as a share of the largest speed along the normal, from which the fit has no say.
_WHOLLY_INWARD = 0.35
_NEWTON_STEPS = 8
# Added to a normal slope, so that a corner of H at p = 0 is met from the same side all round the boundary.
_OUTWARD = 1e-50

_Pair: TypeAlias = tuple[Lanes, Lanes]
_Z: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


@functools.cache
def refiner(dirichlet: bool) -> Any:
    return callback(REFINER)(_from_value if dirichlet else _from_slope)


def _from_value(address: int, count: int) -> None:
    """For Dirichlet data g. The normal slope is a root of g_t + H = 0, (2.28).

    Newton's method starts from the interior's slope, and so finds the nearest root. One that is not inflow, or
    none at all, leaves the point to the fit.
    """
    inflow = compiled_inflow(address)
    if not inflow.derivatives.entry[0]:
        return
    p, unsettled, found = inflow.spare[: len(inflow.normal)], inflow.spare[2], inflow.spare[3:]
    _compose(inflow, count, inflow.jet[2], inflow.data[4], p)
    for i in range(0, count, WIDTH):
        store(unsettled, i, splat(1.0))
    for _ in range(_NEWTON_STEPS):
        evaluate_hamiltonian(inflow.value_and_gradient, p, found)
        if not _newton(count, p, found, inflow.data[1], inflow.normal, unsettled):
            break
    for i in range(0, count, WIDTH):
        for row in p:
            store(row, i, where(load(unsettled, i) > 0.0, np.nan, load(row, i)))
    _complete(inflow, count, p, True)


def _from_slope(address: int, count: int) -> None:
    """For Neumann data. The value and the tangential derivatives are the fit's."""
    inflow = compiled_inflow(address)
    if inflow.derivatives.entry[0]:
        p = inflow.spare[: len(inflow.normal)]
        _compose(inflow, count, inflow.data[0], inflow.jet[1], p)
        _complete(inflow, count, p, False)


@inline
def _compose(inflow: Any, count: int, across: np.ndarray, along: np.ndarray, p: np.ndarray) -> None:
    for i in range(0, count, WIDTH):
        for k in range(len(p)):
            normal, tangent = load(inflow.normal[k], i), load(inflow.tangent[k], i)
            store(p[k], i, (load(across, i) + _OUTWARD) * normal + load(along, i) * tangent)


@inline
def _complete(inflow: Any, count: int, p: np.ndarray, dirichlet: bool) -> None:
    table = inflow.spare[2:]
    evaluate_hamiltonian(inflow.derivatives, p, table)
    discount = table[(2 * len(p) + 1) * (2 * len(p) + 2)]
    for i in range(0, count, WIDTH):
        store(discount, i, splat(0.0))
    if inflow.by_value.entry[0]:
        evaluate_hamiltonian(inflow.by_value, p, discount)
    _solve(inflow, count, p, table, dirichlet)


@inline
def _newton(
    count: int, p: np.ndarray, found: np.ndarray, rate: np.ndarray, normal: np.ndarray, unsettled: np.ndarray
) -> bool:
    """One step along the normal at each unsettled point. Returns whether any is left."""
    more = False
    for i in range(0, count, WIDTH):
        speed = size = splat(0.0)
        for k in range(len(p)):
            speed, size = speed + load(found[1 + k], i) * load(normal[k], i), size + abs(load(p[k], i))
        change = where(speed < 0.0, (load(rate, i) + load(found, i)) / speed, np.nan)
        change = where(load(unsettled, i) > 0.0, change, 0.0)
        for k in range(len(p)):
            store(p[k], i, load(p[k], i) - change * load(normal[k], i))
        # The error that is left is about the square of the last change.
        large = abs(change) > 1e-4 * size
        store(unsettled, i, where(large, 1.0, 0.0))
        more |= any_lane(large)
    return more


@inline
def _z(normal: np.ndarray, i: int, p: _Pair, x: _Pair, t: Lanes) -> _Z:
    """A vector in (p, x, t), from the local frame into the axes. In 1D its first three entries are all."""
    nx = load(normal, i)
    if len(normal) == 1:
        return p[0] * nx, x[0] * nx, t, t, t
    ny = load(normal[1], i)
    return p[0] * nx - p[1] * ny, p[0] * ny + p[1] * nx, x[0] * nx - x[1] * ny, x[0] * ny + x[1] * nx, t


@inline
def _dot(vectors: np.ndarray, i: int, z: _Z) -> Lanes:
    total = splat(0.0)
    for k in range(len(vectors)):
        total += load(vectors[k], i) * z[k]
    return total


@inline
def _form(hessian: np.ndarray, size: int, i: int, u: _Z, v: _Z) -> Lanes:
    total = splat(0.0)
    for k in range(size):
        total += u[k] * _dot(hessian[k * size : (k + 1) * size], i, v)
    return total


@inline
def _datum(data: np.ndarray, along: int, in_time: int, i: int) -> Lanes:
    return load(data[4 * along + in_time], i)


@routine
def _solve(inflow: Any, count: int, p: np.ndarray, table: np.ndarray, dirichlet: bool) -> None:
    """A name such as `nst` is that derivative of φ. Data is differentiated along the curve, whence the κ terms."""
    normal, curvature, data, fit = inflow.normal, inflow.curvature, inflow.data, inflow.jet
    size, zero, one = 2 * len(normal) + 1, splat(0.0), splat(1.0)
    gradient, hessian = table[:size], table[size:]
    none, by_n, by_s = (zero, zero), (one, zero), (zero, one)
    for i in range(0, count, WIDTH):
        n, kappa, kappa_s = (_dot(p, i, _z(normal, i, by_n, none, zero)), load(curvature[0], i), load(curvature[1], i))
        a = _dot(gradient, i, _z(normal, i, by_n, none, zero))
        b = _dot(gradient, i, _z(normal, i, by_s, none, zero))
        h_n = _dot(gradient, i, _z(normal, i, none, by_n, zero))
        h_s = _dot(gradient, i, _z(normal, i, none, by_s, zero))
        g_s, g_ss, g_t = _datum(data, 1, 0, i), _datum(data, 2, 0, i), _datum(data, 0, 1, i)
        g_st, g_tt = _datum(data, 1, 1, i), _datum(data, 0, 2, i)
        solve = where(a < 0.0, -1.0 / a, np.nan)
        if dirichlet:
            s, st, ss = g_s, g_st, g_ss + kappa * n
            ns = solve * (st + b * ss + h_s)
            nt = solve * (g_tt + b * st + load(gradient[-1], i))
            sss = _datum(data, 3, 0, i) + kappa * (3 * ns + kappa * s) + kappa_s * n
        else:
            s, ss, sss = load(fit[1], i), load(fit[3], i), load(fit[6], i)
            ns, nt = g_s - kappa * s, g_t
            st = -(a * ns + b * ss + h_s)
        nn = solve * (nt + b * ns + h_n)
        z_n, z_s = _z(normal, i, (nn, ns), by_n, zero), _z(normal, i, (ns, ss), by_s, zero)
        z_t, discount = _z(normal, i, (nt, st), none, one), load(hessian[size * size], i)
        if dirichlet:
            sst, stt = _datum(data, 2, 1, i) + kappa * nt, _datum(data, 1, 2, i)
            nss = solve * (sst + b * sss + _form(hessian, size, i, z_s, z_s) + discount * ss)
            nst = solve * (stt + b * sst + _form(hessian, size, i, z_s, z_t) + discount * st)
            ntt = solve * (_datum(data, 0, 3, i) + b * stt + _form(hessian, size, i, z_t, z_t) + discount * g_tt)
        else:
            nss = g_ss + kappa * (nn - 2 * ss + kappa * n) - kappa_s * s
            nst, ntt = g_st - kappa * st, g_tt
        nns = solve * (nst + b * nss + _form(hessian, size, i, z_n, z_s) + discount * ns)
        nnt = solve * (ntt + b * nst + _form(hessian, size, i, z_n, z_t) + discount * nt)
        nnn = solve * (nnt + b * nns + _form(hessian, size, i, z_n, z_n) + discount * nn)
        share = minimum((load(inflow.inward, i) - LEAST_INWARD) / (_WHOLLY_INWARD - LEAST_INWARD), 1.0)
        # The flow may enter at the interior's slope, and yet graze at the data's, as it does at a wall.
        share = minimum(-a / (LEAST_INWARD * (abs(a) + abs(b))) * 2.0 - 1.0, share)
        for k, derivative in enumerate((load(fit[0], i), s, n, ss, ns, nn, sss, nss, nns, nnn)):
            store(
                inflow.result[k],
                i,
                where(share > 0.0, load(fit[k], i) + share * (derivative - load(fit[k], i)), np.nan),
            )

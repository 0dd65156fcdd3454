"""A quadrature against its declared degree, and inside the solver at small and huge steps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hjframe.problem import Problem
from hjframe.protocols import NonlinearQuadrature, Quadrature
from hjframe.scheme.moments import moments
from hjframe.scheme.weights import stencil_nodes
from hjframe.stepping.settings import Settings
from hjframe.testing.measures import ROUNDING, CheckFailed, final_error, final_values, name_of, require_order
from hjframe_geometry import Grid

_CFLS = (0.01, 0.1, 0.5, 1, 2, 10, 1000)
_CELLS, _ORDER_CFL = 64, 1
# Six nodes determine a quintic, and no more.
_HIGHEST_DEGREE = 5
# A filter is not monotone, so it may let noise overshoot a little. An unstable one goes far beyond this.
_OVERSHOOT = 1.5


def check_quadrature(quadrature: str | Quadrature) -> dict[str, float]:
    """Measure the degree of exactness, the amplification at CFL 0.01 to 1000, and the order in the solver."""
    what = f"The quadrature {name_of(quadrature)}"
    rule = Settings(quadrature=quadrature).make_quadrature()
    measured = {"degree": _degree(what, rule), "amplification": _amplification(what, rule)}
    if isinstance(rule, NonlinearQuadrature):
        measured["growth of noise"] = _growth_of_noise(what, rule)
    orders = []
    for scheme, kernel in ("paper", "long"), ("auto", "short"):
        run = f"{what}, on a sine wave with the {kernel} kernel (scheme={scheme!r}) at CFL {_ORDER_CFL:g},"
        errors = {
            cells: final_error(
                run, _advection(cells, "sin(2*pi*(x - t))"), 0.5, cfl=_ORDER_CFL, quadrature=rule, scheme=scheme
            )
            for cells in (_CELLS, 2 * _CELLS)
        }
        # The time step falls with the cells, so its third order caps what can be seen.
        orders.append(require_order(run, errors, min(rule.order, 3)))
    return measured | {"order": orders[0], "order with the short kernel": orders[1]}


def _advection(cells: int, initial: Any) -> Problem:
    return Problem("px", Grid.uniform([(0, 1)], cells), initial, "periodic")


def _degree(what: str, rule: Quadrature) -> float:
    """On even and uneven stencils, from the ν of a huge step to that of a tiny one."""
    if rule.order not in range(1, _HIGHEST_DEGREE + 1):
        raise CheckFailed(f"{what} declares the order {rule.order!r}. Six nodes allow 1 to {_HIGHEST_DEGREE}.")
    nu = np.tile(np.geomspace(1e-8, 1e4, 49), 2)
    widths = np.random.default_rng(0).uniform(0.5, 1.5, (len(nu), 5))
    widths[: len(nu) // 2] = 1
    nodes = stencil_nodes(widths)
    with np.errstate(all="ignore"):
        weights = np.asarray(rule.weights(nodes.copy(), nu.copy()))
    if weights.shape != nodes.shape:
        raise CheckFailed(f"{what} gives weights of the shape {weights.shape} for nodes of {nodes.shape}.")

    exact = moments(nu, _HIGHEST_DEGREE + 1)
    for degree in range(_HIGHEST_DEGREE + 1):
        # Relative to the kernel's mass, which vanishes with ν.
        errors = np.abs((weights * nodes**degree).sum(axis=1) - exact[:, degree]) / exact[:, 0]
        if errors.max() <= 100 * ROUNDING:
            continue
        if degree > rule.order:
            return degree - 1
        worst = errors.argmax()
        raise CheckFailed(
            f"{what} declares the order {rule.order}, but integrates s^{degree} with a relative error of "
            f"{errors[worst]:.2e} at ν = {nu[worst]:.2g}, on the nodes {nodes[worst].round(3).tolist()}."
        )
    return _HIGHEST_DEGREE


@dataclass(frozen=True)
class _LinearPart:
    """A rule without its limiter."""

    order: int
    weights: Any


def _amplification(what: str, rule: Quadrature) -> float:
    """The spectrum of one step from an impulse is the amplification factor of every wave on the grid."""
    impulse, largest = _advection(_CELLS, np.eye(_CELLS + 1)[1]), 0.0
    linear = _LinearPart(rule.order, rule.weights)
    for order in (1, 2, 3):
        for cfl in _CFLS:
            run = f"{what}, at CFL {cfl:g} with order={order},"
            dt = cfl / _CELLS
            response = final_values(run, impulse, dt, dt=dt, order=order, quadrature=linear, scheme="paper")
            factors = np.abs(np.fft.rfft(response[:-1]))
            if factors.max() > 1 + ROUNDING:
                wavelength = _CELLS / max(int(factors.argmax()), 1)
                raise CheckFailed(
                    f"{run} is unstable: a wave of {wavelength:.3g} cells grows by a factor of "
                    f"{factors.max():.10g} in each step."
                )
            largest = max(largest, factors[1:].max())
    return float(largest)


def _growth_of_noise(what: str, rule: Quadrature, steps: int = 50) -> float:
    noise, largest = np.random.default_rng(0).uniform(-1, 1, _CELLS + 1), 0.0
    for cfl in _CFLS:
        run = f"{what}, at CFL {cfl:g},"
        values = final_values(
            run, _advection(_CELLS, noise), steps * cfl / _CELLS, cfl=cfl, quadrature=rule, scheme="paper"
        )
        growth = float(np.ptp(values) / np.ptp(noise))
        if growth > _OVERSHOOT:
            raise CheckFailed(f"{run} is unstable: noise grows by a factor of {growth:.3g} in {steps} steps.")
        largest = max(largest, growth)
    return largest

"""A numerical flux against what makes a scheme converge to the viscosity solution."""

from typing import Any

import numpy as np

from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.convexity import Convexity
from hjframe.hamiltonian.flux import Flux, Update
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.formula import Formula
from hjframe.hamiltonian.frozen import select_flux
from hjframe.hamiltonian.plain import PlainFlux
from hjframe.hamiltonian.traits import Traits
from hjframe.problem import Problem
from hjframe.protocols import NumericalFlux
from hjframe.stepping.settings import Settings
from hjframe.testing.measures import CheckFailed, final_error, name_of, require_order
from hjframe_geometry import Grid, HJError

# Each is tried unless the flux refuses it: linear, convex, with a corner, and not convex.
_HAMILTONIANS = [
    ("-2*px", 1),
    ("(px + 1)**2/2", 1),
    ("abs(px)", 1),
    ("(px**2 - 1)*(px**2 - 4)/4", 1),
    ("px - py/2", 2),
    ("sqrt(px**2 + py**2)", 2),
    ("(px + py + 1)**2/2", 2),
]
_POINTS, _BETWEEN = 512, 201
# As a share of H's range.
_TOLERANCE = 1e-6


def check_flux(flux: str | NumericalFlux) -> dict[str, float]:
    """Try the flux at random slopes for several Hamiltonians, in NumPy and compiled, and then in the solver.

    It must equal H where the slopes agree. Where they differ along one axis, it must dissipate no less than Godunov's
    flux, which is what selects the viscosity solution. For a linear H it may not dissipate more, or β is not stable.
    """
    what, given = f"The flux {name_of(flux)}", Settings(flux=flux).make_flux()
    shares, orders = [], []
    for text, ndim in _HAMILTONIANS:
        grid, formula = Grid.uniform([(0, 1)] * ndim, [_POINTS // ndim - 1, 1][:ndim]), Formula(text)
        paths = PlainFlux(formula, grid), CompiledFlux(Form(formula, ndim), grid)
        traits = Traits(paths[1], [0.0], np.ones(ndim), lambda found: [found])
        try:
            chosen = select_flux(given, traits)
        except HJError:
            continue
        for path in paths:
            path.adopt(chosen)
            path.convexity = Convexity.NEITHER if (proved := paths[1].known_convexity()) is None else proved
        shares.append(_dissipation(f"{what}, for H = {text},", formula, paths, ndim))
        if text == "px - py/2":
            orders.append(_order(what, text, given))
    if not shares:
        raise CheckFailed(f"{what} refuses every Hamiltonian of the check: {[text for text, _ in _HAMILTONIANS]}.")
    return {"hamiltonians": len(shares), "dissipation": max(shares)} | ({"order": orders[0]} if orders else {})


def _values(what: str, path: Flux, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    zero, out = np.zeros((2, _POINTS))
    slopes = np.stack([left, right], axis=1).reshape(-1, _POINTS)
    try:
        path.update(slopes, 0.0, (1.0,) * len(left), Update(0, zero, 0, zero, -1, out))
    except (HJError, ValueError) as error:
        raise CheckFailed(f"{what} failed: {error}") from error
    return out


def _require(what: str, excess: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    if not (excess <= 0).all():
        point = np.argmax(np.nan_to_num(excess, nan=np.inf))
        raise CheckFailed(
            f"{what} at p⁻ = {left[:, point].round(4).tolist()}, p⁺ = {right[:, point].round(4).tolist()}."
        )


def _dissipation(what: str, h: Formula, paths: tuple[Flux, Flux], ndim: int) -> float:
    """In all, as a share of Lax-Friedrichs'."""
    random, x = np.random.default_rng(0), np.zeros((ndim, 1))
    left, other = random.uniform(-2.5, 2.5, (2, ndim, _POINTS))
    # Every flat part of a solution has p = 0, which a random sample would never meet.
    left[:, 0] = 0
    slack = _TOLERANCE * np.ptp(h(left, x, 0))
    _require(f"{what} differs from H", np.abs(_values(what, paths[0], left, left) - h(left, x, 0)) - slack, left, left)
    plain, compiled = (_values(what, path, left, other) for path in paths)
    _require(f"{what} changes when H is compiled,", np.abs(plain - compiled) - slack, left, other)

    right = np.where(np.arange(ndim)[:, None] == np.arange(_POINTS) % ndim, other, left)
    between, jump = np.linspace(left, right, _BETWEEN, axis=1), (right - left).sum(axis=0)
    values, speeds = h(between, x[:, None], 0), np.nanmax(np.abs(h.gradient(between, x[:, None], 0)), axis=1)
    below = np.sign(jump) * (values - _values(what, paths[0], left, right))
    most = (speeds * np.abs(right - left)).sum(axis=0) / 2
    _require(f"{what} dissipates less than Godunov's flux", -below.min(axis=0) - slack, left, right)
    middle = below[_BETWEEN // 2]
    if not np.ptp(speeds, axis=1).any() and np.allclose(values[_BETWEEN // 2], values.mean(axis=0)):
        _require(f"{what} dissipates more than upwinding", middle - most - slack, left, right)
    return float(middle.sum() / most.sum())


def _order(what: str, text: str, flux: Any) -> float:
    def problem(cells: int) -> Problem:
        return Problem(text, Grid.uniform([(0, 2)] * 2, cells), "sin(pi*(x + y - t/2))", "periodic")

    return require_order(what, {cells: final_error(what, problem(cells), 0.5, flux=flux) for cells in (32, 64)}, 3)

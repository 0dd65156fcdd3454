"""The compiled flux, the NumPy flux and a dense search agree."""

import itertools

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe import registry
from hjframe.hamiltonian.compiled import CompiledFlux
from hjframe.hamiltonian.flux import Update
from hjframe.hamiltonian.form import Form
from hjframe.hamiltonian.plain import PlainFlux
from hjframe.plugin import Formula
from hjframe_plugins import Dirichlet, Eikonal, Expression, Neumann
from hjframe_plugins.fluxes.lax_friedrichs import LaxFriedrichs
from references.studies import burgers

EVERYTHING = (
    "where((px > 0) & ~(y < x), px**3, exp(-px)) + max(px, py, x)*min(py, t) + abs(px - py)**1.5 + sign(py)*py"
    " + atan2(px, 2 + y) + tanh(py)*sin(x - t) + log(2 + cos(px))/(1 + py**2) + (px % 3)*floor(4*x) + 2**py"
)


def flux_values(flux, grid, slopes, t=0.3):
    padded, (zero, out) = np.pad(slopes, ((0, 0), (0, 8))), np.zeros((2, grid.size + 8))
    padded = np.ascontiguousarray(padded[:, : -(-grid.size // 8) * 8])
    flux.adopt(LaxFriedrichs())
    flux.update(padded, t, (1.0,) * grid.ndim, Update(0, zero, 0, zero, -1, out))
    return out[: grid.size]


def test_every_function_compiles_to_what_numpy_gives():
    grid, formula = hj.Grid.uniform([(0, 1)] * 2, 20), Formula(EVERYTHING)
    slopes = np.random.default_rng(0).normal(size=(4, grid.size))
    compiled = flux_values(CompiledFlux(Form(formula, 2), grid), grid, slopes)
    np.testing.assert_allclose(compiled, flux_values(PlainFlux(formula, grid), grid, slopes), rtol=1e-11, atol=1e-11)


def test_the_symbolic_gradient_is_that_of_differences():
    formula, (p, x) = Formula(EVERYTHING), np.random.default_rng(1).uniform(-1, 1, (2, 2, 200))
    steps = 1e-7 * np.eye(2)[:, :, None]
    differenced = [(formula(p + s, x, 0.3) - formula(p - s, x, 0.3)) / 2e-7 for s in steps]
    np.testing.assert_allclose(formula.gradient(p, x, 0.3), differenced, atol=1e-6)


@pytest.mark.parametrize("name", ["cosine", "quartic", "burgers"])
def test_the_speed_is_the_maximum_over_the_whole_interval(name):
    grid, formula = hj.Grid.uniform([(0, 1)], 299), registry.create("hamiltonian", name)
    left, right = slopes = np.random.default_rng(2).uniform(-2, 2, (2, grid.size))
    x, middle = np.zeros((1, grid.size)), slopes.mean(axis=0, keepdims=True)
    used = (
        (formula(middle, x, 0) - flux_values(CompiledFlux(Form(formula, 1), grid), grid, slopes)) * 2 / (right - left)
    )
    dense = np.abs(formula.gradient(np.linspace(left, right, 500)[None], x, 0)[0]).max(axis=0)
    np.testing.assert_allclose(used, dense, rtol=0.015)


@pytest.mark.parametrize(
    "function",
    [lambda p, x, t: (p[0] + 1) ** 2 / 2, lambda p: (p + 1) ** 2 / 2, lambda px, x: (px + 1) ** 2 / 2 + 0 * x],
)
def test_a_numpy_function_solves_as_its_formula_does(function):
    grid = hj.Grid.uniform([(-1, 1)], 80)
    plain, compiled = (hj.solve(hj.Problem(h, grid, "-cos(pi*x)", "periodic"), 0.05) for h in (function, "burgers"))
    assert plain.steps == compiled.steps
    assert np.abs(plain.values - compiled.values).max() < 1e-6
    assert np.abs(plain.values[-1] - burgers(grid.axes[0], 0.05)).max() < 6e-5


def test_a_speed_may_be_an_expression_a_function_or_an_array():
    """With the speed 1 + x, φ = log(1 + x) - t solves φ_t + c|∇φ| = 0."""
    mesh = hj.embed(shapely.Point(1, 0).buffer(0.8), cells=40)
    x = mesh.points[:, 0]
    for speed in "1 + x", lambda x, y: 1 + x, lambda x, y, t: 1 + x + 0 * t, 1 + x:
        solution = hj.solve(hj.Problem(Eikonal(speed), mesh, "log(1 + x)", Dirichlet("log(1 + x) - t")), 0.5)
        assert np.abs(solution.values[-1] - np.log(1 + x) + 0.5).max() < 3e-5


def test_several_coefficients_on_an_embedded_domain():
    mesh = hj.embed(shapely.Point(0, 0).buffer(1), cells=40)
    solution = hj.solve(hj.Problem("x*px + y*py", mesh, "sin(3*x + 2*y)", Neumann(5)), 0.5)
    assert np.abs(solution.values[-1] - np.sin(mesh.points @ [3, 2] * np.exp(-0.5))).max() < 5e-4


@pytest.mark.parametrize(
    "text",
    [
        "max(0, abs(y*px - x*py - pz) - abs(pz) + px/3)",
        "min(px + py, 2*abs(pz - px)) - x*abs(py)",
        "(1 + x)*sqrt(px**2 + py**2 + pz**2)",
    ],
)
@pytest.mark.first_case_only
def test_the_speeds_bound_the_gradient_over_the_box_of_slopes(text):
    """The first two are piecewise linear, and the last is a norm. Neither kind is searched."""
    grid, random = hj.Grid.uniform([(0, 1)] * 3, 7), np.random.default_rng(0)
    left, right = random.normal(size=(2, 3, grid.size))
    flux, seen = CompiledFlux(Form(Expression(text), 3), grid), []
    flux.adopt(lambda h, left, right: seen.append(h.speeds.copy()) or h(left))
    zero, out = np.zeros((2, grid.size))
    flux.update(np.stack([left, right], axis=1).reshape(6, -1), 0.0, (1.0,) * 3, Update(0, zero, 0, zero, 1, out))
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    shares = corners if "sqrt" in text else np.vstack([corners, random.random((200, 3))])
    local = flux.at(None)
    found = np.max(
        [np.abs(local.value_and_gradient(left + s[:, None] * (right - left), 0)[1:]) for s in shares], axis=0
    )
    assert (seen[0] >= found - 1e-9).all() and seen[0].mean() < 1.4 * found.mean()

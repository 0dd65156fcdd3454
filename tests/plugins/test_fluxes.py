import numpy as np
import pytest

import hjframe as hj
from hjframe import registry
from hjframe.testing import CheckFailed, check_flux
from hjframe_examples.catalogue import find_example
from hjframe_plugins import Eikonal, Wall
from hjframe_plugins.fluxes.lax_friedrichs import LaxFriedrichs
from references import formulas
from references.studies import orders

SQUARE = hj.Grid.uniform([(-1, 1)] * 2, 40)


class Flux:
    def __init__(self, formula, compiled=False):
        self.formula, self.compiled = formula, compiled

    def __call__(self, h, left, right):
        return self.formula(h, left, right)


def dissipating(factor):
    return Flux(lambda h, left, right: h((left + right) / 2) - factor * (h.speeds * (right - left)).sum(axis=0) / 2)


@pytest.mark.parametrize(
    ("name", "count"), [("lax-friedrichs", 7), pytest.param("godunov", 6, marks=pytest.mark.study)]
)
def test_the_built_in_fluxes_pass(name, count):
    assert check_flux(name)["hamiltonians"] == count


@pytest.mark.parametrize(
    ("flux", "message"),
    [
        (dissipating(0.9), "dissipates less than Godunov's"),
        (dissipating(1.1), "dissipates more than upwinding"),
        (Flux(lambda h, left, right: LaxFriedrichs()(h, left, right) + 0.1), "differs from H"),
        (Flux(lambda h, left, right: left), "one value for each point"),
    ],
)
def test_a_broken_flux_fails_its_check(flux, message):
    with pytest.raises(CheckFailed, match=message):
        check_flux(flux)


@pytest.mark.study
@pytest.mark.parametrize("cfl", [0.5, 1, 2])
def test_godunov_finds_the_viscosity_solution_of_example_4_4_no_worse_than_lax_friedrichs(cfl):
    def error(cells, flux):
        problem = find_example("4.4").build(cells)
        values = hj.solve(problem, 1, cfl=cfl, flux=flux).values[-1]
        return np.abs(values - formulas.quartic_riemann(problem.mesh.axes[0], 1)).mean()

    godunov, lax_friedrichs = (
        np.array([error(n, flux) for n in (80, 160, 320, 640)]) for flux in ("godunov", "lax-friedrichs")
    )
    print(godunov, lax_friedrichs)
    assert (godunov <= 1.01 * lax_friedrichs).all()
    # A monotone scheme converges at order 1/2 or more.
    assert orders(godunov).mean() > 0.5
    assert godunov[-1] < 1e-3


def slow_godunov(h, left, right):
    """One axis after another, each by looking at many slopes."""
    between = np.linspace(left, right, 101)
    values = np.array([[h([p, q]) for q in between[:, 1]] for p in between[:, 0]])
    values = np.where(left[1] <= right[1], values.min(axis=1), values.max(axis=1))
    return np.where(left[0] <= right[0], values.min(axis=0), values.max(axis=0))


@pytest.mark.parametrize(
    "hamiltonian",
    [
        "hypot(px, py)",
        pytest.param(Eikonal("sin(3*x)"), marks=pytest.mark.study),
        "cos(2*px) + (py - 0.3)**2/2",
        lambda px, py: np.sin(px) - abs(py),
        pytest.param(lambda px, py, x: (2 + x) * np.hypot(px, py), marks=pytest.mark.study),
    ],
    ids=range(5),
)
@pytest.mark.first_case_only
def test_godunov_in_the_plane_is_what_a_slow_search_gives(hamiltonian):
    grid = hj.Grid.uniform([(-1, 1)] * 2, 8)
    problem = hj.Problem(hamiltonian, grid, np.random.default_rng(0).uniform(0, 0.4, grid.shape), "periodic")
    options = {"order": 1, "dt": 0.01, "safeguard": False}
    fast, slow, other = (
        hj.solve(problem, 0.01, flux=flux, **options).values[-1]
        for flux in ("godunov", Flux(slow_godunov), "lax-friedrichs")
    )
    assert np.abs(fast - slow).max() < 0.02 * np.abs(other - slow).max()


@pytest.mark.parametrize("hamiltonian", ["px*py", "sin(px + py)", lambda px, py: np.hypot(px, py) + px / 2])
def test_godunov_is_refused_by_name_where_it_is_not_known(hamiltonian):
    with pytest.raises(hj.HJError, match="'godunov' is not known for this Hamiltonian"):
        hj.solve(hj.Problem(hamiltonian, SQUARE, "x", "extrapolation"), 0.1, flux="godunov")


@pytest.mark.parametrize("hamiltonian", ["hypot(px, py) + px/3 + phi", "px - 0.01*pxx - 0.02*pyy"])
@pytest.mark.first_case_only
def test_a_flux_gives_the_same_in_numpy_as_compiled(hamiltonian):
    problem = hj.Problem(hamiltonian, SQUARE, "abs(sin(pi*x)) + cos(pi*y)", "periodic")
    plain, compiled = (hj.solve(problem, 0.1, flux=flux).values for flux in (dissipating(1), "lax-friedrichs"))
    np.testing.assert_allclose(plain, compiled, atol=1e-9)


def test_a_flux_that_cannot_be_compiled_says_why():
    flux = Flux(lambda h, left, right: h(left if left[0] > 0 else right), compiled=True)
    with pytest.raises(hj.HJError, match=r"cannot be compiled: it branches on a slope.*compiled = False"):
        hj.solve(hj.Problem("px", SQUARE, "x", Wall()), 0.1, flux=flux)


def test_an_unknown_flux_lists_the_known():
    assert {"godunov", "lax-friedrichs"} <= set(registry.names("flux"))
    with pytest.raises(hj.HJError, match="Did you mean 'godunov'"):
        hj.solve(hj.Problem("px", SQUARE, "x", Wall()), 0.1, flux="gudonov")

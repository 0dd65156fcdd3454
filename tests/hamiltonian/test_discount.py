"""Hamiltonians that depend on φ itself."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.testing import check_hamiltonian
from hjframe_plugins import Dirichlet, Expression, Neumann, Wall
from references.studies import Exact, orders

LINE = hj.Grid.uniform([(0, 1)], 40)
DISC = shapely.Point(0, 0).buffer(1, quad_segs=512)


class Discounted:
    def __call__(self, p, phi, x, t):
        return p[0] + 2 * phi

    def gradient(self, p, phi, x, t):
        return np.ones_like(p)


@pytest.mark.parametrize("boundary", ["periodic", "dirichlet", pytest.param("neumann", marks=pytest.mark.study)])
@pytest.mark.parametrize(
    ("rate", "hamiltonian"),
    [
        (2, "px + 2*phi"),
        (-1, "px - phi"),
        (2, Expression("px + rate*phi", rate=2)),
        (2, lambda px, phi: px + 2 * phi),
        (2, Discounted()),
    ],
)
@pytest.mark.first_case_only
def test_a_decaying_wave_converges_at_third_order(rate, hamiltonian, boundary):
    wave = Exact(f"exp(-({rate})*t)*sin(2*pi*(x - t))", hamiltonian)
    errors = [wave.error(hj.Grid.uniform([(0, 1)], cells), boundary, 0.5) for cells in (80, 160, 320)]
    assert orders(errors) == pytest.approx(3, abs=0.15)
    assert errors[-1] < 2e-6


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
@pytest.mark.first_case_only
def test_a_nonlinear_dependence_converges_on_a_disc(boundary):
    wave = Exact("sin(2*x + 1.5*y - 2*t)/2", "px + 0.6*py + (2 + x)*phi + phi**3", forced=True)
    errors = [wave.error(hj.embed(DISC, cells=cells), boundary, 0.5) for cells in (40, 160)]
    assert orders(errors) / 2 > 2.7
    assert errors[-1] < 2e-5


@pytest.mark.parametrize("safeguard", [True, False])
@pytest.mark.parametrize("product", [0.5, 2, 5, 50, 5e4])
@pytest.mark.parametrize("boundary", ["periodic", Dirichlet(0), Neumann(0), Wall()], ids=repr)
def test_a_wave_decays_however_large_the_discount(boundary, product, safeguard):
    for dt in (0.3 / 40, 5 / 40):
        problem = hj.Problem(Expression("px + rate*phi", rate=product / dt), LINE, "sin(2*pi*x)", boundary)
        solution = hj.solve(problem, dt * np.arange(31), dt=dt, safeguard=safeguard)
        sizes = np.abs(solution.values).max(axis=1)
        assert solution.steps == 30
        assert sizes[1:].max() < 1
        assert sizes[-1] < 1e-3


@pytest.mark.parametrize(
    "hamiltonian", ["px + 2000*(phi - sin(2*pi*x))", lambda px, phi, x: px + 2000 * (phi - np.sin(2 * np.pi * x))]
)
def test_steps_far_too_long_for_the_discount_still_find_the_steady_state(hamiltonian):
    solution = hj.solve(hj.Problem(hamiltonian, LINE, 0, "periodic"), 1, dt=50 / 2000)
    exact = (np.exp(2j * np.pi * LINE.axes[0]) / (1 + 2j * np.pi / 2000)).imag
    np.testing.assert_allclose(solution.values[-1], exact, atol=1e-4)


def test_the_default_step_follows_a_fast_decay():
    solution = hj.solve(hj.Problem("px + 400*phi", LINE, 1, "periodic"), 0.01)
    np.testing.assert_allclose(solution.values[-1], np.exp(-4), rtol=0.01)


def test_a_discounted_kink_keeps_its_place():
    # ψ = exp(t) φ solves ψ_t + |ψ_x| = 0.
    grid = hj.Grid.uniform([(-1, 1)], 200)
    solution = hj.solve(hj.Problem("abs(px) + phi", grid, "abs(sin(pi*x))", "periodic"), 0.2)
    exact = np.exp(-0.2) * np.sin(np.pi * np.maximum(0.5 - np.abs(np.abs(grid.axes[0]) - 0.5) - 0.2, 0))
    assert np.abs(solution.values[-1] - exact).mean() < 2e-3
    assert solution.values[-1].min() > -1e-12


def test_phi_is_the_solution_and_an_unknown_name_is_refused():
    solution = hj.solve(hj.Problem(lambda px, phi: phi + abs(px), LINE, 3, "periodic"), 1)
    np.testing.assert_allclose(solution.values[-1], 3 / np.e, rtol=2e-3)
    with pytest.raises(hj.HJError, match="takes 'u', which means nothing"):
        hj.Problem(lambda px, u: u + abs(px), LINE, 3, "periodic")


@pytest.mark.parametrize("hamiltonian", [Expression("px + phi", phi=0.5), lambda px, phi=0.5: px + phi])
def test_a_parameter_called_phi_is_refused(hamiltonian):
    with pytest.raises(hj.HJError, match=r"phi.*Rename"):
        hj.Problem(hamiltonian, LINE, 3, "periodic")


def test_the_check_gives_phi_to_a_hamiltonian_and_its_gradient():
    assert check_hamiltonian(Discounted(), [(0, 1)])["gradient error"] < 1e-9

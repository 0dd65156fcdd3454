import tempfile
from pathlib import Path

import numpy as np
import pytest
from hjframe_sample import SSPRK43, CentralUpwind, Cubic, Robin, SpotFires, WindFront, read_circles

import hjframe as hj
from hjframe import testing


def test_the_wind_front_agrees_with_its_gradient_and_bounds():
    testing.check_hamiltonian(WindFront(direction=30))


def test_the_wind_front_moves_at_its_three_speeds():
    front = WindFront(head=1, back=0.2, flank=0.4, direction=90)
    grid = hj.Grid.uniform([(-1, 1), (-1, 1.5)], (40, 50))
    solution = hj.solve(hj.Problem(front, grid, "hypot(x, y) - 0.3", "extrapolation"), 0.8)
    distances = 0.3 + 0.8 * np.array([0.4, 0.2, 0.4, 1])
    assert np.abs(solution.region().bounds) == pytest.approx(distances, abs=0.01)


def test_the_central_upwind_flux_suits_each_convex_hamiltonian():
    assert testing.check_flux(CentralUpwind())["hamiltonians"] == 6


def test_the_cubic_rule_is_third_order_and_stable():
    assert testing.check_quadrature(Cubic())["degree"] == 3


def test_the_robin_condition_converges():
    testing.check_boundary(lambda value, slope: Robin(rate=2, data=f"{slope} + 2*{value}"))


def test_the_integrator_has_the_order_and_limits_that_it_declares():
    testing.check_integrator(SSPRK43())
    assert testing.stability_limits(SSPRK43.stages) == SSPRK43.beta_max


def test_an_ember_lands_ahead_of_the_front():
    fire = hj.Problem("eikonal", hj.Grid.uniform([(-1, 2), (-1, 1)], (60, 40)), "hypot(x, y) - 0.22", "extrapolation")
    solution = hj.solve(fire, 0.4, hooks=[SpotFires(jump=(1, 0), interval=0.25, radius=0.15)], arrival=True)
    assert solution.arrival_at([1.45, 0]) == pytest.approx(0.25)
    assert len(solution.region().geoms) == 2


def test_circles_are_read_as_their_union():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "pond.circles")).write_text("0 0 1\n3 0 0.5\n", encoding="utf-16")
        assert read_circles(path).area == pytest.approx(1.25 * np.pi, rel=1e-3)

"""Fronts as users start them and measure them."""

import tracemalloc

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Eikonal, Wall


def box(cells, half=1, ndim=2):
    return hj.Grid.uniform([(-half, half)] * ndim, cells)


@pytest.mark.parametrize("ndim", [1, 2, 3])
@pytest.mark.parametrize("power", [1, 2])
def test_a_zero_of_phi_that_is_one_node(ndim, power):
    distance = np.linalg.norm((grid := box(30, ndim=ndim)).points, axis=-1)
    arrival = hj.solve(hj.Problem("eikonal", grid, distance**power, Wall()), 0.9, arrival=True).arrival
    np.testing.assert_allclose(arrival[distance < 0.8], distance[distance < 0.8], atol=grid.spacing[0] / 2)


@pytest.mark.parametrize("before", [0, 1])
@pytest.mark.parametrize("reinitialised", [False, True])
def test_a_node_that_is_set_by_hand(reinitialised, before):
    mask = np.where(np.hypot(*(grid := box(100, 50)).coordinates) > 66, -1.0, 1.0)
    simulation = hj.Simulation(hj.Problem("eikonal", grid, mask, Wall()))
    simulation.advance(before)
    values = simulation.values
    values[50, 50] = -1
    simulation.values = hj.reinitialise(grid, values) if reinitialised else values
    simulation.advance(before + 20)
    assert np.sqrt((simulation.values[26:75, 26:75] <= 0).sum() / np.pi) == pytest.approx(20.5, abs=0.3)


@pytest.mark.parametrize("spread", [0, 0.3])
@pytest.mark.first_case_only
def test_hundreds_of_sources(spread):
    grid, random = box(120), np.random.default_rng(0)
    places, times = random.uniform(-1, 1, (200, 2)), random.uniform(0, spread, 200)

    def run(count):
        tracemalloc.start()
        sources = dict(zip(shapely.points(places[:count]), times.tolist(), strict=False))
        solution = hj.solve(hj.Problem("eikonal", grid, None, Wall(), sources=sources), 0.6, arrival=True)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return solution, peak

    (_, one), (solution, all_of_them) = [run(count) for count in (1, 1, 200)][1:]
    errors = solution.arrival - (np.linalg.norm(grid.points[:, :, None] - places, axis=-1) + times).min(axis=-1)
    assert np.abs(errors).max() < grid.spacing[0] and np.abs(errors).mean() < 0.15 * grid.spacing[0]
    assert all_of_them - one < 45 * 8 * grid.size


@pytest.mark.parametrize("cells", [2.5, 3.2])
def test_reinitialising_loses_nothing_of_a_thin_bar(cells):
    bar = hj.signed_distance(shapely.box(-0.6, 0.3, 0.6, 0.3 + cells / 32))
    problem = hj.Problem("x*py - y*px", box(64), bar, "extrapolation")
    plain, reinitialised = (hj.solve(problem, 2 * np.pi, reinitialise=every).enclosed()[-1] for every in (None, 20))
    assert reinitialised > 0.99 * plain


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("casing", ["lower", "speed"])
def test_the_part_of_a_front_that_moves(casing, ndim):
    """A ball of 0.8 is cut by the casing at |x| = 0.41."""
    grid, options = box(50, ndim=ndim), {"lower": "abs(x) - 0.41"} if casing == "lower" else {}
    speed, ball = 1 if options else "where(abs(x) > 0.41, 0, 1)", np.linalg.norm(grid.points, axis=-1) - 0.3
    problem = hj.Problem(Eikonal(speed), grid, ball, Wall(), **options)
    sizes = [0.6 * np.pi, 3.2 * np.arcsin(0.41 / 0.8)] if ndim == 2 else [0.36 * np.pi, 2 * np.pi * 0.8 * 0.82]
    assert hj.moving_front_size(hj.solve(problem, 0.5), problem) == pytest.approx(sizes, rel=0.04)

"""Rough speeds: jumps, barriers and patchy maps."""

import numpy as np
import pytest
import shapely
import skfmm

import hjframe as hj
from hjframe_plugins import Eikonal, Neumann, Wall


def square(cells):
    return hj.Grid.uniform([(-1, 1)] * 2, cells)


@pytest.mark.parametrize(("cfl", "limit"), [pytest.param(0.2, 2, marks=pytest.mark.study), (1, 2), (3, 6)])
@pytest.mark.parametrize(("near", "far"), [(1, 0.05), (0.05, 1)])
@pytest.mark.parametrize("cells", [100, 137])
def test_arrival_across_a_jump_of_20_to_1(cells, near, far, cfl, limit):
    x = (grid := hj.Grid.uniform([(-1, 1)], cells)).axes[0]
    problem = hj.Problem(f"where(x > 0.005, {far}, {near})*abs(px)", grid, "abs(x + 0.5) - 0.1", Neumann(0))
    solution = hj.solve(problem, 10, cfl=cfl, arrival=True)
    exact = np.where(x < 0.005, (x + 0.4) / near, 0.405 / near + (x - 0.005) / far)
    cells_off = np.abs(solution.arrival - exact)[(x > -0.4) & (x < 0.4)].max() * 0.05 / grid.spacing[0]
    print(cells_off)
    assert cells_off < limit


@pytest.mark.parametrize("cells", [100, 200, 400])
def test_a_jump_in_speed_makes_no_new_minimum(cells):
    grid = hj.Grid.uniform([(-1, 1)], cells)
    problem = hj.Problem("where(x > 0.005, 0.1, 1)*abs(px)", grid, "abs(x + 0.5) - 0.1", Neumann(0))
    lowest = hj.solve(problem, 3).values[-1].min()
    assert -0.1 - 1e-4 < lowest < -0.1 + grid.spacing[0] / 2


@pytest.mark.parametrize("cfl", [1, 8, *(pytest.param(each, marks=pytest.mark.study) for each in (0.5, 2))])
@pytest.mark.parametrize("rows", [1, 5])
def test_no_front_crosses_a_strip_of_zero_speed(rows, cfl):
    speed = np.ones((101, 101))
    speed[50 : 50 + rows] = 0
    problem = hj.Problem(Eikonal(speed), square(100), "hypot(x + 0.5, y) - 0.2", Neumann(0))
    solution = hj.solve(problem, 4, cfl=cfl, arrival=True)
    assert np.isfinite(solution.arrival[:50]).all()
    assert np.isinf(solution.arrival[50:]).all()
    # Beyond it φ falls to the strip's own least value, and no further.
    assert solution.values[-1, 50:].min() == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("cfl", [1, 2])
@pytest.mark.parametrize("condition", [Wall(), Neumann(0)], ids=repr)
@pytest.mark.first_case_only
def test_nor_a_slanted_one_that_meets_an_outline(condition, cfl):
    mesh = hj.embed(shapely.Point(0, 0).buffer(1) - shapely.Point(0, 0.3).buffer(0.2), cells=70)
    across = mesh.points @ [0.9, np.sqrt(0.19)]
    speed = np.where(np.abs(across - 0.1) < 0.75 * mesh.spacing[0], 0.0, 1.0)
    problem = hj.Problem(Eikonal(speed), mesh, "hypot(x + 0.5, y) - 0.15", condition)
    reached = np.isfinite(hj.solve(problem, 6, cfl=cfl, arrival=True).arrival)
    assert reached[across < 0].all()
    assert not reached[across > 0.1 + mesh.spacing[0]].any()


def check_blocks(seed, blocks, cells):
    """Beside fast marching on the same grid. The reference is fast marching on one eight times as fine."""
    speeds = np.random.default_rng(seed).uniform(0.05, 1, (blocks, blocks))

    def speed(x, y):
        return speeds[tuple(np.minimum((c + 1) / 2 * blocks + 1e-9, blocks - 1).astype(int) for c in (x, y))]

    def marched(count):
        x, y = np.broadcast_arrays(*square(count).coordinates)
        return skfmm.travel_time(np.hypot(x, y) - 0.1, speed(x, y), dx=2 / count)

    reference, outside = marched(8 * cells)[::8, ::8], np.hypot(*square(cells).coordinates) > 0.15

    def error(arrival):
        return np.abs(arrival[outside] / reference[outside] - 1).mean()

    problem = hj.Problem(Eikonal(speed), square(cells), "hypot(x, y) - 0.1", Neumann(0))
    plain, renewed = (
        error(hj.solve(problem, 1.6 * reference.max(), arrival=True, reinitialise=every).arrival)
        for every in (None, 10)
    )
    peer = error(marched(cells))
    print(f"{seed} {blocks}: fast marching {peer:.4f}, ratios {plain / peer:.2f} and {renewed / peer:.2f}")
    assert plain < 1.75 * peer
    assert renewed < 1.08 * peer


@pytest.mark.study
def test_blocks_of_random_speed():
    check_blocks(0, 8, 80)


@pytest.mark.study
@pytest.mark.parametrize(("seed", "blocks"), [(0, 10), (1, 20), (2, 8), (3, 40), (4, 13), (5, 25)])
def test_blocks_of_random_speed_at_200_cells(seed, blocks):
    check_blocks(seed, blocks, 200)


def test_a_curvature_term_does_not_let_a_jump_in_speed_grow():
    grid = hj.Grid.uniform([(-1, 1)], 200)
    problem = hj.Problem("where(x > 0.005, 0.1, 1)*abs(px) - 1e-5*pxx", grid, "abs(x + 0.5) - 0.1", Neumann(0))
    solution = hj.solve(problem, 3, arrival=True)
    assert solution.values.min() > -0.1 - 1e-5 * 3 / grid.spacing[0]
    assert solution.arrival[120] == pytest.approx(0.405 + 1.95, abs=0.2)

"""Fronts that start from a point or a line."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Eikonal, Wall
from references.paths import NORMS, shortest_times

SQUARE = hj.Grid.uniform([(-1, 1)] * 2, 100)
CELL = 0.02


def arrival(hamiltonian, mesh, source, end, **options):
    return hj.solve(
        hj.Problem(hamiltonian, mesh, hj.signed_distance(source), Wall()), end, arrival=True, **options
    ).arrival


@pytest.mark.parametrize("options", [{}, {"cfl": 3}, {"reinitialise": 5}], ids=str)
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("place", [(0, 0), pytest.param((0.01, 0.01), marks=pytest.mark.study), (0.1037, -0.2)])
@pytest.mark.first_case_only
def test_a_point_anywhere_is_within_two_cells(place, norm, options):
    hamiltonian, duration = NORMS[norm]
    exact, found = duration(SQUARE.points - place), arrival(hamiltonian, SQUARE, shapely.Point(place), 0.6, **options)
    errors = np.abs(found - exact)[exact < 0.52]
    print(errors.max() / CELL, errors.mean() / CELL)
    assert errors.max() < 2 * CELL


def test_a_line_and_a_point_beside_a_thin_wall():
    domain = shapely.box(-1, -1, 1, 1) - shapely.box(0.003, -0.4, 0.008, 0.4)
    mesh, spark = hj.embed(domain, grid=SQUARE), np.array([-0.013, 0.05])
    exact, found = (
        shortest_times(domain, spark, mesh.points, NORMS["round"][1]),
        arrival("eikonal", mesh, shapely.Point(spark), 0.3),
    )
    assert np.isinf(found[mesh.points[:, 0] > 0.006]).all()
    assert np.abs(found - exact)[exact < 0.25].max() < CELL
    line = shapely.LineString([(-0.5, -0.513), (-0.3, 0.4)])
    exact = shapely.distance(line, shapely.points(mesh.points))
    assert np.abs(arrival("eikonal", mesh, line, 0.3) - exact)[exact < 0.25].max() < CELL


def test_a_speed_that_starts_from_zero_and_a_barrier_beside_the_point():
    speed, (x, y) = Eikonal("2*t*where(abs(x - 0.04) < 0.01, 0, 1)"), np.broadcast_arrays(*SQUARE.coordinates)
    found, distance = arrival(speed, SQUARE, shapely.Point(0.007, 0), 0.7), np.hypot(x - 0.007, y)
    assert np.isinf(found[x > 0.03]).all()
    assert np.abs(found**2 - distance)[(x < 0.01) & (distance < 0.44)].max() < 2 * CELL


def test_it_resumes_while_it_is_being_seeded(tmp_path):
    problem = hj.Problem("eikonal", SQUARE, hj.signed_distance(shapely.Point(0.013, 0)), Wall())
    hj.solve(problem, 0.3, output=tmp_path / "spark.run", callback=lambda step: step.steps == 3)
    resumed = hj.solve(problem, 0.3, output=tmp_path / "spark.run", resume=True)
    np.testing.assert_array_equal(resumed.values, hj.solve(problem, 0.3).values)


def test_the_distance_from_a_point_is_plain_data_to_any_other_hamiltonian():
    for hamiltonian in ("px + py/2", "(px**2 + py**2)/2"):
        by_shape, by_text = (
            hj.solve(hj.Problem(hamiltonian, SQUARE, initial, "extrapolation"), 0.1).values
            for initial in (hj.signed_distance(shapely.Point(0.013, 0)), "hypot(x - 0.013, y)")
        )
        np.testing.assert_allclose(by_shape, by_text, atol=1e-7)


@pytest.mark.parametrize("offset", [0.001, 0.007, 0.0175])
def test_reinitialising_does_not_carry_a_front_through_a_thin_wall(offset):
    mesh = hj.embed(shapely.box(-1, -0.4, 1, 0.4) - shapely.box(offset, -1, offset + 0.3 * CELL, 1), cells=100)
    found = arrival("eikonal", mesh, shapely.Point(-0.4, 0).buffer(0.1), 1.5, reinitialise=5)
    np.testing.assert_array_equal(np.isinf(found), mesh.points[:, 0] > offset + 0.1 * CELL)

"""One pass for currents that outrun the boat, for sets with corners, and from a source that must wait."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Navigation
from references.paths import in_current, shortest_times

SQUARE = shapely.box(-2, -2, 2, 2)


@pytest.mark.parametrize("cells", [31, 40, 77])
@pytest.mark.parametrize(("current", "half"), [((2, 0), 0.2), ((1.5, 0.2), 0), ((2.2, -0.9), 0.3)])
def test_the_cone_of_headings_starts_again_at_each_corner(current, half, cells):
    mesh, duration = (
        hj.embed(domain := SQUARE - shapely.box(-half, -half, half, half), cells=cells),
        in_current(current),
    )
    source, boat = np.array([-1.5, 0.01]), Navigation(1, current)
    found, exact = hj.travel_time(mesh, source, hamiltonian=boat), shortest_times(domain, source, mesh.points, duration)
    assert (np.isinf(found) != np.isinf(exact)).mean() < 0.003
    both = np.isfinite(found + exact)
    assert np.abs(found[both] - exact[both]).mean() < 0.1 * mesh.spacing[0]


def test_a_path_round_an_island_can_be_sailed():
    mesh = hj.embed(SQUARE - shapely.box(-0.2, -0.2, 0.2, 0.2), cells=40)
    (path,) = hj.shortest_paths(mesh, (-1.5, 0), [(1.5, 0)], hamiltonian=Navigation(1, [2, 0]))
    assert path.coords[0] == (-1.5, 0) and mesh.domain.buffer(1e-9).covers(path)
    assert in_current((2, 0))(np.diff(path.coords, axis=0)).sum() == pytest.approx(1.031, rel=0.02)


@pytest.mark.parametrize("angle", [0.3, 0.9])
@pytest.mark.parametrize("ratio", [3, 8, 20])
@pytest.mark.parametrize("rate", [1e-9, 0.4])
def test_velocities_that_fill_a_tilted_rectangle(rate, ratio, angle):
    """The speed rises at this `rate` across the rectangle."""
    (x, y), c, s = (grid := hj.Grid.uniform([(-1, 1)] * 2, 60)).coordinates, np.cos(angle), np.sin(angle)
    text = f"(1 + {rate}*({c}*y - {s}*x))*(abs({c}*px + {s}*py) + abs({c}*py - {s}*px)/{ratio})"
    along, across = c * x + s * y, c * y - s * x
    exact = np.maximum(np.abs(along), ratio * np.abs(np.log1p(rate * across) / rate))
    known = (np.abs(np.hypot(x, y) - 0.6) < 0.3) & ((rate < 0.1) | (np.abs(along) < 0.8 * ratio * np.abs(across)))
    np.testing.assert_allclose(hj.travel_time(grid, (0, 0), hamiltonian=text)[known], exact[known], rtol=0.02)


def test_a_walker_is_refused_on_no_slope():
    angles, grid = np.linspace(0, 2 * np.pi, 96, endpoint=False), hj.Grid.uniform([(-1, 1)] * 2, 4)
    headings = np.array([np.cos(angles), np.sin(angles)])
    for slope in np.mgrid[-4:5, -4:5].reshape(2, -1).T / 80:
        velocities = headings * 6 * np.exp(-3.5 * abs(slope @ headings + 0.05))
        hours = hj.travel_time(grid, [0, 0], hamiltonian=lambda p, own=velocities: (own.T @ p).max(axis=0))
        assert hours[-1, 2] == pytest.approx(1 / velocities[0, 0], rel=0.02)


@pytest.mark.parametrize("until", [None, 9])
def test_a_source_waits_until_it_can_move(until):
    grid = hj.Grid.uniform([(-1, 1)] * 2, 20)
    found = hj.travel_time(grid, (0.03, 0), "where(t < 6, 0, 1)", until=until)
    np.testing.assert_allclose(found, 6 + np.linalg.norm(grid.points - [0.03, 0], axis=-1), atol=0.01)


def test_a_pass_that_would_not_fit_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr("hjframe_geometry.memory.available_memory", lambda: 1.5e9)
    with pytest.raises(hj.HJError, match="travel times on 9,006,001 points needs about"):
        hj.travel_time(hj.Grid.uniform([(0, 1)] * 2, 3000), (0, 0), hamiltonian=Navigation(1, ["x/2", 0]))

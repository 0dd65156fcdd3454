"""Random outlines, offsets, cuts and steps: over many crossings, φ stays in its range and ends where it should."""

import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st
from shapely import affinity

import hjframe as hj
from hjframe_plugins import Advection, Dirichlet, Neumann
from references.outlines import star

SLOPE = np.hypot(2, 1.5)
"""The steepest slope of the wave."""


def outline(random):
    match random.integers(4):
        case 0:
            return star(random, random.integers(4, 30), 0.2) | shapely.Point(0, 0).buffer(0.2)
        case 1:
            return (star(random, 12, 0.7) | shapely.Point(0, 0).buffer(0.6)) - star(
                random, 6, 0.3, 0.4, random.uniform(-0.3, 0.3, 2)
            )
        case 2:
            return shapely.LineString(random.uniform(-0.85, 0.85, (5, 2))).buffer(random.uniform(0.04, 0.15))
    ellipse = affinity.scale(shapely.Point(0, 0).buffer(1), 1, random.uniform(0.15, 1))
    return affinity.rotate(ellipse, random.uniform(0, 180))


def random_mesh(random):
    """With one vertex between 1e-12 and 0.1 of a cell from a node."""
    h, domain = 2.4 / random.integers(16, 40), outline(random)
    grid = hj.Grid([offset - 1.5 + h * np.arange(int(3 / h) + 2) for offset in random.uniform(0, h, 2)])
    vertex = random.choice(shapely.get_coordinates(domain))
    node = np.array([axis[np.abs(axis - x).argmin()] for axis, x in zip(grid.axes, vertex, strict=True)])
    shift = node - vertex + h * 10 ** random.uniform(-12, -1) * random.normal(size=2)
    return hj.embed(affinity.translate(domain, *shift), grid=grid, repair=True)


def last_share_of_change(values):
    changes = np.abs(np.diff(values, axis=0)).mean(axis=1)
    return changes[-1] / changes[0]


def check(seed):
    random = np.random.default_rng(seed)
    mesh, cfl, angle = (random_mesh(random), 10 ** random.uniform(np.log10(0.05), 2), random.uniform(0, 2 * np.pi))
    a, b = np.cos(angle), np.sin(angle)
    wave = f"sin(2*(x - {a}*t) + 1.5*(y - {b}*t))"
    problem = [
        lambda: hj.Problem(Advection((a, b)), mesh, wave, Dirichlet(wave)),
        lambda: hj.Problem(Advection((a, b)), mesh, random.uniform(-1, 1, mesh.size), Dirichlet(0)),
        lambda: hj.Problem(Advection((a, b)), mesh, wave, Neumann(0)),
        lambda: hj.Problem("eikonal", mesh, wave, Neumann(0)),
    ][seed % 4]()
    # Three crossings at the least, and sixty steps.
    end = max(6, 60 * cfl * mesh.spacing[0])
    quadrature = str(random.choice(["weno", "linear"]))
    solution = hj.solve(problem, np.linspace(0, end, 7), cfl=cfl, quadrature=quadrature)
    values, cell, step = solution.values, mesh.spacing[0], end / solution.steps
    assert solution.steps <= 1.1 * end * 2 / (cfl * cell) + 6, (seed, cfl)
    # All data is within ±1, and so is the exact solution. A scheme that is not monotone may overshoot at first order.
    assert np.abs(values[:, : mesh.node_count]).max() < 1 + cell, (seed, cfl)
    # Where the flow leaves, a boundary point lies on a straight line from a node that is up to a cell away.
    assert np.abs(values).max() < 1 + SLOPE * cell, (seed, cfl)
    match seed % 4:
        case 0:  # The wave is late or early by no more than a cell and a step.
            exact = np.sin(mesh.points @ [2, 1.5] - (2 * a + 1.5 * b) * end)
            assert np.abs(values[-1] - exact).max() < SLOPE * (cell + step), (seed, cfl)
        case 1:  # The noise has flowed out.
            assert np.abs(values[-1]).max() < 1e-6, (seed, cfl)
        case 2:  # With no data to bring in, φ comes to rest, unless the flow creeps along a shore.
            if not last_share_of_change(values) < 0.15:
                slow = hj.solve(problem, np.linspace(0, end, 7), scheme="monotone").values
                assert last_share_of_change(values) < min(0.5, 1.5 * last_share_of_change(slow)), (seed, cfl)
        case 3:  # By the Hopf-Lax formula, the least value has spread to all that it can reach.
            assert abs(np.median(values[-1]) - values[0].min()) < SLOPE * cell, (seed, cfl)


@settings(max_examples=4, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32))
@example(729)  # A thin domain at CFL 100, which needs the smaller β.
@example(391)  # A front at CFL 49, with a kernel that is longer than the domain.
@pytest.mark.study
def test_bounded(seed):
    check(seed)


@pytest.mark.study
@pytest.mark.parametrize("seed", range(1000))
def test_bounded_in_a_thousand_cases(seed):
    check(seed)


@pytest.mark.parametrize("cfl", [0.05, 0.5, 5, 100])
@pytest.mark.first_case_only
def test_the_step_and_the_error_do_not_depend_on_the_smallest_cut(cfl):
    grid, wave, results = hj.Grid.uniform([(-1.2, 1.2)] * 2, 24), "sin(2*(x - t) + 1.5*(y - 0.6*t))", []
    cell = 2.4 / 24
    for cut in 0.5, 1e-4, 1e-12:
        mesh = hj.embed(shapely.box(*[-1 - 0.1 * cut] * 2, *[1 + 0.1 * cut] * 2), grid=grid)
        solution = hj.solve(hj.Problem("px + 0.6*py", mesh, wave, Dirichlet(wave)), max(1, cfl), cfl=cfl)
        exact = np.sin(mesh.points @ [2, 1.5] - 2.9 * solution.times[-1])
        results.append((solution.steps, np.abs(solution.values[-1] - exact).max()))
        assert np.abs(solution.values).max() < 1 + cell
    steps, errors = zip(*results, strict=True)
    assert len(set(steps)) == 1
    assert max(errors[1:]) < 2 * errors[0] and errors[2] == pytest.approx(errors[1], rel=0.5)
    # The error is of third order in the phase that a cell or a step spans, until a step spans a whole period.
    assert max(errors) < min(2, (SLOPE * max(cell, max(1, cfl) / steps[0])) ** 3 / 4)


@pytest.mark.parametrize("cfl", [0.3, 2, 20, *(pytest.param(cfl, marks=pytest.mark.study) for cfl in (5, 100))])
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("boundary", [Dirichlet(0), Neumann(0)])
def test_noise_stays_in_range_and_leaves_a_box_at_every_order(boundary, order, cfl):
    grid = hj.Grid.uniform([(0, 1)] * 2, 20)
    problem = hj.Problem("px + 0.6*py", grid, np.random.default_rng(0).uniform(-1, 1, grid.shape), boundary)
    values = hj.solve(problem, np.linspace(0, max(4, cfl / 2), 5), cfl=cfl, order=order).values
    assert np.abs(values).max() <= 1
    # After two crossings the exact solution is constant: 0, or the value at the corner where the flow comes in.
    assert np.ptp(values[-1]) < 1e-4

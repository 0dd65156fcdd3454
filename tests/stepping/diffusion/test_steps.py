"""The default route for second derivatives: its steps follow the solution, beside a flow of any strength."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.plugin import Relation
from hjframe.stepping.diffusion.legendre import coefficients, stages_for
from hjframe_plugins import Dirichlet, Neumann, Oblique
from references.studies import orders

CURVATURE = "-(pxx*py**2 - 2*px*py*pxy + pyy*px**2)/(px**2 + py**2{})"


def square(cells, half):
    return hj.Grid.uniform([(-half, half)] * 2, cells)


@pytest.mark.parametrize("span", [0.1, 5, 14, 14.1, 1e3, 1e5])
def test_the_stages_are_stable_and_of_second_order(span):
    z = -np.append(1e-3, np.linspace(0, span, 2001))
    older, current = 1 + 0 * z, 1 + 0 * z
    for progress, (mu, nu, m, g) in coefficients(stages_for(span)):
        older, current = current, 1 + mu * (current - 1) + nu * (older - 1) + m * z * current + g * z
        assert (1 - current[0]) / 1e-3 == pytest.approx(progress, rel=1e-3)
    assert current[0] == pytest.approx(np.exp(-1e-3), abs=1e-9)
    assert current.min() > 0 and current.max() < 1 + 1e-6


@pytest.mark.parametrize(("ndim", "diffusion"), [(1, 1e-5), (1, 1e-3), (1, 0.01), (1, 0.1), (2, 0.01)])
def test_a_spot_drifts_and_spreads(ndim, diffusion):
    h, errors = " + ".join(f"p{a} - {diffusion}*p{a}{a}" for a in "xy"[:ndim]), []
    for cells in 100, 400:
        grid, spread = hj.Grid.uniform([(-3, 3)] * ndim, cells), 1 + 32 * diffusion
        start, end = (sum((x - shift) ** 2 for x in grid.coordinates) for shift in (0, 0.8))
        found = hj.solve(hj.Problem(h, grid, np.exp(-10 * start), "periodic"), 0.8).values[-1]
        errors.append(np.abs(found - np.exp(-10 * end / spread) / spread ** (ndim / 2)).max())
    assert errors[1] < min(1e-3, errors[0] / 5)


@pytest.mark.parametrize(("diffusion", "grading"), [(0.05, 1e-9), (0.015, 2)])
@pytest.mark.first_case_only
def test_a_boundary_layer(diffusion, grading):
    errors = []
    for cells in 32, 64, 128:
        x = np.tanh(grading * np.linspace(0, 1, cells + 1)) / np.tanh(grading)
        found = hj.solve(hj.Problem(f"px - {diffusion}*pxx", hj.Grid([x]), "x", Dirichlet("x")), 3).values[-1]
        errors.append(np.abs(found - np.expm1(x / diffusion) / np.expm1(1 / diffusion)).max())
    assert errors[-1] < errors[0] / 3.5 and errors[-1] < 4e-3


@pytest.mark.parametrize(
    "mesh",
    [square(40, 20), square(250, 125), hj.embed(shapely.Point(0, 0).buffer(40), spacing=1)],
    ids=["small", "large", "embedded"],
)
def test_a_small_disc_shrinks_alike_in_any_box(mesh):
    solution = hj.solve(hj.Problem(CURVATURE.format(""), mesh, "hypot(x, y) - 10", "extrapolation"), 48)
    assert np.sqrt(solution.enclosed()[-1] / np.pi) == pytest.approx(2, abs=0.05)
    assert solution.steps < 30


@pytest.mark.parametrize("embedded", [False, True])
def test_a_disc_about_a_node_vanishes_in_spite_of_a_guard_against_zero(embedded):
    mesh = hj.embed(shapely.box(-19.5, -19.5, 19.5, 19.5), grid=square(40, 20)) if embedded else square(40, 20)
    problem = hj.Problem(CURVATURE.format(" + 1e-12"), mesh, "hypot(x, y) - 10", "extrapolation")
    _, before, after = hj.solve(problem, [0, 49, 51]).values
    assert before.min() < 0 < after.min()


@pytest.mark.parametrize(("cells", "error"), [(100, 0.016), pytest.param(400, 0.009, marks=pytest.mark.study)])
def test_a_thin_spiral_loses_area_as_any_simple_curve_does(cells, error):
    angles = np.linspace(0, 4 * np.pi, 400)
    spiral = shapely.LineString((0.15 + 0.05 * angles[:, None]) * np.c_[np.cos(angles), np.sin(angles)]).buffer(0.04)
    problem = hj.Problem(f"0.1*({CURVATURE.format('')})", square(cells, 1), hj.signed_distance(spiral), "extrapolation")
    before, after = hj.solve(problem, 0.1).enclosed()
    assert before - after == pytest.approx(2 * np.pi * 0.01, abs=error)


@pytest.mark.parametrize("options", [{}, {"tolerance": 1e-3}])
def test_a_narrow_spot_cools(options):
    problem = hj.Problem("-pxx - pyy", square(100, 2), "exp(-25*(x**2 + y**2))", "extrapolation")
    assert hj.solve(problem, 0.03, **options).values[-1].max() == pytest.approx(0.25, abs=0.002)


def test_a_sphere_shrinks_by_its_mean_curvature():
    along = "pxx*px**2 + pyy*py**2 + pzz*pz**2 + 2*(pxy*px*py + pxz*px*pz + pyz*py*pz)"
    h, grid = f"({along})/(px**2 + py**2 + pz**2) - pxx - pyy - pzz", hj.Grid.uniform([(-1, 1)] * 3, [30, 33, 36])
    solution = hj.solve(hj.Problem(h, grid, "sqrt(x**2 + y**2 + z**2) - 0.7", "extrapolation"), 0.08)
    assert solution.sample([[0.17**0.5, 0, 0], [(0.17 / 3) ** 0.5] * 3]) == pytest.approx([0, 0], abs=2e-3)


class Robin:
    def __init__(self, rate, data):
        self.relation = Relation(value=rate, slope=1, data=data)


WAVE = "exp(-2*t)*sin(x + 0.3)*cos(y - 0.2)"
ALONG = "exp(-2*t)*(({})*cos(x + 0.3)*cos(y - 0.2) - ({})*sin(x + 0.3)*sin(y - 0.2))"
SLOPE = ALONG.format("nx", "ny")
SIDES = {
    "Dirichlet": (Dirichlet(WAVE), 1.8),
    "Neumann": (Neumann(SLOPE), 1.8),
    "Robin": (Robin("1 + t", f"(1 + t)*{WAVE} + {SLOPE}"), 1.8),
    "stiff Robin": (Robin(1e4, f"1e4*{WAVE} + {SLOPE}"), 1.7),
    "oblique": (Oblique(["nx - 2*ny", "ny + 2*nx"], ALONG.format("nx - 2*ny", "ny + 2*nx")), 0.8),
}


@pytest.mark.parametrize("name", SIDES)
@pytest.mark.first_case_only
def test_heat_on_a_graded_grid_with_each_relation(name):
    (condition, order), errors = SIDES[name], []
    for cells in 16, 32, 64:
        s = np.linspace(0, 1, cells + 1)
        x, y = (grid := hj.Grid([s + s**2, 2 * s])).coordinates
        found = hj.solve(hj.Problem("-pxx - pyy", grid, WAVE, condition), 0.5).values[-1]
        errors.append(np.abs(found - np.sin(x + 0.3) * np.cos(y - 0.2) / np.e).max())
    assert orders(errors).mean() > order and errors[-1] < 0.6 * 32**-order


def test_a_diffusion_that_starts_from_nothing():
    """Barenblatt's solution of the porous medium equation, for its pressure, runs into a region where φ is 0."""
    (x,) = (grid := hj.Grid.uniform([(-3, 3)], 300)).axes
    found = hj.solve(hj.Problem("-px**2 - max(phi, 0)*pxx", grid, "max(0, 1 - x**2)/6", Neumann(0)), 7).values[-1]
    assert np.abs(found - np.maximum(0, 4 - x**2) / 48).max() < 2e-3


def test_a_resumed_run_takes_the_same_steps(tmp_path):
    problem = hj.Problem(f"hypot(px, py)/5 {CURVATURE.format('')}", square(40, 1), "abs(x) + abs(y) - 0.8", Neumann(0))
    hj.solve(problem, 0.2, output=tmp_path / "a.run", callback=lambda step: step.steps == 9)
    resumed = hj.solve(problem, 0.2, output=tmp_path / "a.run", resume=True)
    np.testing.assert_array_equal(resumed.values, hj.solve(problem, 0.2).values)

"""Second derivatives on embedded domains."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Dirichlet, Neumann, Oblique
from references.outlines import COASTS, coast, fjords, spiky
from references.studies import Exact, orders

DISC = shapely.Point(0, 0).buffer(1, quad_segs=512)
DOMAINS = {"disc": DISC, "annulus": DISC - shapely.Point(0, 0).buffer(0.4, quad_segs=256)}
HEAT = Exact("exp(-2*t)*sin(x + 0.3)*cos(y - 0.2)", "-pxx - pyy")
CURVATURE = "-(pxx*py**2 - 2*px*py*pxy + pyy*px**2)/(px**2 + py**2)"


def errors(exact, domain, boundary, sizes):
    meshes = (hj.embed(domain, grid=hj.Grid.uniform([(-1.07, 1.05)] * 2, cells)) for cells in sizes)
    return [exact.error(mesh, boundary, 0.25, dt=mesh.spacing[0] / 4) for mesh in meshes]


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize(("boundary", "order", "error"), [("dirichlet", 1.8, 2e-5), ("neumann", 1.5, 5e-4)])
@pytest.mark.first_case_only
def test_the_heat_equation_converges(domain, boundary, order, error):
    found = errors(HEAT, DOMAINS[domain], boundary, (20, 40, 80))
    assert order < orders(found).mean() < 2.6
    assert found[-1] < error


@pytest.mark.study
@pytest.mark.parametrize("boundary", ["dirichlet", "neumann"])
@pytest.mark.parametrize("hamiltonian", ["px**2/2 + py - 0.1*(pxx + pyy)", "-(1 + t + x**2)*pxx - 0.5*pxy - pyy"])
def test_viscous_and_varying_equations_converge(hamiltonian, boundary):
    found = errors(Exact("exp(-t)*sin(x + 0.3)*cos(y - 0.2)", hamiltonian, forced=True), DISC, boundary, (20, 40, 80))
    assert orders(found).mean() > 1.5
    assert found[-1] < 1e-3


@pytest.mark.study
def test_heat_converges_at_first_order_with_an_oblique_derivative():
    u, v = "nx - (0.3 + t)*ny", "ny + (0.3 + t)*nx"
    data = f"exp(-2*t)*(({u})*cos(x + 0.3)*cos(y - 0.2) - ({v})*sin(x + 0.3)*sin(y - 0.2))"
    found = errors(HEAT, DISC, Oblique([u, v], data), (64, 128))
    assert orders(found).mean() > 0.9
    assert found[-1] < 3e-3


@pytest.mark.study
@pytest.mark.parametrize("walls", [(17, 80), (10, 130)])
def test_an_arc_between_turned_walls_shrinks_as_a_circle_does(walls):
    angles = np.radians(np.linspace(*walls, 200))
    mesh = hj.embed(shapely.Polygon([(0, 0), *zip(np.cos(angles), np.sin(angles), strict=True)]), cells=100)
    problem = hj.Problem(CURVATURE, mesh, "hypot(x, y) - 0.8", Neumann(0))
    solution = hj.solve(problem, [0.1, 0.2, 0.28], dt=mesh.spacing[0] / 4)
    for frame, t in enumerate(solution.times):
        radii = np.hypot(*shapely.get_coordinates(solution.contour(frame=frame)).T)
        assert np.abs(radii - np.sqrt(0.64 - 2 * t)).max() < mesh.spacing[0] / 4


def test_a_run_goes_on_from_its_folder(tmp_path):
    problem = hj.Problem("hypot(px, py) - (0.1 + t)*(pxx + pyy)", hj.embed(DISC, cells=24), "x*y", Dirichlet("x*y"))
    hj.solve(problem, [0, 0.1], dt=0.02, output=tmp_path / "a.run")
    resumed = hj.solve(problem, [0, 0.1, 0.2], dt=0.02, output=tmp_path / "a.run", resume=True)
    assert np.abs(resumed.values[2] - resumed.values[1]).max() > 0.01
    assert np.abs(resumed.values - hj.solve(problem, [0, 0.1, 0.2], dt=0.02).values).max() < 1e-10


def assert_bounded(domain, cells):
    """Both flows keep φ within its first range, and smooth it. The steps are not monotone, so there is some room."""
    mesh = hj.embed(domain, cells=cells)
    for hamiltonian in "-pxx - pyy", CURVATURE:
        for boundary in Dirichlet(0), Neumann(0):
            for dt in mesh.spacing[0] * np.array([0.25, 4]):
                problem = hj.Problem(hamiltonian, mesh, "sin(5*x + 1)*cos(4*y)", boundary)
                values = hj.solve(problem, dt * np.arange(21), dt=dt).values
                assert np.abs(values).max() < 1.25
                assert values[-1].std() < 0.9 * values[0].std()


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.study) for seed in range(2, 200))])
@pytest.mark.first_case_only
def test_random_polygons_stay_bounded(seed):
    assert_bounded((spiky if seed % 3 else fjords)(np.random.default_rng(seed)), 30 + 3 * (seed % 9))


@pytest.mark.study
@pytest.mark.parametrize("name", COASTS)
def test_coasts_stay_bounded(name):
    assert_bounded(coast(name), 100)

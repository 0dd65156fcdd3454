"""Third order on curved outlines, over all points."""

import numpy as np
import pytest
import shapely
from shapely import affinity

import hjframe as hj
from hjframe_plugins import Dirichlet, Neumann
from references.studies import Exact, orders


def circle(radius, x=0.0, y=0.0):
    return shapely.Point(x, y).buffer(radius, quad_segs=1024)


DOMAINS = {
    "disc": circle(1),
    "annulus": circle(1) - circle(0.4),
    "ellipse": affinity.rotate(affinity.scale(circle(1), 1, 0.65), 30) - circle(0.25, 0.15, 0.05),
}
SOLUTIONS = {
    "linear": Exact("sin(2*(x - t) + 1.5*(y - 0.6*t))", "px + 0.6*py"),
    "nonlinear": Exact("exp(sqrt((x + 2.5)**2 + (y - 1)**2) - t - 2.5)", "sqrt(px**2 + py**2)"),
}


def embedded(domain, cells, offset=0.0):
    return hj.embed(domain, grid=hj.Grid.uniform([(offset - 1.1, offset + 1.1), (-1.1, 1.1)], cells))


@pytest.mark.parametrize("cfl", [0.5, 2])
@pytest.mark.parametrize("kind", ["dirichlet", "neumann"])
@pytest.mark.parametrize("equation", SOLUTIONS)
@pytest.mark.parametrize(
    "name", [*(pytest.param(each, marks=pytest.mark.study) for each in ("disc", "annulus")), "ellipse"]
)
@pytest.mark.first_case_only
def test_third_order(name, equation, kind, cfl):
    meshes = [embedded(DOMAINS[name], cells, 0.013) for cells in (40, 80, 160)]
    errors = [SOLUTIONS[equation].error(mesh, kind, 0.6, cfl=cfl) for mesh in meshes]
    print(name, equation, kind, cfl, errors, orders(errors))
    assert orders(errors).mean() > 2.7
    assert errors[-1] < (3e-5 if cfl < 1 else 1.2e-4)


@pytest.mark.parametrize("kind", ["dirichlet", "neumann"])
@pytest.mark.parametrize("name", DOMAINS)
@pytest.mark.first_case_only
def test_the_safeguard_leaves_a_smooth_outline_alone(name, kind):
    for exact in SOLUTIONS.values():
        problem = hj.Problem(exact.hamiltonian, embedded(DOMAINS[name], 80, 0.013), exact.text, exact.boundaries[kind])
        assert [hj.solve(problem, 0.6, cfl=cfl).safeguarded for cfl in (0.5, 1, 2)] == [0, 0, 0]


@pytest.mark.parametrize(("cfl", "limits"), [(0.5, [8.0e-4, 1.5e-4, 2.1e-5]), (2, [7.8e-3, 6.2e-4, 6.1e-5])])
def test_errors_on_the_disc(cfl, limits):
    errors = [SOLUTIONS["linear"].error(embedded(circle(1), n), "dirichlet", 1, cfl=cfl) for n in (40, 80, 160)]
    print(errors)
    assert (np.array(errors) < limits).all()


@pytest.mark.parametrize("cfl", [0.5, 2])
def test_data_that_is_right_on_the_curve_alone(cfl):
    exact = Exact("exp(sqrt(x**2 + y**2) - t)", "sqrt(px**2 + py**2)")
    boundary = {"holes": Dirichlet("exp(0.4 - t)"), "exterior": "extrapolation"}
    # The polygon's chords must lie nearer the circle than the error that is measured.
    annulus = circle(1) - shapely.Point(0, 0).buffer(0.4, quad_segs=4096)
    errors = [exact.error(embedded(annulus, n), boundary, 1, cfl=cfl) for n in (40, 80, 160)]
    print(errors, orders(errors))
    assert orders(errors).min() > 2.7
    assert errors[-1] < 5e-6


def test_large_steps_keep_the_order():
    errors = [SOLUTIONS["linear"].error(embedded(DOMAINS["annulus"], n), "dirichlet", 1, cfl=6) for n in (160, 320)]
    assert orders(errors)[0] > 2.7
    assert errors[-1] < 3e-4


@pytest.mark.parametrize("kind", ["dirichlet", "neumann"])
@pytest.mark.study
def test_a_graded_background(kind):
    def mesh(cells):
        s = np.linspace(-1, 1, cells + 1)
        return hj.embed(circle(1), grid=hj.Grid([1.1 * np.sinh(2 * s) / np.sinh(2), 1.1 * s[::2] + 0.01]))

    errors = [SOLUTIONS["linear"].error(mesh(n), kind, 0.6) for n in (80, 160)]
    assert orders(errors)[0] > 2.7
    assert errors[-1] < 3e-4


@pytest.mark.parametrize("kind", ["dirichlet", "neumann"])
def test_sharp_corners_keep_the_order(kind):
    triangle = shapely.Polygon([(0, 0), (1, 0.1), (0.3, 0.9)])
    errors = [SOLUTIONS["linear"].error(hj.embed(triangle, cells=n), kind, 0.4) for n in (30, 60, 120)]
    assert orders(errors).mean() > 2.7
    assert errors[-1] < 2e-5


def test_coordinates_near_ten_million_change_nothing():
    def solve(shift):
        wave = f"sin(2*(x - {shift} - t) + 1.5*(y - 0.6*t))"
        mesh = hj.embed(affinity.translate(shapely.Point(0, 0).buffer(1), shift), cells=60)
        x, y = mesh.coordinates
        found = hj.solve(hj.Problem("px + 0.6*py", mesh, wave, Dirichlet(wave)), 0.5).values[-1]
        return np.abs(found - np.sin(2 * (x - shift - 0.5) + 1.5 * (y - 0.3))).max()

    assert solve(1e7) < 1.2 * solve(0) < 3e-4


def test_a_region_overrides_the_exterior():
    """The front enters through the region alone, and the rest of the outline is wall."""
    mesh = hj.embed(shapely.box(0, 0, 2, 1), spacing=0.02)
    boundary = {shapely.box(-1, -1, 0.001, 2): Dirichlet("-t"), "exterior": Neumann(0)}
    found = hj.solve(hj.Problem("eikonal", mesh, "x", boundary), 1).values[-1]
    np.testing.assert_allclose(found, mesh.points[:, 0] - 1, atol=1e-8)


def test_a_plane_passes_through_an_outline_that_has_no_data():
    mesh = hj.embed(DOMAINS["ellipse"], cells=50)
    found = hj.solve(hj.Problem("px + 0.6*py", mesh, "x + 2*y", "extrapolation"), 1).values[-1]
    np.testing.assert_allclose(found, mesh.points @ [1, 2] - 2.2, atol=1e-8)


@pytest.mark.parametrize("cells", range(20, 24))
@pytest.mark.parametrize("hamiltonian", ["px + sin(t)*py", lambda px: px])
def test_the_first_frame_is_the_initial_data_at_the_boundary_points_too(hamiltonian, cells):
    mesh = hj.embed(shapely.Point(0, 0).buffer(1) - shapely.box(0.1, 0.1, 0.4, 0.3), cells=cells)
    solution = hj.solve(hj.Problem(hamiltonian, mesh, "x + 2*y", "extrapolation"), 0.01)
    np.testing.assert_array_equal(solution.values[0], mesh.points @ [1, 2])


@pytest.mark.parametrize("kind", [Dirichlet, Neumann])
@pytest.mark.first_case_only
def test_the_compiled_refiner_agrees_with_refine_and_yields_to_a_subclass(kind):
    calls = []

    class InPython(kind):
        def refine(self, inflow):
            calls.append(inflow.t)
            return super().refine(inflow)

    mesh = hj.embed(shapely.Point(0, 0).buffer(1, quad_segs=64), cells=40)
    compiled, in_python = (
        hj.solve(hj.Problem("(px + py + 3)**2/2 + x*t*py", mesh, "sin(x + y)/4", each("sin(x + y - t)/4")), 0.05).values
        for each in (kind, InPython)
    )
    assert calls
    np.testing.assert_allclose(compiled, in_python, atol=1e-11)


def test_an_error_in_a_numpy_hamiltonian_at_the_boundary_reaches_the_caller():
    mesh = hj.embed(shapely.Point(0, 0).buffer(1), cells=20)

    def hamiltonian(p, x, t):
        if np.hypot(*x).min() > 0.99:
            raise LookupError("off the chart")
        return p[0]

    with pytest.raises(LookupError, match="off the chart"):
        hj.solve(hj.Problem(hamiltonian, mesh, "x", Dirichlet("x - t")), 0.1)

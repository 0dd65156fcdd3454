import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.plugin import Relation
from hjframe.testing import CheckFailed, check_nonlinear_boundary
from hjframe_plugins import ContactAngle, Neumann

FLOW = "-kappa*hypot(px, py)"


def angle_at_wall(solution):
    """In degrees, within the drop, from a parabola through the five cells of its front that are nearest the wall."""
    x, y = shapely.get_coordinates(solution.contour()).T
    is_near = (x > 0) & (y < 0.101)
    return 90 + np.degrees(np.arctan(np.polyfit(y[is_near], x[is_near], 2)[1]))


@pytest.mark.parametrize(
    ("is_embedded", "degrees"),
    [(False, 60), (False, 120), (False, 150), (True, 45), (True, 60), (True, 120), (True, 135)],
)
@pytest.mark.first_case_only
def test_a_drop_meets_a_wall_at_its_angle(degrees, is_embedded):
    box = shapely.box(-1, 0, 1, 1)
    mesh = hj.embed(box, cells=100) if is_embedded else hj.Grid.uniform([(-1, 1), (0, 1)], [100, 50])
    floor = shapely.LineString([(-1, 0), (1, 0)]) if is_embedded else "y-"
    boundary = dict.fromkeys(["exterior"] if is_embedded else "xy", Neumann(0)) | {
        floor: ContactAngle(np.radians(degrees))
    }
    solution = hj.solve(hj.Problem(FLOW, mesh, "hypot(x, y) - 0.6", boundary), 0.05)
    assert angle_at_wall(solution) == pytest.approx(180 - degrees, abs=1)
    # The curvature adds up to twice the angle, so the area falls at that rate.
    assert -np.diff(solution.enclosed()).item() / 0.05 == pytest.approx(2 * np.radians(180 - degrees), rel=0.03)


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.first_case_only
def test_kappa_shrinks_a_ball_whose_phi_is_flat_in_places(ndim):
    grid, size = hj.Grid.uniform([(-1, 1)] * ndim, 40), " + ".join(f"{x}**2" for x in "xyz"[:ndim])
    flow = f"-kappa*sqrt({' + '.join(f'p{x}**2' for x in 'xyz'[:ndim])})"
    solution = hj.solve(hj.Problem(flow, grid, f"min(max(sqrt({size}) - 0.6, -0.3), 0.3)", Neumann(0)), 0.04)
    assert solution.sample([np.sqrt(0.36 - 0.08 * (ndim - 1)), 0, 0][:ndim]) == pytest.approx(0, abs=0.003)


class Radiation:
    """∂φ/∂n + φ = φ - φ³"""

    relation = Relation(value=1, slope=1)

    def nonlinear_data(self, phi, p, x, t, normal):
        return phi - phi**3


def test_a_plugin_that_is_nonlinear_in_phi():
    # φ = 2 - x has the outward slope -1 = -φ³ at x = 1.
    problem = hj.Problem("-pxx", hj.Grid.uniform([(0, 1)], 40), "2 - x**2/2", {"x-": Neumann(1), "x+": Radiation()})
    assert hj.solve(problem, np.linspace(0, 8, 81)).values[-1] == pytest.approx(2 - problem.mesh.axes[0], abs=1e-3)


@pytest.mark.study
def test_the_check_passes_a_sound_condition_and_fails_one_that_cannot_hold():
    class Steep(ContactAngle):
        def nonlinear_data(self, phi, p, x, t, normal):
            return 1.5 * np.linalg.norm(p, axis=0)

    assert max(check_nonlinear_boundary(ContactAngle(1.0)).values()) < 0.05
    with pytest.raises(CheckFailed, match="no normal slope"):
        check_nonlinear_boundary(Steep(1.0))


def test_a_run_resumes_to_the_same_bits(tmp_path):
    problem = hj.Problem(FLOW, hj.Grid.uniform([(-1, 1), (0, 1)], 24), "hypot(x, y) - 0.6", ContactAngle(1.0))
    hj.solve(problem, [0.02, 0.04], output=tmp_path / "a.run", callback=lambda step: step.time >= 0.02)
    resumed = hj.solve(problem, [0.02, 0.04], output=tmp_path / "a.run", resume=True)
    assert np.array_equal(resumed.values, hj.solve(problem, [0.02, 0.04]).values)


def test_a_shallow_angle_on_an_outline_is_refused():
    problem = hj.Problem(FLOW, hj.embed(shapely.Point(0, 0).buffer(1), cells=20), "x", ContactAngle(0.5))
    with pytest.raises(hj.HJError, match="over 45°"):
        hj.solve(problem, 0.1)


def test_a_front_with_no_curvature_keeps_a_plane_that_has_the_angle():
    boundary = {"x": "extrapolation", "y-": ContactAngle(np.arccos(0.6)), "y+": "extrapolation"}
    solution = hj.solve(
        hj.Problem("hypot(px, py) + 2*py", hj.Grid.uniform([(0, 1)] * 2, 20), "0.8*x - 0.6*y", boundary), 0.3
    )
    assert solution.values[-1] == pytest.approx(solution.values[0] + 0.06, abs=1e-5)


def test_degrees_are_refused():
    with pytest.raises(hj.HJError, match="radians"):
        ContactAngle(60)

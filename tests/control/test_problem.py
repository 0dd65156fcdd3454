import numpy as np
import pytest

import hjframe as hj
from cases import stated as stated_by
from hjframe.case import read_case
from hjframe_plugins import ControlAffine

LINE = hj.Grid.uniform([(-4, 4)], 320)
TARGET = "abs(x) - 0.5"


def boat(drift=2, **options):
    """It goes right at any speed from 1 to 3, and so cannot wait."""
    return ControlAffine([drift], {"box": [[-1, 1]]}, **options)


def ends(problem, time):
    """Where φ changes sign."""
    (x,), phi = LINE.axes, hj.solve(problem, time).values[-1]
    i = np.flatnonzero(np.diff(phi <= 0))
    return pytest.approx(x[i] - phi[i] * (x[i + 1] - x[i]) / (phi[i + 1] - phi[i]), abs=0.02)


@pytest.mark.parametrize(
    ("options", "tube", "interval"),
    [
        ({}, False, [-2.9, -0.3]),
        ({}, True, [-2.9, 0.5]),
        ({"direction": "forward"}, False, [0.3, 2.9]),
        ({"direction": "forward"}, True, [-0.5, 2.9]),
        ({"minimiser": "disturbance"}, True, [-1.3, 0.5]),
    ],
)
def test_sets_and_tubes_go_each_way(options, tube, interval):
    assert ends(hj.Reachability(boat(**options), LINE, TARGET, tube=tube), 0.8) == interval


@pytest.mark.parametrize("drift", ["2*t", lambda x, t: 2 * t])
def test_dynamics_are_on_the_clock_and_the_solution_on_the_time_to_go(drift):
    # From t = 1 to 1.5 the drift covers 1.25. From t = 0 to 0.5 it would cover 0.25.
    assert ends(hj.Reachability(boat(drift, horizon=1.5), LINE, TARGET), 0.5) == [-2.25, -0.25]


def test_an_obstacle_cuts_off_what_is_behind_it():
    wall = np.abs(LINE.axes[0] + 1.5) - 0.3
    assert ends(hj.Reachability(boat(), LINE, TARGET, tube=True, obstacle=wall), 1) == [-1.2, 0.5]


def test_a_moving_obstacle_cannot_be_waited_for():
    # A gate across [-1.9, -1.1] is shut until t = 0.5. From within 0.5, even the slowest boat meets it.
    gate = "max(abs(x + 1.5) - 0.4, 4*(t - 0.5))"
    problem = hj.Reachability(boat(horizon=1.1), LINE, TARGET, tube=True, obstacle=gate)
    assert ends(problem, 1.1) == [-3.8, -2.4, -1.1, 0.5]


def test_a_tube_catches_a_moving_target_at_any_time():
    # At t = 1 the target is [0.5, 1.5]: the fastest boat gets there from -2.5. At t = 0 it is [-0.5, 0.5].
    problem = hj.Reachability(boat(horizon=1), LINE, "abs(x - t) - 0.5", tube=True)
    assert ends(problem, 1) == [-2.5, 0.5]


def test_a_disturbance_takes_its_radius_off_the_speed():
    dynamics = ControlAffine([0, 0], {"radius": 1}, {"radius": 0.4, "centre": [0.5, 0]})
    grid = hj.Grid.uniform([(-2, 2), (-2, 2)], 60)
    front = hj.solve(hj.Reachability(dynamics, grid, "hypot(x, y) - 0.5"), 1).contour()
    x, y = np.array(front.geoms[0].coords).T
    assert np.hypot(x + 0.5, y) == pytest.approx(1.1, abs=0.005)


def test_four_dimensions_with_a_periodic_angle():
    # The angle x2 turns at 1 and steers x0 and x1, while the control moves x3 at up to 1.
    dynamics = ControlAffine(["cos(x2)", "sin(x2)", 1, 0], {"matrix": [[0], [0], [0], [1]], "box": [[-1, 1]]})
    boundary = {"x0": "extrapolation", "x1": "extrapolation", "x2": "periodic", "x3": "extrapolation"}
    errors = []
    for cells in (12, 24):
        grid = hj.Grid.uniform([(-1, 1), (-1, 1), (0, 2 * np.pi), (-2, 2)], [6, 7, cells, 24])
        problem = hj.Reachability(dynamics, grid, "x0 + 2*x1 + x3*(2 + sin(x2))", boundary)
        x, y, angle, z = grid.coordinates
        x, y = x + np.sin(angle + 0.5) - np.sin(angle), y - np.cos(angle + 0.5) + np.cos(angle)
        exact = x + 2 * y + (z - 0.5) * (2 + np.sin(angle + 0.5))
        errors.append(np.abs(hj.solve(problem, 0.5, dt=0.6 / cells).values[-1] - exact)[..., 18:].max())
    assert errors[1] < min(errors[0] / 6, 2e-4)


def test_a_case_file_states_the_same_problem_and_resumes_only_that(tmp_path):
    (tmp_path / "boat.toml").write_text("""
        mesh = { bounds = [[-4, 4]], cells = 320 }
        solve.times = 1
        [problem]
        hamiltonian = { name = "control-affine", drift = [2], control.box = [[-1, 1]], horizon = 1 }
        target = "abs(x) - 0.5"
        obstacle = "abs(x + 3 - t) - 0.3"
        tube = true
        boundary = "extrapolation"
    """)
    from_file, _, _ = stated_by(read_case(tmp_path / "boat.toml"))
    whole = hj.solve(from_file, 1).values
    run = {"output": tmp_path / "boat.run", "resume": True}
    hj.solve(from_file, 1, callback=lambda step: step.steps == 5, **run)

    def stated(obstacle):
        return hj.Reachability(boat(horizon=1), LINE, TARGET, tube=True, obstacle=obstacle)

    assert np.array_equal(hj.solve(stated("abs(x + 3 - t) - 0.3"), 1, **run).values, whole)
    with pytest.raises(hj.HJError, match="changed in its lower"):
        hj.solve(stated("abs(x + 3 - t) - 0.4"), 1, **run)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dynamics": "px"}, "needs dynamics"),
        ({"mesh": (0, 1)}, "Give a Grid"),
        ({"tube": "yes"}, "True or False"),
        ({"target": np.zeros(3)}, "array for the target"),
        ({"obstacle": "x - t"}, "t in the obstacle.*horizon"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(hj.HJError, match=message):
        hj.Reachability(**{"dynamics": boat(), "mesh": LINE, "target": TARGET} | changes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("initial = 0\ntube = true", "only beside target"),
        ("target = 0\nlower = 0", "only beside initial"),
    ],
)
def test_a_case_does_not_mix_the_two_kinds_of_problem(tmp_path, keys, message):
    (tmp_path / "case.toml").write_text(
        "mesh = { bounds = [[0, 1]], cells = 8 }\nsolve.times = 1\n"
        f'[problem]\nhamiltonian = "px"\nboundary = "periodic"\n{keys}'
    )
    with pytest.raises(hj.HJError, match=message):
        read_case(tmp_path / "case.toml")

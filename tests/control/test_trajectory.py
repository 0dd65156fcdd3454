import numpy as np
import pytest

import hjframe as hj
from hjframe_examples.games import double_integrator, dubins_car
from hjframe_plugins import ControlAffine

LINE = hj.Grid.uniform([(-4, 4)], 160)


def solved(problem, end, **options):
    return problem, hj.solve(problem, np.linspace(0, end, 31), **options)


def boat(drift=2, tube=False, **options):
    dynamics = ControlAffine([drift], {"box": [[-1, 1]]}, **options)
    return solved(hj.Reachability(dynamics, LINE, "abs(x) - 0.5", tube=tube), 1)


@pytest.fixture(scope="module")
def mass():
    return solved(double_integrator(80), 2.5, cfl=0.5)


@pytest.fixture(scope="module")
def car():
    return solved(dubins_car(30), 4)


def test_the_control_brakes_above_the_switching_curve_and_pushes_below(mass):
    problem, solution = mass
    control, disturbance = problem.optimal_inputs(solution, [[[1, 0.5], [-1, -0.5], [2, -1]]], time=1)
    assert control.tolist() == [[[-1], [1], [-1]]]
    assert disturbance.shape == (1, 3, 0)


def test_a_tube_gives_the_quickest_path_however_much_time_is_left(mass):
    problem, solution = mass
    path = problem.trajectory(solution, [1.5, 0])
    assert path.reached
    assert path.times[[0, -1]] == pytest.approx([0, 2 * np.sqrt(1.5) - 1], abs=0.12)
    assert np.diff(path.states[:, 1]) == pytest.approx(path.controls[:, 0] * np.diff(path.times))
    assert path.clearance == np.inf


def test_a_state_outside_the_tube_runs_out_of_time(mass):
    problem, solution = mass
    path = problem.trajectory(solution, [1.5, 0], time=1, dt=0.3)
    assert not path.reached
    assert path.times == pytest.approx([1.5, 1.8, 2.1, 2.4, 2.5])


@pytest.mark.parametrize("start", [(-1.8, 0, 4 * np.pi), (2, 1.2, 3)])
def test_a_car_drives_round_the_obstacle_and_through_the_seam_of_its_angle(car, start):
    problem, solution = car
    path = problem.trajectory(solution, start)
    x, y, _ = path.states.T
    assert path.reached
    assert np.hypot(x[-1] - 1.5, y[-1]) < 0.5
    assert np.hypot(x, y).min() - 0.6 == pytest.approx(path.clearance, abs=0.01)
    assert path.clearance > -0.02


def test_a_path_follows_the_clock():
    problem, solution = boat("2*t", horizon=1.5)
    # From t = 0.5 the drift covers 2, and full speed ahead 1 more.
    path = problem.trajectory(solution, [-3.3])
    assert path.times[[0, -1]].tolist() == [0.5, 1.5]
    assert path.states[:, 0] == pytest.approx(-3.3 + path.times**2 + path.times - 0.75)
    assert path.reached


def test_a_forward_path_ends_at_the_given_state():
    problem, solution = boat(direction="forward")
    path = problem.trajectory(solution, [3.3])
    assert path.times[[0, -1]].tolist() == [0, 1]
    assert path.states[:, 0] == pytest.approx(0.3 + 3 * path.times)
    assert path.reached


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"state": [0, 0]}, "A state is 1 number"),
        ({"state": [[0], [1]]}, "one state"),
        ({"state": [5]}, "outside"),
        ({"state": [np.nan]}, "outside"),
        ({"state": [3.5]}, "leaves the mesh"),
        ({"time": 2}, "from 0 to 1"),
        ({"dt": 0}, "dt must be"),
        ({"solution": hj.Solution(np.arange(2), np.zeros((2, 161)), 1, LINE)}, "all the way from t = 0"),
        (
            {"solution": hj.Solution(np.arange(3), np.zeros((3, 2)), 1, hj.Grid([[0, 1]]))},
            "Solve this problem",
        ),
    ],
)
def test_a_mistake_is_named(arguments, message):
    problem, solution = boat()
    with pytest.raises(hj.HJError, match=message):
        problem.trajectory(**{"solution": solution, "state": [0]} | arguments)

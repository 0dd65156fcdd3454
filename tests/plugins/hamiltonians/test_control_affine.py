import itertools

import numpy as np
import pytest

import hjframe as hj
from hjframe import registry
from hjframe.expressions import TIME, to_numpy
from hjframe_plugins import ControlAffine

GAME = {
    "drift": ["y + t", lambda x, y, t: np.sin(x) * t],
    "control": {"matrix": [["x", 1], [2, "y*t"]], "box": [[-1, 3], [0.5, "pi/2"]]},
    "disturbance": {"matrix": [[1, 0], ["x", 0.5]], "radius": 0.7, "centre": [0.2, -1]},
}
P, X = np.random.default_rng(0).normal(size=(2, 2, 40))
ANGLES = np.linspace(0, 2 * np.pi, 4000)


def candidates(t):
    """The drift, and what each corner of the box and each point round the ball adds to it."""
    (x, y), one = X, np.ones(40)
    corners = np.array(list(itertools.product([-1, 3], [0.5, np.pi / 2])))
    rim = [0.2, -1] + 0.7 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
    return (
        np.array([y + t, np.sin(x) * t]),
        np.einsum("ijn,kj->kin", [[x, one], [2 * one, y * t]], corners),
        np.einsum("ijn,kj->kin", [[one, 0 * one], [x, 0.5 * one]], rim),
    )


@pytest.mark.parametrize(
    ("minimiser", "choices"),
    [
        ("control", (np.min, np.max)),
        ("disturbance", (np.max, np.min)),
        ("both", (np.min, np.min)),
        ("neither", (np.max, np.max)),
    ],
)
@pytest.mark.parametrize(("options", "t", "sign"), [({"horizon": 2}, 1.7, 1), ({"direction": "forward"}, 0.3, -1)])
def test_the_hamiltonian_and_the_inputs_are_those_of_a_search(minimiser, choices, options, t, sign):
    dynamics = ControlAffine(**GAME, minimiser=minimiser, **options)
    drift, *pushes = (sign * (velocity * P).sum(axis=-2) for velocity in candidates(t))
    rate = drift + sum(choose(push, axis=0) for choose, push in zip(choices, pushes, strict=True))
    assert dynamics(P, X, 0.3) == pytest.approx(-rate, abs=1e-5)
    best = dynamics.velocity(X, *dynamics.inputs(P, X, 0.3), 0.3)
    assert sign * (best * P).sum(axis=0) == pytest.approx(rate, abs=1e-5)


def test_the_speeds_are_the_greatest_that_any_inputs_give():
    form = ControlAffine(**GAME, direction="forward").symbolic(2)
    fields = [data(*X, 0.3) for data in form.fields.values()]
    speeds = [to_numpy(speed, [*form.x, TIME, *form.fields])(*X, 0.3, *fields) for speed in form.speeds]
    drift, controls, disturbances = candidates(0.3)
    fastest = np.abs(drift + controls[:, None] + disturbances).max(axis=(0, 1))
    assert np.array(speeds) == pytest.approx(fastest, abs=1e-5)


@pytest.mark.parametrize("point", [{"radius": 0, "centre": [2, -1]}, {"box": [[2, 2], [-1, -1]]}])
def test_a_set_of_one_point_is_a_drift(point):
    dynamics = registry.create("hamiltonian", "control-affine", drift=[1, 0], control=point)
    assert dynamics(P, X, 0) == pytest.approx(P[1] - 3 * P[0])
    assert (dynamics.inputs(P, X, 0)[0].T == [2, -1]).all()


def test_the_gradient_is_finite_where_a_ball_has_no_effect():
    dynamics = ControlAffine([1, 0], {"matrix": [["x", 0], [0, "x"]], "radius": 1})
    assert dynamics.gradient(P, 0 * X, 0).T.tolist() == [[-1, 0]] * 40


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drift": "y"}, "drift to be a list"),
        ({"drift": ["y", "px"]}, r"drift\[1\].*'px' means nothing"),
        ({"drift": ["y", 0, 0]}, "3 states, but the mesh has 2"),
        ({"drift": ["y", "t"]}, r"t in drift\[1\].*horizon=T"),
        ({"control": [[0], [1]]}, "must be a table"),
        ({"control": {"matrix": [[1]], "radius": 1}}, r"list of 2 row\(s\)"),
        ({"control": {"matrix": [0, 1], "radius": 1}}, "row 0 of the control's matrix"),
        ({"control": {"matrix": [[0], [1, 2]], "radius": 1}}, "row 1 of the control's matrix"),
        ({"control": {"matrix": [[0], [1]]}}, "either a box"),
        ({"control": {"box": [[-1, 1]] * 2, "radius": 1}}, "either a box"),
        ({"control": {"box": [[-1, 1]]}}, r"2 \[lowest, highest\]"),
        ({"control": {"box": [-1, 1]}}, "a pair in"),
        ({"control": {"box": [[-1, 1], [1, 0]]}}, "lowest end first"),
        ({"control": {"box": [[-1, 1], [0, np.inf]]}}, "finite numbers"),
        ({"control": {"box": [[-1, 1]] * 2, "centre": [0, 0]}}, "belongs to a ball"),
        ({"disturbance": {"radius": -1}}, "disturbance's radius is -1"),
        ({"disturbance": {"radius": 1, "centre": [0]}}, "centre to be a list of 2"),
        ({"disturbance": {"radius": 1, "center": [0, 0]}}, "Did you mean 'centre'"),
        ({"minimiser": "controls"}, "Did you mean 'control'"),
        ({"direction": "backwards"}, "Did you mean 'backward'"),
        ({"direction": "forward", "horizon": 1}, "has no horizon"),
        ({"horizon": np.nan}, "horizon is the time"),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(hj.HJError, match=message):
        ControlAffine(**{"drift": ["y", 0]} | changes).symbolic(2)


@pytest.mark.parametrize(
    ("control", "exact"),
    [
        ({"radius": "1 + x"}, lambda x, t: (1 + x) * np.exp(-t) - 1),
        ({"box": [["-2*t", 5]]}, lambda x, t: x - (2 * t - t**2)),
        ({"box": [[lambda x: -1 - x, 0]]}, lambda x, t: (1 + x) * np.exp(-t) - 1),
        ({"radius": 1, "centre": ["-x"]}, lambda x, t: (1 + x) * np.exp(-t) - 1),
    ],
)
@pytest.mark.first_case_only
def test_a_control_set_may_depend_on_place_and_time(control, exact):
    # The cost is the final x, so the control goes left as fast as it can. `exact` is where that takes it.
    grid = hj.Grid.uniform([(-0.9, 1)], 190)
    game = hj.Reachability(ControlAffine(drift=[0], control=control, horizon=1), grid, "x")
    solution = hj.solve(game, np.linspace(0, 0.5, 11))
    np.testing.assert_allclose(solution.values[-1, 90:], exact(grid.axes[0][90:], 0.5), atol=1e-5)
    assert game.trajectory(solution, [0.9]).states[-1] == pytest.approx(exact(0.9, 0.5), abs=0.01)


def test_a_control_set_that_is_empty_somewhere_is_refused():
    game = hj.Reachability(ControlAffine(drift=[0], control={"radius": "x - 0.5"}), hj.Grid.uniform([(0, 1)], 8), "x")
    with pytest.raises(hj.HJError, match=r"no input to choose at \(0\)"):
        hj.solve(game, 1)

import numpy as np
import pytest

import hjframe as hj
from made_solutions import drift


def test_an_end_time_stores_the_start_and_the_end():
    solution = hj.solve(drift(64), 1.0)
    x = solution.mesh.axes[0]
    assert solution.times.tolist() == [0, 1]
    np.testing.assert_allclose(solution.values, [np.sin(x), np.sin(x - 1)], atol=5e-3)


def test_3000_times_are_stored_exactly_as_requested():
    times = np.linspace(0.1, 1, 3000)
    solution = hj.solve(drift(32), times, order=1)
    assert np.array_equal(solution.times, times)
    np.testing.assert_allclose(solution.values, np.sin(solution.mesh.axes[0] - times[:, None]), atol=5e-3)


def test_time_zero_is_the_initial_data():
    solution = hj.solve(drift(), 0)
    assert (solution.times.tolist(), solution.steps) == ([0], 0)


def test_a_callback_sees_every_step_and_can_stop_the_run():
    seen = []

    def watch(step):
        seen.append((step.steps, step.time, step.values))
        return step.steps == 5

    solution = hj.solve(drift(), [0, 0.25, 2, 3], dt=0.125, callback=watch)
    assert [entry[:2] for entry in seen] == [(k, k / 8) for k in range(1, 6)]
    assert (solution.times.tolist(), solution.steps) == ([0, 0.25, 0.625], 5)
    assert np.array_equal(solution.values[1:], [seen[1][2], seen[4][2]])


def test_a_step_that_is_kept_does_not_give_a_later_steps_values():
    steps = []
    hj.solve(drift(), 1, callback=steps.append)
    with pytest.raises(hj.HJError, match="inside the callback"):
        _ = steps[0].values


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (False, False), (None, False)])
def test_the_bar_keeps_to_standard_error(capsys, progress, shown):
    hj.solve(drift(), 1, progress=progress)
    out, err = capsys.readouterr()
    assert (out, "100%" in err) == ("", shown)


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ([0, 2, 1], {}, r"times\[2\] = 1.0 follows 2.0"),
        ([1, 1], {}, "must increase"),
        (-1, {}, "negate the Hamiltonian"),
        ([0, np.nan], {}, "finite"),
        ([], {}, "non-empty"),
        ("1", {}, "numbers"),
        ([[0, 1], [2]], {}, "flat"),
        (1, {"cfl": 2, "dt": 0.1}, "cfl"),
        (1, {"resume": True}, "give output"),
        (1, {"callback": 3}, "function"),
        (1, {"progress": print}, "use callback"),
        (1, {"output": "results"}, r"End the name with \.pvd"),
    ],
)
def test_bad_arguments_are_refused(times, options, message):
    with pytest.raises(hj.HJError, match=message):
        hj.solve(drift(), times, **options)


def test_frames_that_cannot_fit_in_memory_are_refused_before_the_run():
    with pytest.raises(hj.HJError, match="streams them to disk"):
        hj.solve(drift(10**6), np.linspace(0, 1, 10**6))

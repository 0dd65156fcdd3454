from pathlib import Path

import numpy as np
import pytest
import shapely

import hjframe as hj
from cases import stated
from hjframe.case import read_case
from hjframe_plugins import Dirichlet, Neumann
from made_solutions import POND, drift
from vtk_files import VtkFile, series

LINE = hj.Grid.uniform([(0, 2)], 100)
(X,) = LINE.axes


def pond():
    return hj.Problem("hypot(px, py)", hj.embed(POND, cells=60), "hypot(x - 0.5, y - 1) - 0.3", Neumann(0))


def decay():
    """φ_t + φ_x = 1 - x/2 from φ = 0, which is steady once the inflow has crossed the line, at t = 2."""
    return hj.Problem("px - 1 + x/2", LINE, 0, {"x-": Dirichlet(0), "x+": "extrapolation"})


def test_arrival_is_accurate_between_steps():
    # The front is at 0.21 exp(t).
    solution = hj.solve(hj.Problem("x*px", LINE, "x - 0.21", "extrapolation"), 2, dt=0.02, arrival=True)
    reached = np.exp(2) > X / 0.21
    assert solution.arrival[reached] == pytest.approx(np.log(np.maximum(X[reached] / 0.21, 1)), abs=1e-4)
    assert np.isposinf(solution.arrival[~reached]).all()


def test_arrival_is_the_first_of_several():
    problem = drift(64)
    (x,) = problem.mesh.axes
    arrival = hj.solve(problem, 8, arrival=True).arrival
    assert arrival[1:32] == pytest.approx(x[1:32], abs=0.005)
    assert not arrival[33:].any()


@pytest.mark.parametrize("every", [None, 5])
def test_arrival_goes_round_an_island(every):
    problem = pond()
    solution = hj.solve(problem, 3.6, arrival=True, reinitialise=every)
    x, y = (problem.mesh.points - [2, 1]).T
    # Along a tangent to the island, round it, and off along another.
    radius = np.maximum(np.hypot(x, y), 0.4)
    arc = np.abs(np.arctan2(y, -x)) - np.arccos(0.4 / 1.5) - np.arccos(0.4 / radius)
    detour = np.sqrt(1.5**2 - 0.16) + 0.4 * arc + np.sqrt(radius**2 - 0.4**2)
    exact = np.maximum(np.where(arc > 0, detour, np.hypot(x + 1.5, y)) - 0.3, 0)
    assert np.abs(solution.arrival - exact).mean() < 0.02
    assert np.abs(solution.arrival - exact).max() < 0.15


def test_reinitialising_keeps_the_slope_at_one():
    # Left alone, the slope would fall to exp(-1).
    solution = hj.solve(hj.Problem("x*px", LINE, "x - 0.21", "extrapolation"), 1, dt=0.02, reinitialise=10)
    assert solution.values[-1] == pytest.approx(X - 0.21 * np.e, abs=1e-4)


def test_a_run_outlives_its_front():
    solution = hj.solve(drift(mesh=LINE, initial="x - 1.9", boundary="extrapolation"), 1, reinitialise=3)
    assert solution.values[-1] == pytest.approx(X - 2.9, abs=1e-6)


def test_a_run_stops_at_its_steady_state():
    solution = hj.solve(decay(), [0, 1, 10, 20], steady=1e-4)
    assert solution.times[:2].tolist() == [0, 1]
    assert solution.times[2:] == pytest.approx([2.2], abs=0.3)
    assert solution.values[-1] == pytest.approx(X - X**2 / 4, abs=1e-4)


def test_the_end_of_a_seed_is_no_steady_state():
    problem = hj.Problem(
        "eikonal", hj.Grid.uniform([(0, 1)] * 2, 40), None, "wall", sources={shapely.Point(0.5, 0.5): 0}
    )
    assert hj.solve(problem, 8, steady=1e-3, arrival=True).arrival[0, 0] == pytest.approx(0.5**0.5, abs=0.005)


def least_time():
    """To a disc, in a current. Beside the disc and on the ridges, φ never comes to rest."""
    grid, target = hj.Grid.uniform([(-2, 2), (-2, 2)], 80), "max(0, 6*(hypot(x, y) - 0.25))"
    return hj.Problem("hypot(px, py) + 0.3*px - 0.5*py - 1", grid, 0, "periodic", upper=target)


def test_a_flicker_is_a_steady_state():
    solution = hj.solve(problem := least_time(), 100, steady=1e-3)
    assert 4 < solution.times[-1] < 30
    x, y = problem.mesh.coordinates
    # The least root of |offset - current × t| = 0.25 + t, over the copies of the disc.
    offsets = [(x + i, y + j) for i in (-4, 0, 4) for j in (-4, 0, 4)]
    a, halves = 1 - 0.3**2 - 0.5**2, [(0.25 + 0.3 * u - 0.5 * v, u**2 + v**2 - 0.25**2) for u, v in offsets]
    exact = np.min([(np.sqrt(b**2 + a * c.clip(0)) - b) / a for b, c in halves], axis=0)
    assert np.abs(solution.values[-1] - exact).mean() < 0.05


@pytest.mark.study
def test_a_flicker_stops_a_resumed_run_at_the_same_step(tmp_path):
    whole = hj.solve(least_time(), [10, 100], steady=1e-3)
    hj.solve(least_time(), [10, 100], steady=1e-3, output=tmp_path / "a.run", callback=lambda step: step.time > 11)
    resumed = hj.solve(least_time(), [10, 100], steady=1e-3, output=tmp_path / "a.run", resume=True)
    assert 11 < resumed.times[-1] == whole.times[-1] < 100


@pytest.mark.parametrize(("hamiltonian", "size"), [("px", 0.1), ("px + 0.11", 1e-3)])
@pytest.mark.first_case_only
def test_a_slow_or_a_returning_motion_is_no_flicker(hamiltonian, size):
    """The first comes back to where it was, at a mean rate of under 0.02."""
    problem = hj.Problem(hamiltonian, hj.Grid.uniform([(0, 1)], 64), f"{size}*sin(2*pi*x)", "periodic")
    with pytest.warns(UserWarning, match="no steady state"):
        assert hj.solve(problem, 30, steady=0.1).times[-1] == 30


def test_a_steady_state_that_is_not_met_is_reported():
    with pytest.warns(UserWarning, match="no steady state by t = 1: .* steady is 0.0001"):
        assert hj.solve(decay(), 1, steady=1e-4).times[-1] == 1


@pytest.mark.parametrize(
    ("build", "times", "options"),
    [
        (pond, [0, 0.5, 1], {"arrival": True, "reinitialise": 3}),
        (decay, [0, 1, 10], {"arrival": True, "steady": 1e-4}),
        (decay, [0, 4, 8, 12, 16], {"steady": 1e9, "dt": 4, "order": 1}),
    ],
)
def test_resuming_changes_no_bit(build, times, options, tmp_path):
    whole = hj.solve(build(), times, **options)
    options = options | {"output": tmp_path / "front.run", "resume": True}
    hj.solve(build(), times, callback=lambda step: step.steps == 7, **options)
    # The second time, the run is over already.
    for _ in range(2):
        resumed = hj.solve(build(), times, **options)
        for name in ("times", "values", "arrival", "steps"):
            assert np.array_equal(getattr(resumed, name), getattr(whole, name)), name


def test_arrival_is_stored_and_exported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = drift(mesh=LINE, initial="x - 0.21", boundary="extrapolation")
    solution = hj.solve(problem, [0.5, 1], arrival=True, output="streamed.pvd")
    for path in ("streamed.run", solution.save("saved.npz")):
        assert np.array_equal(hj.load(path).arrival, solution.arrival)
    for time, path in [*series(Path("streamed.pvd")), *series(solution.write("written.pvd"))]:
        assert VtkFile(path).field("arrival") == pytest.approx(np.clip(X - 0.21, 0, time), abs=1e-6)


def test_a_case_asks_for_them_by_the_same_names(tmp_path):
    for keys, expected in [
        ("arrival = true, steady = 1e-3", (True, 1e-3, None)),
        ("reinitialise = 4", (False, None, 4)),
    ]:
        (tmp_path / "case.toml").write_text(
            'problem = { hamiltonian = "px", initial = 0, boundary = "periodic" }\n'
            f"mesh = {{ bounds = [[0, 1]], cells = 8 }}\nsolve = {{ times = 1, {keys} }}"
        )
        _, settings, _ = stated(read_case(tmp_path / "case.toml"))
        assert (settings.arrival, settings.steady, settings.reinitialise) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"arrival": "yes"}, "True or False"),
        ({"steady": True}, "steady must be a positive"),
        ({"reinitialise": True}, "number of steps"),
        ({"reinitialise": 0}, "number of steps"),
        ({"reinitialise": 5, "steady": 1e-3}, "Give one of them"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(hj.HJError, match=message):
        hj.solve(drift(), 1, **options)

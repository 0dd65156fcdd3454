"""A run that goes on from another, by `start=` or by `resume`."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.cli import main
from hjframe_plugins import Dirichlet

HAMILTONIAN, EXACT = "(1 + t)*px + py*cos(t)", "sin(pi*(x - t - t**2/2 + y - sin(t)))"
MESHES = {
    "periodic": (hj.Grid.uniform([(-1, 1)] * 2, 40), "periodic"),
    "disc": (hj.embed(shapely.Point(0, 0).buffer(1, quad_segs=64), cells=40), Dirichlet(EXACT)),
}


def exact(mesh, t):
    x, y = mesh.coordinates
    return np.sin(np.pi * (x - t - t**2 / 2 + y - np.sin(t)))


@pytest.mark.parametrize("name", MESHES)
def test_a_run_from_a_later_start_matches_an_unbroken_one(name):
    mesh, boundary = MESHES[name]
    whole = hj.solve(hj.Problem(HAMILTONIAN, mesh, EXACT, boundary), [0.5, 1], dt=0.01)
    rest = hj.solve(hj.Problem(HAMILTONIAN, mesh, whole.values[0], boundary, start=0.5), 1, dt=0.01)
    assert rest.times.tolist() == [0.5, 1]
    error = np.abs(whole.values[-1] - exact(mesh, 1)).max()
    assert error < 3e-3
    assert np.abs(rest.values[-1] - whole.values[-1]).max() < 1e-3 * error


@pytest.mark.parametrize("start", [-3, 2])
def test_everything_is_on_the_clock_of_the_start(start):
    grid = hj.Grid.uniform([(0, 1)], 50)
    problem = hj.Problem(
        "px", grid, f"x + 0.2 - (t - {start}) - 0.5", Dirichlet(f"x - 0.3 - (t - {start})"), start=start
    )
    solution = hj.solve(problem, start + 0.5, arrival=True)
    reached = grid.axes[0] < 0.79
    np.testing.assert_allclose(solution.arrival[reached], start + np.maximum(grid.axes[0][reached] - 0.3, 0), atol=1e-9)


def test_times_before_the_start_are_refused():
    with pytest.raises(hj.HJError, match="the run starts at 2"):
        hj.solve(hj.Problem("px", MESHES["periodic"][0], "x", "periodic", start=2), 1)


@pytest.mark.parametrize("options", [{}, {"dt": 0.01}, {"arrival": True}], ids=str)
@pytest.mark.parametrize("name", MESHES)
@pytest.mark.first_case_only
def test_a_run_resumed_to_later_times_matches_an_unbroken_one(name, options, tmp_path):
    problem, output = hj.Problem(HAMILTONIAN, MESHES[name][0], EXACT, MESHES[name][1]), tmp_path / "wave.pvd"
    times = np.linspace(0, 0.6, 7)
    hj.solve(problem, np.linspace(0, 0.3, 4), output=output, **options)
    resumed, whole = (
        hj.solve(problem, times, output=output, resume=True, **options),
        hj.solve(problem, times, **options),
    )
    np.testing.assert_allclose(resumed.times, times, atol=1e-15)
    np.testing.assert_allclose(resumed.values, whole.values, atol=1e-10)
    assert output.read_text().count("<DataSet") == 7


def test_resuming_to_a_later_end_keeps_the_first_end_as_a_frame(tmp_path):
    problem, output = hj.Problem(HAMILTONIAN, MESHES["periodic"][0], EXACT, "periodic"), tmp_path / "wave.run"
    hj.solve(problem, 0.1, output=output)
    assert hj.solve(problem, 0.2, output=output, resume=True).times.tolist() == [0, 0.1, 0.2]
    with pytest.raises(hj.HJError, match=r"kept no frame at 0\.15\. Only later times"):
        hj.solve(problem, [0, 0.15, 0.3], output=output, resume=True)
    assert hj.load(output).times.tolist() == [0, 0.1, 0.2]


def test_a_case_file_has_a_start_and_resumes_to_a_later_end(tmp_path):
    case = tmp_path / "late.toml"
    for end in (2, 3):
        case.write_text(
            '[problem]\nhamiltonian = "px + t"\ninitial = 0\nboundary = "periodic"\nstart = 1\n'
            f"[mesh]\nbounds = [[0, 1]]\ncells = 8\n[solve]\ntimes = {end}\n[output]\npicture = false\n"
        )
        with pytest.raises(SystemExit, match="0"):
            main(["run", str(case), "--resume", "--quiet"])
    np.testing.assert_allclose(hj.load(tmp_path / "out/late.run").values[:, 0], [0, -1.5, -4])

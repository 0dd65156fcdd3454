import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe.io.storage import version1
from hjframe.io.storage.run_folder import RunFolder
from hjframe.running import stepper_for
from hjframe.stepping.settings import Settings
from made_solutions import POND, TIMES, plane, plane_solution

VERSION_1 = Path(__file__).parent / "version1"


def rewrite(path, **changes):
    with np.load(path) as stored:
        arrays = dict(stored)
    np.savez(path, **arrays | {name: change(arrays[name]) for name, change in changes.items()})


@pytest.mark.parametrize("kind", [1, 4, "pond"])
def test_a_saved_solution_comes_back_exactly(tmp_path, kind):
    solution = plane_solution(kind)
    loaded = hj.load(solution.save(tmp_path / "a.npz"))
    assert np.array_equal(loaded.values, solution.values)
    assert np.array_equal(loaded.mesh.points, solution.mesh.points)
    assert (tuple(loaded.times), loaded.steps) == (TIMES, 7)


def test_values_find_their_points_when_the_numbering_has_changed(tmp_path):
    solution = plane_solution("pond")
    order = np.random.default_rng(0).permutation(solution.mesh.size)
    path = solution.save(tmp_path / "a.npz")
    rewrite(path, points=lambda points: points[order], values=lambda values: values[:, order])
    np.testing.assert_allclose(hj.load(path).values, solution.values, atol=1e-12)


def test_a_point_that_was_not_stored_is_reported(tmp_path):
    solution = plane_solution("pond")
    path = solution.save(tmp_path / "a.npz")
    rewrite(path, points=lambda points: points[1:], values=lambda values: values[:, 1:])
    with pytest.warns(UserWarning, match="1 points take the value"):
        assert np.array_equal(hj.load(path).values[:, 1:], solution.values[:, 1:])


@pytest.mark.parametrize("name", ["grid.npz", "pond.npz"])
def test_version_1_files_open(name):
    solution = hj.load(VERSION_1 / name)
    assert (tuple(solution.times), solution.steps) == (TIMES, 7)
    np.testing.assert_allclose(solution.values, [plane(solution.mesh.points, t) for t in TIMES], atol=1e-12)
    assert name == "grid.npz" or solution.mesh.domain.area == pytest.approx(POND.area)


def test_a_version_1_run_opens():
    solution = hj.load(VERSION_1 / "drift.run")
    assert solution.times.tolist() == [0, 0.5]
    np.testing.assert_allclose(solution.values[1], np.sin(solution.mesh.axes[0] - 0.5), atol=0.02)


def later_version(header):
    return json.dumps(json.loads(str(header)) | {"version": 3})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "No such file"),
        (lambda path: path.write_bytes(path.read_bytes()[:500]), "damaged"),
        (lambda path: np.savez(path, values=[1]), "not an hjframe solution"),
        (lambda path: rewrite(path, header=later_version), "version 3.*Upgrade"),
        (lambda path: rewrite(path, values=lambda values: values.astype(object)), "allow_pickle=False"),
        (lambda path: rewrite(path, values=lambda values: values[:, 1:]), "do not fit"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(tmp_path, spoil, message):
    path = plane_solution(1).save(tmp_path / "a.npz")
    spoil(path)
    with pytest.raises(hj.HJError, match=message):
        hj.load(path)


def test_a_version_1_run_resumes_with_the_slopes_that_its_outline_held(tmp_path):
    mesh = hj.embed(shapely.Point(0, 0).buffer(1, quad_segs=8), cells=14)
    problem = hj.Problem("px + 0.5*py", mesh, "sin(x + y)", "extrapolation")
    output = shutil.copytree(VERSION_1 / "held.run", tmp_path / "held.run")
    first = hj.load(output).values[0].copy()
    resumed = hj.solve(problem, [0.3, 0.6], output=output, resume=True)
    np.testing.assert_array_equal(resumed.values[0], first)

    # Where the flow enters, the normal slope is still that of the initial data.
    stepper = stepper_for(problem, Settings(), 0.6)
    version1.resume(stepper, dict(RunFolder(VERSION_1 / "held.run").checkpoint().state), type(stepper).restore)
    ends, held = stepper.space.closure.ends, stepper.space.closure.memory()
    enters = np.array([1, 0.5]) @ ends.normal < -0.2
    # The points that share a node were stored in the order of a sort that differs between versions of NumPy.
    enters &= np.bincount(mesh.boundary.node)[mesh.boundary.node[ends.points - mesh.node_count]] == 1
    assert enters.sum() > 8
    np.testing.assert_allclose(held[enters], (np.cos(ends.x.sum(axis=0)) * ends.normal.sum(axis=0))[enters], atol=0.1)
    np.testing.assert_allclose(resumed.values[1], hj.solve(problem, 0.6).values[-1], atol=0.1)


def test_a_version_1_run_from_a_signed_distance_resumes(tmp_path):
    grid, square = hj.Grid.uniform([(-1, 1)] * 2, 16), shapely.box(-0.3, -0.3, 0.3, 0.3)
    problem = hj.Problem("eikonal", grid, hj.signed_distance(square), "extrapolation")
    output = shutil.copytree(VERSION_1 / "square.run", tmp_path / "square.run")
    assert hj.load(output).times[-1] < 0.4
    resumed = hj.solve(problem, [0, 0.1, 0.4], output=output, resume=True)
    distances = shapely.distance(square, shapely.points(grid.points))
    assert np.abs(resumed.values[-1] - (distances - 0.4))[distances > 0.4].max() < grid.spacing[0] / 4

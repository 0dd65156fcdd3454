import errno
import itertools
import os
import shutil
import tracemalloc

import numpy as np
import pytest

import hjframe as hj
from hjframe.io.storage import recorders
from hjframe_examples.catalogue import find_example
from made_solutions import drift
from vtk_files import VtkFile, series

TIMES = [0, 0.9, 2]


@pytest.fixture(scope="module")
def reference():
    return hj.solve(drift(), TIMES)


@pytest.fixture
def pvd(tmp_path):
    return tmp_path / "drift.pvd"


def assert_same(solution, reference):
    assert (solution.times.tolist(), solution.steps) == (reference.times.tolist(), reference.steps)
    assert np.array_equal(solution.values, reference.values)


def assert_series_is_sound(pvd, reference):
    for (time, path), expected, values in zip(series(pvd), reference.times, reference.values, strict=False):
        assert time == expected
        assert np.array_equal(VtkFile(path).field("phi"), values)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_streamed_run_is_the_same_in_every_form(pvd, reference):
    assert_same(hj.solve(drift(), TIMES, output=pvd), reference)
    assert_same(hj.load(pvd.with_suffix(".run")), reference)
    assert len(series(pvd)) == 3
    assert_series_is_sound(pvd, reference)


def test_memory_does_not_grow_with_the_number_of_frames(tmp_path):
    def peak(frames):
        tracemalloc.start()
        hj.solve(drift(20_000), np.linspace(0, 1e-3, frames), output=tmp_path / f"{frames}.run")
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(2)
    # A table of the interpreter's own, such as that of interned names, may happen to grow during one run.
    assert min(peak(60), peak(61)) - peak(3) < 10 * 8 * 20_000


@pytest.mark.parametrize(
    ("accident", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), hj.HJError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
@pytest.mark.first_case_only
def test_a_failure_at_any_write_keeps_the_finished_frames_and_resumes(
    tmp_path, monkeypatch, reference, accident, raised
):
    monkeypatch.setattr(recorders, "CHECKPOINT_SECONDS", 0)
    for failing in itertools.count():
        pvd = tmp_path / str(failing) / "drift.pvd"

        def fsync(descriptor, countdown=itertools.count(failing, -1)):  # noqa: B008
            if next(countdown) == 0:
                raise accident

        monkeypatch.setattr(os, "fsync", fsync)
        try:
            hj.solve(drift(), TIMES, output=pvd)
        except raised:
            assert not list(pvd.parent.rglob(".*"))
        else:
            break
        if pvd.exists():
            assert_series_is_sound(pvd, reference)
        assert_same(hj.solve(drift(), TIMES, output=pvd, resume=True), reference)
        assert len(series(pvd)) == 3
    assert failing > 4 * len(TIMES)


def test_a_stopped_run_continues_and_its_solution_stays_as_it_was(pvd, reference):
    stopped = hj.solve(drift(), TIMES, output=pvd, callback=lambda step: step.time > 1)
    before = stopped.values.copy()
    assert 1 < stopped.times[-1] < 2
    taken = []
    assert_same(hj.solve(drift(), TIMES, output=pvd, resume=True, callback=taken.append), reference)
    assert taken[0].steps == stopped.steps + 1
    assert np.array_equal(stopped.values, before)
    assert_series_is_sound(pvd, reference)


def test_an_embedded_run_continues_to_the_same_bits(pvd):
    problem = find_example("obstacle").build(24)
    hj.solve(problem, TIMES, output=pvd, callback=lambda step: step.steps == 4)
    assert_same(hj.solve(problem, TIMES, output=pvd, resume=True), hj.solve(problem, TIMES))


def test_resuming_writes_again_the_vtk_files_that_were_deleted(pvd, reference):
    hj.solve(drift(), TIMES, output=pvd)
    shutil.rmtree(pvd.with_name("drift_frames"))
    hj.solve(drift(), TIMES, output=pvd, resume=True)
    assert_series_is_sound(pvd, reference)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {}, "exists already"),
        ({}, {"overwrite": True, "resume": True}, "Choose one"),
        ({}, {"overwrite": True, "quadrature": "wenno"}, "Did you mean"),
        ({"initial": "cos(x)"}, {"resume": True}, "changed in its initial"),
        ({"cells": 17}, {"resume": True}, "changed in its mesh"),
        ({}, {"resume": True, "cfl": 2}, "changed in its cfl"),
        ({}, {"resume": True, "times": [0, 1, 2]}, "changed in its times"),
    ],
)
def test_a_refusal_leaves_the_earlier_run_untouched(pvd, changes, options, message):
    hj.solve(drift(), TIMES, output=pvd)
    before = contents(pvd.parent)
    with pytest.raises(hj.HJError, match=message):
        hj.solve(drift(**changes), **{"times": TIMES, "output": pvd, **options})
    assert contents(pvd.parent) == before


def test_resume_does_not_replace_a_series_that_has_no_checkpoint(pvd, reference):
    reference.write(pvd)
    with pytest.raises(hj.HJError, match="no checkpoint"):
        hj.solve(drift(), TIMES, output=pvd, resume=True)


def test_overwriting_does_not_change_a_solution_that_is_still_in_use(pvd, reference):
    first = hj.solve(drift(), TIMES, output=pvd)
    hj.solve(drift(initial="cos(x)"), 0.1, output=pvd, overwrite=True)
    assert [time for time, _ in series(pvd)] == [0, 0.1]
    assert_same(first, reference)


def test_a_run_is_overwritten_where_a_mapped_file_cannot_be_replaced(tmp_path, monkeypatch):
    def solve(initial):
        problem = hj.Problem("px", hj.Grid.uniform([(0, 1)], 8), initial, "periodic")
        return hj.solve(problem, 0.1, output=tmp_path / "flat.run", overwrite=True)

    def as_on_windows(method):
        def refusing(path, *others, **options):
            if any(each.name == "values.f64" for each in (path, *others)):
                raise PermissionError(13, "The file is in use")
            return method(path, *others, **options)

        return refusing

    first = solve(1)
    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(type(tmp_path), name, as_on_windows(getattr(type(tmp_path), name)))
        second = solve(2)
    assert (first.values.max(), second.values.min(), hj.load(tmp_path / "flat.run").values.min()) == (1, 2, 2)
    assert solve(3).values.min() == 3
    assert len(list((tmp_path / "flat.run").glob("values*"))) == 1

import numpy as np
import pytest

from made_solutions import TIMES, plane, plane_solution
from vtk_files import VtkFile, series


@pytest.mark.parametrize("name", ["front", 'l\'été "chaud" <1> & [2]', "v1.2 {0} 100%"])
def test_a_series_lists_every_frame_whatever_its_name(tmp_path, name):
    plane_solution("pond").write(tmp_path / "here" / f"{name}.pvd")
    moved = (tmp_path / "here").rename(tmp_path / "there")
    frames = series(moved / f"{name}.pvd")
    assert tuple(time for time, _ in frames) == TIMES
    for time, path in frames:
        file = VtkFile(path)
        assert file.time == time
        np.testing.assert_allclose(file.field("phi"), plane(file.points, time), atol=1e-6)


def test_a_shorter_series_replaces_the_old_frames_and_nothing_else(tmp_path):
    plane_solution(1).write(tmp_path / "a.pvd")
    (tmp_path / "a_frames" / "mine.vtu").write_text("mine")
    plane_solution(1, times=[5.0]).write(tmp_path / "a.pvd")
    assert sorted(path.name for path in (tmp_path / "a_frames").iterdir()) == ["0000.vtu", "mine.vtu"]
    assert [VtkFile(path).time for _, path in series(tmp_path / "a.pvd")] == [5.0]

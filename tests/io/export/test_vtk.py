import math

import numpy as np
import pytest

import hjframe as hj
from made_solutions import POND, plane, plane_solution
from vtk_files import VtkFile


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
@pytest.mark.parametrize("kind", [1, 2, 3, "pond"])
def test_vtk_reads_the_shape_the_fields_and_the_time(tmp_path, capfd, kind, suffix):
    solution = plane_solution(kind)
    ndim = solution.mesh.ndim
    file = VtkFile(solution.write(tmp_path / "new" / f"last{suffix}", gradient=True))

    sizes = file.cell_sizes(ndim)
    assert sizes.min() >= 0
    assert sizes.sum() == pytest.approx(POND.area if kind == "pond" else math.factorial(ndim), rel=1e-9)
    assert file.time == 0.7
    np.testing.assert_allclose(file.field("phi"), plane(file.points, 0.7), atol=1e-6)
    slope = np.pad(np.arange(1, ndim + 1), (0, 3 - ndim))
    np.testing.assert_allclose(file.field("grad_phi"), np.broadcast_to(slope, file.points.shape), atol=1e-6)
    assert capfd.readouterr() == ("", "")


def test_paraview_colours_by_phi_at_once(tmp_path):
    file = VtkFile(plane_solution(2).write(tmp_path / "a.vtu"))
    assert file.grid.GetPointData().GetScalars().GetName() == "phi"


def test_the_legacy_version_is_one_that_vtk_8_reads(tmp_path):
    assert plane_solution(2).write(tmp_path / "a.vtk").read_bytes().startswith(b"# vtk DataFile Version 4.2")


@pytest.mark.parametrize(
    ("kind", "name", "message"),
    [(4, "a.pvd", "at most 3 dimensions"), (2, "a.vtx", "End the name with .pvd"), (2, "a\nb.pvd", "XML")],
)
def test_what_cannot_be_written_is_refused_and_leaves_nothing(tmp_path, kind, name, message):
    with pytest.raises(hj.HJError, match=message):
        plane_solution(kind).write(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_file_in_the_way_is_named(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(hj.HJError, match="notes is a file"):
        plane_solution(1).write(tmp_path / "notes" / "a.vtu")

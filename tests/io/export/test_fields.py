"""The user's own fields, and grids that are written as grids."""

import numpy as np
import pytest
import shapely

import hjframe as hj
from hjframe_plugins import Eikonal
from vtk_files import VtkFile, series

MESHES = {
    "grid": hj.Grid.uniform([(-1, 1), (0, 3)], [6, 9]),
    "box": hj.Grid.uniform([(-1, 1), (0, 3), (5, 6)], [4, 5, 6]),
    "graded": hj.Grid([[0, 1, 3, 4], [0, 1, 2], [-2, 0, 0.5, 1, 2]]),
    "disc": hj.embed(shapely.Point(0, 0).buffer(1), cells=12),
}


def ramp(mesh):
    values = mesh.points @ [1, 2, 3][: mesh.ndim]
    return hj.Solution(np.array([0, 0.5]), np.array([values, values + 1]), 1, mesh)


@pytest.mark.parametrize(
    ("name", "suffix"),
    [("grid", ".vti"), ("grid", ".vtk"), ("box", ".vti"), ("box", ".vtr"), ("graded", ".vtr"), ("disc", ".vtu")],
)
def test_vtk_finds_each_value_at_its_place(name, suffix, tmp_path):
    mesh, odd = MESHES[name], 'a <"ß"> & b'
    fields = {odd: mesh.points[..., 1], "later": "x + t", "wind": mesh.points, "one": 1}
    frame = VtkFile(ramp(mesh).write(tmp_path / f"a{suffix}", gradient=True, fields=fields))
    assert frame.time == 0.5 and frame.field("phi") == pytest.approx(frame.points @ [1, 2, 3] + 1)
    assert frame.field(odd) == pytest.approx(frame.points[:, 1]) and frame.field("one") == pytest.approx(1)
    assert frame.field("later") == pytest.approx(frame.points[:, 0] + 0.5)
    assert frame.field("wind") == pytest.approx(frame.points)
    assert np.abs(frame.field("grad_phi")[:, : mesh.ndim] - [1, 2, 3][: mesh.ndim]).max() < 1e-9


@pytest.mark.parametrize(("name", "suffix"), [("box", ".vti"), ("graded", ".vtr"), ("disc", ".vtu")])
def test_a_series_has_a_field_for_each_frame(name, suffix, tmp_path):
    solution = ramp(MESHES[name])
    for _, path in series(solution.write(tmp_path / "a.pvd", fields={"twice": 2 * solution.values})):
        assert path.suffix == suffix and VtkFile(path).field("twice") == pytest.approx(2 * VtkFile(path).field("phi"))


def test_the_coefficients_of_h_in_meshio():
    problem = hj.Problem(Eikonal("2 + x"), MESHES["disc"], "x", "wall")
    cells = hj.solve(problem, 0.01).to_meshio(0, problem.coefficients)
    assert [block.type for block in cells.cells] == ["quad", "triangle"]
    assert cells.point_data["speed"] == pytest.approx(2 + cells.point_data["phi"])


def test_an_array_is_written_and_drawn(tmp_path):
    solution, y = ramp(MESHES["grid"]), MESHES["grid"].points[..., 1]
    assert VtkFile(solution.write(tmp_path / "a.vtu", field=y)).field("field").max() == 3
    assert solution.plot(tmp_path / "a.png", field=7 * y).axes[1].get_ylim()[1] == pytest.approx(21, abs=1.5)


@pytest.mark.parametrize(
    ("name", "file", "fields", "cause"),
    [
        ("graded", "a.vti", None, "evenly spaced"),
        ("disc", "a.vtr", None, "for a Grid"),
        ("grid", "a.vtu", {"phi": 1}, "cannot be called"),
        ("grid", "a.vtu", {"a": np.ones(3)}, "shape"),
        ("grid", "a.vtu", [1], "dict"),
    ],
)
def test_a_refusal_leaves_no_file(name, file, fields, cause, tmp_path):
    with pytest.raises(hj.HJError, match=cause):
        ramp(MESHES[name]).write(tmp_path / file, fields=fields)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("start", [shapely.box(-0.31, -0.31, 0.31, 0.31), None])
def test_a_front_starts_at_the_edge_of_a_shape_or_a_mask(start):
    grid = hj.Grid.uniform([(-1, 1)] * 2, 100)
    problem = hj.Problem("eikonal", grid, start or np.abs(grid.points).max(axis=-1) < 0.31, "wall")
    assert hj.solve(problem, 0.3).sample([[0.61, 0], [0, -0.61]]) == pytest.approx(0, abs=0.002)

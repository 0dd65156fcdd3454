"""Closed surfaces in, and surfaces, volumes and areas out."""

import runpy
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
import shapely
import vtk

import hjframe as hj
from hjframe.cli import main
from hjframe_plugins import Eikonal

CORNERS = np.array([[x, y, z] for x in (-1.0, 1) for y in (-1, 1) for z in (-1, 1)])
FACES = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
TRIANGLES = np.vstack([FACES[:, :3], FACES[:, [0, 2, 3]]])
PLACES = np.random.default_rng(0).uniform(-2, 2, (3, 500))


def to_cube(places, half=1):
    beyond = np.abs(places) - half
    return np.linalg.norm(beyond.clip(0), axis=0) + beyond.max(axis=0).clip(None, 0)


def torus(count):
    u, v = np.meshgrid(*[np.arange(count) * 2 * np.pi / count] * 2, indexing="ij")
    points = np.stack(
        [(0.5 + 0.15 * np.cos(v)) * np.cos(u), (0.5 + 0.15 * np.cos(v)) * np.sin(u), 0.15 * np.sin(v)], -1
    )
    index = np.arange(count**2).reshape(count, count)
    a, b, c, d = (np.roll(index, shift, (0, 1)).ravel() for shift in ((0, 0), (-1, 0), (-1, -1), (0, -1)))
    return meshio.Mesh(points.reshape(-1, 3), [("triangle", np.hstack([[a, b, c], [a, c, d]]).T.astype(np.int32))])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.stl", {"binary": True}),
        ("a.STL", {"binary": False}),
        ("a.obj", {}),
        ("a.ply", {"binary": True}),
        ("a.ply", {"binary": False}),
    ],
)
def test_a_cube_from_each_format(tmp_path, name, options):
    meshio.Mesh(CORNERS, [("triangle", TRIANGLES.astype(np.int32))]).write(
        tmp_path / name, name[-3:].lower(), **options
    )
    assert hj.signed_distance(tmp_path / name)(*PLACES) == pytest.approx(to_cube(PLACES))
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-70])
    with pytest.raises(hj.HJError, match=r"cannot be read|not closed|has no face"):
        hj.signed_distance(tmp_path / name)


def test_an_obj_with_quads_normals_and_numbers_that_count_back(tmp_path):
    lines = [*(f"v {x} {y} {z} 1 0 0" for x, y, z in CORNERS), "vn 0 0 1", "vt 0 0", "g cube"]
    (tmp_path / "a.obj").write_text(
        "\n".join(lines + ["f " + " ".join(f"{k - 8}/1/1" for k in face) for face in FACES])
    )
    assert hj.signed_distance(tmp_path / "a.obj")(*PLACES) == pytest.approx(to_cube(PLACES))


@pytest.mark.parametrize("turned", ["none", "all", "some"])
def test_a_cavity_whichever_way_the_triangles_face(turned):
    triangles = np.vstack([TRIANGLES, 8 + TRIANGLES[:, ::-1]])
    which = {"none": [], "all": slice(None), "some": [0, 3, 14]}[turned]
    triangles[which] = triangles[which, ::-1]
    hollow = meshio.Mesh(1e6 + np.vstack([1.5 * CORNERS, CORNERS]), [("triangle", triangles)])
    assert hj.signed_distance(hollow)(*1e6 + PLACES) == pytest.approx(
        np.maximum(to_cube(PLACES, 1.5), -to_cube(PLACES)), abs=1e-8
    )


@pytest.mark.parametrize("thickness", [1e-4, 0.125, 1])
def test_signs_along_lines_that_cross_a_plate_squarely(thickness):
    plate = meshio.Mesh(CORNERS * [1, 1, thickness], [("quad", FACES)])
    x, y, z = np.meshgrid([-0.3, 1.2], [0.1, 0.9], np.r_[-2:2:33j, -1.99:2:0.25], indexing="ij")
    beyond = np.abs([x, y, z]) - np.reshape([1, 1, thickness], (3, 1, 1, 1))
    assert hj.signed_distance(plate)(x, y, z) == pytest.approx(to_cube(beyond + 5, 5), abs=1e-12)


def test_an_open_surface_is_refused_where_it_is_open():
    with pytest.raises(hj.HJError, match=r"not closed.* 4 edge.*from \(-1, -1, 1\) to \(-1, 1, 1\)"):
        hj.signed_distance(meshio.Mesh(CORNERS, [("quad", FACES[:-1])]))


def test_a_shape_is_the_same_along_further_axes():
    grid = hj.Grid.uniform([(-1, 1)] * 3, 8)
    values = hj.solve(hj.Problem("pz", grid, hj.signed_distance(shapely.Point(0, 0)), "extrapolation"), 0.1).values[-1]
    assert np.allclose(values, np.hypot(*grid.coordinates[:2]))


def open_edges(path):
    reader, edges = vtk.vtkSTLReader(), vtk.vtkFeatureEdges()
    reader.SetFileName(str(path))
    edges.SetInputConnection(reader.GetOutputPort())
    edges.FeatureEdgesOff()
    edges.Update()
    assert reader.GetOutput().GetNumberOfCells() > 100
    return edges.GetOutput().GetNumberOfCells()


@pytest.mark.study
def test_a_torus_grows(tmp_path):
    torus(100).write(tmp_path / "torus.stl", binary=True)
    grid = hj.Grid.uniform([(-1, 1)] * 3, 90)
    grown = hj.solve(
        hj.Problem(Eikonal(), grid, hj.signed_distance(tmp_path / "torus.stl"), "extrapolation"), 0.15, band=6
    )
    tubes = np.array([0.15, 0.3])
    print(grown.enclosed() / (np.pi**2 * tubes**2) - 1, grown.front_size() / (2 * np.pi**2 * tubes) - 1)
    assert grown.enclosed() == pytest.approx(np.pi**2 * tubes**2, rel=0.01)
    assert grown.front_size() == pytest.approx(2 * np.pi**2 * tubes, rel=0.01)
    assert open_edges(grown.write(tmp_path / "grown.stl")) == 0
    assert hj.signed_distance(grown.surface())([0, 0.5], 0, 0) == pytest.approx([0.2, -0.3], abs=0.005)


def frames(mesh, *values):
    return hj.Solution(np.arange(len(values), dtype=float), np.array(values), 0, mesh)


def test_a_surface_through_nodes_is_closed_and_an_empty_one_opens(tmp_path):
    grid = hj.Grid.uniform([(-2, 2)] * 3, 16)
    solution = frames(grid, np.ones(grid.shape), to_cube(np.moveaxis(grid.points, -1, 0)))
    assert open_edges(solution.write(tmp_path / "a.stl")) == 0
    assert solution.enclosed() == pytest.approx([0, 8], rel=1e-3) and solution.enclosed(5) == pytest.approx([64, 64])
    solution.write(tmp_path / "a.pvd", surface=True)
    errors = []
    for file, is_full in zip(sorted((tmp_path / "a_frames").iterdir()), (False, True), strict=True):
        reader = vtk.vtkXMLUnstructuredGridReader(file_name=str(file))
        reader.AddObserver("ErrorEvent", lambda *event: errors.append(event))
        reader.Update()
        assert bool(reader.GetOutput().GetNumberOfCells()) == is_full and not errors


@pytest.mark.parametrize(("ndim", "volume", "area"), [(2, np.pi / 2, np.pi), (3, 2 * np.pi / 3, 2 * np.pi)])
def test_sizes_are_of_second_order_on_a_graded_grid_that_cuts_a_ball(ndim, volume, area):
    errors = []
    for cells in 20, 80:
        s = np.linspace(0, 1, cells + 1)
        grid = hj.Grid([0.6 * (s + s**2), *[2.5 * s - 1.23] * (ndim - 1)])
        solution = frames(grid, (grid.points**2).sum(axis=-1))
        errors.append(np.abs([solution.enclosed(1)[0] / volume - 1, solution.front_size(1)[0] / area - 1]))
    assert (np.divide(*errors) > 12).all() and errors[1].max() < 1e-3


@pytest.mark.parametrize(
    ("cells", "error"), [("[44, 44, 26]", 0.12), pytest.param("[88, 88, 104]", 0.03, marks=pytest.mark.study)]
)
@pytest.mark.study
def test_the_grain(cells, error, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(Path(__file__).parents[2] / "docs/examples/grain", ".", dirs_exist_ok=True)
    runpy.run_path("make_inputs.py")
    Path("grain.toml").write_text(Path("grain.toml").read_text().replace("[88, 88, 104]", cells))
    with pytest.raises(SystemExit, match="0"):
        main(["run", "grain.toml"])
    t, volume, area = np.loadtxt("out/grain-area.csv", delimiter=",", skiprows=1)[:8].T
    section, length = np.pi * ((10 - t) ** 2 - 7 * (1 + t) ** 2), 24 - 2 * t
    assert volume == pytest.approx(section * length, rel=error)
    assert area == pytest.approx(2 * section + 2 * np.pi * (17 + 6 * t) * length, rel=error)
    assert Path("out/grain.png").exists() and Path("out/grain-surface.pvd").read_text().count("<DataSet") == 10
